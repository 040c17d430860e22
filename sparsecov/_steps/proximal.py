"""Wang, Sun and Toh's proximal point algorithm, for any linear equalities.

    minimise  <C, X> - mu log det X + c' x - nu sum log x   subject to  A(X) + B x = b

Write v for the pair (X, x), K v = A(X) + B x, and q for (C, c). An outer iteration is
the proximal step v+ = phi(v - lam (q - K' y)), where phi takes each eigenvalue (or
entry) w to the positive root of t - lam mu / t = w, and y maximises a smooth concave
function theta with gradient b - K v+ and Hessian -lam K phi' K'. Newton's method finds y,
by conjugate gradients with the diagonal preconditioner of section 6.1.1. Then lam doubles.

The alternating Newton variant (6.1.2) follows a proximal step by a Newton step on the
Moreau envelope, once both residuals are below 0.01. No matrix of the order of b is formed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._problem.spectrum import compose, positive_root
from .._runtime.threads import checkpoint
from .._types import Array

_NEWTON_FROM, _OUTER_CG = 1e-2, 5e-2  # both from section 6.1.2
_NEWTON_STEPS, _CG_STEPS, _OUTER_CG_STEPS = 40, 500, 10
_CG_IN_ALL = 2000  # of one inner problem, if its Newton systems are no longer being solved
_LARGEST_LAMBDA = 1e12


@dataclass(frozen=True)
class LogDetProblem:
    """v holds X's rows and then x. K' y is symmetric in its X part."""

    p: int
    q: Array
    b: Array
    apply: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]
    squared: Callable[[Array], Array]  # d -> the diagonal of K diag(d) K', or an estimate
    mu: float = 1.0
    nu: float = 1e-16  # the paper's stand-in for plain x >= 0

    def parts(self, v: Array) -> tuple[Array, Array]:
        return v[: self.p**2].reshape(self.p, self.p), v[self.p**2 :]


class Iterate(NamedTuple):
    """One outer iterate, with its two objectives and the paper's three residuals."""

    v: Array
    y: Array
    z: Array  # the dual slacks (Z, z)
    primal: float
    dual: float
    R_P: float
    R_D: float
    R_G: float
    newton_steps: int  # so far
    cg_steps: int


class _Prox:
    """phi at w, with its derivative."""

    def __init__(self, problem: LogDetProblem, w: Array, lam: float, mu: float, nu: float) -> None:
        self.problem = problem
        matrix, vector = problem.parts(w)
        d, self.P = np.linalg.eigh(matrix)
        self.roots = positive_root(d, lam * mu)
        self.x = positive_root(vector, lam * nu)
        self.v = np.append(compose(self.P, self.roots), self.x)
        self.log_det = float(np.log(self.roots).sum())
        self.log_x = float(np.log(self.x).sum())
        self.value = -float(self.v @ self.v) / (2 * lam) - mu * self.log_det - nu * self.log_x
        spread = np.sqrt(d * d + 4 * lam * mu)
        self.omega = np.add.outer(self.roots, self.roots) / np.add.outer(spread, spread)
        self.slope = self.x / np.sqrt(vector * vector + 4 * lam * nu)

    def derivative(self, h: Array) -> Array:
        checkpoint()
        H, vector = self.problem.parts(h)
        P = self.P
        product = P @ (self.omega * (P.T @ H @ P)) @ P.T
        return np.append((product + product.T) / 2, self.slope * vector)

    def diagonal(self) -> Array:
        squares = self.P * self.P
        return np.append(squares @ self.omega @ squares.T, self.slope)


class _Scaled:
    """The problem with rows of unit length and q and b of unit norm, as section 6 asks."""

    def __init__(self, problem: LogDetProblem) -> None:
        self.problem = problem
        lengths = np.sqrt(problem.squared(np.ones(len(problem.q))))
        self.rows = 1 / np.where(lengths > 0, lengths, 1.0)
        self.q_norm = float(np.linalg.norm(problem.q)) or 1.0
        self.b_norm = float(np.linalg.norm(self.rows * problem.b)) or 1.0
        self.q = problem.q / self.q_norm
        self.b = self.rows * problem.b / self.b_norm
        self.mu, self.nu = (t / (self.q_norm * self.b_norm) for t in (problem.mu, problem.nu))
        self.newton_steps = self.cg_steps = 0

    def apply(self, v: Array) -> Array:
        return self.rows * self.problem.apply(v)

    def adjoint(self, y: Array) -> Array:
        return self.problem.adjoint(self.rows * y)

    def prox(self, v: Array, y: Array, lam: float) -> _Prox:
        return _Prox(self.problem, v - lam * (self.q - self.adjoint(y)), lam, self.mu, self.nu)

    def solver(self, prox: _Prox, ridge: float) -> Callable[[Array, float], tuple[Array, int]]:
        """Return a function that solves (K phi' K' + ridge I) d = r to a relative residual.

        That function also returns its number of steps.
        """
        diagonal = self.rows**2 * self.problem.squared(prox.diagonal()) + ridge
        shape = (len(diagonal),) * 2
        matrix = LinearOperator(
            shape, lambda d: self.apply(prox.derivative(self.adjoint(d))) + ridge * d, dtype=float
        )
        jacobi = LinearOperator(shape, lambda r: r / diagonal, dtype=float)

        def solve(r: Array, rtol: float) -> tuple[Array, int]:
            steps: list[None] = []
            options = {"rtol": rtol, "maxiter": _CG_STEPS, "M": jacobi}
            return cg(matrix, r, callback=lambda _: steps.append(None), **options)[0], len(steps)

        return solve

    def maximise(
        self, v: Array, y: Array, lam: float, expired: Callable[[], bool]
    ) -> tuple[Array, _Prox]:
        """Algorithm 2, until the infeasibility is small beside the proximal step."""
        prox = self.prox(v, y, lam)
        began = self.cg_steps
        for done in range(_NEWTON_STEPS):
            gradient = self.b - self.apply(prox.v)
            size = float(np.linalg.norm(gradient))
            enough = 0.2 * float(np.linalg.norm(prox.v - v)) / max(lam, 1.0)
            rounding = 1e-15 * (float(np.linalg.norm(prox.v)) + lam)
            if size <= rounding or (done and size <= enough) or expired():
                break
            ridge = 1e-4 * min(1e-2, size) / lam
            d, steps = self.solver(prox, ridge)(gradient / lam, min(0.1, max(0.01, enough / size)))
            self.newton_steps, self.cg_steps = self.newton_steps + 1, self.cg_steps + steps
            value = prox.value + self.b @ y
            slope = float(gradient @ d)
            step = 1.0
            noise = 1e-14 * (abs(prox.value) + abs(self.b @ y) + self.mu * self.problem.p)
            while step > 1e-12:
                trial = self.prox(v, y + step * d, lam)
                rise = trial.value + self.b @ (y + step * d) - value
                if rise >= 1e-4 * step * slope and rise > noise:
                    break
                # Too close for theta to tell: judge by its gradient.
                if abs(rise) <= noise and np.linalg.norm(self.b - self.apply(trial.v)) < size:
                    break
                step /= 2
            else:
                break
            y = y + step * d
            prox = trial
            if steps == _CG_STEPS and self.cg_steps - began > _CG_IN_ALL:
                break
        return y, prox

    def newton(self, v: Array, prox: _Prox) -> Array:
        """Return the step of (36).

        The envelope's Hessian is (I - phi' + phi' K' M^-1 K phi') / lam.
        """
        solve = self.solver(prox, 1e-12)

        def hessian(h: Array) -> Array:
            moved = prox.derivative(h)
            if len(self.b):
                moved -= prox.derivative(self.adjoint(solve(self.apply(moved), 1e-2)[0]))
            return h - moved

        operator = LinearOperator((len(v),) * 2, hessian, dtype=float)
        return cg(operator, prox.v - v, rtol=_OUTER_CG, maxiter=_OUTER_CG_STEPS)[0]

    def report(self, v: Array, y: Array, lam: float, prox: _Prox) -> Iterate:
        """Return the iterate and its residuals (30), in the problem's own units."""
        problem, p = self.problem, self.problem.p
        change = (prox.v - v) * (self.q_norm / lam)
        v = prox.v * self.b_norm
        y = self.rows * y * self.q_norm
        log_det = prox.log_det + p * math.log(self.b_norm)
        barrier = problem.mu * log_det
        barrier += problem.nu * (prox.log_x + len(prox.x) * math.log(self.b_norm))
        primal = float(problem.q @ v) - barrier
        dual = float(problem.b @ y) - barrier + problem.mu * p + problem.nu * len(prox.x)
        z = problem.q - problem.adjoint(y) + change
        measured = residuals(problem, v, change, primal, dual)
        return Iterate(v, y, z, primal, dual, *measured, self.newton_steps, self.cg_steps)


def residuals(
    problem: LogDetProblem, v: Array, miss: Array, primal: float, dual: float
) -> tuple[float, float, float]:
    """R_P, R_D and R_G, where `miss` is z less q - K' y."""
    return (
        float(np.linalg.norm(problem.b - problem.apply(v)) / (1 + np.linalg.norm(problem.b))),
        float(np.linalg.norm(miss) / (1 + np.linalg.norm(problem.q))),
        abs(primal - dual) / (1 + abs(primal) + abs(dual)),
    )


def iterates(
    problem: LogDetProblem,
    newton: bool,
    expired: Callable[[], bool],
    start: tuple[Array, Array] | None = None,
) -> Iterator[Iterate]:
    """Yield the outer iterations, from (v, y) or else from X = I and lam = 1 after scaling."""
    scaled = _Scaled(problem)
    if start is None:
        v = np.append(np.eye(problem.p), np.zeros(len(problem.q) - problem.p**2))
        y = np.zeros(len(problem.b))
    else:
        v = start[0] / scaled.b_norm
        y = start[1] / (scaled.rows * scaled.q_norm)
    lam = 1.0
    last = math.inf
    leapt = False
    while True:
        y, prox = scaled.maximise(v, y, lam, expired)
        current = scaled.report(v, y, lam, prox)
        yield current
        overshot = leapt and last <= current.R_D
        leapt = newton and not overshot and max(current.R_P, current.R_D) < _NEWTON_FROM
        v = v + scaled.newton(v, prox) if leapt else prox.v
        lam = min(2 * lam, _LARGEST_LAMBDA)
        last = current.R_D
