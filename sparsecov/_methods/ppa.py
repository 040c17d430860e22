"""Covariance selection as a log-det problem with equalities: Wang, Sun and Toh's (3) and (4).

A known zero is the equality X_ij = 0. A penalised entry is X_ij - x+ + x- = 0, with
x+ and x- nonnegative and costing R each, as in their (32). `proximal.py` has the method.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._problem.block import Block, Candidate
from .._problem.sparse import Symmetric
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._steps.proximal import Iterate, LogDetProblem, iterates
from .._types import Array


def iterate(
    block: Block,
    start: Start,
    settings: Settings,
    *,
    epsilon: float | None = None,
    newton: bool = False,
) -> Iterator[Step]:
    """Yield the outer iterates. `epsilon` also stops once max(R_P, R_D) is that small."""
    S = block.S
    R = block.penalty.limits()
    p = len(block.S)
    W = interior(block, start, settings).dual(block)
    i, j = np.nonzero(np.triu(R))
    m = len(i)
    penalised = np.flatnonzero(np.isfinite(R[i, j]))
    # Rows of unit length in X, so that x is on the same scale as an entry of X.
    length = np.where(i == j, 1.0, np.sqrt(2))
    halves = sparse.csr_array(
        (np.tile(length / 2, 2), (np.tile(np.arange(m), 2), np.append(i * p + j, j * p + i))),
        shape=(m, p * p),
    )
    slack = sparse.eye_array(m, format="csc")[:, penalised]
    K = sparse.hstack([halves, -slack, slack], format="csr")
    cost = (R[i, j] * length)[penalised]
    q = np.concatenate([S.ravel(), cost, cost])
    problem = LogDetProblem(
        p=p, q=q, b=np.zeros(m), apply=K.dot, adjoint=K.T.dot, squared=K.power(2).dot
    )
    first = None
    if not settings.paper:
        X = np.diag(1 / S.diagonal()) if start.X is None else start.X.dense()
        x = (X[i, j] * length)[penalised]
        first = np.concatenate([X.ravel(), x.clip(0), (-x).clip(0)]), (S - W)[i, j] * length
    for current in iterates(problem, newton, settings.expired, first):
        extra = {name: getattr(current, name) for name in Iterate._fields[5:]}
        pair = functools.partial(_pair, problem, current, i, j, penalised)
        yield Step("anppa" if newton else "ppa", 0.0, pair, extra)
        if max(current.R_P, current.R_D) <= (epsilon or 1e-15):
            return


def alternating_newton(
    block: Block, start: Start, settings: Settings, *, epsilon: float | None = None
) -> Iterator[Step]:
    return iterate(block, start, settings, epsilon=epsilon, newton=True)


def _pair(
    problem: LogDetProblem, current: Iterate, i: Array, j: Array, penalised: Array
) -> Candidate:
    X, x = problem.parts(current.v)
    # x z = nu, so the one that should be zero is far below the other's square root.
    positive = (x > 10 * np.sqrt(problem.nu) * X.diagonal().min()).reshape(2, -1).any(axis=0)
    zero = i != j
    zero[penalised[positive]] = False
    X = X.copy()
    X[i[zero], j[zero]] = 0.0
    return Candidate(
        Symmetric.from_dense(X), problem.parts(problem.q - problem.adjoint(current.y))[0]
    )
