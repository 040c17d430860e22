"""Weights for rows, as the likelihood of a multivariate t gives them.

A row at the squared Mahalanobis distance d gets the weight (nu + k) / (nu + d), where k is the
dimension and nu is fitted. Two changes make that work for any shape of table. Distances are
from a scatter matrix that leaves the row out and is shrunk towards the identity, or with p near
n they would all be alike. And k is the dimension that the rows' directions show, which is less
than p where that matrix leaves correlation behind; else correlation would pass for heavy tails.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from .._runtime import lapack
from .._runtime.threads import checkpoint
from .._types import Array
from .correlations import standardized

_ROUNDS = 4  # more changed no graph in the simulations
_NU = np.geomspace(1, 1024, 31)  # the degrees of freedom that are tried
_REMOTE = 25.0  # times the usual d; the t's own weights would let a tight cluster out there pull
_WILD = 8.0  # robust standard deviations; a cell beyond would swamp the first scatter matrix


class Distances(NamedTuple):
    squared: Array  # scaled so that the median is that of chi-squared
    dimension: Array  # of each row, which is lower if it has missing cells


class Tails(NamedTuple):
    weights: Array
    nu: float
    scale: float  # turns the weighted standard deviations into those of a typical row
    inflation: float  # of a correlation's variance, over that from Gaussian rows


def distances(Z: Array, weights: Array | None = None, scatter: Array | None = None) -> Distances:
    """Of rows that are centred and scaled under the weights, whose `scatter` may be at hand."""
    (n, p), present = Z.shape, ~np.isnan(Z)
    share = np.full(n, 1 / n) if weights is None else weights / weights.sum()
    complete = bool(present.all())
    filled = Z if complete else np.where(present, Z, 0.0)
    root, ridge = np.sqrt(share)[:, None], (p / n) ** 2 / (1 + p / n) + 1e-6
    if p > n:  # the same distances, in the n coordinates that the rows span
        values, vectors = np.linalg.eigh(lapack.gram(filled))
        filled = vectors * np.sqrt(values.clip(0))
    if scatter is None or p > n:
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


def deviations(values: Array) -> tuple[Array, Array]:
    """Each cell's distance from its column's median, and the upper quartile of those."""
    away = np.abs(values - _quantiles(values, 0.5))
    return away, _quantiles(away, 0.75)


def _quantiles(values: Array, share: float) -> Array:
    """Of each column. NumPy's nanquantile takes ten times as long."""
    ordered = np.sort(np.ascontiguousarray(values.T), axis=1)
    place = share * np.maximum(np.count_nonzero(ordered == ordered, axis=1) - 1, 0)
    low, high = (
        ordered[np.arange(len(ordered)), end(place).astype(int)] for end in (np.floor, np.ceil)
    )
    return low + (high - low) * (place % 1)


def tails(Z: Array, weights: Array | None, tied: Array | bool) -> Tails:
    """From z-scores, and the survey weights if there are any.

    The quartile of a column that was mostly `tied` measures only what adjusting did to the ties.
    """
    from scipy.special import chdtri

    survey = np.ones(len(Z)) if weights is None else weights
    away, spread = deviations(Z)
    size = away / np.where((spread == 0) | tied, 1.0, spread)
    found = np.maximum(np.fmax.reduce(size, axis=1) / _WILD, 1.0) ** -4
    for _ in range(_ROUNDS):
        checkpoint()
        scores = standardized(Z, survey * found)[0]
        d, k = distances(scores, survey * found)
        nu, level = _fit(d, k, survey)
        found = (nu + k) / (nu + d / level) / (1 + (d / (_REMOTE * (k + 2))) ** 2)
    # Under the weights, the mean of d is k.
    sizes, which = np.unique(k, return_inverse=True)
    typical = np.median(d / chdtri(sizes, 0.5)[which]) * (survey * found @ k) / (survey * found @ d)
    scale = math.sqrt(float(typical))
    return Tails(found, nu, scale, 1 + 2 / (nu + float(k.mean())))


def _fit(d: Array, k: Array, weights: Array) -> tuple[float, float]:
    """The likeliest nu and scale, if d / k has Fisher's distribution on k and nu."""
    from scipy.special import gammaln

    step = 1 + len(d) // 5000
    d, k, share = d[::step], k[::step], weights[::step] / weights[::step].sum()
    levels = np.ones(len(_NU))
    _native.margins.scales_of_t(*map(np.ascontiguousarray, (d, k, share)), _NU, levels)
    sizes, which = np.unique(k, return_inverse=True)
    likelihoods = gammaln((_NU[:, None] + sizes) / 2) @ np.bincount(which, share) - gammaln(_NU / 2)
    likelihoods -= (k @ share) / 2 * np.log(_NU * levels)
    logs = d / (_NU * levels)[:, None]
    np.log1p(logs, out=logs)
    best = int(np.argmax(likelihoods - (_NU * (logs @ share) + logs @ (k * share)) / 2))
    return float(_NU[best]), float(levels[best])
