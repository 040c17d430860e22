"""A small problem that is solved in one compiled call, and stays set up while rho changes.

At a few dozen variables, screening and the driver's Python cost several times as much as the
sweeps. So the problem is one unscreened block, and a path only moves its box.
"""

import math
import time
from typing import Any

import numpy as np

from .. import _native
from .._problem.moments import Dense
from .._problem.problem import Problem
from .._problem.sparse import Symmetric
from .._steps.protocol import Settings
from .._types import Array
from .solution import Solution

LARGEST = 160  # variables; beyond, the set-up is a small part of a fit


def suits(problem: Problem, settings: Settings) -> bool:
    usual = not (settings.paper or settings.max_iter or settings.expired())
    small = 1 < problem.size <= LARGEST and isinstance(problem.moments, Dense)
    return usual and small and settings.solver in ("auto", "bcd") and problem.needs() <= {"zeros"}


class Workspace:
    """The penalty is rho times the weights, which have one row if all are alike.

    `variances` is S's diagonal plus its penalty, so if that is penalised, it is for one rho.
    """

    def __init__(self, S: Array, weights: Array, variances: Array, single: bool) -> None:
        """With `single`, the sweeps are in float32 for as long as that reaches the tolerance."""
        p = len(S)
        self._given = (S, weights, variances)
        self._X = np.empty((2, p * p // 2), np.intp), np.empty(p + p * p // 2)
        self._start(np.float32 if single else np.float64)

    def _start(self, dtype: type[np.floating]) -> None:
        exact, numbers, members, places = _native.small.shapes(len(self._given[0]))
        self._rho = 0.0
        self._dtype = dtype
        self._arrays = (
            np.zeros(exact),
            np.zeros(numbers, dtype),
            np.zeros(members, np.int32),
            np.zeros(places, np.intp),
        )

    @classmethod
    def of(cls, problem: Problem, single: bool) -> "Workspace":
        """Set up for the problem's own rho, and for any other if its diagonal is not penalised."""
        p, moments = problem.size, problem.moments
        if problem.uniform:
            weights = np.ones((1, p))
        else:
            weights = problem.at(1.0).lasso.limits()
            zeros = problem.constraints.zeros
            if len(zeros[0]):
                weights[zeros] = weights[zeros[::-1]] = np.inf
        variances = moments.diagonal
        if problem.penalize_diagonal:
            variances = variances + problem.rho * (1.0 if problem.uniform else weights.diagonal())
        return cls(moments.dense(), weights, variances, single)

    def solve(self, rho: float, tol: float) -> tuple[Solution, float] | None:
        """Return the solution, and <S, X> with the diagonal's penalty in S.

        None if the gap did not reach the tolerance, and this object is then spent.
        """
        sweeps, size, objective, log_det, trace, gap = self._run(rho, tol, _native.small.SWEEPS)
        if not gap <= tol * (p := len(self._given[0])):
            if self._dtype is np.float64:
                return None
            self._start(np.float64)
            return self.solve(rho, tol)
        self._rho = rho
        entries = self._X[0][:, :size].copy()
        values = self._X[1][: p + size].copy()
        X = Symmetric(values[:p], entries[0], entries[1], values[p:])
        return Solution(
            X=X,
            objective=objective,
            log_det=log_det,
            gap=gap,
            converged=True,
            n_iter=sweeps,
            solver="bcd",
            history=[],
        ), trace

    def write_inverse(self, out: Array) -> None:
        """Write the inverse of the last solution. This object is then spent."""
        _native.small.inverse(self._arrays[0], out)

    def _run(self, rho: float, tol: float, most: int) -> tuple[Any, ...]:
        how = rho, self._rho, tol, most, _native.columns.FLOOR[self._dtype]
        return _native.small.solve(*self._given, *how, *self._arrays, *self._X)


def solve(problem: Problem, settings: Settings) -> Solution | None:
    """Solve from a cold start, or return None.

    A history is of the same run, repeated up to each of its sweeps.
    """
    workspace = Workspace.of(problem, settings.single)
    solved = workspace.solve(problem.rho, settings.tol)
    if solved is None:
        return None
    solution = solved[0]
    seconds = 0.0
    for sweeps in range(1, solution.n_iter + 1) if settings.history else ():
        began = time.perf_counter()
        workspace._start(workspace._dtype)
        _, _, objective, _, _, gap = workspace._run(problem.rho, settings.tol, sweeps)
        seconds = max(seconds, time.perf_counter() - began)
        row = {"block": 0, "solver": "bcd", "iteration": sweeps, "objective": objective}
        solution.history.append(row | {"gap": gap if gap >= 0 else math.inf, "time": seconds})
    return solution
