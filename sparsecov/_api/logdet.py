"""The general log-determinant problem of Wang, Sun and Toh."""

import math
import time
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import choice, number, whole
from .._engine.logdet import pose_logdet
from .._errors import ConvergenceWarning, warn
from .._runtime.threads import in_threads
from .._types import Array, SparseMatrix


@dataclass(frozen=True, eq=False)
class LogDetResult:
    """The result of `solve_logdet`.

    Attributes
    ----------
    X, x : ndarray
        The matrix and vector variables.
    y, Z, z : ndarray
        The multipliers and the dual slacks.
    objective, dual_objective : float
    R_P, R_D, R_G : float
        The relative primal infeasibility, dual infeasibility and gap: the paper's (30).
    converged : bool
    n_iter : int
        Outer iterations.
    history : DataFrame
        One row per outer iteration.

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.solve_logdet([[1, 0.5], [0.5, 1]], [[0, 1, 0, 0]], [0])
    >>> result.converged, result.X.shape
    (True, (2, 2))
    """

    X: Array
    x: Array
    y: Array
    Z: Array
    z: Array
    objective: float
    dual_objective: float
    R_P: float
    R_D: float
    R_G: float
    converged: bool
    n_iter: int
    history: pd.DataFrame


def solve_logdet(
    C: ArrayLike,
    A: Any,
    b: ArrayLike,
    mu: float = 1.0,
    *,
    B: ArrayLike | SparseMatrix | None = None,
    c: ArrayLike | None = None,
    nu: float = 1e-16,
    solver: str = "anppa",
    tol: float = 1e-6,
    max_iter: int = 100,
    max_time: float | None = None,
) -> LogDetResult:
    """Minimise <C, X> - mu log det X + c'x - nu sum log x, subject to A(X) + B x = b.

    Parameters
    ----------
    C : (p, p) symmetric matrix
        The linear term, such as a covariance matrix.
    A : (m, p * p) sparse matrix, array or LinearOperator, or a list of m (p, p) matrices
        ``A(X) = A @ X.ravel()``. Only the symmetric part of each row matters. An operator
        needs ``matvec`` and ``rmatvec``. No m x m matrix is formed.
    b : (m,) array
        The right-hand side of the equalities.
    mu : float
        Above 0.
    B, c : (m, l) matrix and (l,) array
        For nonnegative vector variables x, such as the slacks of inequalities.
    nu : float
        Above 0. The default stands for plain x >= 0.
    solver : {"anppa", "ppa"}
        The proximal point method, with or without Newton's acceleration.
    tol : float
        Stop when max(R_P, R_D) <= tol, and X is optimal to about 100 tol in every direction,
        however large or small it is in that direction.
    max_iter, max_time
        Limits on the outer iterations and on the seconds.

    Returns
    -------
    LogDetResult

    Raises
    ------
    InputError
        Also if the problem is infeasible or unbounded.

    Examples
    --------
    >>> from sparsecov import solve_logdet
    >>> result = solve_logdet([[1, 0.5], [0.5, 1]], [[0, 1, 0, 0]], [0], tol=1e-9)
    >>> abs(result.X).round(6).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    newton = choice(solver, "solver", ("anppa", "ppa")) == "anppa"
    tol = number(tol, "tol", strict=True)
    max_iter = whole(max_iter, "max_iter")
    deadline = math.inf if max_time is None else time.time() + number(max_time, "max_time")
    mu = number(mu, "mu", strict=True)
    nu = number(nu, "nu", strict=True)
    problem = pose_logdet(C, A, b, B, c, mu, nu)
    from .._solvers.equalities import run

    (outcome,) = in_threads([lambda: run(problem, newton, tol, max_iter, deadline)], 1)
    last, rows, converged = outcome
    if not converged:
        warn(
            f"solve_logdet did not converge: R_P is {last.R_P:.1e} and R_D is {last.R_D:.1e}, "
            "or X is still inexact in a direction where it is very large or small. "
            "Raise max_iter, max_time or tol.",
            ConvergenceWarning,
        )
    X, x = problem.parts(last.v)
    Z, z = problem.parts(last.z)
    return LogDetResult(
        X=X,
        x=x,
        y=last.y,
        Z=Z,
        z=z,
        objective=last.primal,
        dual_objective=last.dual,
        R_P=last.R_P,
        R_D=last.R_D,
        R_G=last.R_G,
        converged=converged,
        n_iter=len(rows),
        history=pd.DataFrame(rows),
    )
