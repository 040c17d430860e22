"""A component that is too large for dense matrices, and a certificate that needs none.

Let W be the inverse of X, and let W + G be dual feasible: on the box's face where X is not zero,
and W clipped to the box elsewhere. With t^2 = tr(X G X G) < 1, the self-concordance of log det
bounds the gap by t^2 / (2 (1 - t)). G is sparse, and W is only ever needed a tile at a time.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.threads import checkpoint
from .._runtime.workers import Workers
from .._types import Array
from .factor import Factor
from .moments import Table
from .sparse import NO_INDEX, NO_VALUES, Symmetric

_TILE, _TILES = 64, 16  # columns of W at a time, and such tiles in a task
_MOST_VIOLATIONS = 40  # for each variable; a point with more is far from having t < 1


@dataclass(frozen=True)
class Large:
    """S has a unit diagonal, which includes the diagonal's penalty."""

    table: Table
    rho: float
    factor: Array  # the penalty of a pair is rho times its two factors
    graph: Symmetric | None = None  # or else only these pairs may be edges, with these penalties

    @property
    def size(self) -> int:
        return len(self.factor)

    def limits(self, rows: Array, cols: Array) -> Array:
        return self.rho * self.factor[rows] * self.factor[cols]

    def crude_bound(self) -> float:
        """Return the dual's value at (1 - s) S + s I, whose eigenvalues are at least s."""
        least = self.rho * self.factor.min() ** 2 if self.graph is None else self.graph.values.min()
        return self.size * (1 + math.log(min(least, 1.0))) if least > 0 else -math.inf


def bound(X: Symmetric, G: Symmetric) -> float:
    """Return the most that the gap can be."""
    left = X.csr()
    right = G.csr()
    squared = 0.0
    for first in range(0, len(X.diagonal), 256):  # the whole products could be nearly dense
        checkpoint()
        rows = slice(first, first + 256)
        squared += float((left[rows] @ right).multiply(right[rows] @ left).sum())
    return abs(squared) / (2 * (1 - math.sqrt(abs(squared)))) if abs(squared) < 1 else math.inf


def violations(
    problem: Large, factor: Factor, X: Symmetric, suspects: Any, workers: Workers
) -> Symmetric | None:
    """Return G at every pair, or None if it is not sparse.

    `suspects` is a sparse matrix with all pairs at which |S| exceeds the penalty. Given those, S
    is only computed where W is not zero.
    """
    factor.corner()
    signs = X._replace(values=np.sign(X.values)).csr()
    order = factor.pattern.order
    marks = None if suspects is None else (suspects + abs(signs))[order][:, order]
    shared = (problem, factor, signs[order][:, order], marks)
    by_tile = workers.map(_check, shared, range(0, problem.size, _TILE * _TILES), size=problem.size)
    if any(each is None for each in by_tile):
        return None
    i, j, values = (np.concatenate(column) for column in zip(*by_tile))
    diagonal = np.zeros(problem.size)
    between = i != j
    diagonal[order[i[~between]]] = values[~between]
    ends = np.sort([order[i[between]], order[j[between]]], axis=0)
    return Symmetric(diagonal, ends[0], ends[1], values[between])


def _check(shared: tuple[Large, Factor, Any, Any], start: int) -> Any:
    """Return the pairs of some tiles at which X's inverse leaves the box; None if too many do."""
    problem, factor, signs, marks = shared
    order = shared[1].pattern.order
    p = problem.size
    by_tile = [(NO_INDEX, NO_INDEX, NO_VALUES)]
    Y, live = np.empty((p, _TILE)), np.empty(p, bool)
    for first in range(start, min(start + _TILE * _TILES, p), _TILE):
        checkpoint()
        factor.columns(first, Y, live)
        tile = slice(first, min(first + _TILE, p))
        wanted = live | (marks is None)
        if marks is not None:
            wanted[marks.indices[marks.indptr[first] : marks.indptr[tile.stop]]] = True
        rows = first + np.flatnonzero(wanted[first:])
        cols = order[tile]
        away = problem.table.Z[order[rows]] @ problem.table.Z[cols].T
        away[np.arange(len(cols)), np.arange(len(cols))] = 1.0
        np.subtract(away, Y[rows, : len(cols)], out=away, where=live[rows, None])
        limits = np.outer(problem.rho * problem.factor[order[rows]], problem.factor[cols])
        np.fill_diagonal(limits, 0.0)
        edges = signs[tile].tocoo()
        below = edges.col >= first
        i = rows.searchsorted(edges.col[below])
        j = edges.row[below]
        outside = np.abs(away) > limits
        outside[i, j] = True
        face = away[i, j] + np.sign(edges.data[below]) * limits[i, j]
        outside[: len(cols)] &= np.tri(len(cols), dtype=bool)
        a, b = np.nonzero(outside)
        away[a, b] -= np.sign(away[a, b]) * limits[a, b]
        away[i, j] = face
        if len(a) > edges.nnz + _MOST_VIOLATIONS * _TILE * _TILES:
            return None
        by_tile.append((rows[a], first + b, away[a, b]))
    return tuple(np.concatenate(column) for column in zip(*by_tile))
