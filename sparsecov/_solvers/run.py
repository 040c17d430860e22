"""Running a method on one block: when to certify, when to stop, and what to return then."""

import math
import time
from typing import Any, NamedTuple

from .._problem import certificate
from .._problem.block import Block, Pair
from .._problem.certificate import Primal
from .._problem.sparse import Symmetric
from .._runtime.threads import BlasLimit, in_threads
from .._types import Array
from . import METHODS, generator
from .feasibility import interior
from .protocol import Settings, Start, Step

_BLAS_THREADS_FROM = 250  # variables; smaller factorisations are faster on one thread
_INTERRUPTIBLE_FROM = 1200  # variables; one LAPACK call may then keep Ctrl-C waiting


class Outcome(NamedTuple):
    primal: Primal
    gap: float
    W: Array
    Y: Array | None
    n_iter: int
    solver: str
    history: list[dict[str, Any]]


def run(block: Block, start: Start, settings: Settings) -> Outcome:
    p = len(block.S)
    with BlasLimit(settings.threads if p >= _BLAS_THREADS_FROM else 1):
        if p >= _INTERRUPTIBLE_FROM:
            return in_threads([lambda: _run(block, start, settings)], 1)[0]
        return _run(block, start, settings)


class _Best:
    """The best primal and dual points certified so far, which need not be of one step."""

    def __init__(self, block: Block, threads: int) -> None:
        self.block, self.threads = block, threads
        self.primal: Primal | None = None
        self.lower = -math.inf

    def offer(self, pair: Pair) -> tuple[float, float]:
        """Returns the pair's own objective and gap."""
        primal, lower = certificate.certify(self.block, pair, self.threads)
        if self.primal is None or primal.objective <= self.primal.objective:
            self.primal = primal
        self.lower = max(self.lower, lower)
        return primal.objective, primal.objective - lower

    @property
    def gap(self) -> float:
        return math.inf if self.primal is None else self.primal.objective - self.lower


def _run(block: Block, start: Start, settings: Settings) -> Outcome:
    method, goal = METHODS[settings.solver], settings.tol * len(block.S)
    max_iter = settings.max_iter or method.max_iter
    best, solver, history = _Best(block, settings.threads), settings.solver, []
    # `trust` turns a step's estimate into a guess of its gap. Each failed certificate
    # corrects it, and one is taken now and then regardless, in case it is too gloomy.
    trust, next_check = 1.0, 30
    lowest, lowest_at, n_iter = math.inf, 0, 0
    began, pair = time.perf_counter(), None
    step: Step | None = None
    for step in generator(settings.solver)(block, start, settings, **settings.options):
        n_iter, pair = n_iter + 1, None
        if step.solver != solver:
            solver, trust, lowest = step.solver, 1.0, math.inf
        if settings.history:
            paused = time.perf_counter()
            objective, gap = _Best(block, settings.threads).offer(step.pair())
            row = {"solver": step.solver, "iteration": n_iter, "objective": objective, "gap": gap}
            history.append(row | {"time": paused - began, **step.extra})
            began += time.perf_counter() - paused
        if step.estimate < lowest:
            lowest, lowest_at = step.estimate, n_iter
        if step.estimate * trust <= goal or n_iter >= next_check:
            pair = step.pair()
            gap = best.offer(pair)[1]
            if best.gap <= goal and "epsilon" not in settings.options:
                break
            if step.estimate > 0:
                trust = min(1.5 * gap / step.estimate, 30 * max(trust, goal / step.estimate))
            next_check = n_iter + 30 + n_iter // 10
        if n_iter >= max_iter or n_iter - lowest_at > method.patience or settings.expired():
            break
    if pair is None:
        pair = step.pair() if step else Pair(Symmetric(1 / block.S.diagonal()), start.dual(block))
        best.offer(pair)
    if best.gap > goal:
        pair = _salvage(block, pair, best, settings)
    assert best.primal is not None
    return Outcome(best.primal, best.gap, pair.W, pair.Y, n_iter, solver, history)


def _salvage(block: Block, pair: Pair, best: _Best, settings: Settings) -> Pair:
    """Make sure that a run that stopped early has a definite X and a finite gap."""
    assert best.primal is not None
    if best.primal.objective == math.inf:
        best.primal = certificate.make_definite(block, pair.X)
    lower = certificate.dual(block, pair.W, pair.Y)
    if lower == -math.inf:
        inside = interior(block, Start.cold(block), settings)
        pair = Pair(pair.X, inside.dual(block), inside.Y)
        lower = certificate.dual(block, pair.W, pair.Y)
    best.lower = max(best.lower, lower)
    return pair
