"""A whole small solve in one call: scaling, block coordinate descent, and the certificate.

The sweeps are those of `columns.py`, in float64, and the certificate is that of
`_problem/certificate.py`, from the same kernels. Only the Python between them is gone.

The arrays of `_steps/sweeps.py` are cut from three, which `sizes` measures and which start as
zeros. The first entry of `places` says where the first cache line of `numbers` starts.
"""

import functools
import math
from typing import Any

import numpy as np

from . import box, coefficients, columns, lasso, relaxation
from .columns import BATCH, CHANGE, FAILED, SCHUR, SIZE
from .jit import inlined, kernel, subroutine
from .simd import get, lanes, put

SWEEPS = 25  # a problem that needs more goes to the driver
# Criteria count the edges. So up to this tol, sweeps go on while one is in doubt, or to that gap.
_COUNTED, _SURE = 1e-7, 1e-13
_DOUBT = 3.0  # an entry's error, over the typical change of one in the last sweep
_FLOOR = columns.FLOOR[np.float64]


@functools.cache
def sizes(p: int) -> tuple[int, int, int]:
    """Of `numbers`, `members` and `places`."""
    ld = -(-p // BATCH) * BATCH
    work, index = columns.scratch_sizes(ld, p)
    return (
        (2 * p + ld + BATCH + 5) * ld + 2 * p * p + work,
        p * p + p,
        1 + index + 2 * p + p * p // 2,
    )


@inlined
def _matrices(numbers: Any, places: Any, p: int) -> tuple[Any, ...]:
    """S, R, W, some vectors, the coefficients, the certificate's factor, and the lassos' space."""
    ld = (p + BATCH - 1) // BATCH * BATCH
    height = 2 * p + ld + BATCH + 4
    first, last = places[0] + height * ld, len(numbers) - 2 * p * p
    rows, squares = numbers[places[0] : first].reshape(height, ld), numbers[last:].reshape(2, p, p)
    return rows[:p], rows[p : 2 * p], rows[2 * p : -4], rows[-4:], squares, numbers[first:last]


@subroutine
def _move(
    given: Any, weights: Any, factor: Any, rho: float, before: float, S: Any, R: Any, W: Any
) -> None:
    """Set the box, and shrink W - S into it. W starts as near the identity as the box allows."""
    share = min(1.0, rho / before) if before else 1.0
    for i in range(len(S)):
        own = weights[i if len(weights) > 1 else 0]
        for j in range(len(S)):
            S[i, j] = given[i, j] * (factor[i] * factor[j])
            R[i, j] = rho * own[j] * (factor[i] * factor[j])
        S[i, i], R[i, i], W[i, i] = 1.0, 0.0, 1.0
        for j in range(0 if before else i):
            if share * abs(S[i, j]) > R[i, j]:
                share = R[i, j] / abs(S[i, j])
    for i in range(len(S)):
        for j in range(S.shape[1]):
            W[i, j] = S[i, j] + share * (W[i, j] - S[i, j])


@subroutine
def _settled(S: Any, R: Any, W: Any, rows: Any, cols: Any, x: Any, error: float) -> bool:
    """Whether no edge is within the error of zero, nor any other pair of the box's face."""
    doubts = 0
    for i in range(len(S)):
        for j in range(i):
            doubts += abs(W[i, j] - S[i, j]) > R[i, j] - error
    for e in range(len(x)):
        i, j = cols[e], rows[e]
        doubts += np.intp(abs(x[e]) < error) - (abs(W[i, j] - S[i, j]) > R[i, j] - error)
    return doubts == 0


@kernel
def solve(
    given: Any, weights: Any, variances: Any, rho: float, before: float, tol: float, most: int,
    numbers: Any, members: Any, places: Any, entries: Any, values: Any,
) -> tuple[int, int, float, float, float, float]:  # fmt: skip
    """Solve with the penalty rho times the weights, from the solution at `before` unless that is 0.

    Returns the sweeps, of which it takes `most` at most, or 0 if it broke down; X's entry count;
    and the objective, log det X, <S, X> and the gap.
    X's positions are left in `entries`, and its diagonal and then its entries in `values`.
    """
    p = len(given)
    if not before:  # kept, since the arrays may have moved to another worker
        places[0] = -np.intp(numbers.ctypes.data) % 64 // 8
    S, R, W, vectors, squares, work = _matrices(numbers, places, p)
    factor, schur, changes, report = vectors[0], vectors[1, :p], vectors[2], vectors[3]
    betas, scratch, diagonal = squares[0], squares[1], values[:p]
    counts, members = members[:p], members[p:].reshape(p, p)
    index, links = places[1:], places[-2 * p - p * p // 2 :]
    for i in range(p):
        factor[i] = 1 / math.sqrt(variances[i])
    _move(given, weights, factor, rho, before, S, R, W)
    goal, pace, trust = 1e-2, relaxation.START, 1.0
    for j in range(p):
        goal = min(goal, R[p // 2, j] ** 2) if R[p // 2, j] > 0 else goal
    zero = np.intp(0)  # numba would compile its callee again for a literal
    for done in range(1, most + 1):
        report[CHANGE] = report[SCHUR] = report[SIZE] = 0.0
        columns.update(
            W, S, R, members, betas, counts, schur, changes, links, report, zero, p, goal,
            _FLOOR, pace[0], work, index, zero + columns.ALONE,
        )  # fmt: skip
        change, mean = report[CHANGE], report[SCHUR] / p
        if report[FAILED] or not change < math.inf:
            break
        estimate = relaxation.GAP_PER_CHANGE * change / mean**2
        goal = min(goal, change * mean * report[SIZE] / p**3)
        near, size = estimate * trust <= tol * p or done == most, 0
        if near:
            size = coefficients.to_precision(
                members, betas, counts, schur, links, entries[0], entries[1], values[p:]
            )
        rows, cols, x = entries[0][:size], entries[1][:size], values[p : p + size]
        if near and tol <= _COUNTED and estimate > _SURE * p and done < most:
            near = _settled(S, R, W, rows, cols, x, _DOUBT * math.sqrt(change) / p)
        if near:
            for i in range(p):
                diagonal[i], changes[i] = 1 / schur[i], 0.0
            box.dual_point(S, R, changes, W, rows, cols, x, scratch)
            lower = box.factor(scratch) + p
            trace = box.fill(S, diagonal, rows, cols, x, scratch)
            log_det = box.factor(scratch)
            objective = trace + box.lasso(R, changes, diagonal, rows, cols, x) - log_det
            gap = max(abs(objective - lower), 2.0**-52 * abs(objective))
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
        pace = relaxation.following(pace, change, p)[0]
    return 0, 0, math.nan, math.nan, math.nan, math.nan


@kernel
def inverse(numbers: Any, places: Any, out: Any) -> None:
    """Write the inverse of the last solution, from the factor L that certified it.

    From the last row up, each is a sum of those below, weighted by a column of L. They are held
    where the dual point was, so no solve can go on from here.
    """
    p = len(out)
    _, _, W, vectors, squares, work = _matrices(numbers, places, p)
    L, factor, ld = squares[1], vectors[0], W.shape[1]
    for j in range(p - 1, -1, -1):
        below = p - j - 1
        for i in range(below + 4):
            put(work, i, -L[j + 1 + i, j] / L[j, j] if i < below else 0.0)
        for c in range((j + 1) // lanes(W) * lanes(W), p, lanes(W)):
            put(
                W, j * ld + c, lasso.weighted_rows(W, (j + 1) * ld + c, ld, work, np.intp(0), below)
            )
        own = 1 / L[j, j] ** 2
        for i in range(j + 1, p):
            own += get(work, i - j - 1) * W[j, i]
            W[i, j] = W[j, i]
        W[j, j] = own
    for i in range(p):
        for j in range(p):
            out[i, j] = W[i, j] / (factor[i] * factor[j])
