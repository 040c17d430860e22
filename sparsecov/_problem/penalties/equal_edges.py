"""A lasso on an X whose entries are equal within groups.

In a block's scale, equal means X[rows, cols] = slope * (one number for each group). The dual
set is the lasso's box, but for a group only the sum of slope * U is bounded.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array
from ..moments import Moments
from ..screening import link
from ..sparse import Symmetric
from .base import Penalty


@dataclass(frozen=True)
class EqualEdges(Penalty):
    """Another penalty, on an X whose listed entries are equal within each group."""

    other: Penalty
    rows: Array
    cols: Array
    group: Array  # numbered from 0
    slope: Array

    def value(self, X: Symmetric) -> float:
        return self.other.value(X)

    def admissible(self, X: Symmetric) -> Symmetric:
        dense = X.dense()
        i = self.rows
        j = self.cols
        level = np.bincount(self.group, self.slope * dense[i, j]) / np.bincount(
            self.group, self.slope**2
        )
        level[self.group[np.isinf(self.limits()[i, j])]] = 0.0
        dense[i, j] = self.slope * level[self.group]
        return Symmetric.from_dense(dense)

    def project(self, V: Array) -> Array:
        U = self.other.project(V)
        i = self.rows
        j = self.cols
        pull = np.bincount(self.group, self.slope * V[i, j])
        bound = np.bincount(self.group, self.slope * self.limits()[i, j])
        level = (pull - np.clip(pull, -bound, bound)) / np.bincount(self.group, self.slope**2)
        U[i, j] = U[j, i] = V[i, j] - self.slope * level[self.group]
        return U

    def join(self, root: Array, moments: Moments) -> None:
        self.other.join(root, moments)
        first = self.rows[np.unique(self.group, return_index=True)[1]]
        link(root, self.rows, self.cols)
        link(root, self.rows, first[self.group])

    def limits(self) -> Array:
        return self.other.limits()

    def scaled(self, factor: Array) -> "EqualEdges":
        slope = self.slope / (factor[self.rows] * factor[self.cols])
        return replace(self, other=self.other.scaled(factor), slope=slope)
