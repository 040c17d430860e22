"""Block coordinate descent on the dual (Banerjee, El Ghaoui and d'Aspremont; glasso's method).

The dual maximises log det W over |W - S| <= R. With all but column j of W fixed, the
best column is w = V beta, where V is W without row and column j, and beta solves

    minimise  beta' V beta / 2 - s' beta + r' |beta|

for the columns s of S and r of R. Then X_jj = 1 / (1 - w' beta) and X_ij = -beta_i X_jj.
The lasso runs on a working set, a small contiguous copy of V, so a sweep costs p times
the number of nonzeros.

The first sweeps are optimistic: unchecked start, float32, loose lassos, over-relaxation.
Should W lose definiteness, the method starts again from a checked point without them.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from .. import _native
from .._problem.block import Block
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._steps.sweeps import Sweeps

_UNCHECKED_SWEEPS = 40  # well-posed problems are done by then; others may have no solution


def iterate(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    """Yield one step for each sweep: optimistic ones first, and safer ones if those fail."""
    goal = first_goal(block.lasso.width())
    if not settings.paper:
        if start.share == 0:  # W would be S itself, which is often singular
            start = interior(block, start, settings)
        dtype = np.float32 if settings.single else np.float64
        sweeps = Sweeps(block, start, dtype, settings.threads)
        if start.W is not None:  # from another S, it would often lose definiteness at once
            _native.box.clip(sweeps.S, sweeps.R, sweeps.W)
        sound = yield from sweep(sweeps, goal, settings, _UNCHECKED_SWEEPS)
        start = interior(block, sweeps.resume() if sound else Start.cold(block), settings)
        del sweeps
        sweeps = Sweeps(block, start, np.float64, settings.threads if sound else 1)
        if (yield from sweep(sweeps, 1e-4 * goal, settings)):
            return
    yield from exact(block, Start(0.0) if settings.paper else Start.cold(block), settings)


def exact(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    """Run the method as published, from S + rho I, with each lasso solved to rounding."""
    start = interior(block, start, settings)
    yield from sweep(Sweeps(block, start, np.float64), 0.0, settings, relaxed=False)


def first_goal(width: float) -> float:
    """Return the squared residual that a lasso may keep at first: on the scale of the box."""
    return min(width, 0.3) ** 2 if 0 < width < math.inf else 1e-2


def sweep(
    sweeps: Sweeps, goal: float, settings: Settings, most: int = 2**62, relaxed: bool = True
) -> Generator[Step, None, bool]:
    """Sweep until rounding stops the progress. Returns whether W stayed definite."""
    p = sweeps.p
    single = sweeps.dtype is np.float32
    pace = _native.relaxation.START
    for _ in range(most):
        change = sweeps.sweep(goal, pace[0], settings)
        if math.isnan(change):
            return False
        estimate = _native.relaxation.GAP_PER_CHANGE * change / sweeps.mean_schur**2
        yield Step("bcd", estimate, sweeps.pair)
        goal = min(goal, change * sweeps.mean_schur * sweeps.mean_size / p**2)
        if change == 0:
            break
        following, stalled = _native.relaxation.following(pace, change, p)
        if single and (stalled or estimate < 0.01 * settings.tol * p):
            break
        pace = following if relaxed else pace
    return True
