"""Running a method on one block: when to certify, when to stop, and what to return then."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.certificate import UpperBound
from .._problem.sparse import Symmetric
from .._runtime.threads import BlasLimit, in_threads, safe_for
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step, until_breakdown
from . import METHODS, generator

_ROUNDING = 2.0**-52  # of an objective
_BLAS_ALONE_BELOW = 64  # variables; BLAS then uses one thread without being told
_BLAS_THREADS_FROM = 250  # smaller factorisations are faster on one thread
_INTERRUPTIBLE_FROM = 1200  # one LAPACK call may then keep Ctrl-C waiting


@dataclass(slots=True)
class BlockSolution:
    """One block's best primal and dual points so far, which need not be of one step."""

    solver: str
    primal: UpperBound | None = None
    lower: float = -math.inf
    pair: Candidate | None = None  # the last one
    n_iter: int = 0
    history: list[dict[str, Any]] = field(default_factory=list)

    @property
    def gap(self) -> float:
        """A negative difference proves nothing, except that rounding is at least that large."""
        if self.primal is None:
            return math.inf
        objective = self.primal.objective
        return max(abs(objective - self.lower), _ROUNDING * abs(objective))

    def offer(self, block: Block, pair: Candidate, threads: int) -> float:
        """Certify a pair, and return its own gap."""
        primal, lower = certificate.certify(block, pair, threads)
        if self.primal is None or primal.objective <= self.primal.objective:
            self.primal = primal
        self.lower, self.pair = max(self.lower, lower), pair
        return primal.objective - lower


def blas_limit(p: int, threads: int) -> contextlib.AbstractContextManager[None]:
    if p < _BLAS_ALONE_BELOW:
        return contextlib.nullcontext()
    return BlasLimit(threads if p >= _BLAS_THREADS_FROM else 1)


def run(block: Block, start: Start, settings: Settings) -> BlockSolution:
    """An outcome with a definite X and a finite gap, however early the method stopped."""

    def work() -> BlockSolution:
        steps = generator(settings.solver)(block, start, settings, **settings.options)
        outcome = follow(block, steps, settings)
        if outcome.gap > settings.tol * len(block.S):
            _salvage(block, start, outcome, settings)
        return outcome

    with blas_limit(len(block.S), settings.threads), safe_for(len(block.S)):
        return in_threads([work], 1)[0] if len(block.S) >= _INTERRUPTIBLE_FROM else work()


def follow(block: Block, steps: Iterator[Step], settings: Settings) -> BlockSolution:
    """Take steps until the gap is small enough, a limit is reached, or they end."""
    method, goal = METHODS[settings.solver], settings.tol * len(block.S)
    max_iter, best = settings.max_iter or method.max_iter, BlockSolution(settings.solver)
    # `trust` turns a step's estimate into a guess of its gap. Each failed certificate
    # corrects it, and one is taken now and then regardless, in case it is too gloomy.
    trust, next_check = 1.0, 30
    lowest, lowest_at = math.inf, 0
    began, uncertified = time.perf_counter(), None
    for n_iter, step in enumerate(until_breakdown(steps), 1):
        best.n_iter, uncertified = n_iter, step
        if step.solver != best.solver:
            best.solver, trust, lowest = step.solver, 1.0, math.inf
        if settings.history:
            paused = time.perf_counter()
            primal, lower = certificate.certify(block, step.pair(), settings.threads)
            row = {"solver": step.solver, "iteration": n_iter, "objective": primal.objective}
            row |= {"gap": primal.objective - lower, "time": paused - began, **step.extra}
            best.history.append(row)
            began += time.perf_counter() - paused
        if step.estimate < lowest:
            lowest, lowest_at = step.estimate, n_iter
        if step.estimate * trust <= goal or n_iter >= next_check:
            gap, uncertified = best.offer(block, step.pair(), settings.threads), None
            if best.gap <= goal and "epsilon" not in settings.options:
                break
            if step.estimate > 0:
                trust = min(1.5 * gap / step.estimate, 30 * max(trust, goal / step.estimate))
            next_check = n_iter + 30 + n_iter // 10
        if n_iter >= max_iter or n_iter - lowest_at > method.patience or settings.expired():
            break
    if uncertified is not None:
        best.offer(block, uncertified.pair(), settings.threads)
    return best


def _salvage(block: Block, start: Start, best: BlockSolution, settings: Settings) -> None:
    pair = best.pair or Candidate(Symmetric(1 / block.S.diagonal()), start.dual(block))
    if best.primal is None or best.primal.objective == math.inf:
        best.primal = certificate.make_definite(block, pair.X)
    lower = certificate.dual(block, pair.W, pair.Y)
    if lower == -math.inf:
        inside = interior(block, Start.cold(block), settings)
        pair = Candidate(pair.X, inside.dual(block), inside.Y)
        lower = certificate.dual(block, pair.W, pair.Y)
    best.lower, best.pair = max(best.lower, lower), pair
