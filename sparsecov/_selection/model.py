"""A statistical model: data, penalty and constraints, ready to be fitted at any rho."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._data.checks.dependence import Dependence
from .._data.columns import matrices
from .._data.correlations.sample import Estimate, Sample, trace
from .._problem.moments import Dense, Moments, largest_off_diagonal
from .._problem.problem import Constraints, Problem
from .._problem.sparse import Symmetric
from .._runtime import lapack
from .._runtime.workers import ALONE, Workers
from .._solvers import workspace
from .._solvers.driver import solve_problem
from .._solvers.solution import Solution
from .._solvers.warm import Warm
from .._steps.protocol import Settings
from .._types import Array
from .em import Converged, Maximum, expectation_maximisation

_EM_STEPS = 2000
_EM_SHARPER_FROM = 60  # steps; by then the error of the solves may be all that still moves S


@dataclass(slots=True)
class FitAtRho:
    """One fit on a path."""

    rho: float
    solution: Solution
    deviance: float  # n (<S, X> - log det X), or its observed-data form under EM
    shift: Array | None = None  # of the mean, by EM
    moments: Moments | None = None  # EM's last S
    settled: bool = True  # whether EM converged

    @property
    def edges(self) -> int:
        return len(self.solution.X.values)


@dataclass(frozen=True)
class Model:
    """All that defines a fit apart from rho: S, the weights, the constraints and the solver."""

    estimate: Estimate
    sample: Sample | None  # None if only S was given
    names: list[object]
    constraints: Constraints
    penalize_diagonal: bool
    settings: Settings
    workers: Workers = ALONE
    weights: Array | Symmetric | None = None  # sparse ones make all other pairs zero
    refit: bool = False
    pilot: FitAtRho | None = None  # the fit that adaptive weights come from
    start: Warm | None = None
    dependences: Sequence[Dependence] = ()
    left_apart: int = 0  # columns that `apart` gave no edge
    was_repaired: bool = False

    @property
    def n(self) -> int:
        assert self.estimate.n is not None
        return self.estimate.n

    @property
    def p(self) -> int:
        return len(self.names)

    @functools.cached_property
    def problem(self) -> Problem:
        """The problem at rho = 0, from which `Problem.at` gives that at any other."""
        estimate = self.estimate
        limits = self.constraints
        if len(estimate.unobserved[0]):
            rows, cols = (np.append(*sides) for sides in zip(limits.zeros, estimate.unobserved))
            limits = replace(limits, zeros=(rows, cols))
        weights: Array | Symmetric | None = self.weights
        if self.pilot is not None:
            weights = self._adaptive_weights(self.pilot.solution.X)
        return Problem(
            moments=estimate.moments,
            names=self.names,
            units=estimate.units,
            rho=0.0,
            weights=weights,
            penalize_diagonal=self.penalize_diagonal,
            constraints=limits,
        )

    def _adaptive_weights(self, X: Symmetric) -> Symmetric:
        """Return the user's weights over the sizes of the pilot's entries. Its zeros stay zero."""
        diagonal = np.ones(self.p)
        values = np.ones(len(X.rows))
        if isinstance(self.weights, np.ndarray):
            diagonal = self.weights.diagonal()
            values = self.weights[X.rows, X.cols]
        return Symmetric(diagonal / X.diagonal, X.rows, X.cols, values / np.abs(X.values))

    @functools.cached_property
    def rho_max(self) -> float:
        """The smallest rho that gives no penalised edge and leaves the bounds within reach."""
        problem = self.problem
        moments = problem.moments
        weights = problem.weights
        limits = problem.constraints
        if problem.uniform or (weights is None and not isinstance(moments, Dense)):
            return moments.largest
        if isinstance(weights, Symmetric) and limits.cov_bounds is None:
            size = np.abs(moments.entries(weights.rows, weights.cols))
            scale = weights.values
            ratio = np.divide(size, scale, out=np.zeros_like(size), where=scale > 0)
            return float(ratio.max(initial=0.0)) * (1 + 1e-12)
        S = moments.dense()
        size = np.abs(S)
        if limits.cov_bounds is not None:
            lower, upper = (b / np.outer(problem.units, problem.units) for b in limits.cov_bounds)
            size = np.maximum(size, np.maximum(lower - S, S - upper))
        if weights is not None:
            scale = weights.dense(math.inf) if isinstance(weights, Symmetric) else weights
            size = np.divide(size, scale, out=np.zeros_like(size), where=scale > 0) * (1 + 1e-12)
        size[limits.zeros] = size[limits.zeros[::-1]] = 0.0
        return largest_off_diagonal(size)

    @functools.cached_property
    def keeps_workspace(self) -> bool:
        """Whether a path can keep the problem set up between its points."""
        plain = (
            self.start is None and self.estimate.incomplete is None and not self.settings.history
        )
        return plain and not self.penalize_diagonal and workspace.suits(self.problem, self.settings)

    def alone(self) -> "Model":
        """Return the same model for a task that has one core."""
        return replace(self, settings=replace(self.settings, threads=1), workers=ALONE)

    def on_rows(self, rows: Array | Sample) -> "Model":
        """Return the model of some rows.

        It loses any adaptive weights, which have seen them all.
        """
        assert self.sample is not None
        sample = rows if isinstance(rows, Sample) else self.sample.take(rows)
        return replace(
            self.alone(),
            sample=sample,
            estimate=sample.estimate(),
            pilot=None,
            start=None,
            was_repaired=False,
        )

    def apart(self) -> "Model":
        """Return the model in which a column that is a function of others has no edge."""
        columns = np.array([dependence.column for dependence in self.dependences])
        i = np.repeat(columns, self.p)
        j = np.tile(np.arange(self.p), len(columns))
        pairs = np.sort([i[i != j], j[i != j]], axis=0)
        rows, cols = (np.append(*sides) for sides in zip(self.constraints.zeros, pairs))
        limits = replace(self.constraints, zeros=(rows, cols))
        return replace(
            self, constraints=limits, dependences=(), left_apart=len(columns), start=None
        )

    @functools.cached_property
    def repairable(self) -> bool:
        """Whether S is indefinite, so that `repaired` would change it."""
        moments = self.estimate.moments
        return isinstance(moments, Dense) and matrices.indefinite(moments.matrix)

    def repaired(self) -> tuple["Model", str]:
        """Return the model of the nearest valid S, and a note of how far that is."""
        S, note = matrices.nearest_valid(self.estimate.moments.dense())
        estimate = replace(self.estimate, moments=Dense(S))
        return replace(self, estimate=estimate, was_repaired=True), note

    def fit(self, problem: Problem, rho: float, warm: Warm | None) -> tuple[FitAtRho, Warm]:
        """Solve one of this model's problems, by EM if values are missing.

        Returns the fit, and the warm start that it leaves for the next.
        """
        if self.estimate.incomplete is not None:
            return self._fit_by_em(problem, rho, warm)
        solution, warm = solve_problem(problem, self.settings, warm, self.workers)
        return self.point(rho, solution, trace(self.estimate.moments, solution.X)), warm

    def point(self, rho: float, solution: Solution, inner: float) -> FitAtRho:
        """Return a solution with its deviance. `inner` is <S, X>."""
        return FitAtRho(rho, solution, (self.estimate.n or math.nan) * (inner - solution.log_det))

    def point_after(self, rho: float, end: Converged[Solution], precision: Array) -> FitAtRho:
        """Return the fit at which EM ended, with the deviance of the observed values."""
        if end.deviance is None:
            return self.point(rho, end.fit, lapack.inner(end.S, precision))
        return FitAtRho(
            rho=rho,
            solution=end.fit,
            deviance=end.deviance,
            shift=end.mean,
            moments=Dense(end.S),
            settled=end.settled,
        )

    def _fit_by_em(self, problem: Problem, rho: float, warm: Warm | None) -> tuple[FitAtRho, Warm]:
        """Fit incomplete rows by EM, with a penalised solve as each M-step."""
        tol = self.settings.tol
        sharper = replace(self.settings, tol=min(tol, max(1e-4 * tol, 1e-13)), single=False)

        def maximise(matrices: list[Array], step: int) -> list[Maximum[Solution]]:
            nonlocal warm
            how = self.settings if step < _EM_SHARPER_FROM else sharper
            posed = replace(problem, moments=Dense(matrices[0]))
            solution, warm = solve_problem(posed, how, warm, self.workers)
            return [Maximum(solution, solution.X.dense(), solution.log_det)]

        # A gap of tol p leaves errors near its square root, so S need be no more exact.
        (end,) = expectation_maximisation(
            [self.estimate.incomplete],
            [problem.moments.dense()],
            maximise,
            self.settings,
            _EM_STEPS,
            max(0.1 * math.sqrt(tol), 1e-7),
        )
        assert warm is not None
        end.fit.converged = end.fit.gap <= tol * self.p
        return self.point_after(rho, end, end.fit.X.dense()), warm
