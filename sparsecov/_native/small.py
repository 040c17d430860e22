"""A whole small solve in one call: scaling, block coordinate descent, and the certificate.

The sweeps are those of `columns.py`, and the certificate is that of `_problem/certificate.py`, from
the same kernels. Only the Python between them is gone.

All arrays are cut from four, which `shapes` measures and which start as zeros: `exact` in float64
for the certificate, `numbers` in either precision for the sweeps, `members` and `places`. The first
entry of `places` says where the first cache line of `numbers` starts.
"""

import functools
import math
from typing import Any

import numpy as np

from .._types import Array
from . import box, coefficients, columns, lasso, relaxation
from .columns import BATCH, CHANGE, FAILED, SCHUR, SIZE
from .jit import inlined, kernel, subroutine
from .simd import get, lanes, put
from .stopping import duality_gap, revised_trust

SWEEPS = 25  # a problem that needs more goes to the driver
# Criteria count the edges. So up to this tol, sweeps go on while one is in doubt, or to that gap.
_COUNTED, _SURE = 1e-7, 1e-13
_DOUBT = 3.0  # an entry's error, over the typical change of one in the last sweep
_FACTOR, _SCHUR, _SPARE, _REPORT = range(-4, 0)  # the last rows of `exact`

_duality_gap = inlined(duality_gap)
_revised_trust = inlined(revised_trust)


@functools.cache
def shapes(p: int) -> tuple[tuple[int, int], int, int, int]:
    ld = -(-p // BATCH) * BATCH
    work, index = columns.scratch_sizes(ld, p)
    numbers = (2 * p + ld + BATCH + 1) * ld + work + p * p
    return (3 * p + 4, ld), numbers, p * p + p, 1 + index + 2 * p + p * p // 2


@inlined
def _for_sweeps(numbers: Array, skip: int, p: int, ld: int) -> tuple[Any, ...]:
    """Cut S, R, W, the lassos' space and the coefficients out of `numbers`."""
    height = 2 * p + ld + BATCH
    first = skip + height * ld
    last = len(numbers) - p * p
    rows = numbers[skip:first].reshape(height, ld)
    betas = numbers[last:].reshape(p, p)
    return rows[:p], rows[p : 2 * p], rows[2 * p :], numbers[first:last], betas


@subroutine
def _pose(
    given: Array, weights: Array, factor: Array, rho: float, centre: Array, width: Array
) -> None:
    """Scale S and the penalty to a unit diagonal."""
    for i in range(len(given)):
        own = weights[i if len(weights) > 1 else 0]
        for j in range(len(given)):
            centre[i, j] = given[i, j] * (factor[i] * factor[j])
            width[i, j] = rho * own[j] * (factor[i] * factor[j])
        centre[i, i] = 1.0
        width[i, i] = 0.0


@subroutine
def _move(
    centre: Array, width: Array, share: float, cold: bool, S: Array, R: Array, W: Array
) -> None:
    """Copy the box, and shrink W - S into it. W starts as near the identity as the box allows."""
    for i in range(len(S) if cold else 0):
        W[i, i] = 1.0
        for j in range(i):
            if share * abs(centre[i, j]) > width[i, j]:
                share = width[i, j] / abs(centre[i, j])
    for i in range(len(S)):
        for j in range(S.shape[1]):
            S[i, j] = centre[i, j]
            R[i, j] = width[i, j]
            W[i, j] = centre[i, j] + share * (W[i, j] - centre[i, j])


@subroutine
def _settled(
    S: Array, R: Array, W: Array, rows: Array, cols: Array, x: Array, error: float
) -> bool:
    """Say whether no edge is within the error of zero, nor any other pair of the box's face."""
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
    given: Array,
    weights: Array,
    variances: Array,
    rho: float,
    before: float,
    tol: float,
    most: int,
    floor: float,
    exact: Array,
    numbers: Array,
    members: Array,
    places: Array,
    entries: Array,
    values: Array,
) -> tuple[int, int, float, float, float, float]:
    """Solve with the penalty rho times the weights, from the solution at `before` unless that is 0.

    Returns the sweeps, of which it takes `most` at most, or 0 if it broke down; X's entry count;
    and the objective, log det X, <S, X> and the gap.
    X's positions are left in `entries`, and its diagonal and then its entries in `values`.
    """
    p = len(given)
    if not before:  # kept, since the arrays may have moved to another worker
        places[0] = -np.intp(numbers.ctypes.data) % 64 // numbers.itemsize
    S, R, W, work, betas = _for_sweeps(numbers, places[0], p, exact.shape[1])
    centre = exact[:p]
    width = exact[p : 2 * p]
    scratch = exact[2 * p : 3 * p]
    factor = exact[_FACTOR]
    schur = exact[_SCHUR, :p]
    spare = exact[_SPARE]
    report = exact[_REPORT]
    counts = members[:p]
    members = members[p:].reshape(p, p)
    diagonal = values[:p]
    index = places[1:]
    links = places[-2 * p - p * p // 2 :]
    for i in range(p):
        factor[i] = 1 / math.sqrt(variances[i])
    _pose(given, weights, factor, rho, centre, width)
    _move(centre, width, min(1.0, rho / before) if before else 1.0, not before, S, R, W)
    goal = 1e-2
    pace = relaxation.START
    trust = 1.0
    for j in range(p):
        goal = min(goal, width[p // 2, j] ** 2) if width[p // 2, j] > 0 else goal
    zero = np.intp(0)  # numba would compile its callee again for a literal
    for done in range(1, most + 1):
        report[CHANGE] = report[SCHUR] = report[SIZE] = 0.0
        columns.update(
            W, S, R, members, betas, counts, schur, spare, links, report, zero, p, goal, floor,
            pace[0], work, index, zero + columns.ALONE,
        )  # fmt: skip
        change = report[CHANGE]
        mean = report[SCHUR] / p
        if report[FAILED] or not change < math.inf:
            break
        estimate = relaxation.GAP_PER_CHANGE * change / mean**2
        goal = min(goal, change * mean * report[SIZE] / p**3)
        pace, stalled = relaxation.following(pace, change, p)
        near = estimate * trust <= tol * p or done == most
        size = 0
        if near:
            size = coefficients.to_precision(
                members, betas, counts, schur, links, entries[0], entries[1], values[p:]
            )
        rows = entries[0][:size]
        cols = entries[1][:size]
        x = values[p : p + size]
        if near and tol <= _COUNTED and estimate > _SURE * p and done < most and not stalled:
            near = _settled(S, R, W, rows, cols, x, _DOUBT * math.sqrt(change) / p)
        if near:
            for i in range(p):
                diagonal[i] = 1 / schur[i]
                spare[i] = 0.0
            box.dual_point(centre, width, spare, W, rows, cols, x, scratch)
            lower = box.factor(scratch) + p
            box.fill(diagonal, rows, cols, x, scratch)
            trace = box.inner(centre, diagonal, rows, cols, x)
            log_det = box.factor(scratch)
            objective = trace + box.lasso(width, spare, diagonal, rows, cols, x) - log_det
            gap = _duality_gap(objective, lower)
            if gap <= tol * p or done == most:
                for i in range(p):
                    shift = 2 * math.log(factor[i])
                    objective = objective - shift
                    log_det = log_det + shift
                    diagonal[i] *= factor[i] * factor[i]
                for e in range(size):
                    x[e] *= factor[rows[e]] * factor[cols[e]]
                return done, size, objective, log_det, trace, gap
            trust = _revised_trust(trust, gap, estimate, tol * p)
        if not estimate > 0 or (stalled and numbers.itemsize == 4):
            break
    return 0, 0, math.nan, math.nan, math.nan, math.nan


@kernel
def inverse(exact: Array, out: Array) -> None:
    """Write the inverse of the last solution, from the factor L that certified it.

    From the last row up, each is a sum of those below, weighted by a column of L.
    """
    p = len(out)
    ld = exact.shape[1]
    L = exact[2 * p : 3 * p]
    factor = exact[_FACTOR]
    weights = exact[_SPARE:]
    for k in range(2 * p * ld):
        put(exact, k, 0.0)
    for j in range(p - 1, -1, -1):
        below = p - j - 1
        for i in range(below + 3):
            put(weights, i, -L[j + 1 + i, j] / L[j, j] if i < below else 0.0)
        for c in range((j + 1) // lanes(exact) * lanes(exact), p, lanes(exact)):
            row = lasso.weighted_rows(exact, (j + 1) * ld + c, ld, weights, np.intp(0), below)
            put(exact, j * ld + c, row)
        own = 1 / L[j, j] ** 2
        for i in range(j + 1, p):
            own += get(weights, i - j - 1) * exact[j, i]
            exact[i, j] = exact[j, i]
        exact[j, j] = own
    for i in range(p):
        for j in range(p):
            out[i, j] = exact[i, j] / (factor[i] * factor[j])
