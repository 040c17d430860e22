"""The published methods, one per file. `_solvers` chooses among them and drives them."""
