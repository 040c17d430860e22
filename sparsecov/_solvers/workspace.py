"""A small problem that stays set up while rho changes.

At a few dozen variables, screening, scaling and allocating cost several times as much as
the sweeps. So a path keeps one unscreened block and its arrays, and only moves the box.
"""

import numpy as np

from .. import _native
from .._methods import bcd
from .._problem.moments import Dense
from .._problem.problem import Problem, unit_diagonal
from .._steps.protocol import Settings, Start
from .._steps.sweeps import Sweeps
from .driver import Solution
from .run import blas_limit, follow

_LARGEST = 160  # variables; beyond, the set-up is a small part of a fit
_SWEEPS = 25  # a step that needs more goes to the driver, which has safeguards


def suits(problem: Problem, settings: Settings) -> bool:
    """Whether the scaled block depends on rho through its box alone."""
    usual = not (settings.paper or settings.history or settings.max_iter)
    small = 1 < problem.size <= _LARGEST and isinstance(problem.moments, Dense)
    plain = not problem.penalize_diagonal and problem.needs() <= {"zeros"}
    return usual and small and plain and settings.solver in ("auto", "bcd")


class Workspace:
    def __init__(self, problem: Problem, rho: float, settings: Settings) -> None:
        self._block, factor = problem.at(1.0).block(np.arange(problem.size), unit_diagonal)
        self._factor = None if (factor == 1).all() else factor
        self._shift = 2 * float(np.log(factor).sum())
        self._unit = self._block.lasso
        self._block.penalty = self._unit.times(rho)
        self._rho, self._settings = rho, settings
        self._width = self._unit.width()
        dtype = np.float32 if settings.single else np.float64
        self._sweeps = Sweeps(self._block, Start.cold(self._block), dtype)

    def solve(self, rho: float) -> tuple[Solution, float] | None:
        """The solution and <S, X>. None if it was not reached, and this object is then spent."""
        block, settings, sweeps = self._block, self._settings, self._sweeps
        share, self._rho = min(1.0, rho / self._rho), rho
        block.penalty = lasso = self._unit.times(rho)
        _native.box.move(lasso.rows, share, sweeps.S, sweeps.W, sweeps.R)
        with blas_limit(sweeps.p, 1):
            steps = bcd.sweep(sweeps, bcd.first_goal(rho * self._width), settings, _SWEEPS)
            run = follow(block, steps, settings)
        gap = run.gap
        if run.primal is None or not gap <= settings.tol * sweeps.p:
            return None
        X, objective, log_det, trace = run.primal
        solution = Solution(
            X if self._factor is None else X.scaled(self._factor),
            objective - self._shift, log_det + self._shift, gap, True, run.n_iter,
            "bcd", [],
        )  # fmt: skip
        return solution, trace
