"""Whether one common factor explains the correlations, in which case communities are noise."""

import math

import numpy as np

from .._problem.moments import Dense
from .._runtime import lapack
from .._types import Array
from .details import Fitted

_STEPS = 200  # of EM
_CLOSE, _LEVEL = 0.05, 0.01  # the usual RMSEA of a close fit, and the level of the exact test


def caution(fit: Fitted, communities: Array) -> str:
    """Return a warning if there are several communities but one factor fits, and else ""."""
    from scipy.special import chdtrc

    moments = fit._details.moments
    n = fit.n or 0
    p = fit.p
    if (np.bincount(communities) > 1).sum() < 2 or n <= 2 * p or not isinstance(moments, Dense):
        return ""
    R = moments.block(np.arange(p), moments.diagonal**-0.5)
    log_det = lapack.log_det(R)
    if log_det == -math.inf:
        return ""
    values, vectors = np.linalg.eigh(R)
    loadings = vectors[:, -1] * math.sqrt(values[-1] - values[:-1].mean())
    unique = np.maximum(1 - loadings**2, 0.01)
    for _ in range(_STEPS):
        slopes = loadings / unique / (1 + loadings @ (loadings / unique))
        shared = R @ slopes
        loadings = shared / (1 - slopes @ loadings + slopes @ shared)
        unique = np.maximum(1 - loadings * shared, 1e-4)
    model = np.outer(loadings, loadings) + np.diag(unique)
    misfit = lapack.log_det(model) + lapack.inner(R, lapack.inverse(model)) - log_det - p
    statistic = (n - 1 - (2 * p + 9) / 6) * misfit
    df = p * (p - 3) / 2
    rmsea = math.sqrt(max(statistic / df - 1, 0) / n)
    if (rmsea > _CLOSE and chdtrc(df, statistic) < _LEVEL) or np.median(np.abs(loadings)) < 0.3:
        return ""
    return (
        f"One common factor explains these variables (chi-squared {statistic:.1f} on {df:.0f} "
        f"degrees of freedom, RMSEA {rmsea:.3f}), so the communities may be chance. See how often "
        "they recur in bootstrap(data).communities."
    )
