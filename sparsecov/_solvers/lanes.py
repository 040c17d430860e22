"""Rough solutions of a small problem at eight values of rho at once. They have no certificate."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._types import Array

LANES = 8
_LARGEST = 64  # variables; the work is cubic, however sparse the graph
_SWEEPS = 60
_MISCOUNT, _MISFIT = 1.5, 2e-5  # by which a float32 score may be off: in edges, and for each cell
_COLD = (np.full(LANES, -1), np.full(LANES, -1), np.zeros(LANES, np.float32))


class Unsettled(Exception):
    """A batch did not converge, or there is no room for another."""


class Lanes:
    """The float32 solutions of a correlation matrix, at each rho that was asked for."""

    def __init__(self, S: Array, batches: int) -> None:
        self.S = S
        p = len(S)
        shape = (batches, 4, p, p, LANES)
        spare = np.empty(math.prod(shape) + LANES, np.float32)
        self.held = spare[-spare.ctypes.data % 32 // 4 :][: spare.size - LANES].reshape(shape)
        self._work = (
            np.empty(p * LANES, np.float32),
            np.empty(p + 4, np.intp),
            np.empty((2, LANES)),
        )
        self.found: dict[float, tuple[int, float, float]] = {}  # place, edges and misfit
        self._batch = 0

    def solve(self, rhos: Sequence[float]) -> None:
        """Solve these rhos in batches of eight, and add them to `found`."""
        for first in range(0, len(rhos), LANES):
            lanes = [*rhos[first : first + LANES], *[rhos[first]] * LANES][:LANES]
            given = (self.S, np.array(lanes, np.float32), _SWEEPS, self.held, self._batch)
            if self._batch == len(self.held) or not _native.batched.solve(
                *given, *self._starts(lanes), *self._work
            ):
                raise Unsettled
            places = range(self._batch * LANES, (self._batch + 1) * LANES)
            self.found.update(zip(lanes, zip(places, *self._work[-1].tolist())))
            self._batch += 1

    def _starts(self, lanes: list[float]) -> tuple[Array, ...]:
        """Between the solved rhos on either side or, below them all, on from the last two."""
        known = sorted(self.found)
        if len(known) < 2:
            return _COLD
        ends = [min(max(bisect.bisect(known, rho), 1), len(known) - 1) for rho in lanes]
        shares = [(known[k] - rho) / (known[k] - known[k - 1]) for k, rho in zip(ends, lanes)]
        above, below = ([self.found[known[k - down]][0] for k in ends] for down in (0, 1))
        return np.array(above), np.array(below), np.array(shares, np.float32)


def shortlist(S: Array, rhos: list[float], n: float, price: float) -> list[float]:
    """Return the rhos at which n (<S, X> - log det X) + price * edges may be least."""
    if not is_small(len(S), n):
        return rhos
    lanes = Lanes(S, -(-len(rhos) // LANES))
    try:
        lanes.solve(rhos)
    except Unsettled:
        return rhos
    scores = [n * lanes.found[rho][2] + price * lanes.found[rho][1] for rho in rhos]
    bar = min(scores) + _MISCOUNT * price + _MISFIT * n * len(S)
    return [rho for rho, score in zip(rhos, scores) if score <= bar]


def is_small(p: int, n: float) -> bool:
    return p <= _LARGEST and n > 2 * p
