"""The lasso, sum R |X|. Its dual set is the box |U| <= R, and an infinite R is a known zero."""

import math
from abc import abstractmethod

import numpy as np

from ... import _native
from ..._runtime import memory
from ..._types import Array
from ..moments import Moments, largest_off_diagonal
from ..screening import link
from ..sparse import Symmetric
from .base import Penalty


class Lasso(Penalty):
    """The kinds differ in how they hold R, and so in how cheaply they screen."""

    size: int

    @abstractmethod
    def diagonal(self) -> Array:
        """Return the diagonal of R."""

    @abstractmethod
    def among(self, members: Array) -> Array:
        """Return a new array of R's rows and columns for the sorted members."""

    @abstractmethod
    def times(self, level: float, diagonal: bool = True) -> "Lasso":
        """Return the lasso of level * R, with or without its diagonal. Known zeros stay."""

    @property
    def rows(self) -> Array:
        """R off the diagonal, as the kernels take it: every row, or one that serves for all."""
        return self.limits()

    def limits(self) -> Array:
        return self.among(np.arange(self.size))

    def value(self, X: Symmetric) -> float:
        return _native.box.lasso(self.rows, self.diagonal(), *X)

    def project(self, V: Array) -> Array:
        R = self.rows.astype(V.dtype, copy=False)
        own = self.diagonal()
        U = np.minimum(V, R)
        np.maximum(U, -R, out=U)
        np.fill_diagonal(U, np.maximum(np.minimum(V.diagonal(), own), -own))
        return U

    def dual_point(
        self, S: Array, W: Array, Y: Array | None = None, X: Symmetric | None = None
    ) -> Array:
        """Return a dual point near W, on the faces of the box that X's signs call for.

        That makes the gap quadratic, not linear, in the distance from the optimum.
        """
        if X is None:
            return super().dual_point(S, W)
        out = memory.empty(*S.shape)
        _native.box.dual_point(S, self.rows, self.diagonal(), W, X.rows, X.cols, X.values, out)
        return out

    def scaled(self, factor: Array) -> "Weighted":
        R = self.limits() * np.outer(factor, factor)
        np.fill_diagonal(R, 0.0)
        return Weighted(R)

    def room(self, S: Array) -> float:
        """Return the largest share, up to 1, by which all covariances can shrink in the box."""
        size = np.abs(S)
        R = self.limits()
        np.fill_diagonal(size, 0.0)
        binding = size > R
        return float(np.min(R[binding] / size[binding], initial=1.0))

    def width(self) -> float:
        """Return the least positive weight of a typical column."""
        row = self.rows[len(self.rows) // 2]
        return float(row.min(where=row > 0, initial=math.inf))


class Uniform(Lasso):
    """One number off the diagonal, and one on it."""

    def __init__(self, size: int, rho: float, on_diagonal: float = 0.0) -> None:
        self.size = size
        self.rho = rho
        self._rows = np.full((1, size), rho)
        self._diagonal = np.full(size, on_diagonal)

    def diagonal(self) -> Array:
        return self._diagonal

    def among(self, members: Array) -> Array:
        R = np.full((len(members),) * 2, self.rho)
        np.fill_diagonal(R, self._diagonal[0])
        return R

    @property
    def rows(self) -> Array:
        return self._rows

    def join(self, root: Array, moments: Moments) -> None:
        moments.join(root, self.rho)

    def room(self, S: Array) -> float:
        return min(1.0, self.rho / (largest_off_diagonal(S) or 1.0))

    def width(self) -> float:
        return self.rho or math.inf

    def times(self, level: float, diagonal: bool = True) -> "Uniform":
        return Uniform(self.size, level * self.rho, level * self._diagonal[0] * diagonal)


class Weighted(Lasso):
    """A stored R."""

    def __init__(self, R: Array) -> None:
        self.size = len(R)
        self._R = R
        self._diagonal = R.diagonal().copy()

    def diagonal(self) -> Array:
        return self._diagonal

    def among(self, members: Array) -> Array:
        return self._R[np.ix_(members, members)]

    def limits(self) -> Array:
        return self._R

    def join(self, root: Array, moments: Moments) -> None:
        _native.graph.link_dense(root, moments.dense(), self._R)

    def times(self, level: float, diagonal: bool = True) -> "Weighted":
        R = np.multiply(self._R, level, out=self._R.copy(), where=np.isfinite(self._R))
        np.fill_diagonal(R, level * self._diagonal * diagonal)
        return Weighted(R)


class Lopsided(Weighted):
    """A box of which some far ends were drawn in, so that its centre and width do not cancel.

    `beyond` is how much further each interval really goes, up or down. A method solves the
    smaller box, whose dual points are still feasible, and the value is that of the real one.
    """

    def __init__(self, R: Array, beyond: Array) -> None:
        super().__init__(R)
        self._beyond = beyond

    def value(self, X: Symmetric) -> float:
        extra = np.maximum(self._beyond[X.rows, X.cols] * X.values, 0).sum()
        return super().value(X) + 2 * float(extra)


class OnGraph(Lasso):
    """Weights for some pairs. All the others are known zeros."""

    def __init__(self, R: Symmetric) -> None:
        self.size = len(R.diagonal)
        self._R = R

    def diagonal(self) -> Array:
        return self._R.diagonal

    def among(self, members: Array) -> Array:
        return self._R.within(members).dense(math.inf)

    def join(self, root: Array, moments: Moments) -> None:
        _, rows, cols, weights = self._R
        strong = np.abs(moments.entries(rows, cols)) > weights
        link(root, rows[strong], cols[strong])

    def times(self, level: float, diagonal: bool = True) -> "OnGraph":
        on, rows, cols, off = self._R
        return OnGraph(Symmetric(level * on * diagonal, rows, cols, level * off))
