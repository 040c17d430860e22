"""Two samples whose rows have changed places, as they could if the networks were the same.

The rows as observed are not exchangeable: the samples may differ in their means, scales, missing
values, row weights and thresholds. So each is first taken to complete, standardised rows. A
missing value, or the latent value behind a level, is drawn from the pooled Gaussian model given
the rest of its row. Those rows are permuted, and each sample then gets its own margins, missing
cells and row weights back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ..._errors import InputError
from ..._runtime.threads import BlasLimit, checkpoint
from ..._types import Array
from ..correlations.pairwise import pairwise_pearson
from ..correlations.sample import Estimate, Latent, Sample
from ..correlations.scores import MOST_LEVELS, count_levels, standardized
from ..rows.resampling import ResamplingScheme

_SWEEPS = 20  # of Gibbs's sampler
_LEAST_EIGENVALUE = 1e-3
_UNLIKE = 1.5  # a ratio between the samples from which a caution is given


class _Margins:
    """The way from one sample's values to standardised rows, and back."""

    def __init__(self, sample: Sample, by_ranks: Array) -> None:
        self.sample = sample
        values = sample.values if sample.latent is None else sample.latent.after
        Z, self._mean, self._scale = standardized(values, sample.weights)
        self._absent = np.isnan(values)
        self._sorted = {
            j: np.sort(values[~self._absent[:, j], j]) for j in np.flatnonzero(by_ranks)
        }
        # Each cell lies between these. A column that is constant says nothing.
        unknown = self._absent | (self._scale == 0)
        self.low = np.where(unknown, -np.inf, Z)
        self.high = np.where(unknown, np.inf, Z)
        for j, seen in self._sorted.items():
            for ends, side in ((self.low, "left"), (self.high, "right")):
                places = seen.searchsorted(values[:, j], side)  # type: ignore[call-overload]
                ends[:, j] = np.where(unknown[:, j], ends[:, j], ndtri(places / max(len(seen), 1)))

    def sample_of(self, Z: Array, scheme: ResamplingScheme) -> Sample:
        """Give complete, standardised rows this sample's margins, missing cells and weights."""
        donors = np.arange(len(Z)) % len(self._absent)  # whole subjects may bring a few more rows
        values = np.where(self._absent[donors], np.nan, self._mean + self._scale * Z)
        for j, seen in self._sorted.items():
            rows = np.flatnonzero(~self._absent[donors, j])
            places = (np.arange(len(rows)) + 0.5) * len(seen) / max(len(rows), 1)
            values[rows[np.argsort(Z[rows, j])], j] = seen[places.astype(np.intp)]
        sample = self.sample
        return replace(
            sample,
            values=values,
            scheme=scheme,
            weights=None if sample.weights is None else sample.weights[donors],
            latent=sample.latent and Latent(None, values, sample.latent.noise),
        )


class Permutations:
    """Draws permutations of two samples. A unit is a row, a subject or a stretch of time."""

    def __init__(
        self,
        samples: Sequence[Sample],
        estimates: Sequence[Estimate],
        paired: bool,
        random: np.random.Generator,
    ) -> None:
        a, b = samples
        by_ranks = np.zeros(len(a.variables), bool)
        if not a.scored:
            levels = np.maximum(*(count_levels(s.values, MOST_LEVELS) for s in samples))
            by_ranks = (levels <= MOST_LEVELS) | a.ordinal | a.ranked
        self._margins = [_Margins(sample, by_ranks) for sample in samples]
        first, second = a.scheme.units(), b.scheme.units()
        if paired and a.scheme.subjects is None:
            first, second = np.arange(len(first)), np.arange(len(second))
        self._units = np.append(first, second + first.max() + 1)
        self._in_a = first.max() + 1
        self._sizes = np.bincount(self._units)
        self._rows = np.argsort(self._units, kind="stable")
        self._pairs = self._matches(a.scheme, b.scheme, paired)
        self.paired = bool(self._pairs.size)
        self.cautions = self._cautions(a, b)
        low, high = (np.vstack([getattr(m, end) for m in self._margins]) for end in ("low", "high"))
        with BlasLimit(1):
            self._Z = low if (low == high).all() else _drawn(low, high, _pooled(estimates), random)

    def _matches(self, a: ResamplingScheme, b: ResamplingScheme, paired: bool) -> Array:
        """Return the paired units, which only swap with each other: a's in row 0, b's in row 1."""
        keys = []
        for scheme in (a, b):
            if scheme.subjects is not None and scheme.subject_labels is not None:
                keys.append(pd.Index(scheme.subject_labels[np.unique(scheme.subjects)]))
            elif paired:
                keys.append(pd.Index(scheme.origin))
        places = keys[1].get_indexer(keys[0]) if len(keys) == 2 else np.empty(0, np.intp)
        if paired and not (places >= 0).any():
            raise InputError("No subject is in both samples. Match their labels, or drop paired.")
        return np.array([np.flatnonzero(places >= 0), places[places >= 0] + self._in_a])

    def _cautions(self, a: Sample, b: Sample) -> list[str]:
        """Return a note for each way in which the two samples' units are not exchangeable."""
        notes = []
        sizes = [part.mean() for part in np.split(self._sizes, [self._in_a])]
        if a.scheme.subjects is not None and max(sizes) > _UNLIKE * min(sizes):
            notes.append(
                f"Subjects have {sizes[0]:.3g} rows each in one sample and {sizes[1]:.3g} in the "
                "other, so they are not exchangeable, and the p-values are only approximate."
            )
        if a.latent is not None and b.latent is not None:
            ratio = (1 + a.latent.noise) / (1 + b.latent.noise)
            if np.median(np.maximum(ratio, 1 / ratio)) ** 2 > _UNLIKE:
                notes.append(
                    "The samples' ordinal columns have different thresholds. Polychoric "
                    "correlations with covariates, subjects or lags cannot be permuted so as to "
                    "keep those, and the test may reject too often."
                )
        return notes

    def draw(self, random: np.random.Generator) -> list[Sample]:
        """Return the two samples of one permutation."""
        in_a = np.arange(len(self._sizes)) < self._in_a
        swapped = self._pairs[:, random.random(self._pairs.shape[1]) < 0.5]
        in_a[swapped] = in_a[swapped[::-1]]
        free = np.setdiff1d(np.arange(len(in_a)), self._pairs, assume_unique=True)
        if len(free):  # as many of them go to a as come nearest to its number of rows
            wanted = self._sizes[free[free < self._in_a]].sum()
            free = random.permutation(free)
            count = np.argmin(np.abs(np.append(0, self._sizes[free].cumsum()) - wanted))
            if 0 < wanted < self._sizes[free].sum():
                count = np.clip(count, 1, len(free) - 1)
            in_a[free] = np.arange(len(free)) < count
        return [self._sample(*each, random) for each in zip(self._margins, (in_a, ~in_a))]

    def _sample(self, margins: _Margins, members: Array, random: np.random.Generator) -> Sample:
        """Return the sample of the units that `members` marks, with these margins."""
        units = random.permutation(np.flatnonzero(members))
        sizes = self._sizes[units]
        original = margins.sample.scheme
        shifts = (self._sizes.cumsum() - self._sizes)[units] - (sizes.cumsum() - sizes)
        rows = self._rows[np.arange(sizes.sum()) + shifts.repeat(sizes)]
        whole = original.groups is not None and self._sizes.max() > 1
        scheme = replace(
            original, origin=np.arange(len(rows)), groups=self._units[rows] if whole else None
        )
        return margins.sample_of(self._Z[rows], scheme)


def _pooled(estimates: Sequence[Estimate]) -> Array:
    """Return the precision of the pooled correlations, which are shrunk so that it exists."""
    n = sum(estimate.n or 1 for estimate in estimates)
    total = 0.0
    for estimate in estimates:
        S = estimate.moments.dense()
        if estimate.incomplete is not None:
            S = np.nan_to_num(pairwise_pearson(estimate.incomplete.Z), nan=0.0)
            np.fill_diagonal(S, 1.0)
        total = total + (estimate.n or 1) / n * S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    values, vectors = np.linalg.eigh(total)
    share = len(values) ** 2 / (len(values) ** 2 + n**2)
    values = np.maximum((1 - share) * values + share, max(_LEAST_EIGENVALUE, -values[0]))
    return (vectors / values) @ vectors.T


def _drawn(low: Array, high: Array, X: Array, random: np.random.Generator) -> Array:
    """Draw Gaussian rows of the precision X, given that each cell lies between its bounds."""
    Z = np.where(low == high, low, ndtri((ndtr(low) + ndtr(high)) / 2))
    unknown = [(j, np.flatnonzero(column)) for j, column in enumerate((low < high).T)]
    for _ in range(_SWEEPS):
        for j, rows in unknown:
            checkpoint()
            spread = X[j, j] ** -0.5
            ends = (low[rows, j], high[rows, j])
            mean = Z[rows, j] - Z[rows] @ X[j] / X[j, j]
            below, above = (ndtr((end - mean) / spread) for end in ends)
            share = (below + (above - below) * random.random(len(rows))).clip(1e-15, 1 - 1e-15)
            Z[rows, j] = (mean + spread * ndtri(share)).clip(*ends)
    return Z
