"""A block's X as a linear map of a vector, for a method that forms Newton's matrix."""

import numpy as np
import scipy.sparse

from .._problem.block import Block
from .._problem.penalties.equal_edges import EqualEdges
from .._runtime.threads import checkpoint
from .._types import Array

_SLICE = 2**17  # numbers in an intermediate product, which then stays in the cache


class Unknowns:
    """One number for each free entry of the upper triangle, or for each group of equal ones."""

    def __init__(self, block: Block) -> None:
        self._p = len(block.S)
        R = block.penalty.limits()
        owner = np.arange(R.size).reshape(R.shape)
        slope = np.ones(R.shape)
        equal = block.penalty.term(EqualEdges)
        if equal is not None:
            owner[equal.rows, equal.cols] = -1 - equal.group
            slope[equal.rows, equal.cols] = equal.slope
        self._at = np.nonzero(np.triu(~np.isin(owner, owner[np.isinf(R)])))
        column = np.unique(owner[self._at], return_inverse=True)[1]
        self._basis = scipy.sparse.csr_array((slope[self._at], (np.arange(len(column)), column)))
        self._grouped = equal is not None
        self.weights = self.adjoint(R - np.diag(R.diagonal()))

    def matrix(self, x: Array) -> Array:
        upper = np.zeros((self._p,) * 2)
        upper[self._at] = self._basis @ x
        return upper + upper.T

    def adjoint(self, G: Array) -> Array:
        return (G[self._at] + G.T[self._at]) @ self._basis

    def nearest(self, G: Array, u: Array) -> Array:
        """Return the matrix nearest to G whose adjoint is u."""
        lengths = self.adjoint(self.matrix(np.ones(len(u))))
        return G + self.matrix((u - self.adjoint(G)) / lengths)

    def hessian(self, F: Array, G: Array) -> Array:
        """Return the matrix of x -> adjoint(sum_k F[k] matrix(x) G[k]), for symmetric F and G."""
        rows, cols = self._at
        p = self._p
        left = np.concatenate([F, G]).T
        right = np.concatenate([G, F]).transpose(1, 0, 2)
        out = np.empty((len(rows),) * 2)
        step = 1 + _SLICE // p**2
        for first in range(0, len(rows), step):
            checkpoint()
            some = slice(first, first + step)
            products = (left[rows[some]] @ right[cols[some]]).reshape(-1, p * p)
            out[some] = products.take(rows * p + cols, 1) + products.take(cols * p + rows, 1)
        return np.ascontiguousarray(self._basis.T @ out @ self._basis) if self._grouped else out
