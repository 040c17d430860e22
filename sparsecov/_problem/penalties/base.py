"""What the certificate, the screening and the methods ask of a penalty.

A penalty is the largest <U, X> over a convex set of matrices U, its dual set. The dual
problem maximises log det W + p over the W = S + U. A constraint on X is a penalty that is
infinite where the constraint is broken, and its dual set is unbounded.
"""

from abc import ABC, abstractmethod
from typing import TypeVar

import numpy as np

from ..._types import Array
from ..moments import Moments
from ..sparse import Symmetric

T = TypeVar("T")


class Penalty(ABC):
    """A convex penalty on X, with its dual set and its rule for screening."""

    @abstractmethod
    def value(self, X: Symmetric) -> float:
        """Return the penalty of an admissible X."""

    @abstractmethod
    def project(self, V: Array) -> Array:
        """Return the nearest point of the dual set."""

    @abstractmethod
    def join(self, root: Array, moments: Moments) -> None:
        """Apply the screening rule: unite, in `root`, the variables that must be solved together.

        Variables may stay apart if the dual set lets W be zero between them.
        """

    @abstractmethod
    def limits(self) -> Array:
        """Return the weight of each |X_ij|, as a p x p array that must not be written to."""

    @abstractmethod
    def scaled(self, factor: Array) -> "Penalty":
        """Return the penalty less its diagonal, as a function of X / outer(factor, factor)."""

    def term(self, kind: type[T]) -> T | None:
        """Return this penalty, or the `other` one that it builds on, if it is of that kind."""
        if isinstance(self, kind):
            return self
        other: Penalty | None = getattr(self, "other", None)
        return None if other is None else other.term(kind)

    def admissible(self, X: Symmetric) -> Symmetric:
        """Return a matrix near X that obeys the constraints which `value` does not check."""
        return X

    def prox(self, V: Array, step: float) -> Array:
        """Return the X that minimises the penalty plus |X - step V|^2 / (2 step).

        It follows from the projection, by Moreau's identity.
        """
        return step * (V - self.project(V))

    def dual_point(
        self, S: Array, W: Array, Y: Array | None = None, X: Symmetric | None = None
    ) -> Array:
        """Return a new, feasible dual point near W, of which at least the lower triangle is set.

        Y is a transform's own dual variable, and X a hint at the faces to lie on.
        """
        p = len(S)
        return np.add(S, self.project(W[:p, :p] - S))
