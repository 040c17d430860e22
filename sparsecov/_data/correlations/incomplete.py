"""The Gaussian likelihood of rows with missing values, and the E-step of EM."""

import functools
from typing import NamedTuple

import numpy as np

from ..._runtime import lapack
from ..._runtime.threads import checkpoint
from ..._types import Array

_ENTRIES = 2_000_000  # of the small matrices that are inverted in one batch


class Completion(NamedTuple):
    """What one E-step gives."""

    mean: Array
    S: Array  # the expected covariance of the complete rows, about that mean
    deviance: float  # -2 log-likelihood of what was observed, less the 2 pi terms
    rows: Array  # with their expected values filled in, about that mean
    conditional: Array  # the part of S that is the conditional covariance of what is missing
    deviances: Array  # each row's part of the deviance, before it is weighted


class _Batch(NamedTuple):
    """Some patterns of missing values that each lack equally many."""

    missing: Array  # patterns x values: the columns that each one misses
    totals: Array  # the summed weights of each one's rows
    rows: Array
    pattern: Array  # of each of those rows


class Incomplete:
    """Rows grouped by which values they lack, so that each pattern's matrix is inverted once.

    A row counts as often as its weight says.
    """

    def __init__(self, Z: Array, weights: Array | None = None) -> None:
        self.Z = Z
        self.absent = np.isnan(Z)
        self.weights = np.ones(len(Z)) if weights is None else weights

    @functools.cached_property
    def _patterns(self) -> tuple[Array, list[Array]]:
        """A mask of the columns that each pattern lacks, and the positions of each one's rows."""
        packed = np.ascontiguousarray(np.packbits(self.absent, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, firsts, pattern = np.unique(keys, return_index=True, return_inverse=True)
        members = np.split(np.argsort(pattern, kind="stable"), np.bincount(pattern).cumsum()[:-1])
        return self.absent[firsts], members

    @functools.cached_property
    def _summary(self) -> "Incomplete":
        """Fewer rows with the same weighted sums and products in every pattern.

        With k observed columns, 2 k rows can stand for any number: the pattern's mean, plus and
        minus each row of a square root of its covariance.
        """
        kept = np.ones(len(self.Z), bool)
        rows = []
        weights = []
        for absent, members in zip(*self._patterns):
            if len(members) <= 2 * (k := np.count_nonzero(~absent)) or not k:
                continue
            seen = self.Z[np.ix_(members, ~absent)]
            row_weights = self.weights[members]
            mean = row_weights @ seen / row_weights.sum()
            root = np.linalg.qr(
                (seen - mean) * np.sqrt(k * row_weights / row_weights.sum())[:, None], mode="r"
            )
            rows.append(np.full((2 * k, len(absent)), np.nan))
            rows[-1][:, ~absent] = np.vstack([mean + root, mean - root])
            weights.append(np.full(2 * k, row_weights.sum() / (2 * k)))
            kept[members] = False
        if kept.all():
            return self
        return Incomplete(
            np.vstack([self.Z[kept], *rows]), np.concatenate([self.weights[kept], *weights])
        )

    @functools.cached_property
    def _batches(self) -> list[_Batch]:
        """The patterns that lack any value, in batches whose matrices can be inverted together."""
        absent, members = self._patterns
        batches = []
        counts = absent.sum(axis=1)
        for count in np.unique(counts[counts > 0]).tolist():
            alike = np.flatnonzero(counts == count)
            sizes = np.array([len(members[k]) for k in alike])
            rows = np.concatenate([members[k] for k in alike])
            patterns = np.repeat(alike, sizes)
            pieces = min(len(rows), 1 + len(rows) * count**2 // _ENTRIES)
            for part in np.array_split(np.arange(len(rows)), pieces):
                used, pattern = np.unique(patterns[part], return_inverse=True)
                missing = np.nonzero(absent[used])[1].reshape(-1, count)
                totals = np.bincount(pattern, self.weights[rows[part]])
                batches.append(_Batch(missing, totals, rows[part], pattern))
        return batches

    def expected(self, mean: Array, X: Array, log_det: float) -> Completion:
        """Return the mean, S and deviance of `complete`, in a time that follows the patterns.

        Its rows are those of the summary, and not the data's.
        """
        return self._summary.complete(mean, X, log_det)

    def complete(self, mean: Array, X: Array, log_det: float) -> Completion:
        """Take one E-step, for a Gaussian of this mean and the precision X.

        Given a row's observed part z_o, the rest has the precision X_mm and the mean -X_mm^-1 X_mo
        z_o.
        """
        p = len(X)
        weights = self.weights
        n = self.weights.sum()
        Z = np.where(self.absent, 0.0, self.Z - mean)
        pull = Z @ X
        spread = np.zeros(p * p)
        deviances = np.einsum("ij,ij->i", pull, Z) - log_det
        for missing, totals, rows, pattern in self._batches:
            checkpoint()
            cells = missing[:, :, None] * p + missing[:, None, :]
            precision = X.ravel()[cells]
            holes = (rows[:, None], missing[pattern])
            covariance = np.linalg.inv(precision)
            pulled = pull[holes]
            Z[holes] = filled = -np.einsum("rij,rj->ri", covariance[pattern], pulled)
            covariance *= totals[:, None, None]
            spread += np.bincount(cells.ravel(), covariance.ravel(), p * p)
            log_dets = np.linalg.slogdet(precision)[1]
            deviances[rows] += log_dets[pattern] + (filled * pulled).sum(axis=1)
        shift = weights @ Z / n
        Z -= shift
        conditional = (spread.reshape(p, p) + spread.reshape(p, p).T) / (2 * n)
        S = lapack.gram(Z.T * np.sqrt(weights / n)) + conditional
        return Completion(
            mean=mean + shift,
            S=S,
            deviance=float(weights @ deviances),
            rows=Z,
            conditional=conditional,
            deviances=deviances,
        )
