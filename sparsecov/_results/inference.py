"""Tests and intervals for a fit.

The de-biased estimate of Jankova and van de Geer is one Newton step from X towards the
unpenalised optimum: T = 2 X - X S X. Its error is X (S - Sigma) X, which is asymptotically
normal, plus a term quadratic in X's error. A penalised X is shrunk, which makes that term
large, so the step starts from the maximum-likelihood fit on X's graph where that exists.
`_data/sampling/variance.py` has the variance of X S X.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._arguments import choice, number
from .._data.correlations.sample import trace
from .._data.sampling.variance import Sampling
from .._errors import InputError, NoSolutionError, TooLargeError
from .._problem.moments import Dense, Moments, Table
from .._problem.problem import Problem
from .._runtime import lapack, memory
from .._solvers.driver import solve_problem
from .._solvers.solution import Solution
from .._solvers.warm import Warm
from .._steps.protocol import Settings
from .._types import Array, SparseMatrix
from .details import Fitted

_PADDED_UP_TO = 10**6  # tests


class DevianceTest(NamedTuple):
    """The result of `Fit.deviance_test`."""

    deviance: float
    df: int
    p_value: float
    log_likelihood: float


def _maximum_likelihood(fit: Fitted, moments: Moments) -> Solution:
    """Return the unpenalised fit to these moments on the fit's graph."""
    details = fit._details
    problem = Problem(moments, details.variables.names, details.units).on_graph(details.X)
    return solve_problem(problem, Settings(tol=1e-10), Warm(details.X))[0]


def deviance(fit: Fitted, misfit: float) -> float:
    """Return `misfit`, which is n (<S, X> - log det X), less that of the complete graph."""
    n = fit._require_n()
    details = fit._details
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


def deviance_test(fit: Fitted) -> DevianceTest:
    """Do the work of `Fit.deviance_test`."""
    details = fit._details
    before = deviance(fit, details.deviance)
    best = _maximum_likelihood(fit, fit._moments())
    after = max(
        deviance(fit, fit._require_n() * (trace(fit._moments(), best.X) - best.log_det)), 0.0
    )
    df = math.comb(fit.p, 2) - len(details.X.values)
    p_value = float(special.chdtrc(df, after)) if df else 1.0
    return DevianceTest(after, df, p_value, fit.log_likelihood + (before - after) / 2)


class Estimates(NamedTuple):
    """Asymptotically normal estimates for some pairs, from which tests and intervals follow."""

    rows: Array
    cols: Array
    selected: Array  # whether each pair is an edge of the fit
    estimate: Array
    error: Array
    partial: Array  # the partial correlation
    fisher_error: Array  # the standard error of its inverse hyperbolic tangent, Fisher's z
    df: float  # of the t distribution that the tests use; infinite for the normal
    family: int  # the number of tests to adjust for, which may be more than those here

    @property
    def fisher(self) -> Array:
        """Fisher's z of each partial correlation."""
        return np.arctanh(self.partial * (1 - 1e-12))

    @property
    def p_value(self) -> Array:
        """Each pair's two-sided test of zero."""
        return 2 * self.below(-np.abs(self.estimate / self.error))

    def below(self, statistic: Array) -> Array:
        """Return the probability of a smaller test statistic under the null hypothesis."""
        return special.stdtr(self.df, statistic) if self.df < math.inf else special.ndtr(statistic)

    def table(self, ends: dict[str, Any], level: float, adjust: str, **more: Array) -> pd.DataFrame:
        """Return the tests, the most significant first, between the columns `ends` and `more`."""
        share = (1 + number(level, "level", 0, 1, strict=True)) / 2
        quantile = special.stdtrit(self.df, share) if self.df < math.inf else special.ndtri(share)
        tests = {
            "selected": self.selected,
            "estimate": self.estimate,
            "std_error": self.error,
            "lower": self.estimate - quantile * self.error,
            "upper": self.estimate + quantile * self.error,
            "p_value": self.p_value,
            "p_adjusted": adjusted(self.p_value, adjust, self.family),
            "partial_correlation": self.partial,
            "partial_lower": np.tanh(self.fisher - quantile * self.fisher_error),
            "partial_upper": np.tanh(self.fisher + quantile * self.fisher_error),
        }
        order = np.argsort(-np.abs(self.estimate / self.error), kind="stable")
        return pd.DataFrame(ends | tests | more).iloc[order].reset_index(drop=True)


def ends_of(fit: Fitted, estimates: Estimates) -> dict[str, Any]:
    """Return the columns that name the pairs."""
    names = fit._details.variables.index.to_flat_index()
    return {"source": names[estimates.rows], "target": names[estimates.cols]}


def debiased(fit: Fitted, pairs: str | None = None) -> Estimates:
    """Estimate the precision entries of "all" pairs, or of the "selected" ones, without bias."""
    n = fit._require_n()
    details = fit._details
    p = fit.p
    if pairs is None:
        pairs = "all" if 12 * 8.0 * p * p < memory.capacity() else "selected"
    every = choice(pairs, "pairs", ("all", "selected")) == "all"
    if every:
        memory.require(12, p, "Testing all pairs", "Use pairs='selected'.")
    sampling = details.sampling.get() or Sampling(n)
    moments = fit._moments() if sampling.S is None else Dense(sampling.S)
    try:
        best = _maximum_likelihood(fit, moments).X
    except (NoSolutionError, TooLargeError):
        best = details.X
    i, j = np.triu_indices(p, 1) if every else (details.X.rows, details.X.cols)
    X = best.csr()
    sandwich = _sandwich(X, Dense(moments.dense()) if every else moments)
    between = sandwich.entries(i, j)
    own = sandwich.diagonal
    T = 2 * (X.toarray()[i, j] if every else _entries(X, i, j)) - between
    if sampling.noise is not None:
        noise = _sandwich(X, Dense(sampling.noise))
        between = between + noise.entries(i, j)
        own = own + noise.diagonal
    # Each variable's regression has used up its neighbours and its mean.
    spare = np.maximum(sampling.n - np.diff(X.indptr), 1)
    gaussian = (np.abs(own[i] * own[j]) + between**2) / np.sqrt(spare[i] * spare[j])
    error, partial_error = (np.sqrt(gaussian * factor) for factor in sampling.inflation_at(i, j))
    units = details.units[i] * details.units[j]
    scale = np.sqrt(best.diagonal[i] * best.diagonal[j])
    partial = (-T / scale).clip(-1, 1)
    # T / scale has the variance (1 + r^2) / n, and Fisher's z of the partial correlation 1 / n.
    fisher_error = partial_error / scale / np.hypot(1, partial)
    selected = details.X.dense()[i, j] != 0 if every else np.ones(len(i), bool)
    return Estimates(
        rows=i,
        cols=j,
        selected=selected,
        estimate=T / units,
        error=error / units,
        partial=partial,
        fisher_error=fisher_error,
        df=sampling.df,
        family=math.comb(p, 2),
    )


def _entries(X: SparseMatrix, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    return np.ravel(X[i, j]) if len(i) else np.empty(0)


def _sandwich(X: SparseMatrix, moments: Moments) -> Moments:
    """Return X S X, which for a wide table is never formed."""
    return Table(X @ moments.Z) if isinstance(moments, Table) else Dense(X @ (X @ moments.matrix).T)


def adjusted(p_values: np.ndarray, method: str, family: int = 0) -> np.ndarray:
    """Return the adjusted p-values. Tests of the `family` that are not among them count as 1."""
    count = len(p_values)
    family = max(family, len(p_values))
    if method == "none" or not count:
        return p_values
    # statsmodels is slow to import, and its Holm's method is slow to run.
    if method in ("holm", "fdr_bh") or family > max(count, _PADDED_UP_TO):
        order = np.argsort(p_values)
        ranks = np.arange(1, count + 1)
        out = np.empty(count)
        times = {
            "bonferroni": family,
            "holm": family + 1 - ranks,
            "fdr_bh": family / ranks,
            "fdr_by": family * (math.log(family) + np.euler_gamma) / ranks,
        }
        scaled = np.minimum(
            p_values[order] * times[choice(method, "For so many pairs, adjust", times)], 1.0
        )
        rising = (
            np.maximum.accumulate(scaled)
            if method == "holm"
            else np.minimum.accumulate(scaled[::-1])[::-1]
        )
        out[order] = rising
        return out
    from statsmodels.stats.multitest import multipletests

    try:
        return multipletests(np.append(p_values, np.ones(family - count)), method=method)[1][:count]
    except (ValueError, AttributeError):
        raise InputError(
            f"adjust must be 'holm', 'bonferroni', 'fdr_bh', 'fdr_by', 'none' or another method "
            f"of statsmodels's multipletests, not {method!r}."
        ) from None
