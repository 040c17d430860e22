"""Solving the problem of several groups: scale, screen, run each block, and put them together."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._errors import UnboundedError, listing
from ..._problem import screening
from ..._problem.sparse import Symmetric
from ..._runtime import lapack, memory
from ..._solvers.solution import Solution
from ..._solvers.turns import certified
from ..._steps.protocol import Settings
from ..._types import Array
from . import bcd
from .problem import Joint, Stack

MATRICES = 14  # of order p for each group, at the peak
_TURNS = [(bcd.iterate, 300)]


class JointSolution(NamedTuple):
    groups: list[Solution]  # each with the whole problem's objective and gap
    X: Array


def solve_joint(
    S: Array,
    R: Array,
    Q: Array,
    weights: Array,
    penalty: str,
    names: Sequence[Any],
    settings: Settings,
    start: Array | None = None,
) -> JointSolution:
    """Solve the problem of `problem.py`, and return each group's solution with the stack of X.

    S and R are K x p x p. R holds each entry's penalty, and is infinite at a known zero.
    """
    K, p, _ = S.shape
    every = np.arange(len(Q))
    memory.require(MATRICES * K, p, f"The model of {K} groups", "Use fewer variables.")
    variances = S[:, every, every] + R[:, every, every] / weights[:, None]
    flat = (variances <= 0).any(axis=0)
    if flat.any():
        raise UnboundedError(
            f"The problem is unbounded: the variance of {listing(np.array(names, object)[flat])} "
            "is 0 in a group. Penalise the diagonal, or use select_joint(), which allows for it."
        )
    factor = np.exp(-np.log(variances).mean(axis=0) / 2)
    scale = np.outer(factor, factor)
    whole = Joint(S=S * scale, R=R * scale, Q=Q * scale, weights=weights, penalty=penalty)
    whole.S[:, every, every] = variances * factor**2
    whole.R[:, every, every] = 0.0
    isolated, blocks = screening.split(screening.components(p, *(a.copy() for a in whole.links())))
    X = np.zeros(S.shape)
    runs = []
    X[:, every, every] = 1 / variances
    objective = float(weights @ (np.log(variances[:, isolated]) + 1).sum(axis=1))
    for members in blocks:
        part = (..., members[:, None], members)
        pieces = (np.ascontiguousarray(matrix[part]) for matrix in (whole.S, whole.R, whole.Q))
        block = Joint(*pieces, weights, penalty)  # type: ignore[call-arg, arg-type]
        warm = (
            None
            if start is None
            else Stack(np.ascontiguousarray(start[part] / scale[part]), block.S)
        )
        runs.append(certified(block, _TURNS, warm, settings))
        X[part] = runs[-1].point.X * scale[part]
        objective += runs[-1].objective - 2 * float(weights.sum() * np.log(factor[members]).sum())
    gap = sum((run.gap for run in runs), 0.0)
    n_iter = max((run.n_iter for run in runs), default=0)
    facts = (gap, gap <= settings.tol * p, n_iter, runs[0].solver if runs else "bcd")
    groups = [
        Solution(Symmetric.from_dense(matrix), objective, lapack.log_det(matrix), *facts, [])
        for matrix in X
    ]
    return JointSolution(groups, X)
