"""S, either stored or computed in pieces from a table that is too wide for that."""

import functools
from collections.abc import Iterator

import numpy as np

from .. import _native
from .._runtime import lapack, memory
from .._runtime.threads import checkpoint
from .._types import Array
from .screening import link
from .sparse import NO_INDEX, NO_VALUES

_TILE = 2048  # a float32 tile of S takes 16 MB and still runs BLAS at full speed
_PAIRS_HELD = 2_000_000  # before they are thinned to a spanning forest
_PAIRS_PER_VARIABLE = 30  # a scan looks this deep, so that a path seldom needs another
_LOOK_AHEAD = 0.7  # and if it does, the next one covers two more steps of the default grid


class Dense:
    """A stored S."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.diagonal = matrix.diagonal().copy()

    def block(self, members: Array, factor: Array) -> Array:
        """A new array of the members' rows and columns, each times its factor."""
        out = np.empty((len(members),) * 2)
        _native.box.extract(self.matrix, members, factor, out)
        return out

    def entries(self, rows: Array, cols: Array) -> Array:
        return self.matrix[rows, cols]

    def times(self, vector: Array) -> Array:
        return np.einsum("ij,j->i", self.matrix, vector)

    def dense(self) -> Array:
        return self.matrix

    def join(self, root: Array, rho: float) -> None:
        """Unite the pairs with |S| > rho."""
        _native.graph.link_dense(root, self.matrix, np.full((1, len(root)), rho))

    @functools.cached_property
    def largest(self) -> float:
        """The largest absolute entry off the diagonal."""
        return largest_off_diagonal(self.matrix)


def largest_off_diagonal(matrix: Array) -> float:
    p = len(matrix)
    between = matrix.reshape(-1)[:-1].reshape(p - 1, p + 1)[:, 1:]
    return float(max(between.max(initial=0.0), -between.min(initial=0.0)))


class Table:
    """S = Z Z' for a p x n array Z, never formed.

    The components of |S| > rho are those of the maximum spanning forest of |S| cut at
    rho, so one scan that keeps that forest serves every rho above the scan's floor.
    """

    def __init__(self, Z: Array, diagonal: Array | None = None) -> None:
        self.Z = np.ascontiguousarray(Z)
        self.diagonal = np.einsum("ij,ij->i", Z, Z) if diagonal is None else diagonal
        self._scanned = (np.inf, NO_INDEX, NO_INDEX, NO_VALUES)

    def block(self, members: Array, factor: Array) -> Array:
        rows = self.Z[members] * factor[:, None]
        S = lapack.gram(rows)
        np.fill_diagonal(S, self.diagonal[members] * factor**2)
        return S

    def entries(self, rows: Array, cols: Array) -> Array:
        out = np.empty(len(rows))
        for low in range(0, len(rows), _TILE):
            part = slice(low, low + _TILE)
            out[part] = np.einsum("ij,ij->i", self.Z[rows[part]], self.Z[cols[part]])
        return out

    def times(self, vector: Array) -> Array:
        return np.einsum("ij,j->i", self.Z, np.einsum("ij,i->j", self.Z, vector))

    def dense(self) -> Array:
        memory.require(3, len(self.Z), "The full covariance matrix", "Use fewer variables.")
        return self.block(np.arange(len(self.Z)), np.ones(len(self.Z)))

    @functools.cached_property
    def largest(self) -> float:
        rows, cols = self.links(self._usual_floor)
        return float(np.abs(self.entries(rows, cols)).max(initial=0.0))

    def join(self, root: Array, rho: float) -> None:
        link(root, *self.links(rho))

    def links(self, rho: float) -> tuple[Array, Array]:
        """Pairs whose components contain those of |S| > rho."""
        floor, rows, cols, upper = self._scanned
        if rho < floor:
            floor = min(rho if floor == np.inf else _LOOK_AHEAD * rho, self._usual_floor)
            rows, cols, upper = self._scan(floor)
            self._scanned = (floor, rows, cols, upper)
        return rows[upper > rho], cols[upper > rho]

    @functools.cached_property
    def _usual_floor(self) -> float:
        p = len(self.Z)
        probes = np.linspace(0, p - 1, min(p, 64)).astype(np.intp)
        sample = np.abs(self.Z[probes] @ self.Z.T)
        sample[np.arange(len(probes)), probes] = 0
        return float(np.quantile(sample, max(0.0, 1 - _PAIRS_PER_VARIABLE / p), method="lower"))

    def _scan(self, floor: float) -> tuple[Array, Array, Array]:
        held = [(NO_INDEX, NO_INDEX, NO_VALUES)]
        for found in self._pairs_above(floor):
            held.append(found)
            if sum(len(rows) for rows, _, _ in held) > _PAIRS_HELD + len(self.Z):
                held = [self._forest(held)]
        return self._forest(held)

    def _pairs_above(self, floor: float) -> Iterator[tuple[Array, Array, Array]]:
        """Each pair that may exceed the floor, with an upper bound on its |S|."""
        p, n = self.Z.shape
        unit = float(self.diagonal.max())
        single = np.multiply(self.Z, unit**-0.5, dtype=np.float32, casting="same_kind")
        # The worst rounding of a float32 dot product. Erring upwards only merges
        # components, which leaves screening exact.
        margin = (n + 4) * float(np.finfo(np.float32).eps)
        for top in range(0, p, _TILE):
            for left in range(top, p, _TILE):
                checkpoint()
                tile = single[top : top + _TILE] @ single[left : left + _TILE].T
                hits = np.flatnonzero(np.abs(tile, out=tile) > floor / unit - margin)
                rows, cols = np.divmod(hits, tile.shape[1])
                above = rows + top < cols + left
                upper = (tile.ravel()[hits[above]].astype(np.float64) + margin) * unit
                yield rows[above] + top, cols[above] + left, upper

    def _forest(self, held: list[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
        rows, cols, upper = (np.concatenate(column) for column in zip(*held))
        order = np.argsort(-upper)
        needed = np.empty(len(order), bool)
        _native.graph.link_pairs(np.arange(len(self.Z)), rows[order], cols[order], needed)
        keep = order[needed]
        return rows[keep], cols[keep], upper[keep]


Moments = Dense | Table
