"""Numbers alpha and beta with alpha I <= X <= beta I at the optimum, for the smoothing methods."""

import math

import numpy as np
import scipy.linalg

from .._problem import certificate
from .._problem.block import Block
from .._problem.sparse import Symmetric
from .._runtime import lapack
from .._types import Array


def proposition_3_1(S: Array, rho: float) -> tuple[float, float]:
    """Return Lu's bounds, for a semidefinite S and the penalty rho on every entry."""
    p = len(S)
    gamma = scipy.linalg.eigvalsh(S)
    alpha = 1 / (gamma[-1] + p * rho)
    if gamma[0] > 1e-12 * gamma[-1]:
        spectral = (p - rho * math.sqrt(p) * alpha) / gamma[0] - (p - 1) * alpha
        eta = min(np.abs(lapack.inverse(S)).sum(), spectral)
    else:
        halfway = lapack.inverse(S + rho / 2 * np.eye(p))
        eta = 2 * np.abs(halfway).sum() - halfway.trace()
    return float(alpha), float(min((p - alpha * S.trace()) / rho, eta))


def spectrum_bounds(block: Block, W: Array, paper: bool) -> tuple[float, float]:
    """Return the user's bounds where given, and derived ones elsewhere.

    W is a definite dual point.
    """
    S = block.S
    R = block.penalty.limits()
    p = len(W)
    low, high = (0.0, math.inf) if block.spectrum is None else block.spectrum[:2]
    uniform = paper and block.spectrum is None and R.min() == R.max() > 0
    if uniform and scipy.linalg.eigvalsh(S)[0] >= -1e-12 * S.trace():
        return proposition_3_1(S, float(R[0, 0]))
    # X's eigenvalues are those of some feasible W, inverted and clipped.
    largest = float(scipy.linalg.eigvalsh(S)[-1] + R.sum(axis=1).max())
    if high == math.inf:
        largest = min(largest, float(W.trace()))
    alpha = low or min(1 / largest, high) if largest > 0 else low or high
    if high < math.inf:
        return alpha, high
    # Any gap g bounds each eigenvalue t of W X at the optimum: t - 1 - log t <= g.
    gap = certificate.primal(block, Symmetric(np.maximum(1 / W.diagonal(), low))).objective
    gap = max(gap - lapack.log_det(W) - p, 0.0)
    t = 2 * gap + 2
    for _ in range(20):  # falls towards the root from above, so it is always a bound
        t = 1 + gap + math.log(t)
    return alpha, max(t / float(scipy.linalg.eigvalsh(W)[0]), alpha)
