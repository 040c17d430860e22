"""The problem of several groups (Danaher, Wang and Witten), and its certificate.

    minimise  sum_k w_k (<S_k, X_k> - log det X_k) + sum R_k |X_k| + sum Q P(X_1, ..., X_K)

The dual maximises sum_k w_k (log det W_k + p), where at each pair the K numbers w_k (W_k - S_k)
lie in the penalty's subdifferential at 0. The diagonal's penalty has been added to S.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._runtime import lapack
from ..._types import Array

KERNELS = f"{__package__}.kernels"
PENALTIES = ("group", "fused", "chain")  # in the order of the kernels' constants


class Stack(NamedTuple):
    """A primal point and a covariance, each K x p x p."""

    X: Array
    W: Array


@dataclass(frozen=True)
class Joint:
    """The problem of K groups. S and R are K x p x p, Q is p x p, and `weights` holds the w_k."""

    S: Array
    R: Array  # infinite at a known zero, and 0 on the diagonal
    Q: Array
    weights: Array
    penalty: str

    @property
    def size(self) -> int:
        return len(self.Q)

    def scratch(self) -> tuple[Array, Array]:
        """Return the work arrays in which the kernels shrink one pair's K entries."""
        return np.empty((6, len(self.S))), np.zeros((4, len(self.S) + 1), np.intp)

    def shrunk(self, Z: Array) -> Array:
        """Return the penalty's proximal map of the K x p x p array Z, with a zero diagonal."""
        out = np.zeros(Z.shape)
        _native.load(KERNELS).shrink(
            Z, self.R, self.Q, PENALTIES.index(self.penalty), *self.scratch(), out
        )
        return out

    def links(self) -> tuple[Array, ...]:
        """Return the pairs at which W cannot be 0 in every group, which join the components."""
        return np.nonzero(np.triu(self.shrunk(self.weights[:, None, None] * self.S).any(axis=0)))

    def cold(self) -> Stack:
        """Return empty graphs, with each W as near its diagonal as the lasso's box allows."""
        identity = np.eye(self.size)
        between = self.S * (1 - identity)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = self.R / np.abs(self.weights[:, None, None] * between)
        shares = np.fmin.reduce(room.reshape(len(room), -1), axis=1, initial=1.0)
        diagonals = self.S.diagonal(axis1=1, axis2=2)[:, None]
        return Stack(identity / diagonals, self.S - shares[:, None, None] * between)

    def upper(self, point: Stack) -> float:
        """Return the objective at the point, which is infinite unless every X is definite."""
        i, j = np.nonzero(np.triu(point.X.any(axis=0), 1))
        values = point.X[:, i, j]
        if self.penalty == "group":
            across = np.linalg.norm(values, axis=0)
        else:
            pairs = (
                itertools.pairwise(values)
                if self.penalty == "chain"
                else itertools.combinations(values, 2)
            )
            across = sum((np.abs(a - b) for a, b in pairs), np.zeros(len(i)))
        value = 2 * (
            self.R[:, i, j][values != 0] @ np.abs(values[values != 0]) + self.Q[i, j] @ across
        )
        for weight, S, X in zip(self.weights, self.S, point.X):
            value += weight * (lapack.inner(S, X) - lapack.log_det(X))
        return float(value) if value < math.inf else math.inf

    def lower(self, point: Stack, goal: float) -> float:
        """Return the dual's value at a feasible point near W, on the face that X picks."""
        weights = self.weights[:, None, None]
        Z = weights * (point.W - self.S) + self.weights.mean() * point.X
        D = (Z - self.shrunk(Z)) * (1 - np.eye(self.size))
        values = [lapack.factor(W) + self.size for W in self.S + D / weights]
        return float(self.weights @ values)
