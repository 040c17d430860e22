"""S, either stored or computed in pieces from a table that is too wide for that."""

import functools
import math
from typing import Any

import numpy as np

from .. import _native
from .._runtime import lapack, memory
from .._runtime.threads import checkpoint
from .._runtime.workers import ALONE
from .._types import Array
from .screening import link
from .sparse import NO_INDEX, NO_VALUES

Pairs = tuple[Array, Array, Array]
UNREMARKABLE = 1e-10  # asymmetry that arithmetic in float64 can leave in a correlation
_STRIP, _TILE = 1024, 2048  # a float32 tile of S takes 8 MB and still runs BLAS at full speed
_PAIRS_HELD = 2_000_000  # before they are thinned to a spanning forest
_PAIRS_PER_VARIABLE = 30  # a scan looks this deep, so that a path seldom needs another
_LOOK_AHEAD = 0.7  # and if it does, the next one covers two more steps of the default grid


class Dense:
    """A stored S."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.diagonal = matrix.diagonal().copy()

    def block(self, members: Array, factor: Array) -> Array:
        """Return a new array of the members' rows and columns, each times its factor."""
        out = memory.empty(len(members), len(members))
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


def symmetrised(matrix: Array) -> tuple[Array, float]:
    """Return a new, symmetric array, and the asymmetry on the scale of correlations.

    That is NaN if a value is not finite.
    """
    source = (matrix.T if matrix.flags.f_contiguous else np.ascontiguousarray(matrix)).view()
    source.flags.writeable = False  # one compiled kernel then serves read-only input too
    S = memory.empty(*matrix.shape)
    return S, _native.box.symmetrize(source, np.empty(len(S)), S)


def largest_off_diagonal(matrix: Array) -> float:
    p = len(matrix)
    between = matrix.reshape(-1)[:-1].reshape(p - 1, p + 1)[:, 1:]
    return float(max(between.max(initial=0.0), -between.min(initial=0.0)))


class Table:
    """S = Z Z' for a p x n array Z, never formed.

    The components of |S| > rho are those of the maximum spanning forest of |S| cut at
    rho, so one scan that keeps that forest serves every rho above the scan's floor.
    """

    workers = ALONE  # for the scans

    def __init__(self, Z: Array, diagonal: Array | None = None) -> None:
        self.Z = np.ascontiguousarray(Z)
        self.diagonal = np.einsum("ij,ij->i", Z, Z) if diagonal is None else diagonal
        self._scanned = (np.inf, NO_INDEX, NO_INDEX, NO_VALUES)
        self._complete = False  # whether that holds every pair above its floor

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"workers": ALONE}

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
        upper = self._scanned[3][self._scanned[3] > self._usual_floor]
        near = upper >= upper.max(initial=0.0) - 1e-2 * self.diagonal.max()
        return float(np.abs(self.entries(rows[near], cols[near])).max(initial=0.0))

    def join(self, root: Array, rho: float) -> None:
        link(root, *self.links(rho))

    def links(self, rho: float) -> tuple[Array, Array]:
        """Return pairs whose components contain those of |S| > rho."""
        floor, rows, cols, upper = self._scanned
        if rho < floor:
            floor = min(rho if floor == np.inf else _LOOK_AHEAD * rho, self._usual_floor)
            rows, cols, upper = self._scan(floor)
            self._scanned = (floor, rows, cols, upper)
        return rows[upper > rho], cols[upper > rho]

    @functools.cached_property
    def _usual_floor(self) -> float:
        share = max(0.0, 1 - _PAIRS_PER_VARIABLE / len(self.Z))
        return float(np.quantile(self._probes, share, method="lower"))

    def as_correlations(self) -> "Table":
        if (self.diagonal == 1).all():
            return self
        return Table(self.Z * self.diagonal[:, None] ** -0.5, np.ones(len(self.Z)))

    def above(self, rho: float, most: int) -> tuple[Array, Array] | None:
        """Return pairs that include all with |S| > rho, or None if there are too many."""
        floor, rows, cols, upper = self._scanned
        if rho < floor or not self._complete:
            if self._guess_of_pairs(rho) > most:
                return None
            rows, cols, upper = _joined(self._strips(rho, math.inf))
        kept = upper > rho
        return (rows[kept], cols[kept]) if np.count_nonzero(kept) <= most else None

    def _guess_of_pairs(self, rho: float) -> float:
        return float(np.mean(self._probes > rho)) * len(self.Z) ** 2 / 2

    @functools.cached_property
    def _probes(self) -> Array:
        """|S| in a few rows, less the diagonal."""
        probes = np.linspace(0, len(self.Z) - 1, min(len(self.Z), 64)).astype(np.intp)
        sample = np.abs(self.Z[probes] @ self.Z.T)
        sample[np.arange(len(probes)), probes] = 0
        return sample

    def _scan(self, floor: float) -> tuple[Array, Array, Array]:
        p = len(self.Z)
        self._complete = self._guess_of_pairs(floor) < max(_PAIRS_HELD, _PAIRS_PER_VARIABLE * p)
        pairs = _joined(self._strips(floor, math.inf if self._complete else _PAIRS_HELD + p))
        return pairs if self._complete else _forest(pairs, p)

    def _strips(self, floor: float, most: float) -> list[Pairs]:
        unit = float(self.diagonal.max())
        p = len(self.Z)
        single = np.multiply(self.Z, unit**-0.5, dtype=np.float32, casting="same_kind")
        return self.workers.map(_strip, (single, unit, floor, most), range(0, p, _STRIP), size=p)


def _strip(shared: tuple[Array, float, float, float], top: int) -> Pairs:
    """Return the pairs of some rows that may exceed the floor, each with an upper bound on its |S|.

    Beyond `most`, they are thinned to a spanning forest.
    """
    single, unit, floor, most = shared
    held = [(NO_INDEX, NO_INDEX, NO_VALUES)]
    # The worst rounding of a float32 dot product. Erring upwards only merges components, which
    # leaves screening exact.
    margin = (single.shape[1] + 4) * float(np.finfo(np.float32).eps)
    for left in range(top, len(single), _TILE):
        checkpoint()
        tile = single[top : top + _STRIP] @ single[left : left + _TILE].T
        hits = np.flatnonzero(np.abs(tile, out=tile) > floor / unit - margin)
        rows, cols = np.divmod(hits, tile.shape[1])
        above = rows + top < cols + left
        upper = (tile.ravel()[hits[above]].astype(np.float64) + margin) * unit
        held.append((rows[above] + top, cols[above] + left, upper))
        if sum(len(each[0]) for each in held) > most:
            held = [_forest(_joined(held), len(single))]
    return _joined(held) if most == math.inf else _forest(_joined(held), len(single))


def _joined(held: list[Pairs]) -> Pairs:
    rows, cols, upper = (np.concatenate(column) for column in zip(*held))
    return rows, cols, upper


def _forest(pairs: Pairs, size: int) -> Pairs:
    rows, cols, upper = pairs
    order = np.argsort(-upper)
    needed = np.empty(len(order), bool)
    _native.graph.link_pairs(np.arange(size), rows[order], cols[order], needed)
    keep = order[needed]
    return rows[keep], cols[keep], upper[keep]


Moments = Dense | Table
