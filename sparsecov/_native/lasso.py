"""One column's lasso on its working set, for `columns.py`.

`work` is one thread's scratch space: vectors `n` apart, named by the constants below, and then the
working set's block G of W, with rows `stride` apart. The k members are padded to a whole line with
entries whose coefficient is 0 and whose limit is `NEVER`.
"""

from typing import Any

from .._types import Array
from .jit import inlined
from .simd import bits, clamp, get, lanes, least, line, put, signed, splat, total, where

BETA, TARGET, LIMIT = 0, 1, 2
_PULL, _FACE, _RESIDUAL, _DIRECTION, _PRODUCT, _STEP, _SAVED, _SAVED_PULL = range(3, 11)
SPARE, VECTORS = 11, 14  # those from SPARE on are the caller's
NEVER = 1e30  # finite, so that 0 times it is 0

_MAX_ROUNDS = 100  # plus four an entry; two or three are usual


@inlined
def weighted_rows(A: Array, row: int, stride: int, weights: Array, at: int, k: int) -> Any:
    """Return one line of a weighted sum of A's k rows from `row` on.

    The weights end with three zeros.
    """
    first = second = third = fourth = splat(A, 0.0)
    end = at + k
    while at < end:
        first += get(weights, at) * line(A, row)
        second += get(weights, at + 1) * line(A, row + stride)
        third += get(weights, at + 2) * line(A, row + 2 * stride)
        fourth += get(weights, at + 3) * line(A, row + 3 * stride)
        at = at + 4
        row = row + 4 * stride
    return (first + second) + (third + fourth)


@inlined
def _face_step(work: Array, n: int, stride: int, k: int, squared: float, goal: float) -> bool:
    """Solve G step = residual by conjugate gradients, over the entries whose face is not 0."""
    residual = _RESIDUAL * n
    direction = _DIRECTION * n
    product = _PRODUCT * n
    step = _STEP * n
    zero = splat(work, 0.0)
    left = 4 * k + 32
    while squared > goal and left:
        sums = zero
        left = left - 1
        a = 0
        while a < k:
            moved = weighted_rows(work, VECTORS * n + a, stride, work, direction, k)
            put(work, product + a, where(line(work, _FACE * n + a) != 0, moved, 0))
            sums += line(work, direction + a) * moved
            a += lanes(work)
        curvature = total(sums)
        if not curvature > 0:
            break
        sums = zero
        length = squared / curvature
        a = 0
        while a < k:
            put(work, step + a, line(work, step + a) + length * line(work, direction + a))
            rest = line(work, residual + a) - length * line(work, product + a)
            put(work, residual + a, rest)
            sums += rest * rest
            a += lanes(work)
        inverse = 1 / squared
        squared = total(sums)
        a = 0
        while a < k:
            kept = squared * inverse * line(work, direction + a)
            put(work, direction + a, line(work, residual + a) + kept)
            a += lanes(work)
    return squared <= goal


@inlined
def _assess(work: Array, n: int, stride: int, k: int) -> tuple[float, float, float]:
    """Return the squared residual of the optimality conditions, the objective's rise since the
    saved point, and 1 + |beta|^2.
    """
    squared = rise = length = splat(work, 0.0)
    a = 0
    while a < k:
        beta = line(work, BETA * n + a)
        limit = line(work, LIMIT * n + a)
        fitted = weighted_rows(work, VECTORS * n + a, stride, work, BETA * n, k)
        pull = line(work, TARGET * n + a) - fitted
        put(work, _PULL * n + a, pull)
        miss = pull - where(beta != 0, signed(limit, beta), clamp(pull, limit))
        saved = line(work, _SAVED * n + a)
        mean = 0.5 * (pull + line(work, _SAVED_PULL * n + a))
        rise += limit * (signed(beta, 1) - signed(saved, 1)) - (beta - saved) * mean
        squared += miss * miss
        length += beta * beta
        a += lanes(work)
    return total(squared), total(rise), 1 + total(length)


@inlined
def _choose_face(work: Array, n: int, k: int, narrow: bool) -> tuple[float, bool]:
    """Set up the step. Returns its squared residual, and whether it leaves any member out."""
    squared = splat(work, 0.0)
    left_out = 0
    a = 0
    while a < k:
        beta = line(work, BETA * n + a)
        limit = line(work, LIMIT * n + a)
        pull = line(work, _PULL * n + a)
        if not narrow:
            put(work, _SAVED * n + a, beta)
            put(work, _SAVED_PULL * n + a, pull)
            lead = where(beta != 0, beta, pull - clamp(pull, limit))
            put(work, _FACE * n + a, where(lead != 0, signed(1, lead), 0))
        face = line(work, _FACE * n + a)
        residual = where(face != 0, pull - face * limit, 0)
        put(work, _RESIDUAL * n + a, residual)
        put(work, _DIRECTION * n + a, residual)
        put(work, _STEP * n + a, splat(work, 0.0))
        squared += residual * residual
        left_out |= bits(limit < NEVER) & ~bits(face != 0)
        a += lanes(work)
    return total(squared), left_out != 0


@inlined
def _take_step(work: Array, n: int, k: int, careful: bool) -> bool:
    """Move, and zero the entries that cross zero. Returns whether any did."""
    reach = work.dtype.type(1)
    crossed = 0
    a = 0
    while a < k:
        beta = line(work, BETA * n + a)
        step = line(work, _STEP * n + a)
        crosses = ((beta + step) * line(work, _FACE * n + a) < 0) & (line(work, LIMIT * n + a) > 0)
        share = where(crosses, signed(beta / step, 1), 2)
        put(work, _PRODUCT * n + a, share)
        crossed |= bits(crosses)
        if careful:
            reach = min(reach, least(share))
        a += lanes(work)
    a = 0
    while a < k:
        goes_on = line(work, _PRODUCT * n + a) > reach
        moved = line(work, BETA * n + a) + reach * line(work, _STEP * n + a)
        put(work, BETA * n + a, where(goes_on, moved, 0))
        put(work, _FACE * n + a, where(goes_on, line(work, _FACE * n + a), 0))
        a += lanes(work)
    return crossed != 0


@inlined
def solve(
    work: Array, n: int, stride: int, k: int, goal: float, shrink: float, floor: float
) -> float:
    """Minimise beta' G beta / 2 - target' beta + limit' |beta| from the present beta.

    A round fixes the signs (the face), solves for them by conjugate gradients, and zeroes
    the entries that crossed zero. If that does not descend, the face is narrowed to the
    entries that did not cross, until none does. If that fails too, the rounds go back and
    stop at each first crossing, which is slow but always descends.

    It aims for a squared residual below `goal` and below `shrink` times the first one,
    but not below what rounding allows (`floor` an entry), and returns that aim.
    """
    fresh = True
    crossed = False
    careful = False
    for done in range(_MAX_ROUNDS + 4 * k):
        squared, rise, length = _assess(work, n, stride, k)
        if done == 0:
            goal = max(min(goal, shrink * squared), 0.01 * shrink * goal)
        enough = max(goal, floor * k * length)
        failed = not (fresh or rise < 0)
        if squared <= enough or (failed and careful and not crossed):
            break
        if failed and not crossed:
            for a in range(0, k, lanes(work)):
                put(work, BETA * n + a, line(work, _SAVED * n + a))
            fresh = careful = True
            continue
        squared, partial = _choose_face(work, n, k, crossed and (careful or failed))
        reached = _face_step(work, n, stride, k, work.dtype.type(squared), enough)
        fresh = False
        crossed = _take_step(work, n, k, careful)
        if reached and not (partial or crossed):
            break
    return max(goal, floor * k)
