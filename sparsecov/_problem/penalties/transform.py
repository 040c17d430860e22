"""Another penalty plus sum weight |A' X B|.

The dual set is the other's, plus the symmetric parts of A Y B' with |Y| <= weight. No formula
projects onto that sum, so a method carries Y beside its W, and projects each by itself.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._runtime import lapack
from ..._types import Array
from ..moments import Moments
from ..sparse import Symmetric
from .base import Penalty


class Transform(NamedTuple):
    """The linear map from X to A' X B, and the weight of each entry of its image."""

    A: Array
    B: Array
    weight: Array

    def apply(self, X: Array) -> Array:
        return self.A.T @ X @ self.B

    def adjoint(self, Y: Array) -> Array:
        product = self.A @ Y @ self.B.T
        return (product + product.T) / 2

    def project(self, Y: Array) -> Array:
        return np.clip(Y, -self.weight, self.weight)

    def scaled(self, factor: Array) -> "Transform":
        return Transform(self.A * factor[:, None], self.B * factor[:, None], self.weight)

    def normalised(self) -> "Transform":
        """Return the same penalty with columns of unit length, so that one step size suits all."""
        a = np.linalg.norm(self.A, axis=0)
        b = np.linalg.norm(self.B, axis=0)
        A = self.A / np.where(a > 0, a, 1)
        B = self.B / np.where(b > 0, b, 1)
        return Transform(A, B, self.weight * np.outer(a, b))


@dataclass(frozen=True)
class Transformed(Penalty):
    """Another penalty, plus the weighted sizes of a `Transform`'s image."""

    other: Penalty
    transform: Transform

    def value(self, X: Symmetric) -> float:
        image = np.abs(self.transform.apply(X.dense()))
        return self.other.value(X) + lapack.inner(self.transform.weight, image)

    def admissible(self, X: Symmetric) -> Symmetric:
        return self.other.admissible(X)

    def project(self, V: Array) -> Array:
        """Onto the part of the dual set with Y = 0."""
        return self.other.project(V)

    def dual_point(
        self, S: Array, W: Array, Y: Array | None = None, X: Symmetric | None = None
    ) -> Array:
        feasible = self.other.dual_point(S, W)
        if Y is not None:
            feasible += self.transform.adjoint(self.transform.project(Y))
        return feasible

    def join(self, root: Array, moments: Moments) -> None:
        root[:] = 0

    def limits(self) -> Array:
        return self.other.limits()

    def scaled(self, factor: Array) -> "Transformed":
        return Transformed(self.other.scaled(factor), self.transform.scaled(factor))


def transform_of(penalty: Penalty) -> Transform | None:
    return penalty.transform if isinstance(penalty, Transformed) else None
