"""Correlation matrices of columns with missing values. NaN marks a pair that has none."""

from collections.abc import Callable, Iterator

import numpy as np

from .. import _native
from .._runtime import lapack, memory
from .._runtime.threads import checkpoint
from .._types import Array

MOST_LEVELS = 7  # a column with no more distinct values is ordinal, as in qgraph
_FEW_LEVELS = 16
_CELLS = 2**20  # of the tables that are held at once


def standardized(
    values: Array, weights: Array | None = None, centre: bool = True
) -> tuple[Array, Array, Array]:
    """Z-scores with the divisor n, and the means and scales. A constant has scale 0."""
    Z, (mean, scale, count) = np.empty(values.shape), np.empty((3, values.shape[1]))
    _native.margins.standardize(
        _read_only(values), unit(weights, len(values)), centre, Z, mean, scale, count
    )
    return Z, mean, scale


def _read_only(values: Array) -> Array:
    """So that one compiled kernel serves every input."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def unit(weights: Array | None, n: int) -> Array:
    """Weights with a mean of 1."""
    return np.ones(n) if weights is None else weights / weights.mean()


def weighted(rows: Array, weights: Array | None) -> Array:
    """Rows whose plain mean products are the weighted ones."""
    return rows if weights is None else rows * np.sqrt(unit(weights, len(rows)))[:, None]


def pairwise(Z: Array, weights: Array | None = None) -> Array:
    """Pearson's correlation, with each pair's own rows, means and variances."""
    powers = memory.empty(3 * len(Z), Z.shape[1]).reshape(3, *Z.shape)
    _native.margins.powers(_read_only(Z), np.sqrt(unit(weights, len(Z))), powers)
    present, Z, squared = powers
    return from_sums(lapack.gram(Z.T), lapack.gram(present.T), Z.T @ present, squared.T @ present)


def from_sums(products: Array, counts: Array, sums: Array, squares: Array) -> Array:
    """The last two are of column i, over the rows that have j."""
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = squares - sums * sums / counts
        spread[spread <= 1e-12 * squares] = np.nan
        return (products - sums * sums.T / counts) / np.sqrt(spread * spread.T)


def ranks(values: Array, weights: Array | None = None) -> Array:
    """Mid-ranks from 1, in which a row counts as much as its weight."""
    return _from_ranks(values, weights, lambda middles, totals: middles)


def normal_scores(values: Array, weights: Array | None = None) -> Array:
    """The normal quantiles of rank / (n + 1)."""
    from scipy.special import ndtri

    return _from_ranks(values, weights, lambda middles, totals: ndtri(middles / (totals + 1)))


def _from_ranks(
    values: Array, weights: Array | None, score: Callable[[Array, Array], Array]
) -> Array:
    """Replace each value by a score, which is worked out once for each level of its column.

    `score` gets the levels' mid-ranks as the rows of an array, and each column's total weight.
    """
    numbered, levels = codes(values)
    width = int(levels.max(initial=0)) + 1  # the first place of a row is for what is missing
    places = numbered + (1 + width * np.arange(len(levels)))[:, None]
    repeated = None if weights is None else np.tile(unit(weights, len(values)), len(levels))
    counts = np.bincount(places.ravel(), repeated, width * len(levels)).reshape(-1, width) * 1.0
    counts[:, 0] = 0.0
    running = counts.cumsum(axis=1)
    scores = score(running - (counts - 1) / 2, running[:, -1:])
    scores[:, 0] = np.nan
    return scores.ravel().take(places.T)


def codes(values: Array) -> tuple[Array, Array]:
    """Each column's distinct values numbered from 0 (-1 if missing), p x n, and their count."""
    numbered, levels = np.empty(values.shape[::-1], np.int32), np.empty(values.shape[1], np.intp)
    slots = np.zeros((len(levels), _FEW_LEVELS), np.int32)
    if not _native.ranks.number_whole(_read_only(values), slots, numbered, levels):
        columns = np.ascontiguousarray(values.T)
        _native.ranks.number(columns, np.argsort(columns, axis=1), numbered, levels)
    return numbered, levels


def levels(values: Array, most: int) -> Array:
    """How many distinct values each column has, or `most` + 1 if it has more."""
    found = np.empty(values.shape[1], np.intp)
    _native.margins.distinct(_read_only(values), np.empty(most + 1), found)
    return found


def tables(numbered: Array, most: int, weights: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of pairs i > j, and their weighted tables of counts."""
    first = 1
    while first < len(numbered):
        last = first + 1
        while last < len(numbered) and (last + 1 - first) * last * most**2 < _CELLS:
            last += 1
        checkpoint()
        i, j = np.nonzero(np.arange(first, last)[:, None] > np.arange(last))
        out, at = np.zeros((len(i), most + 1, most + 1)), 0
        for k in range(first, last):
            _native.ranks.tabulate(numbered, weights, k, out[at : at + k])
            at += k
        yield i + first, j, out[:, 1:, 1:]
        first = last


def _spearman_of(counts: Array) -> Array:
    margins = np.array([counts.sum(axis=2), counts.sum(axis=1)])
    n = margins[0].sum(axis=1)
    middles = margins.cumsum(axis=2) - (margins + n[:, None]) / 2
    squares = (margins * middles**2).sum(axis=2)
    squares[squares <= 1e-9 * n] = np.nan
    return np.einsum("ka,kab,kb->k", middles[0], counts, middles[1]) / np.sqrt(squares.prod(axis=0))


def spearman(values: Array, weights: Array | None = None) -> Array:
    (numbered, levels), weights = codes(values), unit(weights, len(values))
    out, work = np.zeros((len(levels),) * 2), np.empty((2, len(values)))
    if levels.max() <= _FEW_LEVELS:
        for rows, cols, counts in tables(numbered, int(levels.max()), weights):
            out[rows, cols] = _spearman_of(counts)
        return out + out.T
    for i in range(len(levels)):
        checkpoint()
        _native.ranks.spearman(numbered, levels, weights, i, work, out[i])
    return out + out.T


def skeptic(values: Array, weights: Array | None = None) -> Array:
    """sin(pi tau / 2), which is the correlation of the latent normal variables."""
    (numbered, levels), weights = codes(values), unit(weights, len(values))
    out, work = np.zeros((len(levels),) * 2), np.empty((2, len(values) + 1))
    for i in range(len(levels)):
        checkpoint()
        _native.ranks.kendall(numbered, levels, weights, i, np.argsort(numbered[i]), work, out[i])
    return np.sin(np.pi / 2 * (out + out.T))
