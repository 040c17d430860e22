"""The Gaussian likelihood of rows with missing values, and the E-step of EM."""

from typing import NamedTuple

import numpy as np

from .._runtime import lapack
from .._types import Array

_ENTRIES = 2_000_000  # of the small matrices that are inverted in one batch


class Completion(NamedTuple):
    mean: Array
    S: Array  # the expected covariance of the complete rows, about that mean
    deviance: float  # -2 log-likelihood of what was observed, less the 2 pi terms


class Incomplete:
    """Rows grouped by how many values they miss, so that each group is one batch."""

    def __init__(self, Z: Array) -> None:
        self.Z, self.absent = Z, np.isnan(Z)
        counts = self.absent.sum(axis=1)
        self._batches = []
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            for part in np.array_split(rows, min(len(rows), 1 + len(rows) * count**2 // _ENTRIES)):
                self._batches.append((part, np.nonzero(self.absent[part])[1].reshape(-1, count)))

    def complete(self, mean: Array, X: Array, log_det: float) -> Completion:
        """Given a row's observed part, the rest has precision X_mm and mean -X_mm^-1 X_mo z_o."""
        n, p = self.Z.shape
        Z = np.where(self.absent, 0.0, self.Z - mean)
        pull, spread = Z @ X, np.zeros(p * p)
        deviance = float(np.einsum("ij,ij->", pull, Z)) - n * log_det
        for rows, missing in self._batches:
            cells = missing[:, :, None] * p + missing[:, None, :]
            precision, pulled = X.ravel()[cells], pull[rows[:, None], missing]
            covariance = np.linalg.inv(precision)
            Z[rows[:, None], missing] = filled = -np.einsum("rij,rj->ri", covariance, pulled)
            spread += np.bincount(cells.ravel(), covariance.ravel(), p * p)
            deviance += float(np.linalg.slogdet(precision)[1].sum() + (filled * pulled).sum())
        shift = Z.mean(axis=0)
        Z -= shift
        S = (lapack.gram(Z.T) + spread.reshape(p, p)) / n
        return Completion(mean + shift, (S + S.T) / 2, deviance)
