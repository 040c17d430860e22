"""The fit, and what can be done with one: report, test, save."""
