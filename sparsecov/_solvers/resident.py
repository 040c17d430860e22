"""A small problem that stays set up while rho changes.

At a few dozen variables, screening, scaling and allocating cost several times as much as
the sweeps. So a path keeps one unscreened block and its arrays, and only moves the box.
"""

import math

import numpy as np

from .._problem.moments import Dense
from .._problem.problem import Problem, unit_diagonal
from . import bcd
from .driver import Solution
from .protocol import Settings, Start
from .run import blas_limit, follow
from .sweeps import Sweeps

_LARGEST = 160  # variables; beyond, the set-up is a small part of a fit
_SWEEPS = 25  # a step that needs more goes to the driver, which has safeguards


def suits(problem: Problem, settings: Settings) -> bool:
    """Whether the scaled block depends on rho through its box alone."""
    usual = not (settings.paper or settings.history or settings.max_iter)
    small = 1 < problem.size <= _LARGEST and isinstance(problem.moments, Dense)
    plain = not problem.penalize_diagonal and problem.needs() <= {"zeros"}
    return usual and small and plain and settings.solver in ("auto", "bcd")


class Resident:
    def __init__(self, problem: Problem, rho: float, settings: Settings) -> None:
        self._block, factor = problem.at(1.0).block(np.arange(problem.size), unit_diagonal)
        self._factor = None if (factor == 1).all() else factor
        self._shift = 2 * float(np.log(factor).sum())
        self._weights, self._block.R = self._block.R, rho * self._block.R
        self._rho, self._settings = rho, settings
        dtype = np.float32 if settings.single else np.float64
        self._sweeps = Sweeps(self._block, Start.cold(self._block), dtype)

    def solve(self, rho: float) -> Solution | None:
        """The solution, or None if it was not reached, after which this object is spent."""
        block, settings, p = self._block, self._settings, len(self._weights[0])
        np.multiply(self._weights, rho, out=block.R)
        self._sweeps.move_box(block.R, min(1.0, rho / self._rho))
        self._rho = rho
        with blas_limit(p, 1):
            steps = bcd.sweep(self._sweeps, bcd.first_goal(block), settings, _SWEEPS)
            run = follow(block, steps, settings)
        if run.primal is None or not -math.inf < run.gap <= settings.tol * p:
            return None
        X, objective, log_det = run.primal
        return Solution(
            X if self._factor is None else X.scaled(self._factor),
            objective - self._shift, log_det + self._shift, max(run.gap, 0.0), True, run.n_iter,
            "bcd", [],
        )  # fmt: skip
