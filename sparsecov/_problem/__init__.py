"""The optimisation problem: its data, its independent blocks, and its certificate."""
