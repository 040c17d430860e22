"""The minimum-variance portfolio."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from .._data.columns import matrices
from .._errors import DataWarning, InputError, listing, warn
from .._results.fit import Fit
from .._runtime import lapack

_SINGULAR = 1e-12  # the least eigenvalue of a correlation matrix that is more than rounding


def min_variance(fit_or_covariance: Any) -> pd.Series:
    """Return the weights that sum to 1 and have the least variance. Short positions are allowed.

    Parameters
    ----------
    fit_or_covariance : Fit or (p, p) matrix
        The covariance of the assets' returns.

    Returns
    -------
    Series
        Indexed by the variables' labels, or by their positions.

    Examples
    --------
    >>> from sparsecov.portfolio import min_variance
    >>> min_variance([[1, 0], [0, 3]]).round(12).tolist()
    [0.75, 0.25]
    """
    if isinstance(fit_or_covariance, Fit):
        variables = fit_or_covariance._details.variables
        raw = fit_or_covariance.precision_sparse @ np.ones(len(variables))
    else:
        notes: list[str] = []
        S, variables = matrices.covariance(fit_or_covariance, "The covariance", notes)
        for note in notes:
            warn(note, DataWarning)
        constant = S.diagonal() == 0
        if constant.any():
            raise InputError(
                f"{listing(variables.index[constant])} has no variance, so the covariance is "
                "singular. Leave that asset out, or use a regularised estimate."
            )
        if lapack.log_det(S - np.diag(_SINGULAR * S.diagonal())) == -np.inf:
            raise InputError(
                "The covariance is singular or indefinite, so no one portfolio has the least "
                "variance. Use more observations than assets, or a regularised estimate."
            )
        raw = scipy.linalg.cho_solve(scipy.linalg.cho_factor(S), np.ones(len(S)))
    return pd.Series(raw / raw.sum(), index=variables.index.copy(), name="weight")
