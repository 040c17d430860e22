"""Finding a positive definite dual point, or finding that there is none.

The problem has a solution exactly when the dual's box holds a positive definite W. If
the usual starts are not definite, add delta to the diagonal, move towards the centre of
that larger problem, lower delta by most of the room gained, and repeat. Either W becomes
definite with no delta, or some X shows a direction in which the objective falls for ever.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
import scipy.linalg

from .._errors import UnboundedError
from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.penalties.lasso import Lasso
from .._runtime import lapack
from .._types import Array
from .ascent import ascend
from .protocol import Settings, Start
from .sweeps import Sweeps

_MARGIN = 1e-13  # times p: a smaller eigenvalue of a unit-diagonal W is rounding
_LEAST_ROOM = 1e-7  # a box that holds no better conditioned W counts as holding none
_KEEP = 0.1  # of W's least eigenvalue when delta falls, so that the next start is inside
_STAGES, _SWEEPS = 40, 6
_STEPS, _MOST_STEPS = 40, 200  # of gradient ascent: so many more at each stage, as W nears singular

UNBOUNDED = (
    "The problem has no solution: it is unbounded, because no positive definite matrix lies "
    "within the penalty of S (and within cov_bounds, if given, which are then infeasible). "
    "S is singular or indefinite: raise rho, penalise the diagonal, or bound the precision's "
    "eigenvalues from above with eig_bounds."
)


def interior(block: Block, start: Start, settings: Settings) -> Start:
    """Return a start with a feasible, definite dual point, as near the given one as is cheap."""
    if block.spectrum is not None and block.spectrum.high < math.inf:
        return Start(1.0, block.covariance(start.dual(block), None), start.X, start.Y)
    variances = block.variances()
    if not (variances > 0).all():
        raise UnboundedError(UNBOUNDED)
    for trial in (start, start._replace(share=0.5 * start.share), Start.cold(block, start.X)):
        W = trial.dual(block)
        feasible = block.covariance(W, trial.Y)
        if lapack.log_det(feasible - np.diag(_MARGIN * len(W) * variances)) > -math.inf:
            return Start(1.0, block.covariance(W, None), trial.X, trial.Y)
    if isinstance(block.penalty, Lasso) and not block.penalty.limits().any():
        raise UnboundedError(UNBOUNDED)
    factor = variances**-0.5
    unit = block.with_unit_diagonal(factor)
    W, Y = _lower_the_diagonal(
        unit, replace(settings, deadline=math.inf, paper=False, single=False)
    )
    return Start(1.0, W / np.outer(factor, factor), None, Y)


def _lower_the_diagonal(block: Block, settings: Settings) -> tuple[Array, Array | None]:
    """Find a definite dual point by raising the diagonal and lowering it in stages.

    It raises if that shows the problem to be unbounded.
    """
    p = len(block.S)
    W = Start.cold(block).dual(block)
    X = None
    Y = None
    delta = math.inf
    for stage in range(1, _STAGES + 1):
        subset = scipy.linalg.eigvalsh(block.covariance(W, Y), subset_by_index=(0, 0))
        least = float(subset[0])
        if least > 0.1 * _LEAST_ROOM:
            return W, Y
        room = min(delta + least, 0.1)
        if room < _LEAST_ROOM:
            break
        delta = _KEEP * room - least
        shifted = block.with_unit_diagonal(np.full(p, (1 + delta) ** -0.5))
        start = Start(1.0, W / (1 + delta), X, Y)
        pair = _centre(shifted, start, _KEEP * room, min(stage * _STEPS, _MOST_STEPS), settings)
        if pair is None:
            break
        X, Y = pair.X, pair.Y
        W = block.covariance(pair.W[:p, :p] * (1 + delta), None)
        upper = certificate.primal(block, X)
        if upper.objective < math.inf and upper.objective + upper.log_det < 0:
            break
    raise UnboundedError(UNBOUNDED)


def _centre(
    block: Block, start: Start, room: float, steps: int, settings: Settings
) -> Candidate | None:
    """Return a point nearer the centre of a problem whose start has least eigenvalue `room`.

    It takes a few sweeps if the problem is plain, and else so many `steps` of gradient ascent.
    """
    if not block.plain:
        *_, step = itertools.islice(ascend(block, start, settings), steps)
        return step.pair()
    sweeps = Sweeps(block, start, np.float64)
    for _ in range(_SWEEPS):
        change = sweeps.sweep(1e-4 * room**2, 1.0, settings)
        if math.isnan(change):
            return None
        if change < 1e-3 * room:
            break
    return sweeps.pair()
