"""The penalties, one per file. `base.py` says what each must provide."""
