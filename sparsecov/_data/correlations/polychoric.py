"""Correlations of the normal variables behind ordinal columns, by Olsson's two steps.

Each ordinal column's thresholds come from its own frequencies. Each correlation then
maximises the likelihood of its pair: polychoric for two ordinal columns, polyserial for
an ordinal and a continuous one. Two continuous columns keep Pearson's.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from ..._runtime.threads import checkpoint
from ..._types import Array
from .pairwise import contingency_tables, pairwise_pearson
from .scores import level_codes, standardized, unit_weights

_FAR = 10.0  # stands in for an infinite threshold
_LIMIT = 0.999  # the likelihood of a table with empty corners rises all the way to 1
_TINY = 1e-15  # the rounding of a cell's probability


def polychoric(values: Array, ordinal: Array, weights: Array | None = None) -> Array:
    """Return the p x p latent correlations of an n x p table. `ordinal` marks those columns."""
    Z = standardized(values, weights)[0]
    out = pairwise_pearson(Z, weights)
    weights = unit_weights(weights, len(Z))
    which = np.flatnonzero(ordinal)
    others = np.flatnonzero(~ordinal)
    if not len(which):
        return out
    codes, levels = level_codes(values[:, which])
    most = int(levels.max())
    cuts = np.array([_thresholds(row, weights, most) for row in codes])
    for x, y, counts in contingency_tables(codes, most, weights):
        _fill_corners(counts, levels[x] * levels[y] == 4)
        slope = functools.partial(_polychoric_slope, counts, cuts[x], cuts[y])
        out[which[x], which[y]] = out[which[y], which[x]] = _maximise(
            slope, out[which[x], which[y]]
        )
    for a, i in enumerate(which):
        checkpoint()
        if len(others):
            seen = codes[a] >= 0
            below = cuts[a][codes[a][seen], None]
            above = cuts[a][codes[a][seen] + 1, None]
            slope = functools.partial(
                _polyserial_slope, Z[seen][:, others], weights[seen], below, above
            )
            out[i, others] = out[others, i] = _maximise(slope, out[i, others])
    return out


def scores(values: Array, ordinal: Array, weights: Array | None) -> tuple[Array, Array]:
    """Return the columns as their latent variables plus noise, and each noise's variance.

    The latent variable's mean given the level has a variance r below 1, and covariances r times too
    small. Divided by r it has the right covariances, and the variance 1 / r.
    """
    Z = standardized(values, weights)[0]
    noise = np.zeros(len(ordinal))
    weights = unit_weights(weights, len(Z))
    for j, codes, levels in zip(np.flatnonzero(ordinal), *level_codes(values[:, ordinal])):
        if levels > 1:
            cuts = _thresholds(codes, weights, levels)
            shares = np.maximum(np.diff(ndtr(cuts)), _TINY)
            means = -np.diff(np.exp(-(cuts**2) / 2)) / (np.sqrt(2 * np.pi) * shares)
            kept = shares @ means**2
            Z[:, j] = np.append(means / kept, np.nan)[codes]
            noise[j] = 1 / kept - 1
    return Z, noise


def _thresholds(codes: Array, weights: Array, most: int) -> Array:
    """Return the `most` + 1 normal quantiles that cut a latent variable into a column's levels."""
    totals = np.bincount(codes[codes >= 0], weights[codes >= 0], most).cumsum()
    shares = np.append(0, totals) / (totals[-1] or 1.0)
    cuts = ndtri(shares).clip(-_FAR, _FAR)
    return np.where(cuts == 0, 1e-12, cuts)  # Owen's formula divides by them


def _fill_corners(tables: Array, binary: Array) -> None:
    # A 2 x 2 table with one empty cell would give exactly 1 or -1. As is customary, that
    # cell gets half an observation, and the margins stay as they are.
    for k in np.flatnonzero(binary & ((tables[:, :2, :2] == 0).sum(axis=(1, 2)) == 1)):
        corner = tables[k, :2, :2]
        half = min(0.5, corner[corner > 0].min() / 2)
        corner += (half if corner.diagonal().min() == 0 else -half) * np.array([[1, -1], [-1, 1]])


def _polychoric_slope(tables: Array, xs: Array, ys: Array, r: Array) -> tuple[Array, Array]:
    """Return the score and the information at r of each table, whose thresholds are xs and ys."""
    h = xs[:, :, None]
    k = ys[:, None, :]
    r = r[:, None, None]
    root = np.sqrt(1 - r * r)
    cdf = np.minimum(ndtr(h), ndtr(k))  # exact at the outer thresholds, which are infinite
    a, b = h[:, 1:-1], k[:, :, 1:-1]
    cdf[:, 1:-1, 1:-1] = (
        (ndtr(a) + ndtr(b) - (a * b < 0)) / 2
        - owens_t(a, (b - r * a) / (a * root))
        - owens_t(b, (a - r * b) / (b * root))
    )
    density = np.exp((2 * r * h * k - h * h - k * k) / (2 * root**2)) / (2 * np.pi * root)
    # The cdf's derivative in r is the density.
    chance, change = (np.diff(np.diff(f, axis=1), axis=2) for f in (cdf, density))
    score = np.where(chance > _TINY, change / np.maximum(chance, _TINY), -r / root**4)
    return (tables * score).sum(axis=(1, 2)), (tables * score**2).sum(axis=(1, 2))


def _polyserial_slope(
    Z: Array, weights: Array, below: Array, above: Array, r: Array
) -> tuple[Array, Array]:
    """Return the score and the information at r, for one ordinal column and each column of Z.

    `below` and `above` are the thresholds around each row's level.
    """
    root = np.sqrt(1 - r * r)
    low, high = (below - r * Z) / root, (above - r * Z) / root
    chance = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    change = np.exp(-(high**2) / 2) * (r * above - Z) - np.exp(-(low**2) / 2) * (r * below - Z)
    change /= np.sqrt(2 * np.pi) * root**3
    score = np.where(chance < 1e-300, -r / root**4, change / np.maximum(chance, 1e-300))
    score = np.nan_to_num(score)
    return weights @ score, weights @ score**2


def _maximise(slope: Callable[[Array], tuple[Array, Array]], start: Array) -> Array:
    """Maximise many likelihoods of a correlation at once, and return those correlations.

    It takes one step of Fisher's scoring and then secant steps, each kept within a bracket.
    """
    r = np.nan_to_num(start).clip(-0.95, 0.95)
    low = np.full(len(r), -_LIMIT)
    high = np.full(len(r), _LIMIT)
    before = None
    for _ in range(60):
        score, curvature = slope(r)
        low = np.where(score > 0, r, low)
        high = np.where(score < 0, r, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            if before is not None:
                secant = (before[1] - score) / (r - before[0])
                curvature = np.where(secant > 0, secant, curvature)
            step = np.nan_to_num(score / curvature, posinf=2.0, neginf=-2.0)
        before = (r, score)
        trial = r + step
        r = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
        if np.abs(r - before[0]).max() < 1e-9:
            break
    return np.where(np.isnan(start), np.nan, r)
