"""Running the methods for a problem of several matrices until its gap is small enough."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from .._errors import UnboundedError
from .._runtime.threads import BlasLimit, in_threads
from .._steps.protocol import Settings, Stage, until_breakdown

T = TypeVar("T")

_MAX_ITER = 10_000
_TO_FIND_A_DUAL = 400  # iterations; a problem that shows no dual point by then has none
_THREADS_FROM, _INTERRUPTIBLE_FROM = 800, 500  # variables


class Certifiable(Protocol[T]):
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
        return max(abs(self.objective - self.lower), 2.0**-52 * abs(self.objective))


# A method, and the iterations that it may take without halving its estimate.
Turn = tuple[Callable[..., Iterator[Stage[T]]], int]


def blas_limit(size: int, settings: Settings) -> BlasLimit:
    return BlasLimit(settings.threads if size >= _THREADS_FROM else 1)


def certified(
    problem: Certifiable[T], turns: Sequence[Turn[T]], start: T | None, settings: Settings
) -> Certified[T]:
    def work() -> Certified[T]:
        with np.errstate(all="ignore"):
            return _follow(problem, turns, start, settings)

    with blas_limit(problem.size, settings):
        return in_threads([work], 1)[0] if problem.size >= _INTERRUPTIBLE_FROM else work()


def _follow(
    problem: Certifiable[T], turns: Sequence[Turn[T]], start: T | None, settings: Settings
) -> Certified[T]:
    goal, cold = settings.tol * problem.size, problem.cold()
    best = Certified(cold, problem.upper(cold))
    if start is not None and (objective := problem.upper(start)) < best.objective:
        best = Certified(start, objective)

    def offer(point: T) -> float:
        objective, lower = problem.upper(point), problem.lower(point, goal)
        # Of two points that are equal but for rounding, the later one has the cleaner zeros.
        if objective <= best.objective + 1e-13 * abs(best.objective):
            best.point, best.objective = point, objective
        best.lower = max(best.lower, lower)
        return objective - lower

    def bounded() -> bool:
        if best.lower == -math.inf:
            best.lower = problem.lower(cold, goal)
        return best.lower > -math.inf

    for method, patience in turns:
        trust, check_at, mark, marked, last = 0.3, 30, math.inf, 0, None
        for done, last in zip(
            itertools.count(1), until_breakdown(method(problem, best.point, settings))
        ):
            best.n_iter, best.solver = best.n_iter + 1, last.solver
            if last.estimate < mark / 2:
                mark, marked = last.estimate, done
            spent = best.n_iter >= (settings.max_iter or _MAX_ITER) or settings.expired()
            stalled = done - marked > patience
            if last.estimate * trust <= goal or done >= check_at or spent or stalled:
                gap = offer(last.point())
                if best.gap <= goal or (spent and bounded()):
                    return best
                if last.estimate > 0:
                    trust = min(1.5 * gap / last.estimate, 30 * max(trust, goal / last.estimate))
                check_at = done + 30
            if stalled or (done >= _TO_FIND_A_DUAL and not bounded()):
                break
    if not bounded():
        raise UnboundedError(
            "The problem has no solution: no positive definite matrix lies within the penalties "
            "of S, which is singular or indefinite. Raise the penalties, or penalise the diagonal."
        )
    return best
