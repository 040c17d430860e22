"""Correlation matrices that are built pair by pair, from the rows that have both values.

Each function takes an n x p table and returns a p x p matrix. NaN marks a missing value in the
first, and a pair that has no correlation in the second.
"""

from collections.abc import Iterator

import numpy as np

from ... import _native
from ..._runtime import lapack, memory
from ..._runtime.threads import checkpoint
from ..._types import Array
from .scores import FEW_LEVELS, level_codes, read_only, unit_weights

_CELLS = 2**20  # of the tables that are held at once


def pairwise_pearson(Z: Array, weights: Array | None = None) -> Array:
    """Return Pearson's correlations, each with its pair's own rows, means and variances."""
    powers = memory.empty(3 * len(Z), Z.shape[1]).reshape(3, *Z.shape)
    _native.margins.powers(read_only(Z), np.sqrt(unit_weights(weights, len(Z))), powers)
    present, Z, squared = powers
    return pearson_from_sums(
        lapack.gram(Z.T), lapack.gram(present.T), Z.T @ present, squared.T @ present
    )


def pearson_from_sums(products: Array, counts: Array, sums: Array, squares: Array) -> Array:
    """Return Pearson's correlations from p x p sums over the rows that each pair shares.

    At [i, j], `products` sums x_i x_j, `counts` sums 1, `sums` sums x_i and `squares` sums x_i^2.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = squares - sums * sums / counts
        spread[spread <= 1e-12 * squares] = np.nan
        return (products - sums * sums.T / counts) / np.sqrt(spread * spread.T)


def contingency_tables(
    numbered: Array, most: int, weights: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the pairs i > j in batches: their i, their j, and their weighted cross-tables.

    `numbered` is from `level_codes`, and each table is `most` x `most`.
    """
    first = 1
    while first < len(numbered):
        last = first + 1
        while last < len(numbered) and (last + 1 - first) * last * most**2 < _CELLS:
            last += 1
        checkpoint()
        i, j = np.nonzero(np.arange(first, last)[:, None] > np.arange(last))
        out = np.zeros((len(i), most + 1, most + 1))
        at = 0
        for k in range(first, last):
            _native.ranks.tabulate(numbered, weights, k, out[at : at + k])
            at += k
        yield i + first, j, out[:, 1:, 1:]
        first = last


def _spearman_of(counts: Array) -> Array:
    """Return Spearman's correlation for each of a stack of cross-tables."""
    margins = np.array([counts.sum(axis=2), counts.sum(axis=1)])
    n = margins[0].sum(axis=1)
    middles = margins.cumsum(axis=2) - (margins + n[:, None]) / 2
    squares = (margins * middles**2).sum(axis=2)
    squares[squares <= 1e-9 * n] = np.nan
    return np.einsum("ka,kab,kb->k", middles[0], counts, middles[1]) / np.sqrt(squares.prod(axis=0))


def spearman(values: Array, weights: Array | None = None) -> Array:
    """Return Spearman's correlations, each with the ranks of its pair's own rows."""
    numbered, levels = level_codes(values)
    weights = unit_weights(weights, len(values))
    out = np.zeros((len(levels),) * 2)
    work = np.empty((2, len(values)))
    if levels.max() <= FEW_LEVELS:
        for rows, cols, counts in contingency_tables(numbered, int(levels.max()), weights):
            out[rows, cols] = _spearman_of(counts)
        return out + out.T
    for i in range(len(levels)):
        checkpoint()
        _native.ranks.spearman(numbered, levels, weights, i, work, out[i])
    return out + out.T


def skeptic(values: Array, weights: Array | None = None) -> Array:
    """Return sin(pi tau / 2), which estimates the correlations of latent normal variables."""
    numbered, levels = level_codes(values)
    weights = unit_weights(weights, len(values))
    out = np.zeros((len(levels),) * 2)
    work = np.empty((2, len(values) + 1))
    for i in range(len(levels)):
        checkpoint()
        _native.ranks.kendall(numbered, levels, weights, i, np.argsort(numbered[i]), work, out[i])
    return np.sin(np.pi / 2 * (out + out.T))
