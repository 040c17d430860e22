"""Scoring a small model's rhos eight at a time, for resamples, of which only the choice is kept.

The scores are in float32 and have no certificate. The fit that they choose is certified as
usual. If a batch does not settle, the ordinary search takes over.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._problem.block import Block, Candidate
from .._problem.certificate import certify
from .._problem.moments import Dense
from .._problem.penalties.lasso import Uniform
from .._problem.sparse import NO_VALUES, Symmetric
from .._solvers.lanes import LANES, Lanes, Unsettled, is_small
from .._solvers.solution import Solution
from .information import InformationCriterion
from .model import FitAtRho, Model
from .path import WarmPath
from .search import STRIDE, Search, Selection

_BATCHES = 14
_NO_SOLUTION = Solution(
    X=Symmetric(NO_VALUES),
    objective=np.nan,
    log_det=np.nan,
    gap=np.nan,
    converged=True,
    n_iter=0,
    solver="bcd",
    history=[],
)


class _Scored(FitAtRho):
    """A point of which only the edge count and the deviance are known."""

    count = 0

    @property
    def edges(self) -> int:
        return self.count


class _Batches(WarmPath):
    """A path whose points are only scored, eight at a time."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self._search = search
        self._descended = 0
        batches = _BATCHES + len(search.rhos or ()) // LANES
        self._lanes = Lanes(search.model.estimate.moments.dense(), batches)

    def expect(self, rhos: Sequence[float]) -> None:
        self._lanes.solve(rhos)

    def step(self, model: Model, rho: float) -> FitAtRho:
        if rho not in self._lanes.found:
            first = self._descended
            self._descended = self._descended + LANES
            self.expect([self._search.rho(STRIDE * k) for k in range(first, self._descended)])
        _, edges, misfit = self._lanes.found[rho]
        point = _Scored(rho, _NO_SOLUTION, model.n * misfit)
        point.count = int(edges)
        return point

    def certified(self, rho: float) -> FitAtRho:
        """Return the lane's own fit at rho if its gap is small enough, and else solve afresh."""
        if rho not in self._lanes.found:  # the score had no minimum
            raise Unsettled
        model = self._search.model
        batch, lane = divmod(self._lanes.found[rho][0], LANES)
        W = self._lanes.held[batch, 0, ..., lane].astype(float)
        X = np.tril(self._lanes.held[batch, 2, ..., lane]).astype(float)  # the rest is not written
        cols, rows = np.nonzero(X - np.diag(X.diagonal()))
        pair = Candidate(Symmetric(X.diagonal().copy(), rows.copy(), cols.copy(), X[cols, rows]), W)
        upper, lower = certify(Block(self._lanes.S, Uniform(model.p, rho)), pair)
        gap = abs(upper.objective - lower)
        if not gap <= model.settings.tol * model.p:
            return WarmPath().penalised(model, rho)
        solution = Solution(
            X=upper.X,
            objective=upper.objective,
            log_det=upper.log_det,
            gap=gap,
            converged=True,
            n_iter=0,
            solver="bcd",
            history=[],
        )
        return model.point(rho, solution, upper.trace)


def _suits(model: Model) -> bool:
    """Say whether the model is a small, plain problem on a correlation matrix."""
    moments = model.estimate.moments
    plain = (
        model.keeps_workspace and model.problem.uniform and not (model.refit or model.dependences)
    )
    small = isinstance(moments, Dense) and is_small(model.p, model.n)
    return plain and small and model.rho_max > 0 and bool((moments.diagonal == 1).all())


def in_batches(work: Callable[[Search], Selection], search: Search) -> FitAtRho:
    """Return the fit that the work chooses, scoring its rhos in batches where that is possible."""
    model = search.model
    if isinstance(getattr(work, "__self__", None), InformationCriterion) and _suits(model):
        try:
            batches = _Batches(search)
            batches.expect(search.rhos or ())
            return batches.certified(work(replace(search, path=batches)).point.rho)
        except Unsettled:
            pass
    return work(search).point
