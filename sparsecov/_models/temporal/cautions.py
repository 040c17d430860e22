"""What makes false lagged effects: trends, unit roots, and cycles within the day and the week.

Anything that moves several variables slowly or regularly lets each predict the others. If it has
the share R^2 of their variance, it makes lagged correlations of about R^2. So a cycle or a personal
trend is reported if it is beyond chance, and R^2 is over about one and a half standard errors.
"""

import math

import numpy as np
import pandas as pd

from ..._data.correlations.sample import Sample
from ..._data.correlations.scores import standardized
from ..._data.rows.design import Cycle, Rows
from ..._errors import listing
from ..._types import Array

# Dickey and Fuller's 5% point of T (1 - slope) is 14 for one series, and falls to 3 for many.
_UNIT_ROOT = (3.0, 11.0)
_PERSISTENT = 0.7
_TREND, _TREND_LEVEL = 0.1, 0.01  # the share of the variance that matters, and the test's level
_MATTERS, _LEAST_SHARE, _LEVEL = 1.5, 0.01, 0.001  # the same for cycles and personal trends
_ROWS_FOR_TRENDS = 8  # for each subject; in fewer, a trend cannot be told from an own lag


class Series:
    """The adjusted rows as z-scores, with 0 for what is missing, and whose they are."""

    def __init__(self, sample: Sample, rows: Rows) -> None:
        self.Z = np.nan_to_num(standardized(sample.values)[0])
        self.names = sample.variables.index
        self.rows = rows
        self.now, self.before = rows.past(1).T
        self.whose = np.zeros(len(self.Z), np.intp)
        if rows.subject is not None:
            self.whose = np.unique(rows.subject.values, return_inverse=True)[1]
        self.subjects = int(self.whose.max()) + 1
        self.squares = np.maximum(np.einsum("ij,ij->j", self.Z, self.Z), 1e-300)
        self.least_share = max(_MATTERS / math.sqrt(len(self.Z)), _LEAST_SHARE)

    def own_slopes(self, values: Array) -> Array:
        """Return the slope of each column on its own value a step before."""
        now, before = values[self.now], values[self.before]
        return (now * before).sum(axis=0) / np.maximum((before**2 * (now != 0)).sum(axis=0), 1e-300)

    def centred(self, values: Array) -> Array:
        """Return one value for each row, less its subject's mean."""
        return values - (np.bincount(self.whose, values) / np.bincount(self.whose))[self.whose]


def of(sample: Sample, rows: Rows) -> list[str]:
    """Return a note on each kind of fault that the series has, with the call that mends it."""
    series = Series(sample, rows)
    notes, trending = _drifts(series)
    if rows.trend is None and series.subjects > 1:
        notes += _personal_trends(series, trending)
    return notes + [note for cycle in rows.cycles for note in _cycle(series, cycle)]


def _drifts(series: Series) -> tuple[list[str], Array]:
    """Return notes on the shared trends and unit roots, and a mark for each column with a trend."""
    from scipy.special import ndtri

    Z = series.Z
    n, p = series.Z.shape
    names = series.names
    place = pd.Series(np.arange(n)).groupby(series.whose).cumcount().to_numpy()
    clock = standardized(series.centred(place * 1.0)[:, None])[0][:, 0]
    trend = clock @ Z / np.sqrt(n * series.squares)
    slope = series.own_slopes(Z)
    memory = series.own_slopes((Z - np.outer(clock, trend)) * (Z != 0)).clip(0, 0.999)
    z = np.abs(trend) * np.sqrt(n * (1 - memory) / (1 + memory) / np.maximum(1 - trend**2, 1e-12))
    trending = (trend**2 > _TREND) & (z > -ndtri(_TREND_LEVEL / (2 * p)))
    limit = _UNIT_ROOT[0] + _UNIT_ROOT[1] / math.sqrt(series.subjects)
    wandering = (slope > _PERSISTENT) & (n / series.subjects * (1 - slope) < limit) & ~trending
    notes = []
    if trending.any():
        notes.append(
            f"There is a trend over time in {listing(names[trending])}, which makes false lagged "
            "effects. Remove it with detrend=True, or by naming the time in covariates=."
        )
    if wandering.any():
        notes.append(
            f"A unit root cannot be ruled out in {listing(names[wandering])}, whose own lag has a "
            f"slope of up to {slope[wandering].max():.2f}. That makes false lagged effects. "
            "Fit the differences between consecutive rows."
        )
    return notes, trending


def _explained(groups: Array, regressor: Array, values: Array) -> Array:
    """Return the sums of squares that one slope on the regressor in each group explains."""
    from scipy.sparse import csr_array

    sums = csr_array((regressor, (groups, np.arange(len(groups))))) @ values
    return (sums**2 / np.maximum(np.bincount(groups, regressor**2), 1e-300)[:, None]).sum(axis=0)


def _personal_trends(series: Series, trending: Array) -> list[str]:
    """Compare what each subject's own line explains with what an own lag would let it."""
    from scipy.special import chdtri

    n, p = series.Z.shape
    subjects = series.subjects
    if n < _ROWS_FOR_TRENDS * subjects:
        return []
    assert series.rows.clock is not None
    share = _explained(series.whose, series.centred(series.rows.clock), series.Z) / series.squares
    slope = series.own_slopes(series.Z)
    slope = (slope + (1 + slope) * subjects / (n - subjects)).clip(0, 0.99)  # less Nickell's bias
    expected = subjects / (n - subjects) * (1 + slope) / (1 - slope)
    limit = expected * max(chdtri(subjects, _LEVEL / p) / subjects, 1.5)
    marked = (share > limit) & (share - expected > series.least_share) & ~trending
    if not marked.any():
        return []
    return [
        f"Subjects have trends of their own in {listing(series.names[marked])}, with up to "
        f"{share[marked].max():.0%} of the variance. That makes false lagged effects. Remove them "
        "with detrend=True."
    ]


def _cycle(series: Series, cycle: Cycle) -> list[str]:
    """Test the phases' means on each column's residuals from its own lag, which have no memory."""
    from scipy.special import chdtri

    Z = series.Z
    n, p = series.Z.shape
    phases = np.unique(cycle.phases, return_inverse=True)[1]
    if not 2 <= (count := int(phases.max()) + 1) <= n / 10:
        return []
    share = _explained(phases, np.ones(n), Z) / series.squares - (count - 1) / n
    residuals = Z.copy()
    residuals[series.now] -= Z[series.before] * series.own_slopes(Z) * (Z[series.now] != 0)
    residuals -= residuals.mean(axis=0)
    # The rows of one day may still be alike, so the variance is that of each visit to a phase.
    visits = np.cumsum(np.diff(phases, prepend=-1) != 0) - 1
    variance = np.maximum(_explained(visits, np.ones(n), residuals) / (visits[-1] + 1), 1e-300)
    statistic = _explained(phases, np.ones(n), residuals) / variance
    marked = (share > series.least_share) & (statistic > chdtri(count - 1, _LEVEL / p))
    if not marked.any():
        return []
    return [
        f"{listing(series.names[marked])} follow {cycle.what}, with up to "
        f"{share[marked].max():.0%} of the variance. That makes false lagged effects. Remove it "
        f"with covariates=[{cycle.covariate!r}]."
    ]
