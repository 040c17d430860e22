"""The duality gap: a feasible primal point against a feasible dual point.

Both are made feasible here, in float64, whatever the solver handed over, so the gap is a
proof that does not depend on the solver being right.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from .._runtime import lapack, memory
from .._runtime.threads import BlasLimit, in_threads
from .._types import Array
from .block import Block, Candidate
from .sparse import Symmetric

_TWO_THREADS_FROM = 300  # variables; below, starting a thread costs as much as it saves
_LAPACK_FROM = 64  # variables; below, calling it costs more than it saves


class UpperBound(NamedTuple):
    """A feasible X, and the objective there."""

    X: Symmetric
    objective: float  # infinite if X is not positive definite
    log_det: float
    trace: float  # <S, X>


def _log_det(work: Array) -> float:
    return _native.box.factor(work) if len(work) < _LAPACK_FROM else lapack.factor(work)


def _sparse_log_det(X: Symmetric) -> float:
    """Return log det X, after eliminating the variables with the fewest edges.

    That leaves LAPACK only a core.
    """
    p = len(X.diagonal)
    work = memory.empty(p, p)
    if p < _LAPACK_FROM:
        _native.box.fill(*X, work)
        return _native.box.factor(work)
    degrees = np.bincount(X.rows, minlength=p) + np.bincount(X.cols, minlength=p)
    order = np.argsort(-degrees, kind="stable")
    place = np.argsort(order)
    _native.box.fill(X.diagonal[order], place[X.rows], place[X.cols], X.values, work)
    core, outside = _native.box.peel(work, place)
    return outside + lapack.factor(work, core)


def primal(block: Block, X: Symmetric) -> UpperBound:
    """Return the objective at X."""
    trace = _native.box.inner(block.S, *X)
    penalty = block.penalty.value(X)
    log_det = _sparse_log_det(X)
    objective = trace + penalty - log_det
    return UpperBound(X, objective if objective < math.inf else math.inf, log_det, trace)


def dual(block: Block, W: Array, Y: Array | None = None, X: Symmetric | None = None) -> float:
    """Return a lower bound on the objective, from a feasible point near W, or -inf."""
    if block.spectrum is not None:
        return block.spectrum.minimiser(block.covariance(W, Y))[0]
    signs = Symmetric(block.S[0]) if X is None else X
    return _log_det(block.penalty.dual_point(block.S, W, Y, signs)) + len(block.S)


def feasible(block: Block, X: Symmetric) -> Symmetric:
    """Return X, moved until it obeys every constraint.

    The second move keeps what the first did.
    """
    X = block.penalty.admissible(X)
    return X if block.spectrum is None else block.spectrum.repair(X, block.S.diagonal())


def certify(block: Block, pair: Candidate, threads: int = 1) -> tuple[UpperBound, float]:
    """Return the primal point, made feasible, and a lower bound."""
    X = feasible(block, pair.X)
    if threads == 1 or len(block.S) < _TWO_THREADS_FROM:
        return primal(block, X), dual(block, pair.W, pair.Y, X)
    with BlasLimit(threads // 2):
        calls = [lambda: primal(block, X), lambda: dual(block, pair.W, pair.Y, X)]
        upper, lower = in_threads(calls, 2)
    return upper, lower  # type: ignore[return-value]


def make_definite(block: Block, X: Symmetric) -> UpperBound:
    """Return the best of X's blends with a diagonal matrix, for a run that stopped early."""
    variances = block.variances()
    diagonal = 1 / np.where(variances > 0, variances, 1.0)
    if not (np.isfinite(X.values).all() and np.isfinite(X.diagonal).all()):
        X = Symmetric(diagonal)
    best = None
    for share in (0.9, 0.7, 0.4, 0.1, 0.0):
        blend = Symmetric(share * X.diagonal + (1 - share) * diagonal, *X[1:3], share * X.values)
        blend = blend.only(blend.values != 0)
        blended = primal(block, feasible(block, blend))
        if best is not None and blended.objective >= best.objective < math.inf:
            break
        best = blended
    assert best is not None
    return best
