"""What the public functions and the models share: their options, and the running of a study.

`prepare.py` turns data and options into a `Study`, `plan.py` says what a given `rho` asks for, and
`study.py` runs that and makes the fits. `draws.py` repeats a study on resampled rows.
"""
