"""A whole small solve in one call: scaling, block coordinate descent, and the certificate.

The method is that of `_methods/bcd.py`. All of W is in the cache, so each column's lasso runs by
coordinate descent on W itself, where `columns.py` would first copy a working set. The certificate
is that of `_problem/certificate.py`, from the same kernels.

`padded` holds S, R, W, the coefficients and one product, in rows of `ld` entries that start on a
cache line. Row j of `members` lists column j's nonzero coefficients, and ends with their count.
"""

import math
from typing import Any

import numpy as np

from . import box, relaxation
from .jit import kernel, subroutine
from .simd import (
    LANES,
    clamp,
    differ,
    fma,
    get,
    load,
    put,
    splat,
    store,
    sub,
    total,
    trailing_zeros,
)

# Matrices in `dense`, and vectors in `vectors`.
_CENTRE, _UNIT, _WIDTH, _WORK = 0, 1, 2, 3
DIAGONAL, _FACTOR, _ZEROS = 0, 1, 2
MATRICES, VECTORS = 4, 3
# A problem that needs more sweeps, or passes over a column, goes to the driver.
SWEEPS, _PASSES = 25, 100
_SHRINK = 0.05  # of a column's squared change per visit
_ROUNDING = 1e-30  # of that change
# Criteria count the edges. So up to this tol, sweeps go on while one is in doubt, or to that gap.
_COUNTED, _SURE = 1e-7, 1e-13


def padded_size(p: int) -> int:
    return (4 * p + 1) * (-(-p // LANES) * LANES) + LANES


@subroutine
def _pose(S: Any, weights: Any, variances: Any, dense: Any, factor: Any) -> None:
    """Scale S and the penalty's weights to a unit diagonal."""
    for i in range(len(S)):
        factor[i] = 1 / math.sqrt(variances[i])
    for i in range(len(S)):
        own = weights[i if len(weights) > 1 else 0]
        for j in range(len(S)):
            dense[_CENTRE, i, j] = S[i, j] * (factor[i] * factor[j])
            dense[_UNIT, i, j] = own[j] * (factor[i] * factor[j])
        dense[_CENTRE, i, i], dense[_UNIT, i, i] = 1.0, 0.0


@subroutine
def _move(rho: float, before: float, dense: Any, padded: Any, ld: int) -> None:
    """Set the box, and shrink W - S into it. W starts as near the identity as the box allows."""
    p, S, R = dense.shape[1], dense[_CENTRE], dense[_WIDTH]
    share = min(1.0, rho / before) if before else 1.0
    for i in range(p):
        for j in range(p):
            R[i, j] = rho * dense[_UNIT, i, j]
            put(padded, (p + i) * ld + j, R[i, j])
        put(padded, (p + i) * ld + i, math.inf)  # so that a column never joins its own lasso
    for i in range(0 if before else p):
        put(padded, (2 * p + i) * ld + i, 1.0)
        for j in range(p):
            put(padded, i * ld + j, S[i, j])
            if share * abs(S[i, j]) > R[i, j] and i != j:
                share = R[i, j] / abs(S[i, j])
    for k in range(0, p * ld, LANES):
        away = sub(load(padded, 2 * p * ld + k), load(padded, k))
        store(padded, 2 * p * ld + k, fma(splat(padded, share), away, load(padded, k)))


@subroutine
def _step(A: Any, p: int, ld: int, j: int, i: int) -> float:
    """Minimise column j's lasso over coefficient i. Returns the squared change."""
    product, old = 4 * p * ld, get(A, (3 * p + j) * ld + i)
    pull, limit = get(A, j * ld + i) + old - get(A, product + i), get(A, (p + j) * ld + i)
    new = pull - min(max(pull, -limit), limit)
    put(A, (3 * p + j) * ld + i, new)
    move, row, k = splat(A, new - old), (2 * p + i) * ld, 0
    while k < ld:
        store(A, product + k, fma(move, load(A, row + k), load(A, product + k)))
        k += LANES
    return (new - old) ** 2


@subroutine
def _multiply(A: Any, p: int, ld: int, j: int, own: Any) -> None:
    """Set the product to W times column j's coefficients, four at a time."""
    W, betas, product, count = 2 * p * ld, (3 * p + j) * ld, 4 * p * ld, own[-1]
    for k in range(0, ld, LANES):
        store(A, product + k, splat(A, 0.0))
    for a in range(count, count + 3):
        put(own, a, j)  # whose own coefficient is 0
    for a in range(0, count, 4):
        i0, i1, i2, i3 = get(own, a), get(own, a + 1), get(own, a + 2), get(own, a + 3)
        c0, c1 = splat(A, get(A, betas + i0)), splat(A, get(A, betas + i1))
        c2, c3 = splat(A, get(A, betas + i2)), splat(A, get(A, betas + i3))
        k = 0
        while k < ld:
            partial = fma(c0, load(A, W + i0 * ld + k), load(A, product + k))
            partial = fma(c2, load(A, W + i2 * ld + k), fma(c1, load(A, W + i1 * ld + k), partial))
            store(A, product + k, fma(c3, load(A, W + i3 * ld + k), partial))
            k += LANES


@subroutine
def _lasso(A: Any, p: int, ld: int, j: int, own: Any, goal: float) -> bool:
    """Passes over the members, each followed by the entries that then lie outside the box."""
    betas, product = (3 * p + j) * ld, 4 * p * ld
    count: Any = np.intp(own[-1])
    for done in range(_PASSES):
        change, kept = 0.0, 0
        for a in range(count):
            i = np.intp(get(own, a))
            change += _step(A, p, ld, j, i)
            put(own, kept, i)
            kept += get(A, betas + i) != 0
        count = kept
        for k in range(0, ld, LANES):
            away = sub(load(A, product + k), load(A, j * ld + k))
            bits = differ(away, clamp(away, load(A, (p + j) * ld + k)))
            bits &= ~differ(load(A, betas + k), splat(A, 0.0))
            while bits:
                i = k + trailing_zeros(bits)
                bits &= bits - 1
                if abs(get(A, product + i) - get(A, j * ld + i)) > get(A, (p + j) * ld + i):
                    change += _step(A, p, ld, j, i)
                    put(own, count, i)
                    count += get(A, betas + i) != 0
        own[-1] = count
        if done == 0:
            goal = max(min(goal, _SHRINK * change), 0.1 * _SHRINK * goal, _ROUNDING)
        if change <= goal:
            return True
    return False


@subroutine
def _sweep(
    A: Any, p: int, ld: int, members: Any, diagonal: Any, goal: float, relax: float
) -> float:
    """Update every column, and X's diagonal. Returns the squared change, or NaN on failure."""
    change, product, beyond = 0.0, 4 * p * ld, splat(A, relax - 1.0)
    for j in range(p):
        _multiply(A, p, ld, j, members[j])
        if not _lasso(A, p, ld, j, members[j], goal):
            return math.nan
        put(A, product + j, 1.0)
        explained = moved = splat(A, 0.0)
        row = (2 * p + j) * ld
        for k in range(0, ld, LANES):
            new = load(A, product + k)
            explained = fma(new, load(A, (3 * p + j) * ld + k), explained)
            step = sub(new, load(A, row + k))
            moved = fma(step, step, moved)
            store(A, row + k, fma(beyond, step, new))
        remainder = 1 - total(explained)
        if not 1e-7 < remainder < 2:
            return math.nan
        diagonal[j], change = 1 / remainder, change + total(moved) / remainder
        for i in range(p):
            put(A, (2 * p + i) * ld + j, get(A, row + i))
    return change


@subroutine
def _settled(betas: Any) -> bool:
    """Whether the two columns of each pair agree on whether it is an edge."""
    agree = True
    for i in range(len(betas)):
        for j in range(i):
            agree &= (betas[i, j] == 0) == (betas[j, i] == 0)
    return agree


@subroutine
def _entries(betas: Any, diagonal: Any, entries: Any, values: Any) -> int:
    """Write X's upper triangle, averaging each entry's two columns. Returns the entry count."""
    size = 0
    for i in range(len(betas)):
        for j in range(i + 1, len(betas)):
            value = -0.5 * (betas[i, j] * diagonal[i] + betas[j, i] * diagonal[j])
            entries[0, size], entries[1, size], values[size] = i, j, value
            size += value != 0
    return size


@kernel
def solve(
    S: Any, weights: Any, variances: Any, rho: float, before: float, tol: float, most: int,
    dense: Any, vectors: Any, padded: Any, members: Any, entries: Any, values: Any,
) -> tuple[int, int, float, float, float, float]:  # fmt: skip
    """Solve with the penalty rho times the weights, from the solution at `before` unless that is 0.

    Returns the sweeps, of which it takes `most` at most, or 0 if it broke down; X's entry count;
    and the objective, log det X, <S, X> and the gap.
    X is left in `vectors`, `entries` and `values`.
    """
    p, ld = len(S), (len(S) + LANES - 1) // LANES * LANES
    if not before:  # kept, since the arrays may have moved to another worker
        members[0, -2] = -np.intp(padded.ctypes.data) % 64 // 8
    skip = np.intp(members[0, -2])
    A = padded[skip : skip + (4 * p + 1) * ld]
    W, betas = A[2 * p * ld : 3 * p * ld].reshape(p, ld), A[3 * p * ld : 4 * p * ld].reshape(p, ld)
    C, R, scratch = dense[_CENTRE], dense[_WIDTH], dense[_WORK]
    diagonal, factor, own = vectors[DIAGONAL], vectors[_FACTOR], vectors[_ZEROS]
    if not before:
        _pose(S, weights, variances, dense, factor)
    _move(rho, before, dense, A, ld)
    goal, relax, previous, stalls, trust = 1e-2, 1.0, math.inf, 0, 1.0
    for j in range(p):
        goal = min(goal, R[p // 2, j] ** 2) if R[p // 2, j] > 0 else goal
    for done in range(1, most + 1):
        change, schur, size = _sweep(A, p, ld, members, diagonal, goal, relax), 0.0, 0
        if not change < math.inf:
            break
        for j in range(p):
            schur, size = schur + 1 / (p * diagonal[j]), size + members[j, -1]
        estimate, goal = (
            relaxation.GAP_PER_CHANGE * change / schur**2,
            min(goal, change * schur * size / p**3),
        )
        near = estimate * trust <= tol * p and (
            estimate <= _SURE * p or tol > _COUNTED or _settled(betas)
        )
        if near or done == most:
            size = _entries(betas, diagonal, entries, values)
            rows, cols, x = entries[0][:size], entries[1][:size], values[:size]
            trace = box.fill(C, diagonal, rows, cols, x, scratch)
            log_det = box.factor(scratch)
            objective = trace + box.lasso(R, own, diagonal, rows, cols, x) - log_det
            box.dual_point(C, R, own, W, rows, cols, x, scratch)
            gap = max(abs(objective - box.factor(scratch) - p), 2.0**-52 * abs(objective))
            if gap <= tol * p or done == most:
                for i in range(p):
                    shift = 2 * math.log(factor[i])
                    objective, log_det = objective - shift, log_det + shift
                    diagonal[i] *= factor[i] * factor[i]
                for e in range(size):
                    x[e] *= factor[rows[e]] * factor[cols[e]]
                return done, size, objective, log_det, trace, gap
            if not estimate > 0:
                break
            trust = min(1.5 * gap / estimate, 30 * max(trust, tol * p / estimate))
        stalls = stalls + 1 if change >= previous else 0
        relax, previous = relaxation.following(relax, change, previous, stalls, p), change
    return 0, 0, math.nan, math.nan, math.nan, math.nan
