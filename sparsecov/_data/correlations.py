"""Correlation matrices of columns with missing values. NaN marks a pair that has none."""

import numpy as np

from .. import _native
from .._runtime import lapack
from .._runtime.threads import checkpoint
from .._types import Array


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
    present, Z = weighted((~np.isnan(Z)).astype(np.float64), weights), np.nan_to_num(Z)
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = weighted(Z * Z, weights).T @ present
        Z = weighted(Z, weights)
        counts, sums = lapack.gram(present.T), Z.T @ present
        spread = squares - sums * sums / counts
        spread[spread <= 1e-12 * squares] = np.nan
        return (lapack.gram(Z.T) - sums * sums.T / counts) / np.sqrt(spread * spread.T)


def ranks(values: Array, weights: Array | None = None) -> Array:
    """Mid-ranks from 1, in which a row counts as much as its weight."""
    numbered, levels = codes(values)
    out = np.empty(numbered.shape)
    _native.ranks.middles(numbered, levels, unit(weights, len(values)), np.empty(len(values)), out)
    return out.T


def normal_scores(values: Array, weights: Array | None = None) -> Array:
    from scipy.special import ndtri

    total = unit(weights, len(values)) @ ~np.isnan(values)
    return ndtri(ranks(values, weights) / (total + 1))


def codes(values: Array) -> tuple[Array, Array]:
    """Each column's distinct values numbered from 0 (-1 if missing), p x n, and their count."""
    columns = np.ascontiguousarray(values.T)
    numbered, levels = np.empty(columns.shape, np.int32), np.empty(len(columns), np.intp)
    _native.ranks.number(columns, np.argsort(columns, axis=1), numbered, levels)
    return numbered, levels


def levels(values: Array, most: int) -> Array:
    """How many distinct values each column has, or `most` + 1 if it has more."""
    found = np.empty(values.shape[1], np.intp)
    _native.margins.distinct(_read_only(values), np.empty(most + 1), found)
    return found


def spearman(values: Array, weights: Array | None = None) -> Array:
    (numbered, levels), weights = codes(values), unit(weights, len(values))
    out, work = np.zeros((len(levels),) * 2), np.empty((2, len(values)))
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
