"""Hidden factors by turns: the best low-rank part, then sweeps for the graph of what is left.

The factors' covariance M is the fixed point that is sought. The graph is the plain problem for
S - M, which block coordinate descent follows from where it stood. This is EM with an exact step
for the factors, and Anderson's acceleration makes up for EM's slow end.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ... import _native
from ..._errors import NoSolutionError
from ..._methods import bcd
from ..._problem.block import Block
from ..._problem.penalties.lasso import Weighted
from ..._runtime import lapack
from ..._steps.anderson import Anderson
from ..._steps.feasibility import interior
from ..._steps.protocol import Settings, Stage, Start
from ..._steps.sweeps import Sweeps
from ..._types import Array
from .factors import Factors
from .problem import Latent, Split

_SWEEPS = 6  # for one M, at the most
_INNER = 0.01  # the sweeps' squared change, over that of M
_LEAST_VARIANCE = 1e-8
_RESTARTS = 12


def iterate(
    problem: Latent, start: Split, settings: Settings, most: int | None = None
) -> Iterator[Stage[Split]]:
    """Yield one stage for each update of the factors.

    With `most`, the rank is held to that, and the problem is no longer convex.
    """
    p = problem.size
    factors = Factors(problem.S, problem.mu, start.B, most)
    V = lapack.inverse(start.X.dense()) if len(start.X.rows) else np.diag(1 / start.X.diagonal)
    factors.update(V, 3)
    M = plain = factors.loadings @ factors.loadings.T
    # The acceleration could settle on a saddle of a problem that is not convex.
    mixer = Anderson(p * p, 8 if most is None else 1)
    squared = 1e-2 * p
    goal = bcd.first_goal(Weighted(problem.R).width())
    restarts = 0
    scale = np.sqrt(V.diagonal())
    first = Start(1.0, V / np.outer(scale, scale), start.X.scaled(scale))
    sweeps = Sweeps(Block(problem.S, Weighted(problem.R)), first, np.float64)
    while True:
        left = 1 - M.diagonal()
        change = math.nan
        if left.min() > _LEAST_VARIANCE:
            scale = np.sqrt(left)
            _native.box.repose(problem.S, M, problem.R, 1 / scale, sweeps.S, sweeps.R)
            for _ in range(_SWEEPS):
                change = sweeps.sweep(goal, 1.0, settings)
                if not change > _INNER * squared * sweeps.mean_schur**2:
                    break
                goal = min(goal, change * sweeps.mean_schur * sweeps.mean_size / p**2)
        if math.isnan(change):
            # EM's own step always has a solution, which a checked start then reaches.
            M = plain
            restarts = restarts + 1
            goal = 1e-4 * goal
            if restarts > _RESTARTS or (fresh := _afresh(problem, M, settings)) is None:
                return
            sweeps = fresh
            mixer.forget()
            continue
        V = sweeps.W[:p, :p] * np.outer(scale, scale)
        X = sweeps.pair().X.scaled(1 / scale)
        factors.update(V)
        plain = factors.loadings @ factors.loadings.T
        point = Split(X, factors.B, V + M)
        M, squared = mixer.next(M, plain)
        goal = min(goal, _INNER * squared * sweeps.mean_schur / p**2)
        estimate = (squared / float(left.mean()) ** 2 + change) / sweeps.mean_schur**2
        yield Stage("bcd", estimate, functools.partial(Split, *point))


def _afresh(problem: Latent, M: Array, settings: Settings) -> Sweeps | None:
    """Return sweeps for S - M from a checked start, or None if that problem has no solution."""
    left = 1 - M.diagonal()
    if left.min() <= _LEAST_VARIANCE:
        return None
    scale = np.sqrt(np.outer(left, left))
    block = Block((problem.S - M) / scale, Weighted(problem.R / scale))
    try:
        return Sweeps(block, interior(block, Start.cold(block), settings), np.float64)
    except NoSolutionError:
        return None
