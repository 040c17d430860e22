"""Whether the rows look like independent draws from a Gaussian distribution.

The check of skew looks at every column. The others look at 100 columns at most, so their cost
hardly grows with the width of the table. A check fails only where the fault is too large for
chance, and large enough to change a graph. Only that of serial correlation depends on the order of
the rows.
"""

import math
from typing import NamedTuple

import numpy as np

from .._problem.sparse import NO_INDEX
from .._runtime import lapack
from .._types import Array
from . import correlations, robust
from .layout import Layout
from .normality import Departures
from .rows import Rows

_COLUMNS = 100
_WILD = 8.0  # standard deviations
_ENOUGH_ROWS = 10  # with fewer, nothing can be told from chance

# The sizes from which a fault is taken to matter.
_TAILS, SERIAL = 1.12, 1.25  # factors on the variance of a correlation
_SLIGHT_TAILS, _SLIGHT_SERIAL = 1.02, 1.04  # and from which Gaussian theory is not relied on
ITEM_SKEWNESS = 2.0
_FEW_LEVELS = 3
_FACTOR_GAP, _FACTOR_SHARE, _FACTOR_FROM = 2.0, 0.1, 12


class Outliers(NamedTuple):
    """How far some rows lie from the rest, in the columns that are neither tied nor discrete."""

    factor: float = 1.0  # by which they raise the variance of a correlation
    error: float = 0.0  # the standard error of that factor for Gaussian rows
    rows: Array = NO_INDEX  # the farthest first
    whole: bool = False  # whether rows lie far out in normal scores too, and not just single cells

    @property
    def limit(self) -> float:
        return max(_TAILS, 1 + 4 * self.error)

    @property
    def heavy(self) -> bool:
        return self.factor > self.limit


class Serial(NamedTuple):
    """How much each row resembles the one before."""

    factor: float = 1.0  # by which that raises the variance of a correlation
    clear: bool = False  # whether it is beyond chance
    columns: Array = NO_INDEX  # those in which it is strong, the strongest first

    @property
    def dependent(self) -> bool:
        return self.clear and self.factor > SERIAL

    @property
    def noticeable(self) -> bool:
        return self.clear and self.factor > _SLIGHT_SERIAL


class Findings(NamedTuple):
    """What the checks saw. Each list of columns has the worst first."""

    departures: Departures
    discrete: Array  # a mark for each column that is tied or has few levels
    outliers: Outliers = Outliers()
    serial: Serial = Serial()
    items: Array = NO_INDEX  # columns of few levels that are skewed
    coarse: Array = NO_INDEX  # columns with very few levels
    overlap: float = 1.0  # the least count of a pair, over the mean
    emptiest: Array = NO_INDEX  # that pair
    factor: float = 0.0  # the largest component's share of the variance
    dominant: bool = False
    examined: int = 0  # columns

    @property
    def regular(self) -> bool:
        """Whether, the order of the rows aside, the variances of Gaussian theory hold."""
        light = self.outliers.factor <= _SLIGHT_TAILS + 3 * self.outliers.error
        return light and not (self.departures.skewed or self.discrete.any())


def typical_columns(Z: Array) -> Array:
    """At most 100 columns of z-scores, whatever their order: evenly spaced by their kurtosis.

    Those with a value that Gaussian data would never show are added, in proportion.
    """
    (n, p), most = Z.shape, min(_COLUMNS, max(len(Z) // 2, 20))
    if p <= most:
        return np.arange(p)
    squares = np.square(Z, where=Z == Z, out=np.zeros((n, p)))
    # Normal scores all have one kurtosis. Their ties go by how they vary with the other columns.
    kurtoses = np.einsum("ij,ij->j", squares, squares) + 1e-6 * (squares.mean(axis=1) @ squares)
    order = np.argsort(kurtoses, kind="stable")
    wild = order[squares.max(axis=0)[order] >= _WILD**2][::-1]
    spaced = order[((np.arange(most) + 0.5) * p / most).astype(np.intp)]
    return np.union1d(spaced, wild[: 1 + most * len(wild) // p])


def examine(
    values: Array, given: Array, departures: Departures, groups: Array | None = None
) -> Findings:
    """Run the checks on the n x p `values`, which have been centred within any `groups`.

    Levels and ties are counted in the `given` columns, since adjusting breaks them up.
    """
    if len(values) < _ENOUGH_ROWS:
        return Findings(departures, np.zeros(values.shape[1], bool))
    levels = correlations.levels(given, correlations.MOST_LEVELS)
    discrete = robust.discrete_columns(given, levels)
    whole = correlations.standardized(values)[0]
    columns = typical_columns(whole)
    Z = whole[:, columns] if len(columns) < len(levels) else whole
    present = ~np.isnan(Z) if np.isnan(Z).any() else None
    filled = Z if present is None else np.nan_to_num(Z)
    R = lapack.gram(filled.T) / len(Z)
    serial_factor, clear, slopes = _serial(filled, R, present, groups)
    overlap, emptiest = _overlap(present)
    share, dominant = _factor(R, len(Z))
    return Findings(
        departures=departures,
        discrete=discrete,
        outliers=_outliers(whole, discrete),
        serial=Serial(serial_factor, clear, _above(np.abs(slopes), 0.3, columns)),
        items=_skewed_items(whole, levels),
        coarse=np.flatnonzero(levels <= _FEW_LEVELS),
        overlap=overlap,
        emptiest=columns[emptiest],
        factor=share,
        dominant=dominant,
        examined=len(columns),
    )


def _outliers(Z: Array, discrete: Array) -> Outliers:
    """Measure Mardia's kurtosis of the rows of z-scores, over its value for Gaussian rows.

    Discrete columns are left out: their rare values only look like tails.
    """
    if discrete.all() or len(Z) < _ENOUGH_ROWS:
        return Outliers()
    Z = Z[:, ~discrete] if discrete.any() else Z
    if len(columns := typical_columns(Z)) < Z.shape[1]:
        Z = Z[:, columns]
    if not (outliers := _kurtosis(Z)).heavy:
        return outliers
    scores = correlations.standardized(correlations.normal_scores(Z))[0]
    return outliers._replace(whole=_kurtosis(scores).heavy)


def _kurtosis(Z: Array) -> Outliers:
    d, k = robust.distances(Z)
    n, dimension = len(Z), float(k.mean())
    factor = float(np.mean(d * d / (k * (k + 2))) / max(np.mean(d / k) ** 2, 1e-300))
    # The last term allows for the long upper tail of the factor's distribution.
    error = math.sqrt(8 / (n * dimension * (dimension + 2))) * (1 + 12 / math.sqrt(n))
    return Outliers(factor, error, np.argsort(-d / k)[:3])


def _above(sizes: Array, limit: float, columns: Array) -> Array:
    return columns[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > limit)]]


def _skewed_items(Z: Array, levels: Array) -> Array:
    """Return the columns of few levels whose skewness is over the limit, the worst first."""
    items = np.flatnonzero(levels <= correlations.MOST_LEVELS)
    answers = np.nan_to_num(Z[:, items])
    squares = answers * answers
    skewness = np.einsum("ij,ij->j", squares, answers) / np.maximum(squares.sum(axis=0), 1)
    return _above(np.abs(skewness), ITEM_SKEWNESS, items)


def _overlap(present: Array | None) -> tuple[float, Array]:
    """Return the fewest rows that a pair of columns shares, over the mean, and that pair."""
    if present is None or present.shape[1] < 2:
        return 1.0, NO_INDEX
    i, j = np.triu_indices(present.shape[1], 1)
    counts = lapack.gram(present.T.astype(float))[i, j]
    pair = np.argmin(counts)
    return float(counts[pair] / max(counts.mean(), 1.0)), np.array([i[pair], j[pair]])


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
