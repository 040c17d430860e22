"""A primal-dual interior-point method, for small blocks on which the others crawl.

Nearly collinear variables, and bounds or equalities on very different variances, leave no
scaling that suits a first-order method. Newton's steps are the same in any scaling, but each
one factorises a matrix with a row for every free entry of X, so this serves small
blocks only.

With L and H the diagonal matrices of the bounds, and x = a - b the penalised entries with
weights w, it follows the solutions of

    X Z = I,    (X - L) A = (H - X) B = mu I,    a (w - u) = b (w + u) = mu,
    Z + A - B = S + u on the free entries

as mu falls to 0. The direction is that of Helmberg, Kojima and Monteiro, with Mehrotra's
predictor and corrector. Z + A - B is the dual point W.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.penalties.equal_edges import EqualEdges
from .._problem.penalties.lasso import Weighted
from .._problem.penalties.transform import transform_of
from .._problem.sparse import Symmetric
from .._problem.spectrum import Spectrum
from .._runtime import lapack
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step
from .._steps.unknowns import Unknowns
from .._types import Array

_LARGEST = 5050  # free entries: those of 100 variables, which take 200 MB
_PATIENCE = 10  # steps in which the gap must halve
_ROUNDING = 1e-15  # of the gap
_TO_BOUNDARY = 0.95  # the share of the way that a step may go
_SHORT = 0.3  # of a full step
_RIDGES = (0.0, 1e-14, 1e-11)  # relative, for a Newton matrix that rounding made indefinite
_LOPSIDED = 100  # a / b of an entry that is not zero grows without end


class _State(NamedTuple):
    """A point of the path, or a change to one."""

    x: Array  # X less its start
    slacks: Array  # X, and X - L and H - X where there is such a bound
    multipliers: Array  # Z, A and B
    parts: Array  # a and b
    margins: Array  # w - u and w + u

    def moved(self, change: "_State", length: float) -> "_State":
        return _State(*(now + length * by for now, by in zip(self, change)))

    @property
    def u(self) -> Array:
        return (self.margins[1] - self.margins[0]) / 2

    @property
    def gap(self) -> float:
        """The sum of the products that equal mu on the path."""
        bounds = lapack.inner(self.slacks[1:], self.multipliers[1:])
        return bounds + lapack.inner(self.parts, self.margins)

    def reach(self, change: "_State") -> float:
        """Return the longest step, up to 1, that keeps everything well inside its cone."""
        falls = [np.max(-by / now, initial=0) for now, by in zip(self[3:], change[3:])]
        for now, by in zip(np.concatenate(self[1:3]), np.concatenate(change[1:3])):
            falls.append(-scipy.linalg.eigvalsh(by, now, check_finite=False)[0])
        return _TO_BOUNDARY / max(*falls, _TO_BOUNDARY)


class _Path:
    """The central path of one block: its start, and the steps along it."""

    def __init__(self, block: Block) -> None:
        bounds = block.spectrum or Spectrum(0.0, math.inf, np.ones(len(block.S)))
        self.block = block
        self.unknowns = Unknowns(block)
        self.S = block.S + np.diag(block.lasso.diagonal())
        floor, room, ceiling = bounds.levels(self.S.diagonal())
        # With no bound at all, X >= 0 stands in, so that there is always a gap to follow.
        present = [True, bounds.low > 0 or bounds.high == math.inf, bounds.high < math.inf]
        self.signs = np.array([1.0, 1.0, -1.0])[present, None, None]
        slacks = np.array([floor + room, room, ceiling - floor - room])[present, None]
        weights = self.unknowns.weights
        identity = np.eye(len(room))
        self.penalised = np.flatnonzero(weights)
        margins = np.tile(weights[self.penalised], (2, 1))
        self.start = _State(
            x=0 * weights,
            slacks=identity * slacks,
            multipliers=identity / slacks,
            parts=1 / margins,
            margins=margins,
        )

    def follow(self) -> Iterator[tuple[_State, _State, _State]]:
        """Yield each point, its predictor and the next point, until rounding stops progress."""
        state = self.start
        gaps = [math.inf] * _PATIENCE
        while _ROUNDING < state.gap < gaps[-_PATIENCE] / 2:
            gaps.append(state.gap)
            try:
                guess, after = self._step(state)
            except np.linalg.LinAlgError:
                return
            yield state, guess, after
            state = after

    def _step(self, state: _State) -> tuple[_State, _State]:
        inverses = np.array([lapack.inverse(slack) for slack in state.slacks])
        newton = functools.partial(self._direction, state, inverses, self._factor(state, inverses))
        guess = newton(0.0, None)
        fall = min(state.moved(guess, state.reach(guess)).gap / state.gap, 1.0)
        count = state.parts.size + len(self.S) * (len(state.slacks) - 1)
        change = newton(fall**2 * state.gap / count, guess)
        length = state.reach(change)
        if length < _SHORT:
            # The point has strayed from the path. Further corrected steps would jam it in a corner.
            change = newton(state.gap / count, None)
            length = state.reach(change)
        return guess, state.moved(change, length)

    def _factor(self, state: _State, inverses: Array) -> Any:
        for ridge in _RIDGES:
            M = self.unknowns.hessian(inverses, state.multipliers)
            M[self.penalised, self.penalised] += 1 / (state.parts / state.margins).sum(axis=0)
            M.ravel()[:: len(M) + 1] *= 1 + ridge
            if lapack.factor(M) > -math.inf:
                return M.T, False
        raise np.linalg.LinAlgError

    def _direction(
        self, state: _State, inverses: Array, factor: Any, mu: float, guess: _State | None
    ) -> _State:
        """Return Newton's direction towards the central path at mu, corrected for a `guess`."""
        aims = mu * inverses
        products = np.full(state.parts.shape, mu)
        aims[0] = inverses[0]
        if guess is not None:
            aims -= inverses @ guess.slacks @ guess.multipliers
            products -= guess.parts * guess.margins
        wanted = products / state.margins
        give = (state.parts / state.margins).sum(axis=0)
        miss = wanted[0] - wanted[1] - state.x[self.penalised]
        pull = self.unknowns.adjoint((self.signs * aims).sum(axis=0) - self.S)
        pull[self.penalised] += miss / give - state.u
        x = scipy.linalg.cho_solve(factor, pull, check_finite=False)
        slacks = self.signs * self.unknowns.matrix(x)
        u = (x[self.penalised] - miss) / give
        new = aims - inverses @ slacks @ state.multipliers
        margins = np.array([-u, u])
        multipliers = (new + new.transpose(0, 2, 1)) / 2 - state.multipliers
        parts = wanted - state.parts * (1 + margins / state.margins)
        return _State(x=x, slacks=slacks, multipliers=multipliers, parts=parts, margins=margins)

    def primal(self, x: Array) -> Symmetric:
        return Symmetric.from_dense(self.start.slacks[0] + self.unknowns.matrix(x))

    def dual(self, state: _State) -> Array:
        u = np.zeros(len(state.x))
        u[self.penalised] = state.u
        W = (self.signs * state.multipliers).sum(axis=0)
        return self.S + self.unknowns.nearest(W - self.S, u)

    def lopsided(self, state: _State) -> Array:
        """Return the entries that may be edges."""
        kept = np.ones(len(state.x), bool)
        kept[self.penalised] = state.parts.max(axis=0) > _LOPSIDED * state.parts.min(axis=0)
        return kept

    def pair(self, before: _State, guess: _State, after: _State) -> Candidate:
        """Return a sparse X.

        In the limit an entry or its margin is 0, and the predictor shows which.
        """
        kept = self.lopsided(after)
        larger = before.parts.argmax(axis=0)[None]
        stays = guess.parts / before.parts > guess.margins / before.margins
        kept[self.penalised] &= np.take_along_axis(stays, larger, 0)[0]
        candidates = [self.primal(x * kept) for x in (after.x, before.x + guess.x)]
        return Candidate(min(candidates, key=self._objective), self.dual(after))

    def _objective(self, X: Symmetric) -> float:
        return certificate.primal(self.block, certificate.feasible(self.block, X)).objective


def _without(block: Block, dropped: Array) -> Block:
    """Return the block with more known zeros."""
    lasso = Weighted(np.where(dropped, np.inf, block.penalty.limits()))
    equal = block.penalty
    return replace(
        block, penalty=replace(equal, other=lasso) if isinstance(equal, EqualEdges) else lasso
    )


def suits(block: Block) -> bool:
    room = block.spectrum is None or block.spectrum.low < block.spectrum.high
    return room and transform_of(block.penalty) is None and size(block) <= _LARGEST


def size(block: Block) -> int:
    """Return the order of Newton's matrix."""
    return int(np.count_nonzero(np.isfinite(block.penalty.limits())) + len(block.S)) // 2


def iterate(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    """Yield the points of the central path, and then those on the face of the likely edges."""
    interior(block, start, settings)  # or X would grow without end
    path = _Path(block)
    best = path.start
    for points in path.follow():
        best = min(best, points[-1], key=lambda state: state.gap)
        # The estimate 0 asks for a certificate every time, which is cheap beside a step.
        yield Step("ipm", 0.0, functools.partial(path.pair, *points))
    # Rounding small entries to zero broke the bounds too much, so solve without them.
    dropped = path.unknowns.matrix(1.0 * ~path.lopsided(best)) != 0
    if dropped.any():
        W = path.dual(best)
        face = _Path(_without(block, dropped))
        for *_, state in face.follow():
            yield Step("ipm", 0.0, functools.partial(Candidate, face.primal(state.x), W))
