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

from .._problem.block import Block
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._steps.sweeps import Sweeps

_UNCHECKED_SWEEPS = 40  # well-posed problems are done by then; others may have no solution
_RELAX, _MOST_RELAX = 1.3, 1.85  # 1.3 saves a third of the sweeps on strongly correlated data
_RELAX_FROM = 60  # variables; smaller problems mostly converge faster than relaxation allows


def iterate(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    goal = first_goal(block.lasso.width())
    if not settings.paper:
        if start.share == 0:  # W would be S itself, which is often singular
            start = interior(block, start, settings)
        dtype = np.float32 if settings.single else np.float64
        sweeps = Sweeps(block, start, dtype, settings.threads)
        sound = yield from sweep(sweeps, goal, settings, _UNCHECKED_SWEEPS)
        start = interior(block, sweeps.resume() if sound else Start.cold(block), settings)
        del sweeps
        sweeps = Sweeps(block, start, np.float64, settings.threads if sound else 1)
        if (yield from sweep(sweeps, 1e-4 * goal, settings)):
            return
    yield from exact(block, Start(0.0) if settings.paper else Start.cold(block), settings)


def exact(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    """The method as published, which starts at S + rho I: each lasso is solved to rounding."""
    start = interior(block, start, settings)
    yield from sweep(Sweeps(block, start, np.float64), 0.0, settings, relaxed=False)


def first_goal(width: float) -> float:
    """The squared residual that a lasso may keep at first: on the scale of the box."""
    return min(width, 0.3) ** 2 if 0 < width < math.inf else 1e-2


def sweep(
    sweeps: Sweeps, goal: float, settings: Settings, most: int = 2**62, relaxed: bool = True
) -> Generator[Step, None, bool]:
    """Sweep until rounding stops the progress. Returns whether W stayed definite."""
    p, single = sweeps.p, sweeps.dtype is np.float32
    relax, previous, stalls = 1.0, math.inf, 0
    for done in range(1, most + 1):
        change = sweeps.sweep(goal, relax, settings)
        if math.isnan(change):
            return False
        # The factor is fitted to real data; the driver corrects it if it is too low.
        estimate = 0.15 * change / sweeps.mean_schur**2
        yield Step("bcd", estimate, sweeps.pair)
        goal = min(goal, change * sweeps.mean_schur * sweeps.mean_size / p**2)
        stalls = stalls + 1 if change >= previous else 0
        if change == 0 or (single and (stalls or estimate < 0.01 * settings.tol * p)):
            break
        if stalls > 1:
            relax = 1 + (relax - 1) / 2
        elif relaxed and done == 1:
            relax = _RELAX if p >= _RELAX_FROM else 1.0
        elif relaxed and not stalls:
            relax = max(relax, _best_relaxation(math.sqrt(change / previous), relax))
        previous = change
    return True


def _best_relaxation(rate: float, relax: float) -> float:
    """Young's optimal factor, from the rate at which errors fell under the present one."""
    if rate <= (relax - 1) ** 0.6:  # already near the best that this factor allows
        return relax
    jacobi = min((rate + relax - 1) ** 2 / (rate * relax**2), 1.0)
    return min(2 / (1 + math.sqrt(1 - jacobi)), relax + 0.15, _MOST_RELAX)
