"""The arguments of `solve_logdet`, checked and posed as one linear operator."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import matrices
from .._data.variables import Variables, floats
from .._errors import InputError
from .._runtime import memory
from .._types import Array, SparseMatrix

if TYPE_CHECKING:
    from .._steps.proximal import LogDetProblem


def pose_logdet(
    C: ArrayLike,
    A: Any,
    b: ArrayLike,
    B: SparseMatrix | None,
    c: ArrayLike | None,
    mu: float,
    nu: float,
) -> "LogDetProblem":
    """Return the problem in one vector of unknowns, which holds the entries of X and then x."""
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    from .._solvers.equalities import row_lengths
    from .._steps.proximal import LogDetProblem

    variables = Variables.of(None, len(np.atleast_1d(_finite(C, "C"))))
    C = matrices.symmetric(variables.square(C, "C"), variables, "C")
    p = len(variables)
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
        return LogDetProblem(
            p=p, q=q, b=b, apply=K.dot, adjoint=K.T.dot, squared=K.power(2).dot, mu=mu, nu=nu
        )

    def apply(v: Array) -> Array:
        return A.matvec(v[: p * p]) + B @ v[p * p :]

    def adjoint(y: Array) -> Array:
        matrix = A.rmatvec(y).reshape(p, p)
        return np.append((matrix + matrix.T) / 2, B.T @ y)

    lengths = row_lengths(A.matvec, p)
    squares = B.power(2)
    return LogDetProblem(
        p=p,
        q=q,
        b=b,
        apply=apply,
        adjoint=adjoint,
        squared=lambda d: lengths * d[: p * p].mean() + squares @ d[p * p :],
        mu=mu,
        nu=nu,
    )


def _finite(value: ArrayLike, name: str) -> Array:
    """Return the argument as an array of floats, and raise unless all are finite."""
    array = floats(value, name)
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite entries. Every entry must be a number.")
    return array


def _sparse(value: Any, name: str) -> SparseMatrix:
    """Return the argument in compressed rows, with each of its items flattened into one row."""
    from scipy import sparse

    if not sparse.issparse(value):
        value = np.atleast_1d(_finite(value, name))
        value = value.reshape(len(value), -1) if value.size else np.empty((0, 0))
    matrix = sparse.csr_array(value, dtype=np.float64)
    _finite(matrix.data, name)
    return matrix
