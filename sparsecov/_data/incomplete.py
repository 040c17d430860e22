"""The Gaussian likelihood of rows with missing values, and the E-step of EM."""

from typing import NamedTuple

import numpy as np

from .._runtime import lapack
from .._runtime.threads import checkpoint
from .._types import Array

_ENTRIES = 2_000_000  # of the small matrices that are inverted in one batch


class Completion(NamedTuple):
    mean: Array
    S: Array  # the expected covariance of the complete rows, about that mean
    deviance: float  # -2 log-likelihood of what was observed, less the 2 pi terms
    rows: Array  # with their expected values filled in, about that mean
    conditional: Array  # the part of S that is the conditional covariance of what is missing


class Incomplete:
    """Rows grouped by how many values they miss, so that each group is one batch.

    A row counts as often as its weight says.
    """

    def __init__(self, Z: Array, weights: Array | None = None) -> None:
        self.Z, self.absent = Z, np.isnan(Z)
        self.weights = np.ones(len(Z)) if weights is None else weights
        counts = self.absent.sum(axis=1)
        self._batches = []
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            for part in np.array_split(rows, min(len(rows), 1 + len(rows) * count**2 // _ENTRIES)):
                self._batches.append((part, np.nonzero(self.absent[part])[1].reshape(-1, count)))

    def complete(self, mean: Array, X: Array, log_det: float) -> Completion:
        """Given a row's observed part, the rest has precision X_mm and mean -X_mm^-1 X_mo z_o."""
        p, weights, n = len(X), self.weights, self.weights.sum()
        Z = np.where(self.absent, 0.0, self.Z - mean)
        pull, spread = Z @ X, np.zeros(p * p)
        deviances = np.einsum("ij,ij->i", pull, Z) - log_det
        for rows, missing in self._batches:
            checkpoint()
            cells = missing[:, :, None] * p + missing[:, None, :]
            precision, pulled = X.ravel()[cells], pull[rows[:, None], missing]
            covariance = np.linalg.inv(precision)
            Z[rows[:, None], missing] = filled = -np.einsum("rij,rj->ri", covariance, pulled)
            covariance *= weights[rows, None, None]
            spread += np.bincount(cells.ravel(), covariance.ravel(), p * p)
            deviances[rows] += np.linalg.slogdet(precision)[1] + (filled * pulled).sum(axis=1)
        shift = weights @ Z / n
        Z -= shift
        conditional = (spread.reshape(p, p) + spread.reshape(p, p).T) / (2 * n)
        S = lapack.gram(Z.T * np.sqrt(weights / n)) + conditional
        return Completion(mean + shift, S, float(weights @ deviances), Z, conditional)
