"""Bounds on the precision's eigenvalues, which unlike the rest depend on the data's units.

Variances may differ by many orders of magnitude. An eigensolver's usual error, relative to
the largest eigenvalue, would then swamp the small ones, so nothing here relies on it.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._runtime import lapack
from .._types import Array
from .sparse import Symmetric

_GRADED = 1e3  # a diagonal of this range costs divide and conquer three digits


class Spectrum(NamedTuple):
    """The eigenvalues of X / outer(units, units) lie from `low` to `high`."""

    low: float
    high: float
    units: Array

    def minimiser(self, W: Array) -> tuple[float, Array]:
        """Return the least value of -log det X + <W, X> within the bounds, and its X."""
        outer = np.outer(self.units, self.units)
        gamma, Q = _eigh(W * outer)
        if gamma[0] <= 0 and self.high == math.inf:
            return -math.inf, W
        lam = np.maximum(1 / np.maximum(gamma, 1 / self.high), self.low)
        value = gamma @ lam - np.log(lam).sum() - 2 * np.log(self.units).sum()
        return float(value), compose(Q, lam) * outer

    def holds(self, X: Array) -> bool:
        """Say whether X lies strictly within the bounds."""
        squares = np.diag(self.units**2)
        return lapack.log_det(X - self.low * squares) > -math.inf and (
            self.high == math.inf or lapack.log_det(self.high * squares - X) > -math.inf
        )

    def levels(self, variances: Array) -> tuple[Array, Array, Array]:
        """Return the bounds as diagonals, and between them how far X_ii rises at a cost of 1."""
        floor = self.low * self.units**2
        ceiling = self.high * self.units**2
        room = np.minimum(1 / np.maximum(variances, 1 / ceiling), (ceiling - floor) / 2)
        return floor, room, ceiling

    def repair(self, X: Symmetric, variances: Array) -> Symmetric:
        """Blend X with a diagonal matrix, just far enough to obey the bounds. Zeros stay."""
        floor, room, ceiling = self.levels(variances)
        if not room.all():
            return Symmetric(floor)
        dense = X.dense()
        least = _least(dense - np.diag(floor), room)
        if self.high < math.inf:
            least = min(least, _least(np.diag(ceiling) - dense, ceiling - floor - room))
        if least >= 0:
            return X
        kept = 1 / (1 - least)
        diagonal = kept * X.diagonal + (1 - kept) * (floor + room)
        return Symmetric(diagonal, X.rows, X.cols, kept * X.values)


def _least(matrix: Array, diagonal: Array) -> float:
    """Return the least eigenvalue relative to a diagonal matrix."""
    factor = diagonal**-0.5
    return lapack.least_eigenvalue(matrix * np.outer(factor, factor))


def _eigh(matrix: Array) -> tuple[Array, Array]:
    """Decompose a matrix with its largest entries first.

    The QR algorithm then finds small eigenvalues accurately too.
    """
    size = np.abs(matrix.diagonal())
    if size.max() <= _GRADED * size.min():
        return np.linalg.eigh(matrix)
    order = np.argsort(-size)
    values, vectors = scipy.linalg.eigh(
        matrix[np.ix_(order, order)], driver="ev", check_finite=False
    )
    return values, vectors[order.argsort()]


def compose(Q: Array, lam: Array) -> Array:
    """Return Q diag(lam) Q' for lam >= 0, exactly symmetric."""
    return lapack.gram(Q * np.sqrt(lam))


def positive_root(a: Array, c: float) -> Array:
    """Return the positive x with x - c / x = a, without cancellation."""
    larger = (np.hypot(a, 2 * math.sqrt(c)) + np.abs(a)) / 2
    return np.where(a > 0, larger, c / larger)
