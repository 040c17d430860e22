"""The public functions: each checks its own arguments and hands over to the engine."""
