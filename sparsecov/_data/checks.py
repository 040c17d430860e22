"""Whether the rows look like independent draws from a Gaussian distribution.

The checks look at a sketch of about 100 evenly spaced columns and 3,000 rows, so their cost hardly
grows with the table. A check fails only where the fault is too large for chance, and large
enough to change a graph.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._runtime import lapack
from .._types import Array
from . import correlations, robust

_COLUMNS = 100
_ROWS = 3000
_WILD = 8.0  # standard deviations
_SORTED_ROWS = 1500  # enough to tell a distribution's shape
_ENOUGH_ROWS = 10  # with fewer, nothing can be told from chance
MOST_LEVELS = 7  # a column with no more distinct values is ordinal, as in qgraph

# The sizes from which a fault is taken to matter.
_TAILS, _SERIAL = 1.12, 1.25  # factors on the variance of a correlation
_SKEW, _MOST_SKEW, _ONE_SKEWED = 2.2, 0.25, 0.35  # the first is over the root of n
_FEW_LEVELS = 3
_FACTOR_GAP, _FACTOR_SHARE, _FACTOR_FROM = 2.0, 0.1, 12


@dataclass(frozen=True)
class Findings:
    tails: float = 1.0  # the factor by which outlying rows raise a correlation's variance
    heavy: bool = False
    skew: float = 0.0  # the mean share of a column's variance that its normal scores miss
    skewed: bool = False
    serial: float = 1.0  # the same factor for serial correlation
    dependent: bool = False
    coarse: float = 0.0  # the share of columns with very few levels
    overlap: float = 1.0  # the least count of a pair, over the mean
    factor: float = 0.0  # the largest component's share of the variance
    dominant: bool = False
    regular: bool = True  # whether the variances of Gaussian theory hold to a few percent


def sketch(values: Array, wild: Array | None = None) -> Array:
    """Some columns, and some stretches of rows; but the `wild` columns whole."""
    (n, p), wild = values.shape, np.empty(0, np.intp) if wild is None else np.flatnonzero(wild)
    if n > _ROWS and not len(wild):
        starts = np.linspace(0, n - _ROWS // 4, 4).astype(np.intp)
        values = np.concatenate([values[first : first + _ROWS // 4] for first in starts])
    most = min(_COLUMNS, max(n // 2, 20))
    if p <= most:
        return values
    spaced = np.linspace(0, p - 1, most).astype(np.intp)
    return values[:, np.union1d(spaced, wild[: 1 + most * len(wild) // p])]


def wild_columns(Z: Array) -> Array:
    """Which columns of z-scores have a value that Gaussian data would never show."""
    if max(np.fmax.reduce(Z, axis=None), -np.fmin.reduce(Z, axis=None)) < _WILD:
        return np.zeros(Z.shape[1], bool)
    return np.fmax.reduce(np.abs(Z), axis=0) >= _WILD


def examine(values: Array) -> Findings:
    """Of a sketch."""
    (n, p), Z = values.shape, correlations.standardized(values)[0]
    if n < _ENOUGH_ROWS:
        return Findings()
    levels = correlations.levels(values, MOST_LEVELS)
    present = None if not np.isnan(Z).any() else ~np.isnan(Z)
    filled = Z if present is None else np.nan_to_num(Z)
    R = lapack.gram(filled.T) / n
    d, k = robust.distances(Z, scatter=R)
    tails = float(np.mean(d * d / (k * (k + 2))) / max(np.mean(d / k) ** 2, 1e-300))
    # That mean's error for Gaussian rows; its distribution has a long upper tail.
    error = math.sqrt(8 / (n * k.mean() * (k.mean() + 2))) * (1 + 12 / math.sqrt(n))
    continuous = levels > MOST_LEVELS
    # Few levels cannot have tails: their rare answers only look like them.
    heavy = tails > max(_TAILS, 1 + 4 * error) and bool(np.median(levels) > 4)
    misses = np.zeros(1)
    if continuous.any():
        step = 1 + n // _SORTED_ROWS
        rows = Z[::step, continuous]
        if heavy:
            rows = (rows - np.nanmedian(rows, axis=0)) * np.sqrt((4 + k) / (4 + d))[::step, None]
        misses = _misses(rows)
    limit = min(max(_SKEW / math.sqrt(n), 0.02), _MOST_SKEW)
    limit /= 2 if heavy else 1  # if weights for rows leave a fault, the wild values are in cells
    far = np.mean(misses > max(_ONE_SKEWED, 4 / math.sqrt(n)))
    skewed = bool(misses.mean() > limit or far >= 0.05)
    serial, clear = _serial(filled, R, present)
    overlap = 1.0
    if present is not None and p > 1:
        counts = lapack.gram(present.T.astype(float))[np.triu_indices(p, 1)]
        overlap = float(counts.min() / max(counts.mean(), 1.0))
    mild = tails > 1.02 + 3 * error or skewed or not continuous.all() or (clear and serial > 1.04)
    return Findings(
        tails, heavy, float(misses.mean()), skewed, serial, clear and serial > _SERIAL,
        float(np.mean(levels <= _FEW_LEVELS)), overlap, *_factor(R, n), not mild,
    )  # fmt: skip


def _misses(rows: Array) -> Array:
    """For each column, 1 less its squared correlation with its normal scores."""
    from scipy.special import ndtri

    ordered = np.sort(np.ascontiguousarray(rows.T, np.float32), axis=1)
    counts, place = np.count_nonzero(ordered == ordered, axis=1), np.arange(len(rows)) + 0.625
    misses = np.zeros(len(counts))
    for count in set(counts[counts >= _ENOUGH_ROWS].tolist()):
        scores, some = ndtri(place[:count] / (count + 0.25)), ordered[counts == count, :count]
        spread = count * some.var(axis=1, dtype=np.float64) * (scores @ scores)
        misses[counts == count] = 1 - (some @ scores) ** 2 / np.maximum(spread, 1e-300)
    return misses


def _serial(Z: Array, R: Array, present: Array | None) -> tuple[float, bool]:
    """Bartlett's factor for first-order series, and whether it is beyond chance.

    It is taken on each column's residual from the others, which is what an edge rests on. Those
    hardly show it if the rows were merely sorted by a score.
    """
    n, p = Z.shape
    if p < 2:
        return 1.0, False
    U = Z @ lapack.inverse(R + (p / n + 0.05) * np.eye(p))
    share = 1.0
    if present is not None:
        U *= present
        share = np.maximum((present[1:] & present[:-1]).sum(axis=0), 1) / present.sum(axis=0)
    lagged = np.einsum("ij,ij->j", U[1:], U[:-1]) / np.maximum(np.einsum("ij,ij->j", U, U), 1e-300)
    slopes = (lagged / share + 1 / n).clip(-0.99, 0.99)
    products = np.outer(slopes, slopes)
    np.fill_diagonal(products, 0.0)
    clear = n * float(np.mean(share)) * float(np.mean(lagged**2)) > 1 + 5 * math.sqrt(2 / p) + 8 / p
    return float(1 + (2 * products / (1 - products)).sum() / (p * (p - 1))), clear


def _factor(R: Array, n: int) -> tuple[float, bool]:
    """A few components stand far above a level rest, and are not themselves among the columns."""
    p = len(R)
    values = np.linalg.eigvalsh(R)[::-1].clip(1e-12)
    shares, most = values / values.sum(), min(5, p // 6, n // 10)
    if p < _FACTOR_FROM or most < 1:
        return float(shares[0]), False
    gaps = values[: most + 1] / values[1 : most + 2]
    k = int(np.argmax(gaps[:most] * (shares[:most] >= _FACTOR_SHARE)))
    # A long chain's components fall off steadily.
    apart = gaps[k] >= _FACTOR_GAP and (gaps[k] > 1.4 * gaps[k + 1] or gaps[k] > 5)
    large = shares[: k + 1].sum() >= max(1.4 * _FACTOR_SHARE, 5 / p)  # sparse graphs reach 4 / p
    if not (apart and large and shares[k] >= _FACTOR_SHARE):
        return float(shares[0]), False
    vectors = np.linalg.eigh(R)[1][:, ::-1]
    explained = vectors[:, : k + 1] ** 2 @ values[: k + 1] / np.maximum(R.diagonal(), 1e-300)
    hubs = np.sort(explained)[-k - 1] > 0.85 and np.quantile(explained, 0.75) < 0.5
    return float(shares[0]), not hubs


def composition(values: Array) -> tuple[float, bool]:
    """The spread of the row totals, and whether the table looks like proportions or reads."""
    n, p = values.shape
    if p < 3 or n < _ENOUGH_ROWS or (values[:20] < 0).any() or (values < 0).any():
        return math.nan, False
    totals = values.sum(axis=1)
    if np.isnan(totals).mean() > 0.5:
        totals = np.nansum(values, axis=1)
    totals = totals[totals > 0]
    spread = float(totals.std() / totals.mean())
    some = sketch(values)
    if spread < 1e-3:  # but not just because of a large offset
        apart = math.sqrt(p * float(np.nanvar(some, axis=0).mean()))
        return spread, bool(totals.std() < 0.1 * apart and len(np.unique(some[:50])) > 3)
    if p < 10 or spread < 0.2 or np.nanmax(some) < 50 or np.nanmax(some % 1) > 0:
        return spread, False
    # Reads are skewed, and a deeper sample has more of everything.
    skew = np.nanmean(correlations.standardized(some)[0] ** 3)
    logs = np.nan_to_num(correlations.standardized(np.log1p(some))[0])
    together = (logs.sum(axis=1).var() / logs.shape[1] - 1) / (logs.shape[1] - 1)
    return spread, bool(skew > 1 and together > 0.02 + 3 / (math.sqrt(n) * logs.shape[1]))
