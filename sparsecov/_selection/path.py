"""Fitting a model at one rho after another, each from the nearest one already solved."""

import bisect
import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._errors import NoSolutionError
from .._problem.sparse import Symmetric
from .._solvers.warm import Warm
from .._solvers.workspace import Workspace
from .model import FitAtRho, Model

_EASED = 1e-5  # a tol that still ranks rhos
_KEPT_BYTES = 2**25  # of old dual points; one that is gone costs an inversion to get back


class WarmPath:
    """The warm starts of one path. It travels whole, so every worker finds the same fits."""

    def __init__(self, *, lenient: bool = False) -> None:
        """A lenient path's fits are only scored. Once one hits max_iter, the rest aim lower."""
        self.lenient, self._tol = lenient, 0.0
        self._rhos: list[float] = []
        self._warm: list[Warm] = []
        self._with_duals: list[tuple[Warm, int]] = []
        self._bytes = 0
        self._workspace: Workspace | None = None
        self._too_hard = 0.0  # the largest rho at which it failed
        self._refits: dict[bytes, FitAtRho | None] = {}
        self._refit_warm: Warm | None = None

    def expect(self, rhos: Sequence[float]) -> None:
        """Hear which rhos come next, which a path that solves several at once can use."""

    def borrow(self, other: "WarmPath", rho: float) -> None:
        """Start from another path's fit at rho, if there is one and this path has none."""
        if not self._warm and rho in other._rhos:
            self._rhos, self._warm = [rho], [other._warm[other._rhos.index(rho)]]

    def step(self, model: Model, rho: float) -> FitAtRho | None:
        """The fit at rho, or None if its refit does not exist."""
        point = self.penalised(model, rho)
        return self.refitted(model, point.solution.X, rho) if model.refit else point

    def penalised(self, model: Model, rho: float) -> FitAtRho:
        if self._tol > model.settings.tol:
            model = replace(model, settings=replace(model.settings, tol=self._tol))
        place = bisect.bisect_left(self._rhos, rho)
        solved = None
        if rho > self._too_hard and model.keeps_workspace:
            self._workspace = self._workspace or Workspace.of(model.problem, model.settings.single)
            solved = self._workspace.solve(rho, model.settings.tol)
            self._too_hard = self._too_hard if solved else rho
        if solved is not None:
            point, warm = model.point(rho, *solved), Warm(solved[0].X, rho)
        else:
            self._workspace = None
            near = self._warm[min(place, len(self._warm) - 1)] if self._warm else model.start
            point, warm = model.fit(model.problem.at(rho), rho, near)
        spent = point.solution.n_iter == model.settings.max_iter and not point.solution.converged
        if self.lenient and spent:
            self._tol = _EASED
        self._rhos.insert(place, rho)
        self._warm.insert(place, warm)
        if warm.duals:
            self._with_duals.append((warm, sum(dual.W.nbytes for dual in warm.duals)))
            self._bytes += self._with_duals[-1][1]
        while self._bytes > _KEPT_BYTES and len(self._with_duals) > 1:
            old, size = self._with_duals.pop(0)
            old.duals, self._bytes = (), self._bytes - size
        return point

    def refitted(self, model: Model, graph: Symmetric, rho: float) -> FitAtRho | None:
        """The maximum-likelihood fit on a graph, or None if there is none."""
        key = hashlib.blake2b(np.sort(graph.keys()).data).digest()
        if key not in self._refits:
            try:
                problem = model.problem.on_graph(graph)
                self._refits[key], self._refit_warm = model.fit(problem, rho, self._refit_warm)
            except NoSolutionError:
                self._refits[key] = None
        found = self._refits[key]
        if found is None:
            return None
        return FitAtRho(
            rho, found.solution, found.deviance, found.shift, found.moments, found.settled
        )
