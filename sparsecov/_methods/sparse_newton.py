"""An orthant-wise quasi-Newton method (Andrew and Gao's) on a sparse Cholesky factor.

X may use a working set of pairs. The gradient there is S less the inverse, which Takahashi's
equations give for about twice the cost of the factor. With all pairs free, the inverse Hessian
would be G -> X G X. That map, cut back to the working set, is the first guess of L-BFGS.

Inner products avoid NumPy's BLAS, whose threads would fight those of the factor's LAPACK.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._problem.factor import Factor, Pattern
from .._problem.sparse import Symmetric
from .._runtime.lapack import inner as dot
from .._types import Array

_MEMORY, _HALVINGS = 12, 40


class Working(NamedTuple):
    """Vectors hold the diagonal, and then the pairs."""

    rows: Array
    cols: Array
    S: Array
    R: Array
    pattern: Pattern

    def matrix(self, vector: Array) -> Symmetric:
        p = len(self.pattern.place)
        return Symmetric(vector[:p], self.rows, self.cols, vector[p:])

    def twice(self) -> Array:
        """Return how often each entry stands in the matrix."""
        return np.repeat([1.0, 2.0], [len(self.pattern.place), len(self.rows)])

    def objective(self, x: Array, factor: Factor) -> float:
        return dot(self.twice(), self.S * x + self.R * np.abs(x)) - factor.log_det


class Iterate(NamedTuple):
    x: Array
    factor: Factor
    G: Array  # the certificate's, on the working set
    squared: float  # tr(X G X G)


def iterate(working: Working, x: Array, factor: Factor) -> Iterator[Iterate]:
    """Yield the iterates on a working set of pairs, from x and its sparse factor."""
    twice = working.twice()
    R = working.R
    value = working.objective(x, factor)
    slots = working.matrix(np.arange(1.0, len(x) + 1)).csr()
    graph = (
        slots.indptr.astype(np.intp),
        slots.indices.astype(np.intp),
        slots.data.astype(np.intp) - 1,
    )
    scratch = np.zeros((2, slots.shape[0]))
    past: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    before = None

    def sandwich(vector: Array) -> Array:
        out = np.empty(len(x))
        _native.neighbours.sandwich(*graph, x, vector, scratch, out)
        return out

    while True:
        slope = working.S - factor.inverse()
        G = np.where(x == 0, slope - np.clip(slope, -R, R), slope + R * np.sign(x))
        yield Iterate(x, factor, G, dot(twice * G, sandwich(G)))
        if before is not None:
            past.append((x - before[0], slope - before[1]))
        free = (x != 0) | (G != 0)
        direction = G.copy()
        shares = []
        inner = twice * free
        pairs = [(s, y * free, curve) for s, y in past if (curve := dot(inner * s, y)) > 0]
        for s, y, curve in reversed(pairs):
            shares.append(dot(inner * s, direction) / curve)
            direction -= shares[-1] * y
        direction = sandwich(direction) * free
        if pairs:
            direction *= pairs[-1][2] / dot(inner * pairs[-1][1], sandwich(pairs[-1][1]))
        for (s, y, curve), share in zip(pairs, reversed(shares)):
            direction += (share - dot(inner * y, direction) / curve) * s * free
        side = np.where(x == 0, -np.sign(G), np.sign(x))
        step = 1.0
        outside = False
        for _ in range(_HALVINGS):
            trial = x - step * direction
            trial[(trial * side < 0) & (R > 0)] = 0.0
            trial_factor = working.pattern.factor(trial)
            reached = math.inf if trial_factor is None else working.objective(trial, trial_factor)
            enough = value + 1e-4 * min(dot(twice * G, trial - x), 0) + 1e-15 * abs(value)
            # The first definite point may lie at the edge of the cone, where the method jams.
            if reached <= enough and not outside:
                break
            step = step / 2
            outside = trial_factor is None
        else:
            return
        assert trial_factor is not None
        before = (x, slope)
        x = trial
        factor = trial_factor
        value = reached
