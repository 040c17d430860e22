"""The effective sample size of each pair of variables.

n_ij is the number of independent Gaussian rows that would estimate the pair's correlation as
precisely as the data do:

    n_ij = m_ij / (tails * rarity_ij * serial_ij * subjects * blur_i * blur_j)

m_ij       Kish's count of the rows that have both values, less the share spent on covariates
tails      the mean over all pairs of k_ij = mean(z_i^2 z_j^2) / (1 + 2 r_ij^2), which is 1 for
           Gaussian rows
rarity_ij  1 + (k_ij / tails - 1) / 3. A sum of a few large terms has a longer tail than its
           variance says, and the third is that of Bernstein's inequality.
serial_ij  Bartlett's 1 + 2 sum a_i(k) a_j(k) over the autocorrelations, for rows in time order
subjects   the variance between subjects, over the variance that the other factors predict
blur_i     what it costs to see variable i and its neighbours only through their levels

No factor is below 1. If the checks found independent Gaussian rows, all of them are 1, whether or
not values are missing.
"""

import functools

import numpy as np

from ..._problem.moments import Dense, Moments, Table
from ..._runtime import lapack
from ..._types import Array
from ..checks.findings import typical_columns
from ..correlations.block_sums import Products
from ..correlations.sample import Estimate, Sample
from ..correlations.scores import unit_weights
from .variance import autocorrelations, between_subjects

_FEWEST = 4.0  # effective rows; a test of a correlation needs more than 2


class EffectiveN:
    """Each pair's n_ij, with their `typical` value and the mean `inflation` of the variance.

    Without a sample, or with a complete one that the checks found Gaussian, every pair has the
    same n. `blur` has one factor for each variable, or is None if all are 1.
    """

    def __init__(
        self, estimate: Estimate, sample: Sample | None, blur: Array | None = None
    ) -> None:
        assert estimate.n is not None
        n = estimate.n
        sample = sample or estimate.examined
        self.typical = float(n)
        self.inflation = 1.0
        self._n = float(n)
        self._wide = False
        self._blur = blur
        self._regular = sample is None or sample.regular
        self._fourth: Moments | None = None
        self._memory: Array | None = None
        self._second: Moments
        self._totals: tuple[Moments, Moments]
        if sample is None or len(sample.scale) < 2:
            return
        if estimate.products is None:
            if not sample.gaussian:
                self._from_rows(sample)
        elif not (sample.gaussian and estimate.products.counts is None):
            self._from_products(estimate.products, n)

    def _from_products(self, products: Products, n: int) -> None:
        """Set up the sums from those of a tall table, whose rows are not held."""
        self._second = Dense(products.second)
        self._fourth = Dense(products.fourth)
        counts = Dense(np.full((1, 1), float(n)) if products.counts is None else products.counts)
        self._totals = (counts, counts)
        self._own = products.own
        self._free = 1.0
        counts_at, kurtoses, _ = self._moments(*np.triu_indices(len(products.second), 1))
        self._tails = max(float(np.average(kurtoses, weights=counts_at + 1e-300)), 1.0)
        self.inflation = self._common = self._tails
        self.typical = max(float(counts_at.mean()) / self.inflation, _FEWEST)

    def _from_rows(self, sample: Sample) -> None:
        """Set up the sums from the rows, and measure the factors that all pairs share."""
        scores = sample.scores
        Z = scores.Z
        self._wide = sample.wide
        self._free = sample.free
        if scores.noise is not None:
            Z = Z / np.sqrt(1 + scores.noise)
        absent = np.isnan(Z)
        weights = unit_weights(sample.weights, len(Z))[:, None]
        Y = np.where(absent, 0.0, Z) * np.sqrt(weights)
        self._second, self._fourth = self._sums(Y), self._sums(Y * Y)
        seen = 1.0 * ~absent if absent.any() else np.ones((len(Z), 1))
        self._totals = self._sums(seen * np.sqrt(weights)), self._sums(seen * weights)
        # With missing values, each column's sum of squares over the rows of each pair.
        self._own = (Y * Y).T @ seen if absent.any() else None
        self._memory = autocorrelations(Y, sample) if sample.scheme.in_time else None

        columns = typical_columns(Y)
        i, j = np.triu_indices(len(columns), 1)
        counts, kurtoses, squared = self._moments(columns[i], columns[j])
        serial = self._serial(columns[i], columns[j])
        self._tails = max(float(np.average(kurtoses, weights=counts + 1e-300)), 1.0)
        self._common = self._tails * scores.inflation * sample.inflation
        if sample.scheme.subjects is not None:
            between = between_subjects(Y[:, columns], sample.scheme.subjects, weights[:, 0])[0]
            shares = self._at(self._totals[0], columns[i], columns[j]) / len(Z)
            predicted = self._common * serial * (1 + squared) * shares**2 / np.maximum(counts, 1)
            self._common *= max(float(between[i, j].sum() / predicted.sum()), 1.0)
        self.inflation = self._common * float(np.mean(serial))
        if self._blur is not None:
            self.inflation *= float(np.median(self._blur)) ** 2
        self.typical = max(float(counts.mean()) / self.inflation, _FEWEST)

    def at(self, rows: Array, cols: Array) -> Array:
        """Return n_ij for these pairs, each of which has its row before its column."""
        if self._fourth is None:
            return np.full(len(rows), self._n)
        sizes = self._worked_out(rows, cols) if self._wide else self._all[rows, cols]
        if self._blur is None:
            return sizes
        return np.maximum(sizes / (self._blur[rows] * self._blur[cols]), _FEWEST)

    def if_independent(self, rows: Array, cols: Array) -> Array:
        """Return n_ij for a test that the plain correlation of the columns' scores is 0.

        There is no blur in that. All that mean(z_i^2 z_j^2) has beyond its value for Gaussian rows
        counts towards the rarity, so that two rare events cannot pass the test by meeting once.
        """
        if self._fourth is None:
            return np.full(len(rows), self._n)
        return self._worked_out(rows, cols, independent=True)

    @functools.cached_property
    def _all(self) -> Array:
        """A p x p array that holds every pair's n above its diagonal."""
        out = np.empty((len(self._second.diagonal),) * 2)
        pairs = np.triu_indices(len(out), 1)
        out[pairs] = self._worked_out(*pairs)
        return out

    def _worked_out(self, rows: Array, cols: Array, independent: bool = False) -> Array:
        """Return n_ij for these pairs, before the blur."""
        counts, kurtoses, squared = self._moments(rows, cols)
        excess = np.maximum(kurtoses / self._tails - 1, 0)
        rarity = 1 + (excess * (1 + 2 * squared) if independent else excess) / 3
        return np.maximum(counts / (self._common * rarity * self._serial(rows, cols)), _FEWEST)

    def _sums(self, table: Array) -> Moments:
        """Return the sums of products of each two columns. A wide table's are formed on demand."""
        return Table(table.T) if self._wide else Dense(lapack.gram(table.T))

    @staticmethod
    def _at(sums: Moments, rows: Array, cols: Array) -> Array:
        """Return the sums at these pairs. For complete data `sums` is 1 x 1, and holds for all."""
        alike = len(sums.diagonal) == 1
        return np.full(len(rows), sums.diagonal[0]) if alike else sums.entries(rows, cols)

    def _moments(self, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
        """Return m_ij, k_ij and r_ij^2 for these pairs."""
        assert self._fourth is not None
        total, squares = (np.maximum(self._at(sums, rows, cols), 1e-100) for sums in self._totals)
        scale: Array | float = 1.0
        if self._own is not None:
            scale = np.maximum(self._own[rows, cols] * self._own[cols, rows] / total**2, 1e-100)
        squared = np.minimum((self._second.entries(rows, cols) / total) ** 2 / scale, 1.0)
        if self._regular:  # each k_ij is then 1 but for chance
            kurtoses = np.ones(len(rows))
        else:
            kurtoses = self._fourth.entries(rows, cols) / (squares * scale * (1 + 2 * squared))
        return self._free * total**2 / squares, kurtoses, squared

    def _serial(self, rows: Array, cols: Array) -> Array | float:
        """Return serial_ij for these pairs."""
        if self._memory is None:
            return 1.0
        return np.maximum(1 + 2 * Table(self._memory).entries(rows, cols), 1.0)
