"""G-ISTA (Guillot and others), Dalal and Rajaratnam's baseline: proximal gradient on X.

    X+ = shrink(X - tau (S - X^-1), tau R)

The step tau starts from Barzilai and Borwein's and is halved until X+ is definite and
the smooth part lies below its quadratic model.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .._problem.block import Block, Candidate
from .._problem.sparse import Symmetric
from .._runtime import lapack
from .._runtime.lapack import inner
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._types import Array

_HALVINGS = 80


def iterate(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    """Yield one step for each proximal gradient iteration."""
    interior(block, start, settings)  # or X would grow without end
    S = block.S
    p = len(block.S)
    X = np.diag(1 / block.variances())
    if start.X is not None and block.plain:
        warm = np.where(np.isfinite(block.penalty.limits()), start.X.dense(), 0.0)
        X = warm if lapack.log_det(warm) > -math.inf else X
    W = X.copy()
    log_det = lapack.factor(W)
    lapack.invert_factor(W)
    tau = 1.0
    while True:
        slack = 4 * np.finfo(float).eps * (p + abs(log_det) + X.trace())
        for _ in range(_HALVINGS):
            X1 = block.penalty.prox(X / tau + W - S, tau)
            dX = X1 - X
            W1 = X1.copy()
            log_det1 = lapack.factor(W1)
            moved = inner(dX, dX)
            if log_det1 >= log_det + inner(dX, W) - moved / (2 * tau) - slack:
                break
            tau /= 2
        else:
            return
        lapack.invert_factor(W1)
        yield Step("gista", 0.1 * moved / tau**2, functools.partial(_pair, X1, W1))
        curvature = inner(dX, W - W1)
        if moved == 0:
            return
        X = X1
        W = W1
        log_det = log_det1
        tau = moved / curvature if curvature > 0 else tau


def _pair(X: Array, W: Array) -> Candidate:
    return Candidate(Symmetric.from_dense(X), W)
