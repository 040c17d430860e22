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
_KEPT_BYTES = 2**27  # of old dual points; one that is gone costs an inversion to get back


class WarmPath:
    """The fits of one path so far, as warm starts for the next.

    The whole object is sent to a worker with each task, so a fit does not depend on which worker
    makes it.
    """

    def __init__(self, *, lenient: bool = False) -> None:
        """A lenient path's fits are only scored, so after one reaches max_iter it eases tol."""
        self.lenient = lenient
        self._tol = 0.0
        self._rhos: list[float] = []
        self._warm: list[Warm] = []
        self._with_duals: list[tuple[Warm, int]] = []
        self._bytes = 0
        self._workspace: Workspace | None = None
        self._too_hard = 0.0  # the largest rho at which the workspace failed
        self._refits: dict[bytes, FitAtRho | None] = {}
        self._refit_warm: Warm | None = None

    def expect(self, rhos: Sequence[float]) -> None:
        """Hear which rhos come next, which a path that solves several at once can use."""

    def borrow(self, other: "WarmPath", rho: float) -> None:
        """Start from another path's fit at rho, if there is one and this path has none."""
        if not self._warm and rho in other._rhos:
            self._rhos = [rho]
            self._warm = [other._warm[other._rhos.index(rho)]]

    def step(self, model: Model, rho: float) -> FitAtRho | None:
        """Return the fit at rho, refitted if the model asks for it; None if no refit exists."""
        point = self.penalised(model, rho)
        return self.refitted(model, point.solution.X, rho) if model.refit else point

    def penalised(self, model: Model, rho: float) -> FitAtRho:
        """Return the penalised fit at rho, from the nearest larger rho that has been solved."""
        if self._tol > model.settings.tol:
            model = replace(model, settings=replace(model.settings, tol=self._tol))
        place = bisect.bisect_left(self._rhos, rho)
        point = self._in_workspace(model, rho)
        if point is not None:
            warm = Warm(point.solution.X, rho)
        else:
            self._workspace = None
            near = self._warm[min(place, len(self._warm) - 1)] if self._warm else model.start
            point, warm = model.fit(model.problem.at(rho), rho, near)
        spent = point.solution.n_iter == model.settings.max_iter and not point.solution.converged
        if self.lenient and spent:
            self._tol = _EASED
        self._remember(place, rho, warm)
        return point

    def _in_workspace(self, model: Model, rho: float) -> FitAtRho | None:
        """Return the fit by the route for small problems, or None if that does not serve here."""
        if not (rho > self._too_hard and model.keeps_workspace):
            return None
        self._workspace = self._workspace or Workspace.of(model.problem, model.settings.single)
        solved = self._workspace.solve(rho, model.settings.tol)
        if solved is None:
            self._too_hard = rho
            return None
        return model.point(rho, *solved)

    def _remember(self, place: int, rho: float, warm: Warm) -> None:
        """Keep a warm start, and let the oldest dual points go once they take too much memory."""
        self._rhos.insert(place, rho)
        self._warm.insert(place, warm)
        if warm.duals:
            size = sum(dual.W.nbytes for dual in warm.duals)
            self._with_duals.append((warm, size))
            self._bytes += size
        while self._bytes > _KEPT_BYTES and len(self._with_duals) > 1:
            oldest, size = self._with_duals.pop(0)
            oldest.duals = ()
            self._bytes -= size

    def refitted(self, model: Model, graph: Symmetric, rho: float) -> FitAtRho | None:
        """Return the maximum-likelihood fit on a graph, or None if there is none."""
        key = hashlib.blake2b(np.sort(graph.keys()).data).digest()
        if key not in self._refits:
            try:
                problem = model.problem.on_graph(graph)
                self._refits[key], self._refit_warm = model.fit(problem, rho, self._refit_warm)
            except NoSolutionError:
                self._refits[key] = None
        refit = self._refits[key]
        return None if refit is None else replace(refit, rho=rho)
