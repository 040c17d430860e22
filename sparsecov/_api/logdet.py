"""The general log-determinant problem of Wang, Sun and Toh."""

import math
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import choice, number, whole
from .._data import matrices
from .._data.variables import Variables, floats
from .._errors import ConvergenceWarning, InputError, warn
from .._runtime import memory
from .._runtime.threads import in_threads
from .._types import Array

if TYPE_CHECKING:
    from .._steps.proximal import LogDetProblem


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
    C: Any,
    A: Any,
    b: Any,
    mu: float = 1.0,
    *,
    B: Any = None,
    c: Any = None,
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
    A : (m, p * p) sparse matrix, array or LinearOperator, or a list of m (p, p) matrices
        ``A(X) = A @ X.ravel()``. Only the symmetric part of each row matters. An operator
        needs ``matvec`` and ``rmatvec``. No m x m matrix is formed.
    b : (m,) array
    mu : float
        Above 0.
    B, c : (m, l) matrix and (l,) array
        For nonnegative vector variables x, such as the slacks of inequalities.
    nu : float
        Above 0. The default stands for plain x >= 0.
    solver : {"anppa", "ppa"}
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
    >>> result = solve_logdet([[1, 0.5], [0.5, 1]], [[0, 1, 0, 0]], [0], tol=1e-9)
    >>> abs(result.X).round(6).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    newton = choice(solver, "solver", ("anppa", "ppa")) == "anppa"
    tol, max_iter = number(tol, "tol", strict=True), whole(max_iter, "max_iter")
    deadline = math.inf if max_time is None else time.time() + number(max_time, "max_time")
    problem = _pose(C, A, b, B, c, number(mu, "mu", strict=True), number(nu, "nu", strict=True))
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
    (X, x), (Z, z) = problem.parts(last.v), problem.parts(last.z)
    return LogDetResult(
        X, x, last.y, Z, z, last.primal, last.dual, last.R_P, last.R_D, last.R_G,
        converged, len(rows), pd.DataFrame(rows),
    )  # fmt: skip


def _pose(C: Any, A: Any, b: Any, B: Any, c: Any, mu: float, nu: float) -> "LogDetProblem":
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    from .._solvers.equalities import row_lengths
    from .._steps.proximal import LogDetProblem

    variables = Variables.of(None, len(np.atleast_1d(_finite(C, "C"))))
    C, p = matrices.symmetric(variables.square(C, "C"), variables, "C"), len(variables)
    memory.require(30, p, "solve_logdet", "Use a smaller matrix.")
    b = _finite(b, "b").ravel()
    if (B is None) != (c is None):
        raise InputError("B and c describe the vector variables together. Pass both or neither.")
    c = np.empty(0) if c is None else _finite(c, "c").ravel()
    B = sparse.csr_array((len(b), 0)) if B is None else _sparse(B, "B")
    if isinstance(A, list | tuple) and A and sparse.issparse(A[0]):
        A = sparse.vstack([sparse.coo_array(each).reshape((1, -1)) for each in A])
    A = aslinearoperator(A) if hasattr(A, "matvec") else _sparse(A, "A")
    for name, shape, wanted in (("A", A.shape, p * p), ("B", B.shape, len(c))):
        if shape != (len(b), wanted) and (len(b) or shape[0]):
            raise InputError(f"{name} must be {len(b)} x {wanted}, to match b, but it is {shape}.")
    q = np.append(C, c)
    if sparse.issparse(A):
        entries = sparse.coo_array(A)
        i, j = np.divmod(entries.col, p)
        shape = (len(b), p * p)
        both = (np.tile(entries.row, 2), np.append(i * p + j, j * p + i))
        K = sparse.hstack(
            [sparse.csr_array((np.tile(entries.data / 2, 2), both), shape), B], format="csr"
        )
        return LogDetProblem(p, q, b, K.dot, K.T.dot, K.power(2).dot, mu, nu)

    def apply(v: Array) -> Array:
        return A.matvec(v[: p * p]) + B @ v[p * p :]

    def adjoint(y: Array) -> Array:
        matrix = A.rmatvec(y).reshape(p, p)
        return np.append((matrix + matrix.T) / 2, B.T @ y)

    lengths = row_lengths(A.matvec, p)
    squares = B.power(2)
    return LogDetProblem(
        p,
        q,
        b,
        apply,
        adjoint,
        lambda d: lengths * d[: p * p].mean() + squares @ d[p * p :],
        mu,
        nu,
    )


def _finite(value: Any, name: str) -> Array:
    array = floats(value, name)
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite entries. Every entry must be a number.")
    return array


def _sparse(value: Any, name: str) -> Any:
    from scipy import sparse

    if not sparse.issparse(value):
        value = np.atleast_1d(_finite(value, name))
        value = value.reshape(len(value), -1) if value.size else np.empty((0, 0))
    matrix = sparse.csr_array(value, dtype=np.float64)
    _finite(matrix.data, name)
    return matrix
