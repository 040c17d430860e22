"""What a solver sees: one independent, scaled piece of the problem.

    minimise  -log det X + <S, X> + sum R |X| + sum weight |A' X B|

with equal entries in groups and bounds on the spectrum, if asked. Known zeros are
infinite entries of R, and covariance bounds have moved S and R. Since X's diagonal is
positive, its penalty is normally added to S, which is then scaled to a unit diagonal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array
from .sparse import Symmetric
from .spectrum import Spectrum


class Transform(NamedTuple):
    """The penalty sum weight |A' X B|. Its dual variable Y lies within plus or minus weight."""

    A: Array
    B: Array
    weight: Array

    def apply(self, X: Array) -> Array:
        return self.A.T @ X @ self.B

    def adjoint(self, Y: Array) -> Array:
        product = self.A @ Y @ self.B.T
        return (product + product.T) / 2


class Groups(NamedTuple):
    """X[rows, cols] = slope * (one number for each group)."""

    rows: Array
    cols: Array
    group: Array
    slope: Array

    def shrink(self, V: Array, limit: Array) -> Array:
        """The grouped entries of the proximal map, given their limits."""
        pull = np.bincount(self.group, self.slope * V[self.rows, self.cols])
        bound = np.bincount(self.group, self.slope * limit)
        level = (pull - np.clip(pull, -bound, bound)) / np.bincount(self.group, self.slope**2)
        return self.slope * level[self.group]


@dataclass(slots=True)
class Block:
    S: Array
    R: Array  # p x p, or 1 x p if it is one number off the diagonal and 0 on it
    spectrum: Spectrum | None = None
    groups: Groups | None = None
    transform: Transform | None = None

    @property
    def plain(self) -> bool:
        """Whether the dual is just log det W over a box."""
        return self.spectrum is None and self.groups is None and self.transform is None

    def penalty(self) -> Array:
        """R as a p x p array."""
        if len(self.R) == len(self.S):
            return self.R
        R = np.repeat(self.R, len(self.S), axis=0)
        np.fill_diagonal(R, 0.0)
        return R

    def scaled(self, factor: Array) -> "Block":
        """The block, less its eigenvalue bounds, for X / outer(factor, factor)."""
        outer, groups, transform = np.outer(factor, factor), self.groups, self.transform
        if groups is not None:
            groups = groups._replace(slope=groups.slope / outer[groups.rows, groups.cols])
        if transform is not None:
            A, B, weight = transform
            transform = Transform(A * factor[:, None], B * factor[:, None], weight)
        return Block(self.S * outer, self.penalty() * outer, None, groups, transform)

    def covariance(self, W: Array, Y: Array | None) -> Array:
        """The feasible dual point nearest to W, with the transform's part added."""
        p = len(self.S)
        feasible = self.S + self.project(W[:p, :p] - self.S)
        if self.transform is not None and Y is not None:
            weight = self.transform.weight
            feasible += self.transform.adjoint(np.clip(Y, -weight, weight))
        return feasible

    def project(self, V: Array) -> Array:
        """The nearest feasible W - S. `V - project(V)` is the penalty's proximal map."""
        R = self.R.astype(V.dtype, copy=False)
        U = np.minimum(V, R)
        np.maximum(U, -R, out=U)
        if len(R) == 1:
            np.fill_diagonal(U, 0.0)
        if self.groups is not None:
            i, j = self.groups.rows, self.groups.cols
            U[i, j] = U[j, i] = V[i, j] - self.groups.shrink(V, self.penalty()[i, j])
        return U


class Pair(NamedTuple):
    """A solver's primal and dual points. Neither has to be feasible."""

    X: Symmetric
    W: Array  # leaves out the transform's part; may have spare rows and columns
    Y: Array | None = None
