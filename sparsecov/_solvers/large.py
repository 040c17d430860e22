"""Solving a component of a wide table without its S, and with memory that follows the factor.

Quasi-Newton steps on a sparse factor do that. But expression data have a core in which they are
slow and the factor is dense, so if W fits in float32, block coordinate descent goes first.
"""

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import TooLargeError, UnboundedError
from .._methods import bcd, sparse_newton
from .._methods.sparse_newton import Working
from .._problem import large
from .._problem.certificate import UpperBound
from .._problem.factor import Factor, Pattern
from .._problem.large import Large
from .._problem.moments import Table
from .._problem.problem import Problem
from .._problem.sparse import NO_INDEX, Symmetric, pairs_within
from .._runtime import memory
from .._runtime.threads import BlasLimit, in_threads
from .._runtime.workers import Workers
from .._steps.protocol import Settings, Step
from .._steps.streamed import StreamedSweeps
from .._types import Array
from .run import BlockSolution
from .warm import Warm

_LARGE_FROM = 4000  # variables; below, the dense matrices take under 700 MB and are faster
# Crowded components need W anyway. Below this, the other dense matrices take under 2.5 GB, and
# repay it with warm starts and a certificate that holds at a loose tol.
_CROWDED_FROM = 8000
_CROWDED = 8  # pairs above rho for each variable, from which sweeps are the better way
_MOST_SUSPECTS = 400  # for each variable
_CAUTION = 12.0  # the gap over the sweeps' estimate of it, at the most, on expression data
_STALLS = 8  # after which float32 has given all that it can
_SWEEPS, _STEPS, _PATIENCE = 200, 2000, 50
_HEADWAY = 0.01  # a fall of the objective that counts as progress


def suits(problem: Problem, members: Array, settings: Settings) -> bool:
    on_graph = isinstance(problem.weights, Symmetric) and problem.needs() == {"zeros"}
    least = _LARGE_FROM // 2 if on_graph else _LARGE_FROM  # known zeros keep the factor sparse
    if len(members) < least or not isinstance(problem.moments, Table):
        return False
    return settings.solver == "auto" and (
        on_graph or (problem.uniform and problem.rho > 0 and not problem.needs())
    )


def solve(
    problem: Problem, members: Array, settings: Settings, warm: Warm | None, workers: Workers
) -> tuple[Array, BlockSolution] | None:
    """Return the factors f for which the problem's X is f X f, and that X with its certificate.

    None if the dense methods would fit, and are either the faster or needed for their safeguards.
    """
    assert isinstance(problem.moments, Table)
    factor = problem.diagonal(members) ** -0.5
    graph = None
    if isinstance(problem.weights, Symmetric):
        weights = problem.weights.without(*problem.constraints.zeros)
        graph = weights.within(members).scaled(factor * math.sqrt(problem.rho))
    Z = problem.moments.Z if len(members) == problem.size else problem.moments.Z[members]
    posed = Large(
        Table(Z if (factor == 1).all() else Z * factor[:, None], np.ones(len(Z))),
        problem.rho,
        factor,
        graph,
    )
    most = len(members) * (_CROWDED if _fits(len(members)) else _MOST_SUSPECTS)
    pairs: Any = graph[1:3] if graph is not None else problem.moments.above(problem.rho, most)
    if pairs is None and len(members) < _CROWDED_FROM and _dense_fits(len(members)):
        return None
    if graph is None and pairs is not None:
        pairs = pairs_within(members, *pairs)[1:]
    start = None if warm is None else warm.X.within(members).scaled(1 / factor)
    with BlasLimit(settings.threads):
        run = _Run(posed, pairs, settings, workers)
        (outcome,) = in_threads([lambda: run.solve(start)], 1)
    if not run.done() and run.dense_fits:
        return None
    if outcome.gap == math.inf and not run.spent():
        raise UnboundedError(
            f"No solution was found for a component of {len(members):,} variables, which may "
            "have none. Raise rho, or use fewer variables."
        )
    return factor, outcome


def _fits(size: int) -> bool:
    """Say whether W does, in float32."""
    return 4.0 * size * size < 0.5 * memory.capacity()


def _dense_fits(size: int) -> bool:
    return 56.0 * size * size < memory.capacity()


class _Run:
    """The solve of one large component. `best` holds its best point and its lower bound so far."""

    def __init__(self, problem: Large, pairs: Any, settings: Settings, workers: Workers) -> None:
        self.problem = problem
        self.pairs = pairs
        self.settings = settings
        self.workers = workers
        p = problem.size
        self.began = time.perf_counter()
        self.dense_fits = _dense_fits(p)
        self.goal = settings.tol * p
        self.suspects = None
        self.best = BlockSolution(
            "sparse", UpperBound(Symmetric(np.ones(p)), p, 0.0, p), problem.crude_bound()
        )
        if pairs is not None and problem.graph is None:
            self.suspects = Symmetric(np.ones(p), pairs[0], pairs[1], np.ones(len(pairs[0]))).csr()

    def solve(self, start: Symmetric | None) -> BlockSolution:
        """Solve by sweeps or by Newton's method on a sparse factor, whichever costs less."""
        problem = self.problem
        p = self.problem.size
        working = None
        fits = _fits(p)
        if self.pairs is None and not fits:
            raise TooLargeError(
                f"At rho = {problem.rho:.4g}, a component of {p:,} variables has over "
                f"{_MOST_SUSPECTS} candidate edges for each, and neither its factor nor its "
                "covariance would fit in memory. Raise rho, or use fewer variables."
            )
        if self.pairs is not None:
            try:
                working = self.on(*self.pairs)
            except TooLargeError:
                if not fits:  # else the sweeps can still do it
                    raise
        # A factor's multiplication and a byte that a sweep reads cost about alike over a solve.
        reads = 4.0 * p * (4 * p + 2 * len(working.rows)) if working else 0.0
        if fits and (working is None or working.pattern.multiplications > reads):
            # On a given graph, the dense methods took about half as long on E. coli's genes.
            if problem.graph is not None and p < _CROWDED_FROM and self.dense_fits:
                return self.best
            swept = self.sweep()
            if swept is not None:
                start = swept
                working = self.on(*swept[1:3]) if problem.graph is None else working
                working = working or self.on(*self.pairs)
                factor = working.pattern.factor(x := _vector(working, swept))
                if factor is not None:
                    self.offer(working, x, factor)
            if self.best.gap > 1 and self.dense_fits:
                return self.best
        if not self.done():
            self.descend(working, start)
        return self.best

    def spent(self) -> bool:
        return self.best.n_iter >= (self.settings.max_iter or math.inf) or self.settings.expired()

    def done(self) -> bool:
        return self.best.gap <= self.goal or self.spent()

    def on(self, rows: Array, cols: Array) -> Working:
        problem, graph = self.problem, self.problem.graph
        limits = problem.limits(rows, cols) if graph is None else graph.values
        S = np.append(np.ones(problem.size), problem.table.entries(rows, cols))
        return Working(
            rows=rows,
            cols=cols,
            S=S,
            R=np.append(np.zeros(problem.size), limits),
            pattern=Pattern(problem.size, rows, cols),
        )

    def offer(
        self, working: Working, x: Array, factor: Factor, G: Array | None = None
    ) -> Symmetric | None:
        """Certify a point. Returns G, whose entries off the working set are the pairs to add."""
        X = working.matrix(x)
        X = X.only(X.values != 0)
        objective = working.objective(x, factor)
        if self.problem.graph is None:
            outside = large.violations(self.problem, factor, X, self.suspects, self.workers)
        else:
            outside = working.matrix(
                next(sparse_newton.iterate(working, x, factor)).G if G is None else G
            )
        best = self.best
        gap = math.inf if outside is None else large.bound(X, outside)
        assert best.primal is not None
        if objective <= best.primal.objective + 1e-14 * abs(objective):
            best.primal = UpperBound(
                X, objective, factor.log_det, float(working.twice() @ (working.S * x))
            )
        best.lower = max(best.lower, objective - gap)
        if self.settings.history:
            row = {
                "solver": best.solver,
                "iteration": best.n_iter,
                "objective": objective,
                "gap": gap,
            }
            best.history.append(row | {"time": time.perf_counter() - self.began})
        return outside

    def sweep(self) -> Symmetric | None:
        """Return X from block coordinate descent, once its estimate says that it is done."""
        best = self.best
        step = None
        best.solver = "bcd"
        with BlasLimit(1):
            sweeps = StreamedSweeps(self.problem, self.settings.threads)
            for step in _sweeping(sweeps, bcd.first_goal(self.problem.rho), self.settings):
                best.n_iter += 1
                if step.estimate * _CAUTION <= self.goal or self.spent():
                    break
        X = None if step is None else step.pair().X
        return X if X is not None and np.isfinite(X.values).all() else None

    def descend(self, working: Working | None, start: Symmetric | None) -> None:
        """Take quasi-Newton steps on a working set, which the certificate's violations enlarge."""
        best = self.best
        p = self.problem.size
        best.solver = "sparse"
        enough = self.goal
        if working is None:
            working = self.on(
                *(
                    start[1:3]
                    if start and self.problem.graph is None
                    else self.pairs or (NO_INDEX,) * 2
                )
            )
        x, factor = _first_point(working, start)
        for _ in range(_STEPS):
            mark = math.inf
            marked = 0
            lowest = math.inf
            for count, point in enumerate(
                itertools.islice(sparse_newton.iterate(working, x, factor), _STEPS)
            ):
                best.n_iter += count > 0
                # Far from the optimum, only the objective shows progress.
                objective = working.objective(point.x, point.factor)
                if point.squared < mark / 2 or objective < lowest - _HEADWAY:
                    mark = point.squared
                    marked = count
                    lowest = objective
                if point.squared <= enough or count - marked > _PATIENCE or self.spent():
                    break
            G = self.offer(working, point.x, point.factor, point.G)
            X = working.matrix(point.x)
            x = point.x
            factor = point.factor
            if self.done() or G is None:
                return
            keys = np.union1d(X.keys(), G.keys())
            if len(keys) > len(X.rows):
                working = self.on(*np.divmod(keys, p))
                x, factor = _first_point(working, X)
            elif point.squared > enough:
                return
            else:
                enough /= 10


def _sweeping(sweeps: StreamedSweeps, goal: float, settings: Settings) -> Iterator[Step]:
    for turn in range(_STALLS):
        if not (yield from bcd.sweep(sweeps, goal * 1e-3**turn, settings, _SWEEPS)):
            return


def _vector(working: Working, X: Symmetric) -> Array:
    keys = working.rows * len(X.diagonal) + working.cols
    values = np.zeros(len(working.rows))
    _, here, there = np.intersect1d(keys, X.keys(), assume_unique=True, return_indices=True)
    values[here] = X.values[there]
    return np.append(X.diagonal, values)


def _first_point(working: Working, start: Symmetric | None) -> tuple[Array, Factor]:
    """Return the start, or the closed form for a tree, moved towards I until definite."""
    p = len(working.pattern.place)
    S = working.S
    R = working.R
    if start is None:
        shrunk = np.clip(S - np.clip(S, -R, R), -0.999, 0.999)[p:]
        values = -shrunk / (1 - shrunk**2)
        ends = np.append(working.rows, working.cols)
        x = np.append(1 + np.bincount(ends, np.tile(-values * shrunk, 2), p), values)
    else:
        x = _vector(working, start)
    for share in (1.0, 0.99, 0.9, 0.7, 0.5, 0.3, 0.1, 0.0):
        trial = np.append(x[:p] if share else np.ones(p), share * x[p:])
        factor = working.pattern.factor(trial)
        if factor is not None:
            return trial, factor
    raise AssertionError("the identity is definite")
