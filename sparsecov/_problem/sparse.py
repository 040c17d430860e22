"""A sparse symmetric matrix, light enough to make thousands of them a second."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Array

NO_INDEX = np.empty(0, np.intp)
NO_VALUES = np.empty(0)


def locate(members: Array, wanted: Array) -> Array:
    """Return where each wanted index stands among the sorted members, or -1."""
    place = np.minimum(members.searchsorted(wanted), len(members) - 1)
    return np.where(members[place] == wanted, place, -1)


def pairs_within(members: Array, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
    """Return the pairs that lie among the sorted members: their numbers, and their places there."""
    near = np.flatnonzero((rows >= members[0]) & (cols <= members[-1]))
    i = locate(members, rows[near])
    j = locate(members, cols[near])
    inside = (i >= 0) & (j >= 0)
    return near[inside], i[inside], j[inside]


class Symmetric(NamedTuple):
    """The diagonal, and the entries above it (rows < cols) in any order."""

    diagonal: Array
    rows: Array = NO_INDEX
    cols: Array = NO_INDEX
    values: Array = NO_VALUES

    @classmethod
    def from_dense(cls, matrix: Array) -> "Symmetric":
        rows, cols = np.divmod(np.flatnonzero(np.triu(matrix != 0, 1)), len(matrix))
        values = matrix[rows, cols].astype(np.float64)
        return cls(matrix.diagonal().astype(np.float64), rows, cols, values)

    @classmethod
    def assemble(cls, size: int, parts: Sequence[tuple[Array, "Symmetric"]]) -> "Symmetric":
        """Return the block-diagonal matrix of (sorted members, block) pairs."""
        if len(parts) == 1 and len(parts[0][0]) == size:
            return parts[0][1]
        diagonal = np.ones(size)
        for members, block in parts:
            diagonal[members] = block.diagonal
        return cls(
            diagonal,
            np.concatenate([members[block.rows] for members, block in parts]),
            np.concatenate([members[block.cols] for members, block in parts]),
            np.concatenate([block.values for _, block in parts]),
        )

    def dense(self, fill: float = 0.0) -> Array:
        matrix = np.full((len(self.diagonal),) * 2, fill)
        matrix[self.rows, self.cols] = matrix[self.cols, self.rows] = self.values
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    def csr(self) -> Any:
        from scipy.sparse import csr_array

        size = len(self.diagonal)
        every = np.arange(size)
        rows = np.concatenate([self.rows, self.cols, every])
        cols = np.concatenate([self.cols, self.rows, every])
        values = np.concatenate([self.values, self.values, self.diagonal])
        return csr_array((values, (rows, cols)), shape=(size, size))

    def scaled(self, factor: Array) -> "Symmetric":
        """Return D X D, for the diagonal matrix D of the factors."""
        values = self.values * (factor[self.rows] * factor[self.cols])
        return Symmetric(self.diagonal * (factor * factor), self.rows, self.cols, values)

    def only(self, keep: Array) -> "Symmetric":
        """Return the matrix with just the off-diagonal entries that an index or mask picks."""
        return Symmetric(self.diagonal, self.rows[keep], self.cols[keep], self.values[keep])

    def without(self, rows: Array, cols: Array) -> "Symmetric":
        """Return the matrix without these pairs, such as known zeros."""
        return self.only(~np.isin(self.keys(), rows * len(self.diagonal) + cols))

    def within(self, members: Array) -> "Symmetric":
        """Return the rows and columns of the sorted members."""
        if len(members) == len(self.diagonal):
            return self
        entries, rows, cols = pairs_within(members, self.rows, self.cols)
        return Symmetric(self.diagonal[members], rows, cols, self.values[entries])

    def keys(self) -> Array:
        """Return one whole number for each off-diagonal position."""
        return self.rows * len(self.diagonal) + self.cols

    def partial_correlations(self) -> Array:
        """Return those of the off-diagonal entries, if this is a precision matrix."""
        root = np.sqrt(self.diagonal)
        return -self.values / (root[self.rows] * root[self.cols])

    def as_graph(self) -> "Symmetric":
        """Return the partial correlations, with a zero diagonal."""
        return Symmetric(
            np.zeros(len(self.diagonal)), self.rows, self.cols, self.partial_correlations()
        )


def stacked_partial_correlations(precisions: Sequence[Symmetric]) -> tuple[Array, Array]:
    return stacked([X.as_graph() for X in precisions])


def stacked(graphs: Sequence[Symmetric]) -> tuple[Array, Array]:
    """Return the keys of the pairs that any graph has, and a row of their values for each."""
    keys = np.unique(np.concatenate([graph.keys() for graph in graphs]))
    values = np.zeros((len(graphs), len(keys)))
    for row, graph in zip(values, graphs):
        row[keys.searchsorted(graph.keys())] = graph.values
    return keys, values
