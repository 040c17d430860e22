"""Coordinate descent on the coefficients B, given the precision X; see `solver.py`."""

from ..._native.jit import kernel
from ..._types import Array


@kernel
def descend(
    X: Array, past: Array, L: Array, B: Array, M: Array, g: Array, goal: float, most: int
) -> float:
    """Sweep until the objective falls by at most `goal`. Returns its whole fall.

    M = B S_past - S_cross is kept up to date, and g is a row of X M, which is half the gradient.
    """
    p, q = B.shape
    whole = 0.0
    for _ in range(most):
        fall = 0.0
        for i in range(p):
            for j in range(q):
                g[j] = 0.0
            for k in range(p):
                if X[i, k] != 0:
                    for j in range(q):
                        g[j] += X[i, k] * M[k, j]
            for j in range(q):
                curvature = X[i, i] * past[j, j]
                pull = curvature * B[i, j] - g[j]
                step = (pull - min(max(pull, -L[i, j]), L[i, j])) / curvature - B[i, j]
                if step != 0:
                    B[i, j] = B[i, j] + step
                    fall = fall + curvature * step * step
                    for k in range(q):
                        M[i, k] += step * past[j, k]
                        g[k] += step * X[i, i] * past[j, k]
        whole += fall
        if fall <= goal:
            break
    return whole
