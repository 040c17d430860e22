"""Projected gradient ascent on the dual; `_methods/gama.py` has the method."""

import collections
import functools
import math
from collections.abc import Generator

import numpy as np

from .._problem import certificate
from .._problem.block import Block, Candidate
from .._problem.penalties.transform import transform_of
from .._problem.sparse import Symmetric
from .._runtime import lapack
from .._runtime.lapack import inner
from .._types import Array
from .protocol import Settings, Start, Step

_MEMORY = 10  # the usual length in the literature on spectral gradients
_HALVINGS = 80
_NEGLIGIBLE = (1e-5, 1e-7)  # partial correlations that are dropped if the objective falls


def ascend(
    block: Block, start: Start, settings: Settings, dtype: type[np.floating] = np.float64
) -> Generator[Step, None, Start]:
    """Iterate until rounding stops the progress. Returns a start at the last point."""
    p = len(block.S)
    transform = transform_of(block.penalty)
    S = block.S.astype(dtype, copy=False)
    U = block.penalty.project(start.write(block, np.empty((p, p), dtype)) - S)
    Y = None
    if transform is not None:
        Y = np.zeros(transform.weight.shape) if start.Y is None else start.Y
    value, X = _evaluate(block, S, U, Y)
    if value == -math.inf:
        return start
    X = _inverse(block, X)
    values = collections.deque([value], 1 if settings.paper else _MEMORY)
    tau = 1.0 if settings.paper else 1 / float(X.diagonal().max()) ** 2
    best = math.inf
    stalls = 0
    while True:
        slack = 4 * float(np.finfo(dtype).eps) * (p + abs(value) + float(X.trace()))
        KX = None if transform is None else transform.apply(X)
        for _ in range(_HALVINGS):
            V = X * tau
            V += U
            U1 = block.penalty.project(V)
            Y1 = None
            dU = U1 - U
            moved, slope = inner(dU, dU), inner(dU, X)
            if transform is not None and Y is not None and KX is not None:
                Y1 = transform.project(Y + tau * KX)
                moved = moved + inner(Y1 - Y, Y1 - Y)
                slope = slope + inner(Y1 - Y, KX)
            value, X1 = _evaluate(block, S, U1, Y1)
            rise = slope - moved / (2 * tau) if settings.paper else 1e-4 * slope
            if value >= min(values) + rise - slack:
                break
            tau /= 2
        else:
            break
        # The gap is quadratic in the step if the dual is smooth in every direction.
        estimate = moved / tau**2 if block.plain else 0.1 * math.sqrt(moved) / tau
        yield Step("gama", estimate, functools.partial(_pair, block, V, U1, Y1, tau))
        X1 = _inverse(block, X1)
        X -= X1
        curvature = inner(dU, X)
        if transform is not None and Y is not None and Y1 is not None:
            curvature += inner(Y1 - Y, transform.apply(X))
        U = U1
        Y = Y1
        X = X1
        values.append(value)
        best, stalls = (estimate, 0) if estimate < best else (best, stalls + 1)
        if moved == 0 or (dtype is np.float32 and (stalls > 20 or best < 1e-3 * settings.tol * p)):
            break
        tau = min(moved / curvature, 1e4 * tau) if curvature > 0 else 2 * tau
    return Start(1.0, S + U, start.X, Y)


def _evaluate(block: Block, S: Array, U: Array, Y: Array | None) -> tuple[float, Array]:
    """Return the dual's value up to a constant, and what `_inverse` turns into its gradient."""
    W = S + U
    transform = transform_of(block.penalty)
    if transform is not None and Y is not None:
        W += transform.adjoint(Y)
    return (lapack.factor(W), W) if block.spectrum is None else block.spectrum.minimiser(W)


def _inverse(block: Block, evaluated: Array) -> Array:
    return lapack.invert_factor(evaluated) if block.spectrum is None else evaluated


def _pair(block: Block, V: Array, U: Array, Y: Array | None, tau: float) -> Candidate:
    Z = Symmetric.from_dense((V - U) / tau)
    if Y is not None:
        # Entries that the transform's penalty drives to zero get there only in the limit.
        size = np.abs(Z.partial_correlations()) if (Z.diagonal > 0).all() else np.abs(Z.values)
        if (size < _NEGLIGIBLE[0]).any():
            versions = [*(Z.only(size >= least) for least in _NEGLIGIBLE), Z]
            Z = min(versions, key=lambda X: certificate.primal(block, X).objective)
    return Candidate(Z, block.S + U, Y)
