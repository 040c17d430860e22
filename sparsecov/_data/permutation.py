"""Two samples whose rows have changed places, as they could if the networks were the same.

The rows as observed are not exchangeable: the samples may differ in their means, scales, gaps,
weights and thresholds. So each is first taken to complete, standardised rows. A gap, or the latent
value behind a level, is drawn from the pooled Gaussian model given the rest of its row. Those rows
are permuted, and each sample then gets its own margins, gaps and weights back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from .._errors import InputError
from .._runtime.threads import BlasLimit, checkpoint
from .._types import Array
from . import correlations
from .correlations import MOST_LEVELS
from .layout import Layout
from .sample import Estimate, Latent, Sample

_SWEEPS = 20  # of Gibbs's sampler
_LEAST_EIGENVALUE = 1e-3
_UNLIKE = 1.5  # a ratio between the samples from which a caution is given


class _Margins:
    """The way from one sample's values to standardised rows, and back."""

    def __init__(self, sample: Sample, by_ranks: Array) -> None:
        self.sample = sample
        values = sample.values if sample.latent is None else sample.latent.after
        Z, self._mean, self._scale = correlations.standardized(values, sample.weights)
        self._absent = np.isnan(values)
        self._sorted = {
            j: np.sort(values[~self._absent[:, j], j]) for j in np.flatnonzero(by_ranks)
        }
        # Each cell lies between these. A column that is constant says nothing.
        unknown = self._absent | (self._scale == 0)
        self.low, self.high = np.where(unknown, -np.inf, Z), np.where(unknown, np.inf, Z)
        for j, seen in self._sorted.items():
            for ends, side in ((self.low, "left"), (self.high, "right")):
                places = seen.searchsorted(values[:, j], side)  # type: ignore[call-overload]
                ends[:, j] = np.where(unknown[:, j], ends[:, j], ndtri(places / max(len(seen), 1)))

    def sample_of(self, Z: Array, layout: Layout) -> Sample:
        own = np.arange(len(Z)) % len(self._absent)  # whole subjects may bring a few more rows
        values = np.where(self._absent[own], np.nan, self._mean + self._scale * Z)
        for j, seen in self._sorted.items():
            rows = np.flatnonzero(~self._absent[own, j])
            places = (np.arange(len(rows)) + 0.5) * len(seen) / max(len(rows), 1)
            values[rows[np.argsort(Z[rows, j])], j] = seen[places.astype(np.intp)]
        sample = self.sample
        return replace(
            sample, values=values, layout=layout,
            weights=None if sample.weights is None else sample.weights[own],
            latent=sample.latent and Latent(None, values, sample.latent.noise),
        )  # fmt: skip


class Permutations:
    def __init__(
        self, samples: Sequence[Sample], estimates: Sequence[Estimate], paired: bool,
        random: np.random.Generator,
    ) -> None:  # fmt: skip
        a, b = samples
        by_ranks = np.zeros(len(a.variables), bool)
        if not a.scored:
            levels = np.maximum(*(correlations.levels(s.values, MOST_LEVELS) for s in samples))
            by_ranks = (levels <= MOST_LEVELS) | a.ordinal | a.ranked
        self._margins = [_Margins(sample, by_ranks) for sample in samples]
        first, second = a.layout.units(), b.layout.units()
        if paired and a.layout.subjects is None:
            first, second = np.arange(len(first)), np.arange(len(second))
        self._units, self._in_a = np.append(first, second + first.max() + 1), first.max() + 1
        self._sizes = np.bincount(self._units)
        self._rows = np.argsort(self._units, kind="stable")
        self._pairs = self._matches(a.layout, b.layout, paired)
        self.paired = bool(self._pairs.size)
        self.cautions = self._cautions(a, b)
        low, high = (np.vstack([getattr(m, end) for m in self._margins]) for end in ("low", "high"))
        with BlasLimit(1):
            self._Z = low if (low == high).all() else _drawn(low, high, _pooled(estimates), random)

    def _matches(self, a: Layout, b: Layout, paired: bool) -> Array:
        """The units that only change places with each other: a row of a's, and one of b's."""
        keys = []
        for each in (a, b):
            if each.subjects is not None and each.subject_labels is not None:
                keys.append(pd.Index(each.subject_labels[np.unique(each.subjects)]))
            elif paired:
                keys.append(pd.Index(each.origin))
        places = keys[1].get_indexer(keys[0]) if len(keys) == 2 else np.empty(0, np.intp)
        if paired and not (places >= 0).any():
            raise InputError("No subject is in both samples. Match their labels, or drop paired.")
        return np.array([np.flatnonzero(places >= 0), places[places >= 0] + self._in_a])

    def _cautions(self, a: Sample, b: Sample) -> list[str]:
        found = []
        sizes = [part.mean() for part in np.split(self._sizes, [self._in_a])]
        if a.layout.subjects is not None and max(sizes) > _UNLIKE * min(sizes):
            found.append(
                f"Subjects have {sizes[0]:.3g} rows each in one sample and {sizes[1]:.3g} in the "
                "other, so they are not exchangeable, and the p-values are only approximate."
            )
        if a.latent is not None and b.latent is not None:
            ratio = (1 + a.latent.noise) / (1 + b.latent.noise)
            if np.median(np.maximum(ratio, 1 / ratio)) ** 2 > _UNLIKE:
                found.append(
                    "The samples' ordinal columns have different thresholds. Polychoric "
                    "correlations with covariates, subjects or lags cannot be permuted so as to "
                    "keep those, and the test may reject too often."
                )
        return found

    def draw(self, random: np.random.Generator) -> list[Sample]:
        in_a = np.arange(len(self._sizes)) < self._in_a
        swapped = self._pairs[:, random.random(self._pairs.shape[1]) < 0.5]
        in_a[swapped] = in_a[swapped[::-1]]
        free = np.setdiff1d(np.arange(len(in_a)), self._pairs, assume_unique=True)
        if len(free):  # as many of them go to a as come nearest to its number of rows
            wanted, free = self._sizes[free[free < self._in_a]].sum(), random.permutation(free)
            count = np.argmin(np.abs(np.append(0, self._sizes[free].cumsum()) - wanted))
            if 0 < wanted < self._sizes[free].sum():
                count = np.clip(count, 1, len(free) - 1)
            in_a[free] = np.arange(len(free)) < count
        return [self._sample(*each, random) for each in zip(self._margins, (in_a, ~in_a))]

    def _sample(self, margins: _Margins, members: Array, random: np.random.Generator) -> Sample:
        units = random.permutation(np.flatnonzero(members))
        sizes, own = self._sizes[units], margins.sample.layout
        shifts = (self._sizes.cumsum() - self._sizes)[units] - (sizes.cumsum() - sizes)
        rows = self._rows[np.arange(sizes.sum()) + shifts.repeat(sizes)]
        whole = own.groups is not None and self._sizes.max() > 1
        layout = replace(
            own, origin=np.arange(len(rows)), groups=self._units[rows] if whole else None
        )
        return margins.sample_of(self._Z[rows], layout)


def _pooled(estimates: Sequence[Estimate]) -> Array:
    """The precision of the pooled correlations, shrunk so that it exists."""
    n, total = sum(each.n or 1 for each in estimates), 0.0
    for each in estimates:
        S = each.moments.dense()
        if each.incomplete is not None:
            S = np.nan_to_num(correlations.pairwise(each.incomplete.Z), nan=0.0)
            np.fill_diagonal(S, 1.0)
        total = total + (each.n or 1) / n * S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    values, vectors = np.linalg.eigh(total)
    share = len(values) ** 2 / (len(values) ** 2 + n**2)
    values = np.maximum((1 - share) * values + share, max(_LEAST_EIGENVALUE, -values[0]))
    return (vectors / values) @ vectors.T


def _drawn(low: Array, high: Array, X: Array, random: np.random.Generator) -> Array:
    """Gaussian rows of the precision X, given that each cell lies between its bounds."""
    Z = np.where(low == high, low, ndtri((ndtr(low) + ndtr(high)) / 2))
    unknown = [(j, np.flatnonzero(column)) for j, column in enumerate((low < high).T)]
    for _ in range(_SWEEPS):
        for j, rows in unknown:
            checkpoint()
            spread, ends = X[j, j] ** -0.5, (low[rows, j], high[rows, j])
            mean = Z[rows, j] - Z[rows] @ X[j] / X[j, j]
            below, above = (ndtr((end - mean) / spread) for end in ends)
            share = (below + (above - below) * random.random(len(rows))).clip(1e-15, 1 - 1e-15)
            Z[rows, j] = (mean + spread * ndtri(share)).clip(*ends)
    return Z
