"""Centred log-ratios, for counts or proportions whose row totals mean nothing.

Log-ratios show the logs of the true amounts only up to a number added to each row, so their
covariance is singular. `common_part` puts back the variance that this number has if the amounts
are nearly independent. The precision is then that of the amounts' logs, to within about 1 / p.
"""

import numpy as np

from .._errors import InputError, listing
from .._types import Array
from .variables import Variables

_ROUNDS = 10  # of centring rows and columns in turn, if cells are missing
_MANY_ZEROS = 0.05  # a share of the cells


def log_ratios(values: Array, variables: Variables) -> tuple[Array, Array | None]:
    """The log-ratios and, if zeros are many, that of a zero in each row.

    A zero counts as half of its row's smallest amount, so a row's scale changes nothing. In a
    shallow sample that is a large share, and all the rare columns then rise together.
    """
    if (negative := (values < 0).any(axis=0)).any():
        raise InputError(
            "correlation='clr' is for counts or proportions, but there are negative values in "
            f"{listing(variables.index[negative])}. Pass the raw counts."
        )
    if values.shape[1] < 3:
        raise InputError("correlation='clr' needs at least three columns that vary.")
    zeros = values == 0
    floor = np.log(np.fmin.reduce(np.where(zeros, np.nan, values), axis=1) / 2)
    logs = np.where(zeros, floor[:, None], np.log(np.where(zeros, 1.0, values)))
    level = np.nanmean(logs, axis=1)
    for _ in range(_ROUNDS if np.isnan(logs).any() else 0):
        level = np.nanmean(logs - np.nanmean(logs - level[:, None], axis=0), axis=1)
    return logs - level[:, None], floor - level if zeros.mean() >= _MANY_ZEROS else None


def common_part(scale: Array) -> Array:
    """The vector whose square is added to the correlations of columns with these deviations."""
    return np.sqrt(np.mean(scale**2) / len(scale)) / scale
