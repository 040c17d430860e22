"""Solving the problem with hidden factors: scale, run, and scale back."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._errors import UnboundedError, listing
from ..._runtime import lapack, memory
from ..._solvers.solution import Solution
from ..._solvers.turns import blas_limit, certified
from ..._steps.protocol import Settings, until_breakdown
from ..._types import Array
from . import adm, alternation, ipm
from .factors import Factors
from .problem import Latent, Split

_TURNS = [
    (alternation.iterate, 25),
    (adm.iterate, 400),
    (ipm.iterate, 150),
    (alternation.iterate, 100),
]
MATRICES = 32  # of order p, at the peak
_ROUGH, _ROUGH_STEPS = 1e-4, 40


class LatentSolution(NamedTuple):
    """A certified solution, as a `Solution` of its sparse part and as both parts."""

    sparse: Solution  # of X, but with the whole problem's objective, and log det (X - L)
    split: Split

    @property
    def precision(self) -> Array:
        return self.split.X.dense() - self.split.B @ self.split.B.T


def _scaled(split: Split, factor: Array) -> Split:
    """Return the point for variables that are divided by `factor`."""
    X, B, W = split
    return Split(X.scaled(factor), B * factor[:, None], W / np.outer(factor, factor))


def _posed(S: Array, R: Array, mu: float, names: Sequence[Any]) -> tuple[Latent, Array]:
    """Return the problem scaled to a unit diagonal, and the factor by which each variable was."""
    p = len(S)
    variances = S.diagonal() + R.diagonal()
    memory.require(MATRICES, p, "The model with hidden factors", "Use fewer variables.")
    flat = variances <= 0
    if flat.any():
        raise UnboundedError(
            f"The problem is unbounded: the variance of {listing(np.array(names, object)[flat])} "
            "is 0. Leave it out, or penalise the diagonal."
        )
    factor = variances**-0.5
    problem = Latent(
        S * np.outer(factor, factor), R * np.outer(factor, factor), (mu + R.diagonal()) / variances
    )
    np.fill_diagonal(problem.S, 1.0)
    np.fill_diagonal(problem.R, 0.0)
    return problem, factor


def solve_latent(
    S: Array,
    R: Array,
    mu: float,
    names: Sequence[Any],
    settings: Settings,
    start: Split | None = None,
) -> LatentSolution:
    """Solve and certify the problem. R holds each entry's penalty, infinite at a known zero."""
    problem, factor = _posed(S, R, mu, names)
    p = len(S)
    best = certified(problem, _TURNS, start and _scaled(start, 1 / factor), settings)
    split = _scaled(best.point, factor)
    shift = 2 * float(np.log(factor).sum())
    solution = Solution(
        X=split.X,
        objective=best.objective - shift,
        log_det=lapack.log_det(split.X.dense() - split.B @ split.B.T),
        gap=best.gap,
        converged=best.gap <= settings.tol * p,
        n_iter=best.n_iter,
        solver=best.solver,
        history=[],
    )
    return LatentSolution(solution, split)


def with_rank_at_most(
    S: Array, R: Array, mu: float, rank: int, settings: Settings, start: Split | None
) -> Split | None:
    """Return a rough local optimum with the rank held down, or None if the method broke down.

    It serves to compare ranks, and has no certificate.
    """
    with blas_limit(len(S), settings):
        return _held_down(*_posed(S, R, mu, range(len(S))), rank, settings, start)


def _held_down(
    problem: Latent, factor: Array, rank: int, settings: Settings, start: Split | None
) -> Split | None:
    """Do the work of `with_rank_at_most` on the scaled problem."""
    first = problem.cold() if start is None else _scaled(start, 1 / factor)
    last = None
    with np.errstate(all="ignore"):
        steps = until_breakdown(alternation.iterate(problem, first, settings, rank))
        for last in itertools.islice(steps, _ROUGH_STEPS):
            if last.estimate < _ROUGH * problem.size:
                break
    if last is None or lapack.log_det((point := last.point()).X.dense()) == -math.inf:
        return None
    # Strong factors magnify any mismatch between the two parts, so they are fitted to X afresh.
    factors = Factors(problem.S, problem.mu, point.B, rank)
    factors.update(V := lapack.inverse(point.X.dense()), 4)
    return _scaled(Split(point.X, factors.B, V + lapack.gram(factors.loadings)), factor)
