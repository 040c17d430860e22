"""Scoring a small model's rhos eight at a time, for resamples, of which only the choice is kept.

The scores are in float32 and have no certificate. The fit that they choose is certified as
usual. If a batch does not settle, the ordinary search takes over.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .. import _native
from .._problem.block import Block, Candidate
from .._problem.certificate import certify
from .._problem.moments import Dense
from .._problem.penalties.lasso import Uniform
from .._problem.sparse import NO_VALUES, Symmetric
from .._solvers.solution import Solution
from .._types import Array
from .information import InformationCriterion
from .model import FitAtRho, Model
from .path import WarmPath
from .search import STRIDE, Search, Selection

_LANES = 8
_LARGEST = 64  # variables; the work is cubic, however sparse the graph
_SWEEPS, _BATCHES = 60, 14
_MISCOUNT, _MISFIT = 1.5, 2e-5  # by which a float32 score may be off: in edges, and for each cell
_COLD = (np.full(_LANES, -1), np.full(_LANES, -1), np.zeros(_LANES, np.float32))
_NO_SOLUTION = Solution(Symmetric(NO_VALUES), np.nan, np.nan, np.nan, True, 0, "bcd", [])


class _Unsettled(Exception):
    pass


class _Scored(FitAtRho):
    """A point of which only the edge count and the deviance are known."""

    count = 0

    @property
    def edges(self) -> int:
        return self.count


class _Lanes:
    """The float32 solutions of a correlation matrix, at each rho that was asked for."""

    def __init__(self, S: Array, batches: int) -> None:
        self.S, p = S, len(S)
        shape = (batches, 4, p, p, _LANES)
        spare = np.empty(math.prod(shape) + _LANES, np.float32)
        self.held = spare[-spare.ctypes.data % 32 // 4 :][: spare.size - _LANES].reshape(shape)
        self._work = (
            np.empty(p * _LANES, np.float32),
            np.empty(p + 4, np.intp),
            np.empty((2, _LANES)),
        )
        self.found: dict[float, tuple[int, float, float]] = {}  # place, edges and misfit
        self._batch = 0

    def solve(self, rhos: Sequence[float]) -> None:
        for first in range(0, len(rhos), _LANES):
            lanes = [*rhos[first : first + _LANES], *[rhos[first]] * _LANES][:_LANES]
            given = (self.S, np.array(lanes, np.float32), _SWEEPS, self.held, self._batch)
            if self._batch == len(self.held) or not _native.batched.solve(
                *given, *self._starts(lanes), *self._work
            ):
                raise _Unsettled
            places = range(self._batch * _LANES, (self._batch + 1) * _LANES)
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
    """Those of the rhos at which n (<S, X> - log det X) + price * edges may be least."""
    if not _is_small(len(S), n):
        return rhos
    lanes = _Lanes(S, -(-len(rhos) // _LANES))
    try:
        lanes.solve(rhos)
    except _Unsettled:
        return rhos
    scores = [n * lanes.found[rho][2] + price * lanes.found[rho][1] for rho in rhos]
    bar = min(scores) + _MISCOUNT * price + _MISFIT * n * len(S)
    return [rho for rho, score in zip(rhos, scores) if score <= bar]


class _Batches(WarmPath):
    def __init__(self, search: Search) -> None:
        super().__init__()
        self._search, self._descended = search, 0
        batches = _BATCHES + len(search.rhos or ()) // _LANES
        self._lanes = _Lanes(search.model.estimate.moments.dense(), batches)

    def expect(self, rhos: Sequence[float]) -> None:
        self._lanes.solve(rhos)

    def step(self, model: Model, rho: float) -> FitAtRho:
        if rho not in self._lanes.found:
            first, self._descended = self._descended, self._descended + _LANES
            self.expect([self._search.rho(STRIDE * k) for k in range(first, self._descended)])
        _, edges, misfit = self._lanes.found[rho]
        point = _Scored(rho, _NO_SOLUTION, model.n * misfit)
        point.count = int(edges)
        return point

    def certified(self, rho: float) -> FitAtRho:
        """The lane's own fit if its gap is small enough, and else a solve."""
        if rho not in self._lanes.found:  # the score had no minimum
            raise _Unsettled
        model, (batch, lane) = self._search.model, divmod(self._lanes.found[rho][0], _LANES)
        W, X = (
            self._lanes.held[batch, 0, ..., lane].astype(float),
            self._lanes.held[batch, 2, ..., lane],
        )
        X = np.tril(X).astype(float)  # the rest was never written
        cols, rows = np.nonzero(X - np.diag(X.diagonal()))
        pair = Candidate(Symmetric(X.diagonal().copy(), rows.copy(), cols.copy(), X[cols, rows]), W)
        upper, lower = certify(Block(self._lanes.S, Uniform(model.p, rho)), pair)
        if not (gap := abs(upper.objective - lower)) <= model.settings.tol * model.p:
            return WarmPath().penalised(model, rho)
        solution = Solution(upper.X, upper.objective, upper.log_det, gap, True, 0, "bcd", [])
        return model.point(rho, solution, upper.trace)


def _is_small(p: int, n: float) -> bool:
    return p <= _LARGEST and n > 2 * p


def _suits(model: Model) -> bool:
    moments = model.estimate.moments
    plain = (
        model.keeps_workspace and model.problem.uniform and not (model.refit or model.dependences)
    )
    small = isinstance(moments, Dense) and _is_small(model.p, model.n)
    return plain and small and model.rho_max > 0 and bool((moments.diagonal == 1).all())


def in_batches(work: Callable[[Search], Selection], search: Search) -> FitAtRho:
    """The fit that the work chooses."""
    model = search.model
    if isinstance(getattr(work, "__self__", None), InformationCriterion) and _suits(model):
        try:
            batches = _Batches(search)
            batches.expect(search.rhos or ())
            return batches.certified(work(replace(search, path=batches)).point.rho)
        except _Unsettled:
            pass
    return work(search).point
