"""Hidden factors by a primal-dual interior-point method, for a few dozen variables.

First-order methods crawl when the penalties differ by orders of magnitude, as they do on variances
of unequal size. Newton's method does not see scales. It works on the dual,

    maximise log det (S + D)    subject to  -R <= D <= R  and  M = D + diag(mu) semidefinite,

whose multipliers are a and b for the box, and L for M. With K the inverse of S + D, the optimum
has K + L = a - b = X off the diagonal. The step for L is that of Helmberg, Kojima and Monteiro.
"""

import functools
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from ..._problem.sparse import Symmetric
from ..._runtime import lapack
from ..._steps.protocol import Settings, Stage
from ..._types import Array
from .problem import Latent, Split

_MOST_PAIRS = 3000  # Newton's matrix has a row for each
_INSIDE = 0.9  # of the way to a boundary
_STEPS = 150


def iterate(problem: Latent, start: Split, settings: Settings) -> Iterator[Stage[Split]]:
    """Yield one stage for each of Newton's steps, or none if there are too many pairs."""
    S = problem.S
    mu = problem.mu
    p = problem.size
    i, j = np.nonzero(np.triu(problem.R, 1))
    if not 0 < len(i) <= _MOST_PAIRS:
        return
    R = problem.R[i, j]
    boxed = np.isfinite(problem.R[i, j])

    def matrix(d: Array) -> Array:
        return Symmetric(np.zeros(p), i, j, d).dense()

    def curvature(A: Array, B: Array) -> Array:
        """Return half the matrix of the map D -> A D B + B D A on the pairs."""
        part = A[np.ix_(i, i)] * B[np.ix_(j, j)] + A[np.ix_(j, j)] * B[np.ix_(i, i)]
        cross = A[np.ix_(i, j)] * B[np.ix_(j, i)]
        cross += B[np.ix_(i, j)] * A[np.ix_(j, i)]
        return (part + cross) / 2

    d = -S[i, j] * _INSIDE * min(1.0, float((R / np.abs(S[i, j])).min()))
    d *= _room(np.diag(mu), matrix(d))
    a = 1 / (R - d)
    b = 1 / (R + d)
    L = lapack.inverse(matrix(d) + np.diag(mu))
    count = p + 4 * int(boxed.sum())
    centring = 0.5
    for _ in range(_STEPS):
        W = S + matrix(d)
        M = matrix(d) + np.diag(mu)
        K = lapack.inverse(W)
        N = lapack.inverse(M)
        above = R - d
        below = R + d
        gap = lapack.inner(L, M) + 2 * float(a[boxed] @ above[boxed] + b[boxed] @ below[boxed])
        # An entry is an edge if its multiplier is large beside its slack, each on its own scale.
        size = np.sqrt(K[i, i] * K[j, j])
        edges = np.maximum(a / above, b / below) > size**2
        zeros = matrix(~edges) > 0
        yield Stage("ipm", gap, functools.partial(_point, K, L, M, W, zeros))

        t = centring * gap / count
        H = curvature(K, K) + curvature(L, N) + np.diag(a / above + b / below)
        scale = H.diagonal() ** -0.5
        factor = scipy.linalg.cho_factor(H * np.outer(scale, scale) + 1e-14 * np.eye(len(i)))
        pull = (K + t * N)[i, j] - t / above + t / below
        step = scale * scipy.linalg.cho_solve(factor, scale * pull)
        D = matrix(step)
        turn = L @ D @ N
        dL = t * N - L - (turn + turn.T) / 2
        da = (t + a * step) / above - a
        db = (t - b * step) / below - b
        falls = np.concatenate(
            [step / above, -step / below, -da[boxed] / a[boxed], -db[boxed] / b[boxed]]
        )
        length = min(_room(W, D), _room(M, D), _room(L, dL), _INSIDE / max(falls.max(), _INSIDE))
        d = d + length * step
        a = a + length * da
        b = b + length * db
        L = L + length * dL
        centring = max((1 - length) ** 2, 0.15)


def _room(A: Array, change: Array) -> float:
    """Return the longest step, up to 1, that keeps a definite A well inside the cone."""
    least = float(scipy.linalg.eigh(change, A, eigvals_only=True, subset_by_index=(0, 0))[0])
    return _INSIDE / max(-least, _INSIDE)


def _point(K: Array, L: Array, M: Array, W: Array, zeros: Array) -> Split:
    """Return the sparse and low-rank parts that an interior point stands for.

    The factors are the directions in which L is large beside K, and M small beside W.
    """
    sizes, axes = scipy.linalg.eigh(L, K)
    B = K @ axes
    slack = np.einsum("ij,ij->j", B, M @ B)
    B = (B * np.sqrt(sizes.clip(0)))[:, sizes > slack]
    X = np.where(zeros, 0.0, K + B @ B.T)
    return Split(Symmetric.from_dense(X), B, W)
