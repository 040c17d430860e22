"""Lu's smooth minimisation, SMACS, and its variant VSMACS.

With alpha I <= X <= beta I, the dual function

    f(U) = max log det X - <S + U, X>,    |U| <= R,

has the gradient -X(U), with Lipschitz constant beta^2. SMACS is Nesterov's accelerated
method on f. VSMACS replaces beta by a running estimate of X's largest eigenvalue, and
restarts whenever that changes. (The paper's U is ours divided by rho.)

X(U) is dense. The sparse iterate keeps the entries at which the gradient step reaches a
face of the box, as complementarity demands.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.sparse import Symmetric
from .._problem.spectrum import compose
from .._steps.bounds import spectrum_bounds
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._types import Array

_RAISE, _LOWER, _SLACK = 1.05, 1.05, 0.95  # the paper's three constants


def iterate(
    block: Block,
    start: Start,
    settings: Settings,
    *,
    epsilon: float | None = None,
    variant: bool = False,
) -> Iterator[Step]:
    """Yield the iterates. `epsilon` also stops by the paper's rule, at that dense gap."""
    S = block.S
    name = "vsmacs" if variant else "smacs"
    W = interior(block, start, settings).dual(block)
    alpha, most = spectrum_bounds(block, W, settings.paper)
    U = centre = np.zeros_like(S) if settings.paper and start.W is None else W - S
    beta = most
    k = 0
    gradients, average = np.zeros_like(S), np.zeros_like(S)
    while True:
        gamma, Q = np.linalg.eigh(S + U)
        if variant:
            largest = max(1 / max(gamma[0], 1 / most), alpha)
            revised = beta
            if largest >= beta:
                revised = beta * _RAISE ** (math.floor(math.log(largest / beta, _RAISE)) + 1)
            elif largest <= _SLACK * beta:
                revised = _LOWER * largest
            if min(revised, most) != beta:
                beta = min(revised, most)
                k = 0
                centre = U
                gradients = np.zeros_like(S)
        lam, value = _clipped(gamma, alpha, beta)
        X = compose(Q, lam)
        average += 2 / (k + 2) * (X - average)
        gradients += (k + 1) / 2 * X
        V = U + X / beta**2
        descent = block.penalty.project(V)
        sparse = np.where(descent != V, X, 0.0)
        miss = (descent - U) * beta**2
        estimate = 0.1 * float(np.vdot(miss, miss))
        yield Step(name, estimate, functools.partial(_pair, sparse, S + descent))
        if epsilon is not None:
            if not variant:
                value = _clipped(np.linalg.eigvalsh(S + descent), alpha, beta)[1]
            dense = Symmetric.from_dense(X if variant else average)
            if certificate.primal(block, dense).objective + value <= epsilon:
                return
        U = (
            2 / (k + 3) * block.penalty.project(centre + gradients / beta**2)
            + (k + 1) / (k + 3) * descent
        )
        k += 1


def variant(
    block: Block, start: Start, settings: Settings, *, epsilon: float | None = None
) -> Iterator[Step]:
    return iterate(block, start, settings, epsilon=epsilon, variant=True)


def _clipped(gamma: Array, alpha: float, beta: float) -> tuple[Array, float]:
    """Return the eigenvalues of X(U), and f(U), from the eigenvalues of S + U."""
    lam = np.maximum(1 / np.maximum(gamma, 1 / beta), alpha)
    return lam, float(np.log(lam).sum() - gamma @ lam)


def _pair(X: Array, W: Array) -> Candidate:
    return Candidate(Symmetric.from_dense(X), W)
