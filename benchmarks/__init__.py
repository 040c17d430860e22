"""Every figure in docs/. Each module's `run` yields (name, table) pairs."""
