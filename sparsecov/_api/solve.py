"""The bare problem: solving it, and certifying anybody's answer to it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._engine import arguments
from .._engine.bare import bare_fit, obeys_constraints, pose
from .._errors import DataWarning, warn
from .._inputs import (
    CovarianceBounds,
    EigenvalueBounds,
    EqualEdgesLike,
    MatrixLike,
    PairsLike,
    PenaltyLike,
    TransformLike,
)
from .._problem import certificate
from .._problem.problem import as_given
from .._problem.sparse import Symmetric
from .._references import cites
from .._results.details import bare_record
from .._results.fit import Fit
from .._runtime.workers import Workers
from .._solvers.driver import broken_bounds, check_solver, solve_problem
from .._solvers.settings import settings
from .._solvers.warm import Warm

# Of the solve that gives `certify` its lower bound.
_BOUND_TOL, _BOUND_ITERATIONS = 1e-12, 1000


@cites("banerjee2008", "friedman2008")
def solve(
    S: MatrixLike,
    rho: PenaltyLike,
    *,
    penalize_diagonal: bool = True,
    zeros: PairsLike | None = None,
    eig_bounds: EigenvalueBounds | None = None,
    cov_bounds: CovarianceBounds | None = None,
    solver: str = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    max_time: float | None = None,
    start: Fit | MatrixLike | None = None,
    equal_edges: EqualEdgesLike | None = None,
    transform: TransformLike | None = None,
    solver_options: Mapping[str, Any] | None = None,
    history: bool = False,
    n_jobs: int | None = None,
) -> Fit:
    r"""Solve the graphical lasso for a given covariance matrix and penalty.

    With R the penalty of each entry, it minimises, over positive definite X,

    .. math:: -\log\det X + \operatorname{tr}(SX) + \sum_{i,j} R_{ij} |X_{ij}| .

    With the defaults this is the problem of R's ``glasso(S, rho)``.

    Parameters
    ----------
    S : (p, p) array or DataFrame
        A covariance or correlation matrix. It may be singular or indefinite.
    rho : float or (p, p) matrix
        The penalty R. An infinite entry is a known zero.
    penalize_diagonal : bool
        Whether the penalty covers the diagonal of the precision.
    zeros : (p, p) boolean mask, or list of pairs
        Entries of X known to be zero. Pairs hold labels or 0-based positions.
    eig_bounds : (low, high)
        Bounds on the eigenvalues of X. None leaves an end open.
    cov_bounds : (lower, upper)
        Bounds on the covariance's entries: matrices, numbers or None. They narrow the
        box S - R <= W <= S + R in which the covariance lies anyway.
    solver : str
        "auto", "bcd", "gama", "gista", "adm", "eadm", "smacs", "vsmacs", "nsa", "ppa" or
        "anppa".
    tol : float
        Stop when the duality gap is at most ``tol * p``.
    max_iter : int
        The most iterations for each independent block.
    max_time : float
        Seconds after which to stop, at the end of the iteration under way.
    start : Fit or precision matrix
        A warm start.
    equal_edges : list of lists of pairs
        The entries of X within each list are equal.
    transform : (A, B, weight)
        Adds the penalty ``sum weight * |A' X B|``. A and B have p rows.
    solver_options : dict
        ``{"paper": True}`` runs a named solver as published, unscreened and unscaled.
        docs/solvers.md lists the others.
    history : bool
        Record every iteration's objective, gap and time in ``fit.history``.
    n_jobs : int
        The most cores to use; by default all.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        Also if the problem is infeasible or unbounded.

    Examples
    --------
    >>> from sparsecov import solve
    >>> fit = solve([[1.0, 0.5], [0.5, 1.0]], 0.1)
    >>> fit.covariance.round(6).tolist()
    [[1.1, 0.4], [0.4, 1.1]]
    """
    limits = (zeros, eig_bounds, cov_bounds, equal_edges, transform)
    problem, variables, notes = pose(S, rho, penalize_diagonal, *limits)
    workers = Workers(n_jobs)
    how = settings(
        problem.size, workers.threads, solver, tol, max_iter, max_time, solver_options, history
    )
    check_solver(problem, how.solver)
    warm = arguments.warm_start(start, variables, problem.units)
    solution, _ = solve_problem(problem, how, warm, workers)
    arguments.warn_if_unconverged([solution], how)
    for note in broken_bounds(problem, solution, how.tol):
        notes.append(note)
        warn(note, DataWarning)
    record = bare_record(
        penalize_diagonal,
        zeros=zeros,
        eig_bounds=eig_bounds,
        cov_bounds=cov_bounds,
        equal_edges=equal_edges,
        transform=transform,
    )
    return bare_fit(problem, variables, solution, how, notes, record)


class Certificate(NamedTuple):
    """An estimate's objective, and how much lower the optimum can at most be.

    Examples
    --------
    >>> import sparsecov
    >>> objective, gap = sparsecov.certify([[1, 0], [0, 1]], 0.0, [[1, 0], [0, 1]])
    >>> round(objective, 6), round(gap, 6)
    (2.0, 0.0)
    """

    objective: float
    gap: float


@cites("banerjee2008")
def certify(
    S: MatrixLike,
    rho: PenaltyLike,
    precision: Fit | MatrixLike,
    *,
    penalize_diagonal: bool = True,
    zeros: PairsLike | None = None,
    eig_bounds: EigenvalueBounds | None = None,
    cov_bounds: CovarianceBounds | None = None,
    equal_edges: EqualEdgesLike | None = None,
    transform: TransformLike | None = None,
) -> Certificate:
    """Give the objective and duality gap of anybody's estimate, for the problem of `solve`.

    The dual point starts at the estimate's inverse and is then improved, so the gap is
    close to the estimate's true distance from the optimum, at the cost of about one solve.

    Parameters
    ----------
    S : (p, p) matrix
        A covariance or correlation matrix.
    rho : float or (p, p) matrix
        The penalty.
    precision : (p, p) matrix or Fit
        It is symmetrised first. If it is not positive definite or breaks a constraint,
        its objective and gap are infinite.
    penalize_diagonal : bool
        Whether the penalty covers the diagonal of the precision.
    zeros, eig_bounds, cov_bounds, equal_edges, transform
        The problem's constraints: known zeros, bounds on the precision's eigenvalues and on the
        covariances, entries that are equal, and a penalty on A' X B.

    Returns
    -------
    Certificate

    Examples
    --------
    >>> from sparsecov import certify
    >>> S = [[1.0, 0.5], [0.5, 1.0]]
    >>> round(certify(S, 0.1, [[1, 0], [0, 1]]).gap, 4)
    0.1512
    """
    limits = (zeros, eig_bounds, cov_bounds, equal_edges, transform)
    problem, variables, _ = pose(S, rho, penalize_diagonal, *limits)
    matrix = arguments.precision_matrix(precision, variables, "precision")
    X = Symmetric.from_dense(matrix)
    block, _ = problem.block(np.arange(problem.size), as_given)
    objective = certificate.primal(block, X).objective
    if objective == math.inf or not obeys_constraints(problem, matrix):
        return Certificate(math.inf, math.inf)
    workers = Workers()
    how = settings(problem.size, workers.threads, tol=_BOUND_TOL, max_iter=_BOUND_ITERATIONS)
    best, _ = solve_problem(problem, how, Warm(X), workers)
    return Certificate(objective, max(objective - (best.objective - best.gap), 0.0))
