"""The choice of method for one block. Each step reports the method that really took it."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from .._methods import adm, bcd, gama, ipm, ppa
from .._problem.block import Block
from .._problem.penalties.lasso import Uniform
from .._problem.penalties.transform import transform_of
from .._steps.protocol import Settings, Start, Step, until_breakdown
from .._steps.sweeps import Sweeps

_DENSE_FROM = 200  # variables; below, block coordinate descent wins at any density
_DENSE = 0.25  # share of nonzeros from which G-AMA is worth a try
_PROBE = 16  # columns solved to guess that share
# G-AMA iterations that cost as much as a whole run of coordinate descent, per squared share.
_GAMA_BUDGET = 350
# A method is crawling, and the next one gets its turn, after so many iterations in which its
# estimate of the gap has not halved.
_BCD_PATIENCE, _LAST_PATIENCE, _GAMA_PATIENCE = 40, 400, 50
_BCD_TURN, _TURN = 400, 1000  # or after so many in all
_LONGEST_TURN = 2500
_LAST_TURN = 1500  # what Newton's method could not finish, more first-order steps seldom do
_INTERIOR_UP_TO = 50  # variables; beyond, ANPPA's conjugate gradients are the cheaper Newton
_NEWTON_UP_TO = 500  # variables; beyond, Newton's method needs too much memory and time
_CG_STEPS = 5000  # in all; ANPPA needs a tenth of that where it succeeds


class _Turn(NamedTuple):
    method: Callable[[Block, Start, Settings], Iterator[Step]]
    most: float = math.inf
    patience: float = math.inf


def iterate(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    """Yield the steps of the methods that suit this block, each from where the last stopped."""
    p = len(block.S)
    if not block.plain:
        turns = _constrained(block)
    elif block.lasso.rows[0, -1] == 0 and not block.lasso.rows.any():
        turns = [_Turn(gama.iterate, _TURN)]  # its first step is the inverse of S
    else:
        turns = _plain(p)
        if p >= _DENSE_FROM and (share := _density(block, start, settings)) >= _DENSE:
            start = yield from _while_promising(block, start, settings, _GAMA_BUDGET * share**2)
    for turn in turns:
        step = None
        mark = math.inf
        marked = 0
        steps = until_breakdown(turn.method(block, start, settings)) if turn.most else ()
        for done, step in enumerate(steps, 1):
            yield step
            if step.estimate < mark / 2:
                mark = step.estimate
                marked = done
            spent = step.extra.get("cg_steps", 0) > _CG_STEPS
            if done >= turn.most or done - marked > turn.patience or spent:
                break
        if step is not None:
            start = _after(step)


def _plain(p: int) -> list[_Turn]:
    turns = [_Turn(bcd.iterate, _BCD_TURN, _BCD_PATIENCE)]
    if p <= _INTERIOR_UP_TO:
        turns.append(_Turn(ipm.iterate))
    elif p <= _NEWTON_UP_TO:
        turns += [_Turn(gama.iterate, _TURN, _GAMA_PATIENCE), _Turn(ppa.alternating_newton, 60)]
    return [
        *turns,
        _Turn(bcd.iterate, patience=_LAST_PATIENCE),
        _Turn(bcd.exact, _BCD_TURN, _BCD_PATIENCE),
    ]


def _constrained(block: Block) -> list[_Turn]:
    alike = block.spectrum is not None and np.ptp(block.spectrum.units) < 1e-9
    first = adm.extended if alike and transform_of(block.penalty) is None else gama.iterate
    if not ipm.suits(block):
        return [_Turn(first)]
    # An iteration for each row of Newton's matrix costs about as much as the whole method.
    turn = min(ipm.size(block), _LONGEST_TURN)
    return [_Turn(first, turn), _Turn(ipm.iterate), _Turn(first, _LAST_TURN)]


def _after(step: Step) -> Start:
    X, W, Y = step.pair()
    sound = (X.diagonal > 0).all() and np.isfinite(X.values).all()
    return Start(1.0, W, X if sound else None, Y)


def _density(block: Block, start: Start, settings: Settings) -> float:
    """Return the solution's share of nonzeros, guessed from a warm start or from a few columns."""
    p = len(block.S)
    if start.X is not None:
        return 2 * len(start.X.values) / p**2
    rows = slice(_PROBE)
    lasso = block.lasso
    if (np.abs(block.S[rows]) > lasso.rows[rows]).mean() < _DENSE:
        return 0.0
    if isinstance(lasso, Uniform) and lasso.rho > 2 / math.sqrt(p * _DENSE):
        return 0.0  # so many partial correlations cannot all survive so large a penalty
    probe = Sweeps(block, start, np.float32 if settings.single else np.float64)
    probe.sweep(100 * bcd.first_goal(lasso.width()), 1.0, settings, _PROBE)
    return float(probe.counts[rows].mean()) / p


def _while_promising(
    block: Block, start: Start, settings: Settings, budget: float
) -> Generator[Step, None, Start]:
    """G-AMA, for as long as its rate says that it will finish within the budget."""
    goal = settings.tol * len(block.S)
    best = [math.inf]
    for step in gama.iterate(block, start, settings):
        yield step
        best.append(max(min(best[-1], step.estimate), 1e-300))
        if len(best) > 12:
            rate = math.log(best[-9] / best[-1]) / 8
            if math.log(max(best[-1] / goal, 2.0)) > rate * budget:
                return _after(step)
    return start
