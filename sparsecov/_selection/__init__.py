"""Choosing rho: paths of fits, the search along them, and one criterion per file."""
