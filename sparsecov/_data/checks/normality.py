"""The one rule by which the default chooses between Pearson's correlation and normal scores.

A column's *departure* from normality is 1 - r^2, where r is its correlation with its own normal
scores. That is Shapiro and Francia's statistic, and the share of the column's variance that scores
would replace. Tied values share the mean of their scores, so a column that scores cannot change,
such as one of two values, has no departure.

Normal scores are used if any column's departure is over 2%, and is more than chance would give
any of so many normal columns. Every column is looked at, and each by itself.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array

LEAST_DEPARTURE = 0.02  # below this, scores would move no correlation by more than 2%
_LEVEL = 0.001  # the chance that a table of normal columns is taken for a skewed one
_FEWEST_VALUES = 10  # with fewer, nothing can be told from chance
_CELLS = 2**22  # that are sorted at once


class Departures(NamedTuple):
    """Each column's departure from normality, and the limit above which it calls for scores."""

    sizes: Array
    limits: Array

    @classmethod
    def judged(cls, sizes: Array, counts: Array) -> "Departures":
        """Add the limits, for columns that have these numbers of values.

        Under normality the logarithm of a departure is close to normal. Its mean and standard
        deviation are Royston's approximations, and the level is shared out by Bonferroni's rule.
        """
        from scipy.special import ndtri

        log_n = np.log(np.maximum(counts, _FEWEST_VALUES))
        mean = -1.2725 + 1.0521 * (np.log(log_n) - log_n)
        deviation = 1.0308 - 0.26758 * (np.log(log_n) + 2 / log_n)
        by_chance = np.exp(mean - deviation * ndtri(_LEVEL / len(sizes)))
        sizes = np.where(counts >= _FEWEST_VALUES, sizes, 0.0)
        return cls(sizes, np.maximum(by_chance, LEAST_DEPARTURE))

    @property
    def skewed(self) -> bool:
        """Whether the rule calls for normal scores."""
        return bool((self.sizes > self.limits).any())

    def beyond(self, least: float = 0.0) -> Array:
        """Return the columns that are over their limit and over `least`, the worst first."""
        columns = np.flatnonzero(self.sizes > np.maximum(self.limits, least))
        return columns[np.argsort(-self.sizes[columns], kind="stable")]

    def least_with(self, other: "Departures") -> "Departures":
        """Return each column's smaller departure, such as of those before and after adjusting."""
        return Departures(np.minimum(self.sizes, other.sizes), self.limits)


def departures(values: Array) -> Departures:
    """Measure every column of an n x p table, in which NaN is a missing value."""
    n, p = values.shape
    counts = n - np.count_nonzero(np.isnan(values), axis=0)
    sizes = np.zeros(p)
    for count in np.unique(counts[counts >= _FEWEST_VALUES]).tolist():
        alike = np.flatnonzero(counts == count)
        scores = blom_scores(count)
        for columns in np.array_split(alike, min(len(alike), 1 + len(alike) * n // _CELLS)):
            ordered = np.ascontiguousarray(values[:, columns].T)
            ordered.sort(axis=1)
            sizes[columns] = _of_sorted(ordered[:, :count], scores)
    return Departures.judged(sizes, counts)


def blom_scores(count: int) -> Array:
    """Return Blom's approximation to the expected values of a sorted standard normal sample."""
    from scipy.special import ndtri

    return ndtri((np.arange(count) + 0.625) / (count + 0.25))


def of_levels(levels: Array, counts: Array, running_scores: Array) -> float:
    """Return the departure of one column from its sorted distinct values and their counts.

    `running_scores` holds 0 and then the cumulative sums of `blom_scores` for the whole column.
    """
    score_sums = np.diff(running_scores[np.append(0, counts.cumsum())])
    centred = levels - counts @ levels / counts.sum()
    spread = (counts @ centred**2) * (score_sums**2 / counts).sum()
    return float(1 - (centred @ score_sums) ** 2 / spread) if spread > 0 else 0.0


def _of_sorted(ordered: Array, scores: Array) -> Array:
    """Return the departure of each row of `ordered`, which holds one sorted column."""
    count = len(scores)
    starts_level = np.ones(ordered.shape, bool)
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=starts_level[:, 1:])
    score_squares = np.full(len(ordered), scores @ scores)
    tied = ~starts_level.all(axis=1)
    if tied.any():
        starts = np.flatnonzero(starts_level[tied])
        lengths = np.diff(starts, append=tied.sum() * count)
        running = np.append(0.0, scores.cumsum())
        firsts = starts % count
        score_sums = running[firsts + lengths] - running[firsts]
        score_squares[tied] = np.bincount(starts // count, score_sums**2 / lengths)
    centred = ordered - ordered.mean(axis=1, keepdims=True)
    centred /= np.maximum(centred[:, -1:] - centred[:, :1], 1e-300)  # so that squares stay finite
    spread = np.einsum("ij,ij->i", centred, centred) * score_squares
    explained = (centred @ scores) ** 2 / np.maximum(spread, 1e-300)
    return np.where(ordered[:, -1] > ordered[:, 0], np.maximum(1 - explained, 0.0), 0.0)
