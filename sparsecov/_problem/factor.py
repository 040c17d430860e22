"""The Cholesky factor of a large sparse matrix, and parts of its inverse.

Real graphs have a core that fills in whatever the ordering. That corner of the factor is held
dense and goes to LAPACK, and the rest is sparse.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._runtime import lapack, memory
from .._runtime.threads import checkpoint
from .._types import Array
from . import screening
from .sparse import Symmetric

_SPARSE_COST = 25.0  # of a multiplication in the sparse part, over one in LAPACK
_SLICE = 1024  # columns between looks at Ctrl-C
_DENSE_BELOW = 2000  # variables


def _slices(size: int) -> list[tuple[int, int]]:
    return [(first, min(first + _SLICE, size)) for first in range(0, size, _SLICE)]


def _checked(slices: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    for each in slices:
        checkpoint()
        yield each


def _minimum_degree(size: int, rows: Array, cols: Array) -> Array:
    """Return each variable's place.

    SciPy only orders for a factor, so this asks for an empty one.
    """
    from scipy.sparse.linalg import spilu

    matrix = Symmetric(np.ones(size), rows, cols, np.full(len(rows), 1e-12)).csr().tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    options = {
        "permc_spec": "MMD_AT_PLUS_A",
        "diag_pivot_thresh": 0,
        "options": {"SymmetricMode": True},
    }
    return spilu(matrix, drop_tol=0.5, fill_factor=1, **options).perm_c.astype(np.intp)


def _compressed(major: Array, minor: Array, size: int) -> tuple[Array, Array, Array]:
    order = np.argsort(major, kind="stable")
    return np.append(0, np.cumsum(np.bincount(major, minlength=size))), minor[order], order


def _counted(place: Array, rows: Array, cols: Array) -> tuple[Array, ...]:
    ends = np.sort([place[rows], place[cols]], axis=0)
    at, lower, _ = _compressed(ends[1], ends[0], len(place))
    parent, seen, counts = np.empty((3, len(place)), np.intp)
    for first, last in _checked(_slices(len(place))):
        _native.cholesky.count(at, lower, parent, seen, counts, first, last)
    return at, lower, parent, counts


def _subtrees_together(parent: Array) -> Array:
    """Return new places that keep the fill, and make consecutive columns neighbours."""
    up = parent.tolist()
    sizes = [1] * (len(parent) + 1)  # the last entry is above all roots
    for j, above in enumerate(up):
        sizes[above] += sizes[j]
    free = [0] * len(up) + [len(up)]
    places = [0] * len(up)
    for j in reversed(range(len(up))):
        places[j] = free[j] = free[up[j]] - 1
        free[up[j]] -= sizes[j]
    return np.array(places)


class Pattern:
    """The ordering and the fill for a set of pairs. It refuses a factor that would not fit."""

    def __init__(self, size: int, rows: Array, cols: Array) -> None:
        place = _minimum_degree(size, rows, cols)
        parent, counts = _counted(place, rows, cols)[2:]
        left = size - np.arange(size + 1.0)
        cost = _SPARSE_COST * np.append(0, np.cumsum(counts**2.0)) + left**3 / 3
        self.split = s = int(np.argmin(cost))
        self.multiplications = float(cost[s])
        memory.require_bytes(
            28.0 * counts[:s].sum() + 16.0 * (size - s) ** 2,
            f"The factor of a component of {size:,} variables and {len(rows):,} pairs needs "
            f"about {{}} of memory",
            "Raise rho, which splits the graph, or use fewer variables.",
        )
        moved = np.append(
            _subtrees_together(np.where(parent[:s] < s, parent[:s], -1)), np.arange(s, size)
        )
        self.place = place = moved.astype(np.intp)[place]
        self.order = np.argsort(place)
        at, lower, parent, counts = _counted(place, rows, cols)
        self.starts = np.append(0, np.cumsum(counts[:s]))
        self.index = np.empty(self.starts[-1], np.uint32)
        self.by_row = np.zeros(size + 1, np.intp), np.empty(self.starts[-1], np.uint32)
        _native.cholesky.pattern(
            at, lower, parent, counts, self.starts[:-1].copy(), self.index, *self.by_row
        )
        low, high = (np.append(place, end) for end in np.sort([place[rows], place[cols]], axis=0))
        self._columns = _compressed(low, high, size)
        self._ends = (low, high)
        self._sparse = low < s
        keys = np.repeat(np.arange(s) * size, np.diff(self.starts)) + self.index
        self._entries = keys.searchsorted((low * size + high)[self._sparse])

    def factor(self, values: Array) -> "Factor | None":
        """Factor the matrix of this diagonal and then these pairs' entries, if it is definite."""
        size = len(self.place)
        s = self.split
        at, rows, order = self._columns
        L = np.empty(len(self.index))
        T = np.empty((size - s,) * 2)
        given = (at, rows, values[order], self.starts, self.index, *self.by_row, L, T)
        scratch = np.empty(size, np.intp), np.zeros(size)
        if not all(
            _native.cholesky.eliminate(*given, *scratch, *each) for each in _checked(_slices(size))
        ):
            return None
        log_det = 2 * float(np.log(L[self.starts[:-1]]).sum()) + (
            lapack.factor(T) if s < size else 0
        )
        return Factor(self, L, T, log_det) if math.isfinite(log_det) else None


@dataclass
class Factor:
    """The Cholesky factor of one matrix on a `Pattern`. L holds its sparse columns."""

    pattern: Pattern
    L: Array
    T: Array  # the corner's factor, until its inverse is needed
    log_det: float
    _inverted: bool = False

    def corner(self) -> Array:
        if not self._inverted and len(self.T):
            self.T = lapack.invert_factor(self.T)
            self._inverted = True
        return self.T

    def inverse(self) -> Array:
        """Return the inverse's diagonal, and then its entries at the pattern's pairs."""
        own = self.pattern
        Z = np.empty(len(self.L))
        given = (own.starts, own.index, self.L, self.corner(), Z, np.zeros((2, len(own.place))))
        for each in _checked(_slices(own.split)[::-1]):
            _native.cholesky.invert(*given, *each)
        out = np.empty(len(own._sparse))
        out[own._sparse] = Z[own._entries]
        out[~own._sparse] = self.T[tuple(end[~own._sparse] - own.split for end in own._ends)]
        return out

    def columns(self, first: int, Y: Array, live: Array) -> None:
        """Write the inverse's columns from `first` into Y, by place, and from that row down.

        Rows that `live` does not mark are zero to far below rounding, and are not written.
        """
        s = self.pattern.split
        given = (self.pattern.starts, self.pattern.index, self.L, first, Y, live)
        _native.cholesky.forward(*given)
        reached = np.flatnonzero(live[s:])
        if len(reached):
            top = max(first - s, 0)
            if 3 * len(reached) < len(self.T):
                Y[s + top :] = self.corner()[reached, top:].T @ Y[s + reached]
            else:
                Y[s + top :] = self.corner()[top:] @ np.where(live[s:, None], Y[s:], 0.0)
            live[s:] = np.arange(len(self.T)) >= top
            live[s + top :] &= np.abs(Y[s + top :]).max(axis=1) > 1e-20
        _native.cholesky.backward(*given)


def variances(X: Symmetric) -> Array:
    """Return the diagonal of the inverse."""
    out = 1 / X.diagonal
    for members in screening.split(screening.components(len(out), X.rows, X.cols))[1]:
        part = X.within(members)
        if len(members) < _DENSE_BELOW:
            out[members] = lapack.inverse(part.dense()).diagonal()
        else:
            factored = Pattern(len(members), part.rows, part.cols).factor(
                np.append(part.diagonal, part.values)
            )
            assert factored is not None
            out[members] = factored.inverse()[: len(members)]
    return out
