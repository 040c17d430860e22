"""The problem with hidden factors (Chandrasekaran, Parrilo and Willsky), and its certificate.

    minimise  <S, X - L> - log det (X - L) + sum R |X| + sum mu diag(L)    over L = B B'

The dual maximises log det (S + D) + p over |D| <= R, with D + diag(mu) positive semidefinite.
The diagonal's penalty has been added to both S and mu, and S has a unit diagonal.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._problem.sparse import Symmetric
from ..._runtime import lapack
from ..._types import Array

_CORRECTIONS = 8


class Split(NamedTuple):
    """A primal point, and the covariance from which a dual point is made."""

    X: Symmetric
    B: Array
    W: Array


@dataclass(frozen=True)
class Latent:
    """The problem with hidden factors, on the scale where S has a unit diagonal."""

    S: Array
    R: Array  # infinite at a known zero, and 0 on the diagonal
    mu: Array

    @property
    def size(self) -> int:
        return len(self.S)

    def cold(self) -> Split:
        """Return the empty graph, with a W as far towards the diagonal as the box allows."""
        between = self.S - np.eye(self.size)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.fmin.reduce((self.R / np.abs(between)).ravel(), initial=1.0)
        return Split(Symmetric(np.ones(self.size)), self.S[:, :0], self.S - share * between)

    def upper(self, point: Split) -> float:
        """Return the objective at the point, which is infinite unless X - L is definite."""
        X, B, _ = point
        precision = X.dense() - B @ B.T
        value = lapack.inner(self.S, precision) + self.mu @ np.einsum("ij,ij->i", B, B)
        value += 2 * self.R[X.rows, X.cols] @ np.abs(X.values) - lapack.factor(precision)
        return float(value) if value < math.inf else math.inf

    def lower(self, point: Split, goal: float) -> float:
        """Return the dual's value at a feasible point near W.

        About a tenth of `goal` may be given up.
        """
        X, B, W = point
        D = np.clip(W - self.S, -self.R, self.R)
        D[X.rows, X.cols] = D[X.cols, X.rows] = np.sign(X.values) * self.R[X.rows, X.cols]
        # The sum of the penalties, by which shrinking D lowers the dual's value.
        price = 1 + 2 * self.R[X.rows, X.cols] @ np.abs(X.values) + self.mu @ (B * B).sum(axis=1)
        slack = 0.1 * goal / price
        if B.size:
            self._close(D, X, B, slack)
        scaled = D * np.outer(*[self.mu**-0.5] * 2)
        if lapack.log_det(scaled + (1 + slack) * np.eye(self.size)) == -math.inf:
            if not np.isfinite(scaled).all():
                return -math.inf
            slack = max(slack, -lapack.least_eigenvalue(scaled) * (1 + 1e-14) - 1)
        return lapack.factor(self.S + D / (1 + slack)) + self.size

    def _close(self, D: Array, X: Symmetric, B: Array, enough: float) -> None:
        """Move the free entries of D until B' (D + mu) B is 0, as it is at the optimum.

        The gap is then of second order in the point's error, and not of first.
        """
        root = np.sqrt(self.mu)[:, None]
        basis = np.linalg.qr(B * root)[0]
        left, right = basis / root, basis * root
        for _ in range(_CORRECTIONS):
            miss = left.T @ D @ left + np.eye(B.shape[1])
            if np.abs(miss).max() < 0.1 * enough:
                break
            change = right @ miss @ right.T
            change[X.rows, X.cols] = change[X.cols, X.rows] = 0.0
            change += change.T
            change *= 0.55  # a little over a half, as the fixed entries take no part
            np.clip(D - change, -self.R, self.R, out=D)
