"""Transforming each column of an n x p table: z-scores, ranks, normal scores and levels.

NaN is a missing value, and stays one. `weights` has one survey weight for each row, or is None.
"""

from collections.abc import Callable

import numpy as np

from ... import _native
from ..._types import Array

MOST_LEVELS = 7  # a column with no more distinct values is ordinal, as in qgraph
FEW_LEVELS = 16  # up to which values are counted by level, which is quicker than sorting them


def standardized(
    values: Array, weights: Array | None = None, centre: bool = True
) -> tuple[Array, Array, Array]:
    """Return the z-scores, with the divisor n, and the columns' means and standard deviations.

    A constant column has the standard deviation 0.
    """
    Z = np.empty(values.shape)
    mean, scale, count = np.empty((3, values.shape[1]))
    _native.margins.standardize(
        read_only(values), unit_weights(weights, len(values)), centre, Z, mean, scale, count
    )
    return Z, mean, scale


def read_only(values: Array) -> Array:
    """Return a contiguous, read-only view, so that one compiled kernel serves every input."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def unit_weights(weights: Array | None, n: int) -> Array:
    """Return the n rows' weights, scaled to a mean of 1. Without weights, all are 1."""
    return np.ones(n) if weights is None else weights / weights.mean()


def weighted(rows: Array, weights: Array | None) -> Array:
    """Scale the rows so that their plain mean products are the weighted ones."""
    return rows if weights is None else rows * np.sqrt(unit_weights(weights, len(rows)))[:, None]


def mid_ranks(values: Array, weights: Array | None = None) -> Array:
    """Return each column's mid-ranks from 1, in which a row counts as much as its weight."""
    return _from_ranks(values, weights, lambda middles, totals: middles)


def normal_scores(values: Array, weights: Array | None = None) -> Array:
    """Return each column's normal scores: the normal quantiles of rank / (n + 1)."""
    from scipy.special import ndtri

    return _from_ranks(values, weights, lambda middles, totals: ndtri(middles / (totals + 1)))


def _from_ranks(
    values: Array, weights: Array | None, score: Callable[[Array, Array], Array]
) -> Array:
    """Replace each value by a score, which is worked out once for each level of its column.

    `score` gets the levels' mid-ranks as the rows of an array, and each column's total weight.
    """
    numbered, levels = level_codes(values)
    width = int(levels.max(initial=0)) + 1  # the first place of a row is for what is missing
    places = numbered + (1 + width * np.arange(len(levels)))[:, None]
    repeated = None if weights is None else np.tile(unit_weights(weights, len(values)), len(levels))
    counts = np.bincount(places.ravel(), repeated, width * len(levels)).reshape(-1, width) * 1.0
    counts[:, 0] = 0.0
    running = counts.cumsum(axis=1)
    scores = score(running - (counts - 1) / 2, running[:, -1:])
    scores[:, 0] = np.nan
    return scores.ravel().take(places.T)


def level_codes(values: Array) -> tuple[Array, Array]:
    """Number each column's distinct values from 0, with -1 for a missing one.

    Returns those codes as a p x n array, and each column's number of distinct values.
    """
    numbered = np.empty(values.shape[::-1], np.int32)
    levels = np.empty(values.shape[1], np.intp)
    slots = np.zeros((len(levels), FEW_LEVELS), np.int32)
    if not _native.ranks.number_whole(read_only(values), slots, numbered, levels):
        columns = np.ascontiguousarray(values.T)
        _native.ranks.number(columns, np.argsort(columns, axis=1), numbered, levels)
    return numbered, levels


def count_levels(values: Array, most: int) -> Array:
    """Return how many distinct values each column has, or `most` + 1 if it has more."""
    counts = np.empty(values.shape[1], np.intp)
    _native.margins.distinct(read_only(values), np.empty(most + 1), counts)
    return counts
