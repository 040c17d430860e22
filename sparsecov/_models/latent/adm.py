"""Hidden factors by alternating directions (Ma, Xue and Zou), with Anderson's acceleration.

It takes two eigendecompositions an iteration, but its rate does not depend on how well the sparse
and the low-rank parts can be told apart. In Douglas and Rachford's form, the precision, X and L
each take their own proximal step, and are then projected onto precision = X - L.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._problem.sparse import Symmetric
from ..._steps.anderson import Anderson
from ..._steps.protocol import Settings, Stage
from ..._types import Array
from .problem import Latent, Split

_SIGNS = np.array([1.0, -1.0, 1.0])[:, None, None]
_REVIEW = 25  # iterations between changes of the step
_UNBALANCED = 3.0


def iterate(problem: Latent, start: Split, settings: Settings) -> Iterator[Stage[Split]]:
    """Yield one stage for each iteration, without end."""
    S = problem.S
    R = problem.R
    mu = np.diag(problem.mu)
    p = problem.size
    X = start.X.dense()
    L = start.B @ start.B.T
    step = float(np.mean((X - L).diagonal())) ** 2
    Z = np.array([X - L, X, L]) - step * _SIGNS * np.clip(start.W - S, -R, R)
    mixer = Anderson(Z.size, 12 if p < 300 else 5)
    for count in itertools.count(1):
        values, axes = np.linalg.eigh(Z[0] - step * S)
        root = np.sqrt(values**2 + 4 * step)
        values = np.where(values > 0, (values + root) / 2, 2 * step / (root + np.abs(values)))
        precision = (axes * values) @ axes.T
        X = Z[1] - np.clip(Z[1], -step * R, step * R)
        sizes, axes = np.linalg.eigh(Z[2] - step * mu)
        B = axes[:, sizes > 0] * np.sqrt(sizes[sizes > 0])
        parts = np.array([(precision + precision.T) / 2, X, B @ B.T])
        D = (Z[1] - X) / step
        multiplier = (_SIGNS * (Z - parts)).sum(axis=0) / 3
        apart = (_SIGNS * parts).sum(axis=0) / 3
        image = parts + _SIGNS * (multiplier - apart)
        following, squared = mixer.next(Z, image)
        yield Stage("adm", squared / step, functools.partial(_point, X, B, S + D))
        Z = following
        if count % _REVIEW == 0:
            primal = 3 * float(np.sum(apart * apart))
            ratio = math.sqrt(max(squared - primal, 1e-300) / max(primal, 1e-300))
            if not 1 / _UNBALANCED < ratio < _UNBALANCED:
                factor = min(max(ratio, 0.1), 10.0)
                Z = parts + _SIGNS * (factor * multiplier - apart)
                step = step * factor
                mixer.forget()


def _point(X: Array, B: Array, W: Array) -> Split:
    return Split(Symmetric.from_dense(X), B, W)
