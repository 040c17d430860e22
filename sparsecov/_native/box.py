"""Loops over p x p matrices. R has one row if all off-diagonal entries are alike."""

import math

from .._types import Array
from .jit import kernel
from .simd import turn

_STRIP = 32
_SPARSE = 0.25  # share of nonzeros in a row from which LAPACK eliminates it faster


@kernel
def symmetrize(A: Array, inverse_scale: Array, out: Array) -> float:
    """Write (A + A') / 2, and the factors that scale it to correlations.

    Returns the largest |A - A'| on that scale, or NaN if A is not finite.
    """
    p = len(A)
    largest = 0.0
    for i in range(p):
        largest = max(largest, abs(A[i, i]))
    for i in range(p):
        inverse_scale[i] = 1 / math.sqrt(abs(A[i, i]) or largest or 1.0)
    worst, finite = 0.0, True
    whole = p // 8 * 8
    for top in range(0, p, _STRIP):
        for j in range(0, whole, 8):
            for i in range(top, min(top + _STRIP, whole), 8):
                turn(A, j * p + i, out, i * p + j, p)
        for i in range(top, min(top + _STRIP, p)):
            for j in range(whole if i < whole else 0, p):
                out[i, j] = A[j, i]
            own = A[i]
            mirror = out[i]
            squared = 0.0
            for j in range(p):
                squared += ((own[j] - mirror[j]) * inverse_scale[j] * inverse_scale[i]) ** 2
            if not squared <= worst * worst:
                for j in range(p):
                    worst = max(
                        worst, abs(own[j] - mirror[j]) * inverse_scale[j] * inverse_scale[i]
                    )
                    finite &= abs(own[j]) < math.inf
            for j in range(p):
                mirror[j] = 0.5 * own[j] + 0.5 * mirror[j]
    return worst if finite else math.nan


@kernel
def extract(S: Array, members: Array, factor: Array, out: Array) -> None:
    """Write the members' rows and columns of S, each times its factor."""
    for a in range(len(members)):
        row = S[members[a]]
        for b in range(len(members)):
            out[a, b] = row[members[b]] * (factor[a] * factor[b])


@kernel
def inner(S: Array, diagonal: Array, rows: Array, cols: Array, values: Array) -> float:
    """<S, X> for a sparse X."""
    trace = 0.0
    for i in range(len(diagonal)):
        trace += S[i, i] * diagonal[i]
    for e in range(len(rows)):
        trace += 2 * S[rows[e], cols[e]] * values[e]
    return trace


@kernel
def fill(diagonal: Array, rows: Array, cols: Array, values: Array, out: Array) -> None:
    """Write the lower triangle of a sparse X."""
    for i in range(len(diagonal)):
        for j in range(i):
            out[i, j] = 0.0
        out[i, i] = diagonal[i]
    for e in range(len(rows)):
        out[max(rows[e], cols[e]), min(rows[e], cols[e])] = values[e]


@kernel
def both_triangles(diagonal: Array, rows: Array, cols: Array, values: Array, out: Array) -> None:
    """Write a sparse X into zeros."""
    for i in range(len(diagonal)):
        out[i, i] = diagonal[i]
    for e in range(len(rows)):
        out[rows[e], cols[e]] = out[cols[e], rows[e]] = values[e]


@kernel
def lasso(R: Array, own: Array, diagonal: Array, rows: Array, cols: Array, values: Array) -> float:
    """sum R |X|, where `own` is R's diagonal."""
    penalty = 0.0
    for i in range(len(diagonal)):
        penalty += own[i] * abs(diagonal[i])
    for e in range(len(rows)):
        penalty += 2 * R[rows[e] if len(R) > 1 else 0, cols[e]] * abs(values[e])
    return penalty


@kernel
def dual_point(
    S: Array, R: Array, own: Array, W: Array, rows: Array, cols: Array, values: Array, out: Array
) -> None:
    """Write the lower triangle of W moved into the box, and onto its faces where X is not 0."""
    for i in range(len(S)):
        limits = R[i if len(R) > 1 else 0]
        for j in range(i):
            out[i, j] = S[i, j] + min(max(W[i, j] - S[i, j], -limits[j]), limits[j])
        out[i, i] = S[i, i] + own[i]
    for e in range(len(rows)):
        i, j = rows[e], cols[e]
        limit = R[i if len(R) > 1 else 0, j]
        out[j, i] = S[i, j] + (limit if values[e] > 0 else -limit)


@kernel
def factor(A: Array) -> float:
    """Factor the lower triangle in place by Cholesky's method, and return log det or -inf."""
    log_det = 0.0
    for j in range(len(A)):
        inverse = 0.0
        for i in range(j, len(A)):
            rest = A[i, j]
            for k in range(j):
                rest -= A[i, k] * A[j, k]
            if i == j:
                if not 0 < rest < math.inf:
                    return -math.inf
                log_det += math.log(rest)
                inverse = 1 / math.sqrt(rest)
            A[i, j] = rest * inverse
    return log_det


@kernel
def peel(A: Array, near: Array) -> tuple[int, float]:
    """Eliminate the lower triangle's last rows for as long as they are sparse.

    Returns the order of the Schur complement that is left, and the pivots' log det, or -inf.
    """
    log_det = 0.0
    for i in range(len(A) - 1, -1, -1):
        count = 0
        for j in range(i):
            near[count] = j
            count += A[i, j] != 0
        if count > _SPARSE * i:
            return i + 1, log_det
        if not 0 < A[i, i] < math.inf:
            return 0, -math.inf
        log_det += math.log(A[i, i])
        for a in range(count):
            row = A[near[a]]
            ratio = A[i, near[a]] / A[i, i]
            for b in range(a + 1):
                row[near[b]] -= ratio * A[i, near[b]]
    return 0, log_det


@kernel
def repose(S: Array, M: Array, R: Array, factor: Array, centre: Array, width: Array) -> None:
    """Write S - M and R, rows and columns times their factors, into their padded copies."""
    for i in range(len(S)):
        for j in range(len(S)):
            centre[i, j] = (S[i, j] - M[i, j]) * (factor[i] * factor[j])
            width[i, j] = R[i, j] * (factor[i] * factor[j])


@kernel
def clip(S: Array, R: Array, W: Array) -> None:
    """Move W into the box."""
    for i in range(len(S)):
        limits = R[i if len(R) > 1 else 0]
        for j in range(len(S)):
            W[i, j] = min(max(W[i, j], S[i, j] - limits[j]), S[i, j] + limits[j])
