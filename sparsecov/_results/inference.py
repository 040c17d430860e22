"""Tests and intervals for a fit.

The de-biased estimate of Jankova and van de Geer is one Newton step from X towards the
unpenalised optimum: T = 2 X - X S X. Its error is X (S - Sigma) X, which is asymptotically
normal, plus a term quadratic in X's error. A penalised X is shrunk, which makes that term
large, so the step starts from the maximum-likelihood fit on X's graph where that exists.
`_data/sampling.py` has the variance of X S X.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._arguments import number
from .._data.sample import trace
from .._data.sampling import Sampling
from .._errors import InputError, NoSolutionError
from .._problem.moments import Dense, Moments
from .._problem.problem import Problem
from .._runtime import lapack
from .._solvers.driver import Solution, solve_problem
from .._solvers.warm import Warm
from .._steps.protocol import Settings

if TYPE_CHECKING:
    from .fit import Fit


class DevianceTest(NamedTuple):
    deviance: float
    df: int
    p_value: float
    log_likelihood: float


def _maximum_likelihood(fit: "Fit", moments: Moments) -> Solution:
    details = fit._details
    problem = Problem(moments, details.variables.names, details.units).on_graph(details.X)
    return solve_problem(problem, Settings(tol=1e-10), Warm(details.X))[0]


def deviance(fit: "Fit", misfit: float) -> float:
    n, details = fit._require_n(), fit._details
    if details.counts is not None:
        raise InputError(
            "The deviance needs the complete graph's likelihood, which an EM fit does not hold. "
            "Compare log_likelihood with that of select(data, 0, missing='em')."
        )
    log_det = lapack.log_det(fit._moments().dense()) if n > fit.p else -math.inf
    if log_det == -math.inf:
        raise InputError(
            "The deviance is not defined, because S is singular or indefinite and the complete "
            "graph has no fit. Compare graphs by log_likelihood instead."
        )
    return misfit - n * (log_det + fit.p)


def deviance_test(fit: "Fit") -> DevianceTest:
    details = fit._details
    before = deviance(fit, details.deviance)
    best = _maximum_likelihood(fit, fit._moments())
    after = max(
        deviance(fit, fit._require_n() * (trace(fit._moments(), best.X) - best.log_det)), 0.0
    )
    df = math.comb(fit.p, 2) - len(details.X.values)
    p_value = float(special.chdtrc(df, after)) if df else 1.0
    return DevianceTest(after, df, p_value, fit.log_likelihood + (before - after) / 2)


def debiased(fit: "Fit", level: float, adjust: str) -> pd.DataFrame:
    n, details = fit._require_n(), fit._details
    quantile = special.ndtri((1 + number(level, "level", 0, 1, strict=True)) / 2)
    fit._require_dense(12)
    sampling = details.sampling.get() or Sampling(n)
    moments = fit._moments() if sampling.S is None else Dense(sampling.S)
    try:
        X = _maximum_likelihood(fit, moments).X.dense()
    except NoSolutionError:
        X = details.X.dense()
    sandwich = X @ moments.dense() @ X
    T, (i, j) = 2 * X - sandwich, np.triu_indices(fit.p, 1)
    if sampling.noise is not None:
        sandwich += X @ sampling.noise @ X
    # Each variable's regression has used up its neighbours and its mean.
    spare = np.maximum(sampling.n - np.count_nonzero(X, axis=0), 1)
    variance = np.abs(sandwich.diagonal()[i] * sandwich.diagonal()[j]) + sandwich[i, j] ** 2
    variance *= np.broadcast_to(sampling.inflation(np.arange(fit.p)), X.shape)[i, j]
    error = np.sqrt(variance / np.sqrt(spare[i] * spare[j]))
    z, units = T[i, j] / error, details.units[i] * details.units[j]
    p_value = 2 * special.ndtr(-np.abs(z))
    names = details.variables.index.to_flat_index()
    table = pd.DataFrame(
        {
            "source": names[i],
            "target": names[j],
            "selected": details.X.dense()[i, j] != 0,
            "estimate": T[i, j] / units,
            "std_error": error / units,
            "lower": (T[i, j] - quantile * error) / units,
            "upper": (T[i, j] + quantile * error) / units,
            "p_value": p_value,
            "p_adjusted": adjusted(p_value, adjust),
            "partial_correlation": (-T[i, j] / np.sqrt(X[i, i] * X[j, j])).clip(-1, 1),
        }
    )
    return table.iloc[np.argsort(-np.abs(z), kind="stable")].reset_index(drop=True)


def adjusted(p_values: np.ndarray, method: str) -> np.ndarray:
    from statsmodels.stats.multitest import multipletests

    if method == "none" or not len(p_values):
        return p_values
    try:
        return multipletests(p_values, method=method)[1]
    except (ValueError, AttributeError):
        raise InputError(
            f"adjust must be 'holm', 'bonferroni', 'fdr_bh', 'fdr_by', 'none' or another method "
            f"of statsmodels's multipletests, not {method!r}."
        ) from None
