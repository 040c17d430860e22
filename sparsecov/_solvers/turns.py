"""Running the methods for a problem of several matrices until its gap is small enough."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from .._errors import UnboundedError
from .._native.stopping import duality_gap
from .._runtime.threads import BlasLimit, in_threads
from .._steps.protocol import Settings, Stage, until_breakdown
from .stopping import StoppingRule

T = TypeVar("T")

_MAX_ITER = 10_000
_TO_FIND_A_DUAL = 400  # iterations; a problem that shows no dual point by then has none
_THREADS_FROM, _INTERRUPTIBLE_FROM = 800, 500  # variables


class Certifiable(Protocol[T]):
    """A problem that can start cold, and give the objective and a lower bound from any point."""

    @property
    def size(self) -> int: ...
    def cold(self) -> T: ...
    def upper(self, point: T) -> float: ...
    def lower(self, point: T, goal: float) -> float: ...


@dataclass
class Certified(Generic[T]):
    """The best primal point so far, and the best lower bound."""

    point: T
    objective: float
    lower: float = -math.inf
    n_iter: int = 0
    solver: str = "bcd"

    @property
    def gap(self) -> float:
        return duality_gap(self.objective, self.lower)


# A method, and the iterations that it may take without halving its estimate.
Turn = tuple[Callable[..., Iterator[Stage[T]]], int]


def blas_limit(size: int, settings: Settings) -> BlasLimit:
    """Return the context in which BLAS has the threads that suit so many variables."""
    return BlasLimit(settings.threads if size >= _THREADS_FROM else 1)


def certified(
    problem: Certifiable[T], turns: Sequence[Turn[T]], start: T | None, settings: Settings
) -> Certified[T]:
    """Run the methods in turn, each from the best point so far, and return that with its gap."""

    def work() -> Certified[T]:
        with np.errstate(all="ignore"):
            return _follow(problem, turns, start, settings)

    with blas_limit(problem.size, settings):
        return in_threads([work], 1)[0] if problem.size >= _INTERRUPTIBLE_FROM else work()


def _follow(
    problem: Certifiable[T], turns: Sequence[Turn[T]], start: T | None, settings: Settings
) -> Certified[T]:
    """Take each method's iterations, and certify those that the stopping rule asks for."""
    goal = settings.tol * problem.size
    cold = problem.cold()
    best = Certified(cold, problem.upper(cold))
    if start is not None and (objective := problem.upper(start)) < best.objective:
        best = Certified(start, objective)

    def offer(point: T) -> float:
        """Certify a point, keep it if it is the best, and return its own gap."""
        objective = problem.upper(point)
        lower = problem.lower(point, goal)
        # Of two points that are equal but for rounding, the later one has the cleaner zeros.
        if objective <= best.objective + 1e-13 * abs(best.objective):
            best.point = point
            best.objective = objective
        best.lower = max(best.lower, lower)
        return objective - lower

    def bounded() -> bool:
        """Say whether a feasible dual point is known, which proves that there is a solution."""
        if best.lower == -math.inf:
            best.lower = problem.lower(cold, goal)
        return best.lower > -math.inf

    for method, patience in turns:
        rule = StoppingRule(goal, patience, trust=0.3, record_share=0.5)
        for done, stage in enumerate(until_breakdown(method(problem, best.point, settings)), 1):
            best.n_iter += 1
            best.solver = stage.solver
            rule.hear(done, stage.estimate)
            spent = best.n_iter >= (settings.max_iter or _MAX_ITER) or settings.expired()
            stalled = rule.has_stalled(done)
            if rule.is_due(done, stage.estimate) or spent or stalled:
                gap = offer(stage.point())
                if best.gap <= goal or (spent and bounded()):
                    return best
                rule.failed(done, stage.estimate, gap)
            if stalled or (done >= _TO_FIND_A_DUAL and not bounded()):
                break
    if not bounded():
        raise UnboundedError(
            "The problem has no solution: no positive definite matrix lies within the penalties "
            "of S, which is singular or indefinite. Raise the penalties, or penalise the diagonal."
        )
    return best
