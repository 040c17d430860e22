"""Rothman, Levina and Zhu's alternation: a graphical lasso for X, then a lasso for B."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ... import _native
from ..._errors import NoSolutionError, listing
from ..._problem.moments import Dense
from ..._problem.problem import Problem
from ..._solvers import workspace
from ..._solvers.driver import solve_problem
from ..._solvers.run import blas_limit
from ..._solvers.solution import Solution
from ..._solvers.warm import Warm
from ..._steps.protocol import Settings
from ..._types import Array
from .problem import Lagged

_TURNS, _SWEEPS = 500, 300
_EXPLAINED = 1e-9  # of a variance; with less left, the objective is on its way to -inf


class Pair(NamedTuple):
    """The coefficients B and the residuals' precision X of one fit."""

    B: Array
    X: Array
    solution: Solution  # X's, but with the whole objective and, if certified, both gaps
    misfit: float  # <S_B, X> - log det X
    residual: Array  # S_B


def solve(
    lagged: Lagged,
    R: Array,
    L: Array,
    names: Sequence[Any],
    settings: Settings,
    start: Pair | None = None,
    certify: bool = True,
) -> Pair:
    """Return the fit under the penalties R on X and L on B.

    Without `certify`, it stops once B no longer moves, and the gap is X's alone.
    """
    kernels = _native.load(f"{__package__}.kernels")
    p = len(R)
    B = np.zeros(L.shape) if start is None else np.where(np.isinf(L), 0.0, start.B)
    X = np.diag(1 / lagged.present.diagonal()) if start is None else start.X
    goal = settings.tol * p / 2
    inner = replace(settings, tol=settings.tol / 2, max_iter=None)
    M = B @ lagged.past - lagged.cross
    g = np.empty(L.shape[1])
    aim = goal / 100
    warm = None
    with blas_limit(p, settings.threads):
        for turn in range(1, (settings.max_iter or _TURNS) + 1):
            fall = kernels.descend(X, lagged.past, L, B, M, g, aim, _SWEEPS)
            S = lagged.residual(B)
            spent = S.diagonal() < _EXPLAINED * lagged.present.diagonal()
            if spent.any():
                raise NoSolutionError(
                    f"The lags predict {listing(np.array(names, object)[spent])} exactly, so the "
                    "likelihood has no maximum. Leave that out, or raise rho_lagged."
                )
            solution, warm = _precision(S, R, names, inner, warm)
            X = solution.X.dense()
            gap = math.inf
            if (turn > 1 and fall <= goal) or turn == settings.max_iter or settings.expired():
                gap = lagged.gap(B, X, L) if certify else 0.0
                if gap <= goal or settings.expired():
                    break
                aim /= 10
        gap = solution.gap + (lagged.gap(B, X, L) if gap == math.inf else gap)
    whole = replace(
        solution,
        objective=solution.objective + lagged.penalty(B, L),
        gap=gap,
        converged=gap <= 2 * goal,
        n_iter=turn,
        solver="alternation",
    )
    return Pair(
        B=B, X=X, solution=whole, misfit=float(np.vdot(S, X)) - solution.log_det, residual=S
    )


def _precision(
    S: Array, R: Array, names: Sequence[Any], settings: Settings, warm: Warm | None
) -> tuple[Solution, Warm | None]:
    """Solve for X, and return the next warm start. A small problem is quicker without one."""
    problem = Problem(
        moments=Dense(S),
        names=names,
        units=np.ones(len(S)),
        rho=1.0,
        weights=R,
        penalize_diagonal=False,
    )
    solution, warm = solve_problem(problem, settings, warm)
    return solution, None if len(S) <= workspace.LARGEST else warm
