"""Cholesky factorisation and inversion, in place and without the GIL.

SciPy's Python wrappers copy C-ordered arrays and may hold the GIL, which would stop two
factorisations from running side by side, so this calls SciPy's LAPACK through the
function pointers that it publishes for Cython. Only the lower triangle is read.
"""

import ctypes
import functools
import math
from typing import Any

import numpy as np

from .._types import Array
from .threads import safe_for

_TILE = 128  # a transposed tile of this order stays in the second-level cache


@functools.cache
def _routine(name: str) -> Any:
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__[name]
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )(capsule)
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )(capsule, label)
    return ctypes.CFUNCTYPE(None, ctypes.c_char_p, *[ctypes.c_void_p] * 4)(address)


def _call(name: str, matrix: Any, size: int) -> bool:
    # 64-bit cells serve a LAPACK of either integer width on little-endian machines.
    order, stride = (ctypes.byref(ctypes.c_int64(each)) for each in (size, len(matrix)))
    info = ctypes.c_int64(0)
    data = ctypes.byref(ctypes.c_char.from_buffer(matrix))  # refuses all but writable C order
    with safe_for(size):
        routine = _routine(("s" if matrix.itemsize == 4 else "d") + name)
        routine(b"U", order, data, stride, ctypes.byref(info))  # Fortran's upper is C's lower
    return info.value == 0


def factor(matrix: Array, size: int | None = None) -> float:
    """Overwrite a matrix, or its leading block of this size, with its Cholesky factor.

    Returns log det, or -inf if it is not definite.
    """
    if not _call("potrf", matrix, len(matrix) if size is None else size):
        return -math.inf
    value = 2.0 * float(np.add.reduce(np.log(matrix.diagonal()[:size], dtype=np.float64)))
    return value if math.isfinite(value) else -math.inf


def invert_factor(matrix: Array) -> Array:
    """Overwrite the result of `factor` with the inverse, exactly symmetric."""
    _call("potri", matrix, len(matrix))
    for low in range(0, len(matrix), _TILE):
        high = low + _TILE
        matrix[:low, low:high] = matrix[low:high, :low].T
        tile = matrix[low:high, low:high]
        np.copyto(tile, tile.T.copy(), where=~np.tri(len(tile), dtype=bool))
    return matrix


def log_det(matrix: Array) -> float:
    """Return the log determinant, or -inf if the matrix is not positive definite."""
    return factor(np.array(matrix, dtype=np.float64, order="C"))


def inverse(matrix: Array) -> Array:
    """Return the inverse of a positive definite matrix."""
    work = np.array(matrix, dtype=np.float64, order="C")
    if factor(work) == -math.inf:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return invert_factor(work)


def least_eigenvalue(matrix: Array) -> float:
    with safe_for(len(matrix)):
        return float(np.linalg.eigvalsh(matrix)[0])


def gram(rows: Array) -> Array:
    """Return rows @ rows.T, exactly symmetric."""
    with safe_for(len(rows)):
        return rows @ rows.T


def inner(a: Array, b: Array) -> float:
    """<a, b>, without waking NumPy's BLAS threads, which would fight SciPy's."""
    return float(np.einsum("...i,...i->...", a, b).sum(dtype=np.float64))
