"""Nesterov's smoothing of the primal (d'Aspremont, Banerjee and El Ghaoui).

The penalty is the maximum of <R U, X> over |U| <= 1. Subtracting mu |U|^2 / 2 inside
that maximum makes it smooth, with maximiser U(X) = clip(R X / mu), at an error of at
most mu p^2 / 2. Nesterov's method then minimises over alpha I <= X <= beta I, with the
prox-function -log det X (strongly convex with modulus 1 / beta^2) and the Lipschitz
constant L = 1 / alpha^2 + max(R)^2 / mu. Each iteration takes an inverse and two
eigendecompositions, and the count grows as 1 / accuracy.

The paper fixes mu from the accuracy. By default mu starts large and is cut each time
the smooth problem is nearly solved, with a restart from the point reached.
"""

import functools
from collections.abc import Iterator

import numpy as np

from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.sparse import Symmetric
from .._problem.spectrum import Spectrum, compose
from .._steps.bounds import spectrum_bounds
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._types import Array

_FIRST_WIDTH, _CUT = 0.05, 4.0  # of the smoothed kink, relative to X's diagonal


def iterate(
    block: Block, start: Start, settings: Settings, *, epsilon: float | None = None
) -> Iterator[Step]:
    """Yield the iterates. `epsilon` sets the paper's mu, and also stops at that dense gap."""
    S = block.S
    R = block.penalty.limits()
    p = len(block.S)
    W = interior(block, start, settings).dual(block)
    alpha, beta = spectrum_bounds(block, W, settings.paper)
    bounds = Spectrum(alpha, beta, np.ones(p))
    rho = float(R.max()) or 1.0
    fixed = settings.paper or epsilon is not None
    X = beta * np.eye(p) if settings.paper else bounds.minimiser(W)[1]
    mu = (epsilon or settings.tol * p) / p**2 if fixed else _FIRST_WIDTH * rho * X.diagonal().min()
    while True:
        L = 1 / alpha**2 + rho**2 / mu
        pulled = np.linalg.inv(X)
        average = np.zeros_like(S)
        k = 0
        while True:
            inverse = np.linalg.inv(X)
            U = np.clip(R * X / mu, -1, 1)
            gradient = S - (inverse + inverse.T) / 2 + R * U
            lam, Q = np.linalg.eigh(X - gradient / L)
            Y = compose(Q, np.clip(lam, alpha, beta))
            pulled += (k + 1) / 2 * gradient / (L * beta**2)
            Z = bounds.minimiser(pulled)[1]
            average += 2 / (k + 2) * (U - average)
            residual = L * float(np.linalg.norm(Y - X))
            sparse = np.where((R * np.abs(Y) >= mu) | (R == 0) | np.eye(p, dtype=bool), Y, 0.0)
            estimate = 0.1 * (residual**2 + float(np.vdot(Y - sparse, Y - sparse)))
            yield Step("nsa", estimate, functools.partial(_pair, sparse, S + R * U))
            if epsilon is not None and k % 10 == 0:
                upper = certificate.primal(block, Symmetric.from_dense(Y)).objective
                if upper - bounds.minimiser(S + R * average)[0] <= epsilon:
                    return
            X = 2 / (k + 3) * Z + (k + 1) / (k + 3) * Y
            k += 1
            if not fixed and residual * Y.diagonal().min() ** 2 <= mu / rho:
                X = Y
                mu = mu / _CUT
                break


def _pair(X: Array, W: Array) -> Candidate:
    return Candidate(Symmetric.from_dense(X), W)
