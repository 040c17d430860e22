"""Weights for rows, as the likelihood of a multivariate t gives them.

A row at the squared Mahalanobis distance d gets the weight (nu + k) / (nu + d), where k is the
dimension and nu is fitted. Two changes make that work for any shape of table. Distances are
from a scatter matrix that leaves the row out and is shrunk towards the identity, or with p near
n they would all be alike. And k is the dimension that the rows' directions show, which is less
than p where that matrix leaves correlation behind; else correlation would pass for heavy tails.

Discrete and tied columns take no part in the distances. A rare answer is no outlier, and weights
that depended on it would erase its edges and make independent columns dependent.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._runtime import lapack
from ..._runtime.threads import checkpoint
from ..._types import Array
from .scores import MOST_LEVELS, standardized

_ROUNDS = 4  # more changed no graph in the simulations
_NU = np.geomspace(1, 1024, 31)  # the degrees of freedom that are tried
_REMOTE = 25.0  # times the usual d; the t's own weights would let a tight cluster out there pull
_WILD = 8.0  # robust standard deviations; a cell beyond would swamp the first scatter matrix
_TIED_PART = 4  # a column is tied if one value fills a quarter of it


class Distances(NamedTuple):
    """The squared Mahalanobis distance of each row, and the dimension that it is measured in."""

    squared: Array  # scaled so that the median is that of chi-squared
    dimension: Array  # of each row, which is lower if it has missing cells


class Tails(NamedTuple):
    """The rows' weights under a multivariate t, and what they mean for scales and variances."""

    weights: Array
    scale: float  # turns the weighted standard deviations into those of a typical row
    inflation: float  # of a correlation's variance, over that from Gaussian rows


def discrete_columns(values: Array, levels: Array) -> Array:
    """Mark the columns that have few `levels`, or in which one value fills a quarter or more."""
    discrete = levels <= MOST_LEVELS
    for columns in np.array_split(np.flatnonzero(~discrete), 1 + values.size // 2**22):
        ordered = np.ascontiguousarray(values[:, columns].T)
        ordered.sort(axis=1)
        counts = np.count_nonzero(ordered == ordered, axis=1)
        # A run of that length must cover one of these evenly spaced places.
        places = counts[:, None] * np.arange(1, _TIED_PART + 1) // _TIED_PART - 1
        for value in np.take_along_axis(ordered, places, axis=1).T:
            ties = np.count_nonzero(ordered == value[:, None], axis=1)
            discrete[columns] |= _TIED_PART * ties >= counts
    return discrete


def distances(Z: Array, weights: Array | None = None) -> Distances:
    """Return the distances of the rows of Z, which are centred and scaled under the weights."""
    n, p = Z.shape
    present = ~np.isnan(Z)
    share = np.full(n, 1 / n) if weights is None else weights / weights.sum()
    complete = bool(present.all())
    filled = Z if complete else np.where(present, Z, 0.0)
    root = np.sqrt(share)[:, None]
    ridge = (p / n) ** 2 / (1 + p / n) + 1e-6
    if p > n:  # the same distances, in the n coordinates that the rows span
        values, vectors = np.linalg.eigh(lapack.gram(filled))
        filled = vectors * np.sqrt(values.clip(0))
    scatter = lapack.gram((filled * root).T)
    if not complete and p <= n:  # else the rows that have a mostly empty column would seem far out
        lacking = np.maximum(scatter.diagonal().max() / 2 - scatter.diagonal(), 0.0)
        scatter = scatter + np.diag(lacking)
    factor = np.linalg.cholesky(scatter + ridge * np.eye(len(scatter)))
    white = filled @ np.linalg.inv(factor).T
    inside = np.maximum(np.einsum("ij,ij->i", white, white), 1e-300)
    apart = 1 / np.maximum(1 - share * inside, 1e-12)
    # The mean squared cosine between two rows is 1 / k.
    white *= np.sqrt(apart / inside)[:, None]
    directions = lapack.gram(white.T)
    cosines = (lapack.inner(directions, directions) - float(apart @ apart)) / (n * (n - 1))
    k = min(max(1 / max(cosines, 1e-300), 1.0), p) * (
        np.ones(n) if complete else present.mean(axis=1)
    )
    k = np.maximum(k, 0.5)
    squared = inside * apart
    level = np.median(squared / (k * (1 - 2 / (9 * k)) ** 3))  # Wilson and Hilferty's median
    return Distances(squared / (level or 1.0), k)


def _quantiles(values: Array, share: float) -> Array:
    """Return this quantile of each column. NumPy's nanquantile takes ten times as long."""
    ordered = np.sort(np.ascontiguousarray(values.T), axis=1)
    place = share * np.maximum(np.count_nonzero(ordered == ordered, axis=1) - 1, 0)
    low, high = (
        ordered[np.arange(len(ordered)), end(place).astype(int)] for end in (np.floor, np.ceil)
    )
    return low + (high - low) * (place % 1)


def tails(Z: Array, weights: Array | None) -> Tails:
    """Weight the rows of z-scores of the continuous columns, given any survey weights.

    A row that has none of these columns is not far out, and gets the usual weight.
    """
    seen = ~np.isnan(Z).all(axis=1)
    row_weights = np.ones(len(Z))
    if np.count_nonzero(seen) < 2:
        return Tails(row_weights, 1.0, 1.0)
    fitted = _fitted(Z[seen], np.ones(seen.sum()) if weights is None else weights[seen])
    row_weights[seen] = fitted.weights
    return fitted._replace(weights=row_weights)


def _fitted(Z: Array, survey: Array) -> Tails:
    """Alternate between the distances under the weights, and the weights for those distances."""
    from scipy.special import chdtri

    away = np.abs(Z - _quantiles(Z, 0.5))
    spread = _quantiles(away, 0.75)
    size = away / np.where(spread == 0, 1.0, spread)
    row_weights = np.maximum(np.fmax.reduce(size, axis=1) / _WILD, 1.0) ** -4
    for _ in range(_ROUNDS):
        checkpoint()
        scores = standardized(Z, survey * row_weights)[0]
        d, k = distances(scores, survey * row_weights)
        nu, level = _fit(d, k, survey)
        row_weights = (nu + k) / (nu + d / level) / (1 + (d / (_REMOTE * (k + 2))) ** 2)
    # Under the weights, the mean of d is k.
    sizes, which = np.unique(k, return_inverse=True)
    both = survey * row_weights
    typical = np.median(d / chdtri(sizes, 0.5)[which]) * (both @ k) / (both @ d)
    return Tails(row_weights, math.sqrt(float(typical)), 1 + 2 / (nu + float(k.mean())))


def _fit(d: Array, k: Array, weights: Array) -> tuple[float, float]:
    """Return the likeliest nu and scale, if d / k has Fisher's distribution on k and nu."""
    from scipy.special import gammaln

    share = weights / weights.sum()
    levels = np.ones(len(_NU))
    _native.margins.scales_of_t(*map(np.ascontiguousarray, (d, k, share)), _NU, levels)
    sizes, which = np.unique(k, return_inverse=True)
    likelihoods = gammaln((_NU[:, None] + sizes) / 2) @ np.bincount(which, share) - gammaln(_NU / 2)
    likelihoods -= (k @ share) / 2 * np.log(_NU * levels)
    likelihoods -= [
        np.log1p(d / (nu * level)) @ ((nu + k) * share) / 2 for nu, level in zip(_NU, levels)
    ]
    best = int(np.argmax(likelihoods))
    return float(_NU[best]), float(levels[best])
