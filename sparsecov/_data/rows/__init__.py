"""Whose the rows are, their order in time, and how they may be resampled."""
