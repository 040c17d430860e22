"""Running the proximal point method for `solve_logdet`: when to stop, rescale or give up.

The paper's residuals are relative to the norms of C and b, so they are blind to directions in
which X is very large or very small. At the optimum X^(1/2) (C - A'y) X^(1/2) = mu I, and the
miss of that equation is the same in any coordinates. If it stays large while the residuals are
small, the run goes on in coordinates in which the present X is the identity.
"""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import NoSolutionError, UnboundedError
from .._problem.spectrum import compose
from .._runtime import lapack
from .._runtime.threads import checkpoint, safe_for
from .._steps.proximal import Iterate, LogDetProblem, iterates, residuals
from .._types import Array

_RESIDUALS = ("primal", "dual", "R_P", "R_D", "R_G", "newton_steps", "cg_steps")
_PROBES = 32  # random vectors that estimate the lengths of an operator's rows
_CENTRED = 100.0  # times tol; an X of moderate condition gets there with its residuals
_SUSPECT = 5  # iterations with small residuals that do not halve the miss
_RESCALINGS = 2  # each reaches some six orders further; then X is running off for ever
_GRADED = 1e3  # a range of C's diagonal from which to scale it at the start


def run(
    problem: LogDetProblem, newton: bool, tol: float, max_iter: int, deadline: float
) -> tuple[Iterate, list[dict[str, Any]], bool]:
    """Return the last iterate, the history, and whether it converged."""

    def expired() -> bool:
        checkpoint()
        return time.time() >= deadline

    rows: list[dict[str, Any]] = []
    began = time.perf_counter()
    T = _first_scaling(problem)
    rescalings = 0
    with safe_for(problem.p):
        while True:
            posed = problem if T is None else _transformed(problem, T)
            suspect = 0
            before = math.inf
            for inner in iterates(posed, newton, expired):
                last = inner if T is None else _restored(problem, inner, T)
                row = {name: getattr(last, name) for name in _RESIDUALS}
                rows.append(
                    {"iteration": len(rows) + 1, **row, "time": time.perf_counter() - began}
                )
                unmet, miss = _misses(posed, inner)
                near = max(unmet, miss) <= min(_CENTRED * tol, 0.05)
                if near and max(last.R_P, last.R_D) <= tol:
                    return last, rows, True
                _raise_on_a_ray(posed, inner)
                if len(rows) >= max_iter or expired():
                    return last, rows, False
                stalled = not near and max(unmet, miss) > before / 2
                suspect += stalled and max(inner.R_P, inner.R_D) <= 1e-6
                before = max(unmet, miss)
                if suspect > _SUSPECT:
                    break
            rescalings += 1
            if rescalings > _RESCALINGS and before > 0.05:
                if unmet > miss:
                    raise NoSolutionError(_INFEASIBLE)
                if not (_is_dual_point(problem, 0 * last.y) or _is_dual_point(problem, last.y)):
                    raise UnboundedError(_UNBOUNDED)
            root = _root(posed.parts(inner.v)[0])
            T = root if T is None else T @ root


def _root(X: Array) -> Array:
    values, vectors = np.linalg.eigh(X)
    return compose(vectors, np.sqrt(values.clip(1e-16 * values[-1])))


def _misses(problem: LogDetProblem, last: Iterate) -> tuple[float, float]:
    """Return what the unmet equalities cost, and the miss of X Z = mu I, free of any scale."""
    X = problem.parts(last.v)[0]
    Z = problem.parts(problem.q - problem.adjoint(last.y))[0]
    unmet = abs(float(last.y @ (problem.b - problem.apply(last.v)))) / (problem.mu * problem.p)
    miss = X @ Z / problem.mu - np.eye(problem.p)
    return unmet, math.sqrt(abs(lapack.inner(miss, miss.T)) / problem.p)


def _is_dual_point(problem: LogDetProblem, y: Array) -> bool:
    """Say whether y proves that the objective is bounded below."""
    Z, z = problem.parts(problem.q - problem.adjoint(y))
    return bool(lapack.log_det(Z - np.diag(1e-14 * Z.diagonal())) > -math.inf and (z > 0).all())


def _first_scaling(problem: LogDetProblem) -> Array | None:
    diagonal = problem.parts(problem.q)[0].diagonal()
    graded = diagonal.min() > 0 and diagonal.max() > _GRADED * diagonal.min()
    return np.diag(diagonal**-0.5) if graded else None


def _congruent(problem: LogDetProblem, v: Array, T: Array) -> Array:
    matrix, vector = problem.parts(v)
    product = T @ matrix @ T.T
    return np.append((product + product.T) / 2, vector)


def _transformed(problem: LogDetProblem, T: Array) -> LogDetProblem:
    """Return the problem for the matrix U with X = T U T'."""
    p = problem.p
    cut = problem.p**2

    def apply(v: Array) -> Array:
        return problem.apply(_congruent(problem, v, T))

    def squared(d: Array) -> Array:
        return lengths * d[:cut].mean() + problem.squared(np.append(np.zeros(cut), d[cut:]))

    spare = np.zeros(len(problem.q) - cut)
    lengths = row_lengths(lambda X: apply(np.append(X, spare)), p)
    return replace(
        problem,
        q=_congruent(problem, problem.q, T.T),
        apply=apply,
        adjoint=lambda y: _congruent(problem, problem.adjoint(y), T.T),
        squared=squared,
    )


def row_lengths(apply: Any, p: int) -> Array:
    """Return an estimate of the squared length of each row of a map of symmetric matrices."""
    draw = np.random.default_rng(0)
    noises = (draw.standard_normal((p, p)) for _ in range(_PROBES))
    return np.asarray(sum(apply(((each + each.T) / 2).ravel()) ** 2 for each in noises)) / _PROBES


def _restored(problem: LogDetProblem, inner: Iterate, T: Array) -> Iterate:
    v = _congruent(problem, inner.v, T)
    z = _congruent(problem, inner.z, np.linalg.inv(T).T)
    shift = 2 * problem.mu * float(np.linalg.slogdet(T)[1])
    primal, dual = inner.primal - shift, inner.dual - shift
    miss = z - problem.q + problem.adjoint(inner.y)
    measured = residuals(problem, v, miss, primal, dual)
    return Iterate(v, inner.y, z, primal, dual, *measured, inner.newton_steps, inner.cg_steps)


_INFEASIBLE = (
    "The problem is infeasible: no positive definite X satisfies the equalities. Check A and b."
)
_UNBOUNDED = (
    "The problem is unbounded: the equalities leave X a direction in which the objective "
    "falls for ever. Add constraints, or make C positive definite."
)


def _raise_on_a_ray(problem: LogDetProblem, last: Iterate) -> None:
    """Look for Farkas's certificates in the directions of y and of X."""
    matrix, vector = problem.parts(problem.adjoint(last.y))
    size = np.linalg.norm(last.v)
    gain = float(problem.b @ last.y)
    largest = max(float(np.linalg.eigvalsh(matrix)[-1]), float(vector.max(initial=0.0)))
    if last.R_P > 1e-9 and gain > 1e6 * largest * size and gain > 0:
        raise NoSolutionError(_INFEASIBLE)
    drift = np.linalg.norm(problem.apply(last.v)) / np.sqrt(
        problem.squared(np.ones(len(last.v))).max(initial=1e-300)
    )
    falling = problem.q @ last.v < -1e-3 * size * np.linalg.norm(problem.q)
    if falling and drift < 1e-7 * size:
        raise UnboundedError(_UNBOUNDED)
