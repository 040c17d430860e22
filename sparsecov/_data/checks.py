"""Whether the rows look like independent draws from a Gaussian distribution.

The checks look at about 100 columns, so their cost hardly grows with the width of the table. A
check fails only where the fault is too large for chance, and large enough to change a graph.
Only that of serial correlation depends on the order of the rows.
"""

import math
from typing import NamedTuple

import numpy as np

from .._problem.sparse import NO_INDEX
from .._runtime import lapack
from .._types import Array
from . import correlations, robust
from .layout import Layout
from .rows import Rows

_COLUMNS = 100
_WILD = 8.0  # standard deviations
_ENOUGH_ROWS = 10  # with fewer, nothing can be told from chance
MOST_LEVELS = 7  # a column with no more distinct values is ordinal, as in qgraph

# The sizes from which a fault is taken to matter.
_TAILS, SERIAL = 1.12, 1.25  # factors on the variance of a correlation
_SKEW, _MOST_SKEW, _ONE_SKEWED = 2.2, 0.25, 0.35  # the first is over the root of n
ITEM_SKEWNESS = 2.0
_FEW_LEVELS = 3
_FACTOR_GAP, _FACTOR_SHARE, _FACTOR_FROM = 2.0, 0.1, 12


class Findings(NamedTuple):
    """Each list of rows or columns has the worst first."""

    tails: float = 1.0  # the factor by which outlying rows raise a correlation's variance
    tails_limit: float = _TAILS
    heavy: bool = False
    far_rows: Array = NO_INDEX
    skew: float = 0.0  # the mean share of a column's variance that its normal scores miss
    skew_limit: float = _MOST_SKEW
    skewed: bool = False
    skewed_columns: Array = NO_INDEX
    items: Array = NO_INDEX  # columns of few levels that are skewed
    serial: float = 1.0  # the same factor for serial correlation
    dependent: bool = False
    remembers: bool = False  # whether it is beyond chance, and over a few percent
    serial_columns: Array = NO_INDEX
    coarse: Array = NO_INDEX  # columns with very few levels
    overlap: float = 1.0  # the least count of a pair, over the mean
    emptiest: Array = NO_INDEX  # that pair
    factor: float = 0.0  # the largest component's share of the variance
    dominant: bool = False
    regular: bool = True  # whether, order aside, the variances of Gaussian theory hold
    examined: int = 0  # columns


def typical_columns(Z: Array) -> Array:
    """At most 100 columns of z-scores, whatever their order: evenly spaced by their kurtosis.

    Those with a value that Gaussian data would never show are added, in proportion.
    """
    (n, p), most = Z.shape, min(_COLUMNS, max(len(Z) // 2, 20))
    if p <= most:
        return np.arange(p)
    squares = np.square(Z, where=Z == Z, out=np.zeros((n, p)))
    order = np.argsort(np.einsum("ij,ij->j", squares, squares), kind="stable")
    wild = order[squares.max(axis=0)[order] >= _WILD**2][::-1]
    spaced = order[((np.arange(most) + 0.5) * p / most).astype(np.intp)]
    return np.union1d(spaced, wild[: 1 + most * len(wild) // p])


def examine(values: Array, levels: Array, groups: Array | None) -> Findings:
    """`levels` counts each column's distinct values, and `groups` have been centred."""
    whole = correlations.standardized(values)[0]
    if len(whole) < _ENOUGH_ROWS:
        return Findings()
    columns = typical_columns(whole)
    Z = whole[:, columns] if len(columns) < len(levels) else whole
    n, p = Z.shape
    present = None if not np.isnan(Z).any() else ~np.isnan(Z)
    filled = Z if present is None else np.nan_to_num(Z)
    R = lapack.gram(filled.T) / n
    d, k = robust.distances(Z, scatter=R)
    tails = float(np.mean(d * d / (k * (k + 2))) / max(np.mean(d / k) ** 2, 1e-300))
    # That mean's error for Gaussian rows; its distribution has a long upper tail.
    error = math.sqrt(8 / (n * k.mean() * (k.mean() + 2))) * (1 + 12 / math.sqrt(n))
    tails_limit, continuous = max(_TAILS, 1 + 4 * error), levels > MOST_LEVELS
    # Few levels cannot have tails: their rare answers only look like them.
    heavy = tails > tails_limit and bool(np.median(levels[columns]) > 4)

    def misses_of(which: Array) -> Array:
        rows = whole[:, which]
        if heavy:
            rows = (rows - np.nanmedian(rows, axis=0)) * np.sqrt((4 + k) / (4 + d))[:, None]
        return _misses(rows)

    misses = misses_of(columns[continuous[columns]]) if continuous[columns].any() else np.zeros(1)
    limit = min(max(_SKEW / math.sqrt(n), 0.02), _MOST_SKEW)
    limit /= 2 if heavy else 1  # if weights for rows leave a fault, the wild values are in cells
    far = np.mean(misses > max(_ONE_SKEWED, 4 / math.sqrt(n)))
    skewed = bool(misses.mean() > limit or far >= 0.05)
    worst = _above(misses_of(continuous), limit, np.flatnonzero(continuous)) if skewed else NO_INDEX
    items = np.flatnonzero(~continuous)
    some = np.nan_to_num(whole[:, items])
    skewness = np.einsum("ij,ij->j", some * some, some) / np.maximum((some * some).sum(axis=0), 1)
    serial, clear, slopes = _serial(filled, R, present, groups)
    overlap, emptiest = 1.0, NO_INDEX
    if present is not None and p > 1:
        i, j = np.triu_indices(p, 1)
        counts = lapack.gram(present.T.astype(float))[i, j]
        overlap, pair = float(counts.min() / max(counts.mean(), 1.0)), np.argmin(counts)
        emptiest = columns[[i[pair], j[pair]]]
    return Findings(
        tails, tails_limit, heavy, np.argsort(-d / k)[:3],
        float(misses.mean()), limit, skewed, worst, _above(np.abs(skewness), ITEM_SKEWNESS, items),
        serial, clear and serial > SERIAL, clear and serial > 1.04,
        _above(np.abs(slopes), 0.3, columns),
        np.flatnonzero(levels <= _FEW_LEVELS), overlap, emptiest, *_factor(R, n),
        not (tails > 1.02 + 3 * error or skewed or not continuous[columns].all()), p,
    )  # fmt: skip


def _above(sizes: Array, limit: float, columns: Array) -> Array:
    return columns[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > limit)]]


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


def _serial(
    Z: Array, R: Array, present: Array | None, groups: Array | None
) -> tuple[float, bool, Array]:
    """Bartlett's factor for first-order series, whether it is beyond chance, and their slopes.

    It is taken on each column's residual from the others, which is what an edge rests on. Those
    hardly show it if the rows were merely sorted by a score.
    """
    n, p = Z.shape
    if p < 2:
        return 1.0, False, np.zeros(p)
    U = Z @ lapack.inverse(R + (p / n + 0.05) * np.eye(p))
    share = 1.0
    if present is not None:
        U *= present
        share = np.maximum((present[1:] & present[:-1]).sum(axis=0), 1) / present.sum(axis=0)
    lagged = np.einsum("ij,ij->j", U[1:], U[:-1]) / np.maximum(np.einsum("ij,ij->j", U, U), 1e-300)
    if groups is not None:  # centring makes the rows of a group repel each other
        lagged += share * np.mean(
            (np.diff(groups) == 0) / np.maximum(np.bincount(groups) - 1, 1)[groups[1:]]
        )
    slopes = (lagged / share + 1 / n).clip(-0.99, 0.99)
    products = np.outer(slopes, slopes)
    np.fill_diagonal(products, 0.0)
    clear = n * float(np.mean(share)) * float(np.mean(lagged**2)) > 1 + 5 * math.sqrt(2 / p) + 8 / p
    return float(1 + (2 * products / (1 - products)).sum() / (p * (p - 1))), clear, slopes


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
    some = values[:, :: 1 + p // (2 * _COLUMNS)]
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


def cross_lags(Z: Array, rows: Rows, layout: Layout) -> tuple[float, float, Array]:
    """The largest z of one column's residual against another's a step before; its limit; the pair.

    The limit is Bonferroni's at 1%. `layout` is of the rows of Z, which are some of `rows`.
    """
    from scipy.special import ndtri

    now, before = rows.take(np.isin(rows.origin, layout.origin)).past(1).T
    columns = typical_columns(Z)
    later, earlier = (np.nan_to_num(Z[np.ix_(each, columns)]) for each in (now, before))
    products = later.T @ earlier
    if layout.groups is not None:  # centring makes the rows of a group repel each other
        sizes = np.bincount(layout.groups)[layout.groups[now]]
        products += (later.T / np.maximum(sizes - 1, 1)) @ later
    z = np.abs(products) / np.sqrt(np.maximum((later**2).T @ earlier**2, 1e-300))
    np.fill_diagonal(z, 0.0)
    limit = -float(ndtri(0.005 / max(z.size - len(z), 1)))
    return float(z.max()), limit, columns[list(np.unravel_index(z.argmax(), z.shape))]
