"""Running a method on one block: when to certify, when to stop, and what to return then."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .._native.stopping import duality_gap
from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.certificate import UpperBound
from .._problem.sparse import Symmetric
from .._runtime.threads import BlasLimit, in_threads, safe_for
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step, until_breakdown
from .._types import Record
from . import METHODS, generator
from .stopping import StoppingRule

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
        """The gap between the best points so far, which is infinite before the first."""
        return math.inf if self.primal is None else duality_gap(self.primal.objective, self.lower)

    def offer(self, block: Block, pair: Candidate, threads: int) -> float:
        """Certify a pair, and return its own gap."""
        primal, lower = certificate.certify(block, pair, threads)
        if self.primal is None or primal.objective <= self.primal.objective:
            self.primal = primal
        self.lower = max(self.lower, lower)
        self.pair = pair
        return primal.objective - lower


def blas_limit(p: int, threads: int) -> contextlib.AbstractContextManager[None]:
    """Return the context in which BLAS has the threads that suit a block of p variables."""
    if p < _BLAS_ALONE_BELOW:
        return contextlib.nullcontext()
    return BlasLimit(threads if p >= _BLAS_THREADS_FROM else 1)


def run(block: Block, start: Start, settings: Settings) -> BlockSolution:
    """Solve one block. The result has a definite X and a finite gap, however early it stopped."""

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
    method = METHODS[settings.solver]
    max_iter = settings.max_iter or method.max_iter
    rule = StoppingRule(settings.tol * len(block.S), method.patience, slowing=0.1)
    best = BlockSolution(settings.solver)
    began = time.perf_counter()
    uncertified = None
    for n_iter, step in enumerate(until_breakdown(steps), 1):
        best.n_iter = n_iter
        uncertified = step
        if step.solver != best.solver:
            best.solver = step.solver
            rule.restart()
        if settings.history:
            paused = time.perf_counter()
            best.history.append(_history_row(block, step, n_iter, paused - began, settings))
            began += time.perf_counter() - paused
        rule.hear(n_iter, step.estimate)
        if rule.is_due(n_iter, step.estimate):
            gap = best.offer(block, step.pair(), settings.threads)
            uncertified = None
            if best.gap <= rule.goal and "epsilon" not in settings.options:
                break
            rule.failed(n_iter, step.estimate, gap)
        if n_iter >= max_iter or rule.has_stalled(n_iter) or settings.expired():
            break
    if uncertified is not None:
        best.offer(block, uncertified.pair(), settings.threads)
    return best


def _history_row(
    block: Block, step: Step, iteration: int, seconds: float, settings: Settings
) -> Record:
    """Certify a step for the history alone, so that recording it changes no result."""
    primal, lower = certificate.certify(block, step.pair(), settings.threads)
    return {
        "solver": step.solver,
        "iteration": iteration,
        "objective": primal.objective,
        "gap": primal.objective - lower,
        "time": seconds,
        **step.extra,
    }


def _salvage(block: Block, start: Start, best: BlockSolution, settings: Settings) -> None:
    """Make sure that an unfinished solve still has a definite X and a feasible dual point."""
    pair = best.pair or Candidate(Symmetric(1 / block.S.diagonal()), start.dual(block))
    if best.primal is None or best.primal.objective == math.inf:
        best.primal = certificate.make_definite(block, pair.X)
    lower = certificate.dual(block, pair.W, pair.Y)
    if lower == -math.inf:
        inside = interior(block, Start.cold(block), settings)
        pair = Candidate(pair.X, inside.dual(block), inside.Y)
        lower = certificate.dual(block, pair.W, pair.Y)
    best.lower = max(best.lower, lower)
    best.pair = pair
