"""Yuan's alternating direction method, original and extended.

Split X = Y, with multiplier Z and penalty parameter beta. One trial step is

    X  = argmin <S - Z, X> - log det X + beta |X - Y|^2 / 2    (one eigendecomposition)
    Y~ = shrink(X - Z / beta, R / beta)
    Z~ = Z - beta (X - Y~)

The original method moves to the trial point. The extended one moves gamma alpha times as
far, with alpha from the paper's (4.6). Y~ is the sparse iterate and S - Z~ the dual point.

The paper's beta suits its own test matrices. By default beta follows the relative sizes
of the two residuals, less and less often so that the method still converges.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .._problem.block import Block, Candidate
from .._problem.sparse import Symmetric
from .._problem.spectrum import compose, positive_root
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._types import Array

_PAPER_EPSILON = 1e-3


def iterate(
    block: Block,
    start: Start,
    settings: Settings,
    *,
    beta: float | None = None,
    epsilon: float | None = None,
    gamma: float | None = None,
) -> Iterator[Step]:
    """Yield the iterates. A given `beta` stays fixed, and `epsilon` also stops by rule (2.14)."""
    S = block.S
    p = len(block.S)
    W = interior(block, start, settings).dual(block)
    low, high = (0.0, math.inf) if block.spectrum is None else block.spectrum[:2]
    adapt = beta is None
    if settings.paper:
        Y = np.eye(p)
        Z = np.zeros((p, p))
        beta = beta or max(0.15 * p, 50.0)
    else:
        diagonal = np.clip(1 / np.maximum(S.diagonal(), 1 / high), low, high)
        Y = np.diag(diagonal) if start.X is None else start.X.dense()
        Z = S - W
        beta = beta or 1 / float(np.median(Y.diagonal())) ** 2
    done, review = 0, 2
    while True:
        a, Q = np.linalg.eigh(Y - (S - Z) / beta)
        X = compose(Q, np.clip(positive_root(a, 1 / beta), low, high))
        V = beta * X - Z
        U = block.penalty.project(V)
        trial = (V - U) / beta
        dY = Y - trial
        dZ = Z + U
        y2, z2 = float(np.vdot(dY, dY)), float(np.vdot(dZ, dZ))
        estimate = 0.1 * (beta * y2 + z2 / beta)
        if block.spectrum is not None:
            estimate = 0.1 * math.sqrt(estimate)  # the gap is linear in a bound's violation
        name = "adm" if gamma is None else "eadm"
        yield Step(name, estimate, functools.partial(_pair, trial, S + U))
        if estimate == 0 or (epsilon and max(np.abs(dY).max(), np.abs(dZ).max()) <= epsilon):
            return
        if gamma is None:
            Y = trial
            Z = -U
        else:
            alpha = 1 - float(np.vdot(dZ, dY)) / (beta * y2 + z2 / beta)
            Y, Z = Y - gamma * alpha * dY, Z - gamma * alpha * dZ
        done += 1
        if adapt and settings.paper:
            if np.abs(dZ).max() <= 0.8 * (epsilon or _PAPER_EPSILON):
                beta *= 2 / 3
        elif adapt and done >= review:
            # |X - Y| relative to X, over the dual residual relative to the multiplier.
            primal = math.sqrt(z2) / beta / np.linalg.norm(X)
            dual = beta * math.sqrt(y2) / (np.linalg.norm(U) or 1.0)
            beta *= float(np.clip(math.sqrt(primal / dual) if dual else 1.0, 0.2, 5.0))
            review = done + 2 + done // 8


def extended(
    block: Block,
    start: Start,
    settings: Settings,
    *,
    beta: float | None = None,
    epsilon: float | None = None,
    gamma: float = 1.5,
) -> Iterator[Step]:
    return iterate(block, start, settings, beta=beta, epsilon=epsilon, gamma=gamma)


def _pair(Y: Array, W: Array) -> Candidate:
    return Candidate(Symmetric.from_dense(Y), W)
