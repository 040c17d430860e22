"""The bare problem, in which the user gives S and the penalty, and nothing is chosen."""

from typing import Any

import numpy as np

from .._arguments import flag
from .._data.columns import matrices
from .._data.columns.constraints import constraints
from .._data.variables import Variables
from .._errors import DataWarning, warn
from .._inputs import MatrixLike, PenaltyLike
from .._problem.moments import Dense
from .._problem.problem import Problem
from .._problem.spectrum import Spectrum
from .._results.details import LASSO, FitDetails
from .._results.fit import Fit, make_fit
from .._solvers.solution import Solution
from .._steps.protocol import Settings
from .._types import Record
from . import arguments


def pose(
    S: MatrixLike, rho: PenaltyLike, penalize_diagonal: bool, *limits: Any
) -> tuple[Problem, Variables, list[str]]:
    """Check S, rho and the constraints, and return the problem, its variables and its notes.

    `limits` are the arguments of `constraints` after the variables, in their order.
    """
    notes: list[str] = []
    matrix, variables = matrices.covariance(S, "S", notes)
    problem = Problem(
        Dense(matrix),
        variables.names,
        np.ones(len(matrix)),
        *arguments.penalty(rho, variables),
        flag(penalize_diagonal, "penalize_diagonal"),
        constraints(variables, *limits),
    )
    for note in notes:
        warn(note, DataWarning)
    return problem, variables, notes


def bare_fit(
    problem: Problem,
    variables: Variables,
    solution: Solution,
    how: Settings,
    notes: list[str],
    record: Record,
    method: str = LASSO,
) -> Fit:
    """Return the solution of a posed problem as a `Fit`, which has no n and no scores."""
    details = FitDetails(
        X=solution.X,
        units=problem.units,
        variables=variables,
        log_det=solution.log_det,
        tol=how.tol,
        moments=problem.moments,
        history=solution.history if how.history else None,
        method=method,
        record=record,
    )
    rho = problem.weights if isinstance(problem.weights, np.ndarray) else problem.rho
    return make_fit(rho, None, solution, notes, details)


_SLACK = 1e-7  # relative: how far rounding may leave an estimate outside a constraint


def obeys_constraints(problem: Problem, X: np.ndarray) -> bool:
    """Say whether X keeps the eigenvalue bounds and the equal edges, but for rounding."""
    limits = problem.constraints
    if limits.eig_bounds is not None:
        low, high = limits.eig_bounds
        if not Spectrum(low * (1 - _SLACK), high * (1 + _SLACK), problem.units).holds(X):
            return False
    if limits.equal_edges is not None:
        rows, cols, group = limits.equal_edges
        level = np.bincount(group, X[rows, cols]) / np.bincount(group)
        scale = np.sqrt(X[rows, rows] * X[cols, cols])
        return bool((np.abs(X[rows, cols] - level[group]) <= _SLACK * scale).all())
    return True
