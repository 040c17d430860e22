"""Whether the rows look like independent draws from a Gaussian distribution.

The check of skew looks at every column. The others look at 100 columns at most, so their cost
hardly grows with the width of the table. A check fails only where the fault is too large for
chance, and large enough to change a graph. Only that of serial correlation depends on the order of
the rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._problem.sparse import NO_INDEX
from ..._runtime import lapack
from ..._types import Array
from ..correlations import robust
from ..correlations.scores import MOST_LEVELS, count_levels, normal_scores, standardized
from ..rows.design import Rows
from ..rows.resampling import ResamplingScheme
from .normality import Departures

_COLUMNS = 100
_WILD = 8.0  # standard deviations
_ENOUGH_ROWS = 10  # with fewer, nothing can be told from chance

# The sizes from which a fault is taken to matter.
_TAILS, SERIAL = 1.12, 1.25  # factors on the variance of a correlation
_SLIGHT_TAILS, _SLIGHT_SERIAL = 1.02, 1.04  # and from which Gaussian theory is not relied on
_STRONG_SLOPE = 0.3  # on the row before, from which the advice names a column
ITEM_SKEWNESS = 2.0
_FEW_LEVELS = 3
_FACTOR_GAP = 2.0  # the ratio of a common factor's eigenvalue to the next
_FACTOR_SHARE = 0.1  # its share of the variance
_FACTOR_FROM = 12  # columns; in fewer, a factor cannot be told from a dense graph


class Outliers(NamedTuple):
    """How far some rows lie from the rest, in the columns that are neither tied nor discrete."""

    factor: float = 1.0  # by which they raise the variance of a correlation
    error: float = 0.0  # the standard error of that factor for Gaussian rows
    rows: Array = NO_INDEX  # the farthest first
    whole: bool = False  # whether rows lie far out in normal scores too, and not just single cells

    @property
    def limit(self) -> float:
        """The factor above which the rows count as outlying, as it is beyond chance and matters."""
        return max(_TAILS, 1 + 4 * self.error)

    @property
    def heavy(self) -> bool:
        """Whether the factor is over its limit."""
        return self.factor > self.limit


class Serial(NamedTuple):
    """How much each row resembles the one before."""

    factor: float = 1.0  # by which that raises the variance of a correlation
    clear: bool = False  # whether it is beyond chance
    columns: Array = NO_INDEX  # those in which it is strong, the strongest first

    @property
    def dependent(self) -> bool:
        """Whether the resemblance is strong enough for the check to fail."""
        return self.clear and self.factor > SERIAL

    @property
    def noticeable(self) -> bool:
        """Whether it is strong enough that standard errors must allow for it."""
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
    """Return the positions of about 100 columns of z-scores, whatever their order.

    They are evenly spaced by their kurtosis. Columns with a value that Gaussian data would never
    show are added, in proportion to their number.
    """
    n, p = Z.shape
    most = min(_COLUMNS, max(len(Z) // 2, 20))
    if p <= most:
        return np.arange(p)
    squares = np.square(Z, where=Z == Z, out=np.zeros((n, p)))
    # Normal scores all have one kurtosis. Their ties go by how they vary with the other columns.
    kurtoses = np.einsum("ij,ij->j", squares, squares) + 1e-6 * (squares.mean(axis=1) @ squares)
    order = np.argsort(kurtoses, kind="stable")
    wild = order[squares.max(axis=0)[order] >= _WILD**2][::-1]
    spaced = order[((np.arange(most) + 0.5) * p / most).astype(np.intp)]
    wild_count = 1 + most * len(wild) // p
    return np.union1d(spaced, wild[:wild_count])


def examine(
    values: Array, given: Array, departures: Departures, groups: Array | None = None
) -> Findings:
    """Run the checks on the n x p `values`, which have been centred within any `groups`.

    Levels and ties are counted in the `given` columns, since adjusting breaks them up.
    """
    if len(values) < _ENOUGH_ROWS:
        return Findings(departures, discrete=np.zeros(values.shape[1], bool))
    levels = count_levels(given, MOST_LEVELS)
    discrete = robust.discrete_columns(given, levels)
    all_scores = standardized(values)[0]

    # The checks of pairs look at a few typical columns.
    columns = typical_columns(all_scores)
    Z = all_scores[:, columns] if len(columns) < len(levels) else all_scores
    present = ~np.isnan(Z) if np.isnan(Z).any() else None
    filled = Z if present is None else np.nan_to_num(Z)
    R = lapack.gram(filled.T) / len(Z)
    serial_factor, clear, slopes = _serial(filled, R, present, groups)
    overlap, emptiest = _overlap(present)
    first_share, dominant = _common_factor(R, len(Z))
    return Findings(
        departures=departures,
        discrete=discrete,
        outliers=_outliers(all_scores, discrete),
        serial=Serial(serial_factor, clear, _above(np.abs(slopes), _STRONG_SLOPE, columns)),
        items=_skewed_items(all_scores, levels),
        coarse=np.flatnonzero(levels <= _FEW_LEVELS),
        overlap=overlap,
        emptiest=columns[emptiest],
        factor=first_share,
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
    columns = typical_columns(Z)
    if len(columns) < Z.shape[1]:
        Z = Z[:, columns]
    outliers = _kurtosis(Z)
    if not outliers.heavy:
        return outliers
    scores = standardized(normal_scores(Z))[0]
    return outliers._replace(whole=_kurtosis(scores).heavy)


def _kurtosis(Z: Array) -> Outliers:
    """Return Mardia's kurtosis of these rows over its Gaussian value, and the farthest rows."""
    d, k = robust.distances(Z)
    n = len(Z)
    dimension = float(k.mean())
    factor = float(np.mean(d * d / (k * (k + 2))) / max(np.mean(d / k) ** 2, 1e-300))
    # The last term allows for the long upper tail of the factor's distribution.
    error = math.sqrt(8 / (n * dimension * (dimension + 2))) * (1 + 12 / math.sqrt(n))
    return Outliers(factor, error, np.argsort(-d / k)[:3])


def _above(sizes: Array, limit: float, columns: Array) -> Array:
    """Return the `columns` whose sizes are over the limit, the largest first."""
    return columns[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > limit)]]


def _skewed_items(Z: Array, levels: Array) -> Array:
    """Return the columns of few levels whose skewness is over the limit, the worst first."""
    items = np.flatnonzero(levels <= MOST_LEVELS)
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
    """Return Bartlett's factor for first-order series, whether it is beyond chance, and slopes.

    The slopes are those of each column's residual from the others on the row before, since an edge
    rests on such residuals. They hardly show it if the rows were merely sorted by a score.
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


def _common_factor(R: Array, n: int) -> tuple[float, bool]:
    """Return the first component's share of the variance, and whether hidden factors dominate.

    They do if a few components stand far above a level rest, and are not themselves among the
    columns.
    """
    p = len(R)
    values = np.linalg.eigvalsh(R)[::-1].clip(1e-12)
    shares = values / values.sum()
    most = min(5, p // 6, n // 10)
    if p < _FACTOR_FROM or most < 1:
        return float(shares[0]), False
    ratios = values[: most + 1] / values[1 : most + 2]
    k = int(np.argmax(ratios[:most] * (shares[:most] >= _FACTOR_SHARE)))
    # A long chain's components fall off steadily.
    apart = ratios[k] >= _FACTOR_GAP and (ratios[k] > 1.4 * ratios[k + 1] or ratios[k] > 5)
    large = shares[: k + 1].sum() >= max(1.4 * _FACTOR_SHARE, 5 / p)  # sparse graphs reach 4 / p
    if not (apart and large and shares[k] >= _FACTOR_SHARE):
        return float(shares[0]), False
    vectors = np.linalg.eigh(R)[1][:, ::-1]
    explained = vectors[:, : k + 1] ** 2 @ values[: k + 1] / np.maximum(R.diagonal(), 1e-300)
    hubs = np.sort(explained)[-k - 1] > 0.85 and np.quantile(explained, 0.75) < 0.5
    return float(shares[0]), not hubs


class Totals(NamedTuple):
    """What the row totals say of a table."""

    spread: float  # their standard deviation over their mean; NaN if the table has no amounts
    closed: bool  # whether it looks like proportions or read counts


def composition(values: Array) -> Totals:
    """Judge from the row totals whether the n x p values are the parts of a whole."""
    n, p = values.shape
    if p < 3 or n < _ENOUGH_ROWS or (values[:20] < 0).any() or (values < 0).any():
        return Totals(math.nan, closed=False)
    totals = values.sum(axis=1)
    if np.isnan(totals).mean() > 0.5:
        totals = np.nansum(values, axis=1)
    totals = totals[totals > 0]
    spread = float(totals.std() / totals.mean())
    spaced = values[:, :: 1 + p // (2 * _COLUMNS)]
    if spread < 1e-3:  # proportions, unless it is just because of a large offset
        if_independent = math.sqrt(p * float(np.nanvar(spaced, axis=0).mean()))
        varied = len(np.unique(spaced[:50])) > 3
        return Totals(spread, closed=bool(totals.std() < 0.1 * if_independent and varied))
    return Totals(spread, closed=p >= 10 and spread >= 0.2 and _are_reads(spaced))


def _are_reads(values: Array) -> bool:
    """Say whether these are large, skewed counts, of which a deeper sample has more throughout."""
    n, p = values.shape
    if np.nanmax(values) < 50 or np.nanmax(values % 1) > 0:
        return False
    skewness = np.nanmean(standardized(values)[0] ** 3)
    logs = np.nan_to_num(standardized(np.log1p(values))[0])
    mean_correlation = (logs.sum(axis=1).var() / p - 1) / (p - 1)
    return bool(skewness > 1 and mean_correlation > 0.02 + 3 / (math.sqrt(n) * p))


def cross_lags(Z: Array, rows: Rows, scheme: ResamplingScheme) -> tuple[float, float, Array]:
    """Test each column's residual against every other's a step before.

    Returns the largest z, Bonferroni's limit for it at 1%, and its two columns, the later first.
    `scheme` is that of the rows of Z, which are some of `rows`.
    """
    from scipy.special import ndtri

    now, before = rows.take(np.isin(rows.origin, scheme.origin)).past(1).T
    columns = typical_columns(Z)
    later, earlier = (np.nan_to_num(Z[np.ix_(each, columns)]) for each in (now, before))
    products = later.T @ earlier
    if scheme.groups is not None:  # centring makes the rows of a group repel each other
        sizes = np.bincount(scheme.groups)[scheme.groups[now]]
        products += (later.T / np.maximum(sizes - 1, 1)) @ later
    z = np.abs(products) / np.sqrt(np.maximum((later**2).T @ earlier**2, 1e-300))
    np.fill_diagonal(z, 0.0)
    limit = -float(ndtri(0.005 / max(z.size - len(z), 1)))
    return float(z.max()), limit, columns[list(np.unravel_index(z.argmax(), z.shape))]
