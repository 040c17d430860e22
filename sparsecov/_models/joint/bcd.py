"""Block coordinate descent for several groups: one column of every W at a time.

With V the rest of W, the best columns are -V t / x, where the rows t of the X and their diagonal
entries x minimise

    sum_k w_k (t' V t / x + 2 s' t + S_jj x - log x) + 2 penalty(t).

That is convex. Coordinate descent takes each pair's K entries together and exactly, and x has a
closed form that keeps W definite, however rough t is.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ... import _native
from ..._runtime import lapack
from ..._steps.protocol import Settings, Stage
from .problem import KERNELS, PENALTIES, Joint, Stack

_PASSES, _MOST_PASSES = 4, 1000  # over a working set; the limit rises as the square of the sweeps
_SLICE = 16  # columns between looks at the clock and at Ctrl-C


def iterate(problem: Joint, start: Stack, settings: Settings) -> Iterator[Stage[Stack]]:
    """Yield one stage for each sweep, until W loses definiteness."""
    K = len(problem.S)
    p = problem.size
    X = start.X.copy()
    W = np.linalg.inv(X) if np.count_nonzero(X) > K * p else problem.cold().W
    if np.count_nonzero(X) == K * p and min(map(lapack.log_det, W)) == -np.inf:
        W = np.linalg.inv(X)
    given = (problem.S, problem.R, problem.Q, problem.weights, PENALTIES.index(problem.penalty))
    scratch = (
        np.empty(p + 1, np.intp),
        np.empty(p, np.intp),
        np.empty(p, bool),
        np.empty((K, p)),
        np.empty((K, p * p)),
        np.empty((2, K, p)),
        *problem.scratch(),
    )
    goal = 1e-3 * float(problem.weights.mean())

    def point() -> Stack:
        return Stack((X + X.transpose(0, 2, 1)) / 2, W.copy())

    for done in itertools.count():
        passes = min(_PASSES + done**2, _MOST_PASSES)
        change = 0.0
        for first in range(0, p, _SLICE):
            last = min(first + _SLICE, p)
            change += _native.load(KERNELS).sweep(*given, W, X, first, last, goal, passes, *scratch)
            if last < p and settings.expired():
                change = np.inf
                break
        if np.isnan(change):
            return
        yield Stage("bcd", change, point)
        goal = min(goal, 1e-3 * change / p / float(X.diagonal(axis1=1, axis2=2).mean()) ** 2)
