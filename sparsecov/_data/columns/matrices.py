"""Symmetric matrices from users: a covariance matrix, or a penalty."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, listing, silenced
from ..._files import printed
from ..._inputs import MatrixLike
from ..._problem.moments import UNREMARKABLE, symmetrised
from ..._runtime import lapack, memory
from ..._runtime.threads import safe_for
from ..._types import Array
from ..variables import Variables, floats
from .containers import as_frame

_ROUNDING = 1e-5  # asymmetry that float32, or printing six digits, can leave in a correlation
_LEAST_EIGENVALUE = 1e-4  # of a repaired correlation matrix, so that rho = 0 has a solution
_PROJECTIONS = 200


def covariance(value: Any, name: str, notes: list[str]) -> tuple[Array, Variables]:
    """Check a covariance matrix, and return a new, exactly symmetric copy with its variables."""
    value = as_frame(value)
    value = _unfolded(value, notes)
    labels = value.columns if isinstance(value, pd.DataFrame) else None
    matrix = floats(value, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"{name} must be a square covariance or correlation matrix, but its shape is "
            f"{matrix.shape}. For a table of observations, use select(data)."
        )
    variables = Variables.of(labels, len(matrix))
    if labels is not None and not labels.equals(value.index):
        matrix = variables.square(value, name)
    memory.require(2, len(matrix), f"A copy of {name}", "Pass the observations to select().")
    S, asymmetry = symmetrised(matrix)
    if not math.isfinite(asymmetry):
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"{name} is {'missing (NaN)' if np.isnan(matrix[i, j]) else 'infinite'} at "
            f"{_cell(variables, i, j)}. Fill it in, or pass the observations to select(), "
            "which handles missing values."
        )
    if asymmetry > _ROUNDING:
        scale = np.sqrt(np.abs(matrix.diagonal()))
        scale = np.where(scale > 0, scale, scale.max() or 1.0)
        difference = np.abs(matrix - matrix.T) / np.outer(scale, scale)
        raise _asymmetric(
            matrix, difference, variables, name, " For observations, use select(data)."
        )
    if asymmetry > UNREMARKABLE:
        notes.append(f"{name} was asymmetric by rounding ({asymmetry:.1e}), and was symmetrised.")
    negative = S.diagonal() < 0
    if np.count_nonzero(negative):
        raise InputError(
            f"{name} gives {listing(variables.index[negative])} a negative variance. "
            "Pass a covariance or correlation matrix."
        )
    return S, variables


def _unfolded(value: Any, notes: list[str]) -> Any:
    """Return the whole matrix if this is one triangle of it, or a printed table with stars.

    Anything else is returned as it is.
    """
    if not isinstance(value, pd.DataFrame):
        matrix = isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim == 2
        if matrix and value.size and math.isnan(value[0, -1]) != math.isnan(value[-1, 0]):
            return np.asarray(_unfolded(pd.DataFrame(value), notes))
        return value
    numeric = all(dtype.kind in "fiub" for dtype in value.dtypes)
    if numeric and value.shape[0] == value.shape[1]:
        corners = floats(value, "")[[0, -1], [-1, 0]]
        if not np.isnan(corners).any():
            return value
    whole = printed.of_frame(value, notes) if value.size else None
    if whole is None:
        return value
    if numeric and whole.shape == value.shape and [*map(str, value.columns)] == [*whole]:
        return whole.set_axis(value.columns).set_axis(value.columns, axis=1)  # labels keep a type
    return whole


def penalty(value: MatrixLike, variables: Variables, name: str) -> Array:
    """Return a checked p x p matrix of penalties, in which infinity marks a known zero."""
    matrix = variables.square(as_frame(value), name)
    if not (matrix >= 0).all():
        i, j = np.argwhere(~(matrix >= 0))[0]
        raise InputError(
            f"{name} is {matrix[i, j]:g} at {_cell(variables, i, j)}. "
            "A penalty cannot be negative or missing; use 0 for none."
        )
    if np.isinf(matrix.diagonal()).any():
        raise InputError(f"{name} is infinite on its diagonal, which cannot be zero. Use 0 there.")
    return symmetric(matrix, variables, name)


def symmetric(matrix: Array, variables: Variables, name: str) -> Array:
    """Return the matrix with any asymmetry from rounding mended. It may hold infinities."""
    close = np.isclose(matrix, matrix.T, rtol=_ROUNDING, atol=0)
    if not close.all():
        raise _asymmetric(matrix, ~close, variables, name, "")
    return (matrix + matrix.T) / 2


def _cell(variables: Variables, i: int | np.integer, j: int | np.integer) -> str:
    return f"row {listing([variables.names[i]])}, column {listing([variables.names[j]])}"


def _asymmetric(
    matrix: Array, size: Array, variables: Variables, name: str, hint: str
) -> InputError:
    """Make the error that names the entry at which `size` is largest, and its mirror."""
    i, j = np.unravel_index(np.argmax(size), size.shape)
    return InputError(
        f"{name} is not symmetric: {_cell(variables, i, j)} is {matrix[i, j]:.6g}, and its "
        f"mirror is {matrix[j, i]:.6g}. Correct one of them.{hint}"
    )


def indefinite(S: Array) -> bool:
    """Say whether S has an eigenvalue that is negative beyond rounding."""
    return lapack.log_det(S + np.diag(1e-10 * len(S) * S.diagonal())) == -np.inf


def nearest_valid(S: Array) -> tuple[Array, str]:
    """Return the nearest positive definite matrix with S's variances, and a note of how far."""
    with safe_for(len(S)):
        return _nearest_valid(S)


def _nearest_valid(S: Array) -> tuple[Array, str]:
    """Return the definite matrix nearest to S with the same variances, and a note for the user."""
    from statsmodels.stats.correlation_tools import corr_clipped, corr_nearest

    scale = np.outer(*[np.sqrt(S.diagonal())] * 2)
    correlation = S / scale
    least = float(np.linalg.eigvalsh(correlation)[0])
    with silenced():  # it warns unless it converges to the last digit
        near = corr_nearest(correlation, _LEAST_EIGENVALUE, n_fact=_PROJECTIONS / len(S))
    near = corr_clipped((near + near.T) / 2, _LEAST_EIGENVALUE)
    moved = near - correlation
    return (near + near.T) / 2 * scale, (
        f"The correlation matrix is indefinite (least eigenvalue {least:.3g}) and left the problem "
        f"without a solution, so the nearest positive definite one was used: a distance of "
        f"{np.linalg.norm(moved):.3g} (Frobenius), and at most {np.abs(moved).max():.3g} in any "
        "correlation."
    )
