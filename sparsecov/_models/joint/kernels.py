"""Several groups' matrices, tied entry by entry; `bcd.py` has the method.

Matrices are K x p x p. R, the lasso's penalty, is infinite at a known zero. Q is p x p and
multiplies the penalty across groups. `work` is 6 x K and `marks` is 4 x (K + 1).
"""

import math

import numpy as np

from ..._native.jit import kernel, subroutine
from ..._types import Array

GROUP, FUSED, CHAIN = 0, 1, 2
_CURVE, _PULL, _LIMIT, _VALUE, _COST, _OTHER = 0, 1, 2, 3, 4, 5
_ORDER, _END, _UP, _FROM = 0, 1, 2, 3


@subroutine
def _shrink_together(work: Array, tie: float) -> None:
    """Solve for one pair's K entries under the group penalty, in `work`."""
    K = work.shape[1]
    norm = 0.0
    steepest = 0.0
    for k in range(K):
        size = max(abs(work[_PULL, k]) - work[_LIMIT, k], 0.0)
        work[_COST, k] = math.copysign(size, work[_PULL, k])
        norm = norm + size * size
        steepest = max(steepest, work[_CURVE, k])
    # The length t of the answer solves sum (c / (a t + tie))^2 = 1. Newton's steps rise to it.
    length = max(math.sqrt(norm) - tie, 0.0) / steepest
    for _ in range(50 if length > 0 else 0):
        total = slope = 0.0
        for k in range(K):
            inverse = 1 / (work[_CURVE, k] * length + tie)
            term = (work[_COST, k] * inverse) ** 2
            total = total + term
            slope = slope + term * work[_CURVE, k] * inverse
        step = total * (math.sqrt(total) - 1) / slope
        length += step
        if step <= 1e-8 * length:
            break
    for k in range(K):
        shrunk = length > 0 and work[_COST, k] != 0
        work[_VALUE, k] = (
            work[_COST, k] * length / (work[_CURVE, k] * length + tie) if shrunk else 0.0
        )


@subroutine
def _cheapest_part(work: Array, marks: Array, low: int, high: int, tie: float, kind: int) -> float:
    """Mark the members that gain most by moving away together, and return that cost."""
    order = marks[_ORDER]
    size = high - low
    if kind == FUSED:
        for a in range(low + 1, high):
            k = order[a]
            while a > low and work[_COST, order[a - 1]] > work[_COST, k]:
                order[a] = order[a - 1]
                a = a - 1
            order[a] = k
        best = 0.0
        total = 0.0
        count = 0
        for m in range(1, size):
            total += work[_COST, order[low + m - 1]]
            if total + tie * m * (size - m) < best:
                best = total + tie * m * (size - m)
                count = m
        for a in range(size):
            marks[_UP, low + a] = a < count
        return best
    stay, move = 0.0, work[_COST, low]  # in a chain the order never changes
    for k in range(low + 1, high):
        marks[_FROM, k] = (move + tie < stay) + 2 * (move <= stay + tie)
        stay, move = min(stay, move + tie), min(move, stay + tie) + work[_COST, k]
    state = int(move < stay)
    for k in range(high - 1, low - 1, -1):
        marks[_UP, k] = state
        state = (marks[_FROM, k] >> state) & 1
    return min(stay, move)


@subroutine
def _fuse(work: Array, marks: Array, tie: float, kind: int) -> None:
    """Give a set of groups their best common value; if a part gains by leaving it, split there."""
    K = work.shape[1]
    order = marks[_ORDER]
    low = 0
    for k in range(K):
        order[k] = k
        marks[_END, k] = 0
        work[_OTHER, k] = work[_PULL, k]
    marks[_END, K] = 1
    while low < K:
        high = low + 1
        while not marks[_END, high]:
            high += 1
        curve = pull = limit = size = 0.0
        for a in range(low, high):
            k = order[a]
            curve = curve + work[_CURVE, k]
            pull = pull + work[_OTHER, k]
            limit = limit + work[_LIMIT, k]
            size += abs(work[_OTHER, k])
        value = math.copysign(max(abs(pull) - limit, 0.0), pull) / curve
        count = 0
        sign = 1.0
        for attempt in range(0 if high - low == 1 else 1 if value != 0 else 2):
            sign = 1.0 - 2 * attempt
            for a in range(low, high):
                k = order[a]
                kink = work[_LIMIT, k] if value * sign >= 0 else -work[_LIMIT, k]
                work[_COST, k] = sign * (work[_CURVE, k] * value - work[_OTHER, k]) + kink
            if _cheapest_part(work, marks, low, high, tie, kind) < -1e-15 * size:
                for a in range(low, high):
                    count += marks[_UP, a]
                count = count if count < high - low else 0
            if count:
                break
        if not count:
            for a in range(low, high):
                work[_VALUE, order[a]] = value
            low = high
        for a in range(low, high):  # the ties that were cut become constant pulls
            side = sign if marks[_UP, a] else -sign
            if kind == FUSED:
                work[_OTHER, order[a]] -= (
                    side * tie * (high - low - count if marks[_UP, a] else count)
                )
            if a > low and marks[_UP, a] != marks[_UP, a - 1]:
                marks[_END, a] = 1
                if kind == CHAIN:
                    work[_OTHER, a] -= side * tie
                    work[_OTHER, a - 1] += side * tie


@subroutine
def _step(work: Array, marks: Array, tie: float, kind: int) -> bool:
    """Minimise sum (curve x^2 / 2 - pull x + limit |x|) + tie P(x). Returns whether x is not 0."""
    moves = False
    for k in range(work.shape[1]):
        work[_VALUE, k] = 0.0
        moves |= abs(work[_PULL, k]) > work[_LIMIT, k]
    if not moves:
        return False
    if kind == GROUP:
        _shrink_together(work, tie)
    else:
        _fuse(work, marks, tie, kind)
    moves = False
    for k in range(work.shape[1]):
        moves |= work[_VALUE, k] != 0
    return moves


@kernel
def shrink(Z: Array, R: Array, Q: Array, kind: int, work: Array, marks: Array, out: Array) -> None:
    """Write the penalty's proximal map off the diagonal. Z less that is in the dual's set."""
    K, p, _ = Z.shape
    for i in range(p):
        for j in range(i):
            for k in range(K):
                work[_CURVE, k] = 1.0
                work[_PULL, k] = Z[k, i, j]
                work[_LIMIT, k] = R[k, i, j]
            _step(work, marks, Q[i, j], kind)
            for k in range(K):
                out[k, i, j] = out[k, j, i] = work[_VALUE, k]


@subroutine
def _shuffle(order: Array, m: int, state: int) -> int:
    """Put 0..m-1 in a pseudo-random order, and return the generator's next state."""
    for a in range(m):
        state = state * 48271 % 2147483647  # Park and Miller's generator
        b = state % (a + 1)
        order[a] = order[b]
        order[b] = a
    return state


@subroutine
def _gather(source: Array, members: Array, out: Array) -> None:
    """Copy a row's entries at the members. Unsigned positions spare a check of each."""
    for b in range(len(out)):
        out[b] = source[np.uintp(members[b])]


@subroutine
def _descend(
    S: Array,
    R: Array,
    Q: Array,
    weights: Array,
    kind: int,
    W: Array,
    X: Array,
    j: int,
    m: int,
    goal: float,
    passes: int,
    members: Array,
    order: Array,
    G: Array,
    local: Array,
    work: Array,
    marks: Array,
    shrink: float,
) -> float:
    """Make passes of coordinate descent over the working set, each followed by the best diagonal.

    They end once a pass moves less than `goal`, and less than `shrink` times the first one.
    Returns that aim.

    Each pass takes the members in another order, which made the densest fits of stock returns
    quicker than a fixed order did.
    """
    K = len(S)
    state = j + 1
    moved = math.inf
    for done in range(passes + 1):
        for k in range(K):
            square = 0.0
            for a in range(m):
                square += local[0, k, a] * local[1, k, a]
            X[k, j, j] = (1 + math.sqrt(1 + 4 * S[k, j, j] * abs(square))) / (2 * S[k, j, j])
        if moved <= goal or done == passes:
            break
        moved = 0.0
        state = _shuffle(order, m, state)
        for turn in range(m):
            a = order[turn]
            i = members[a]
            for k in range(K):
                scale = weights[k] / X[k, j, j]
                work[_CURVE, k] = scale * W[k, i, i]
                work[_LIMIT, k] = R[k, j, i]
                rest = local[1, k, a] - W[k, i, i] * local[0, k, a]
                work[_PULL, k] = -weights[k] * S[k, j, i] - scale * rest
            _step(work, marks, Q[j, i], kind)
            for k in range(K):
                step = work[_VALUE, k] - local[0, k, a]
                if step != 0:
                    local[0, k, a] = work[_VALUE, k]
                    moved += work[_CURVE, k] * step * step
                    near = local[1, k]
                    column = G[k, a * m : a * m + m]
                    if math.isnan(column[0]):
                        _gather(W[k, i], members, column)
                    for b in range(m):
                        near[b] += step * column[b]
        if done == 0:
            goal = min(goal, shrink * moved) if shrink < 1 else goal
    return goal


@kernel
def sweep(
    S: Array,
    R: Array,
    Q: Array,
    weights: Array,
    kind: int,
    W: Array,
    X: Array,
    first: int,
    last: int,
    goal: float,
    passes: int,
    members: Array,
    order: Array,
    joined: Array,
    product: Array,
    G: Array,
    local: Array,
    work: Array,
    marks: Array,
) -> float:
    """Update these rows of X, and these rows and columns of W. Returns their squared change.

    `product` is K x p, for W times the row. G holds the working set's blocks of W, and `local`
    (2 x K x p) its entries of the row and of the product. A row of G is only copied once its entry
    is not zero, and until then starts with NaN.
    """
    K, p, _ = S.shape
    change = 0.0
    for j in range(first, last):
        m = 0
        for i in range(p):
            joined[i] = i == j
            for k in range(K):
                joined[i] |= X[k, j, i] != 0
            members[m] = i
            m += joined[i] and i != j
        aim = goal
        shrink = 0.01
        for _ in range(20):
            for k in range(K):
                row, near = local[0, k], local[1, k]
                for a in range(m):
                    row[a] = X[k, j, members[a]]
                    near[a] = 0.0
                for a in range(m):
                    column = G[k, a * m : a * m + m]
                    column[0] = math.nan
                    entry = row[a]
                    if entry != 0:
                        _gather(W[k, members[a]], members, column)
                        for b in range(m):
                            near[b] += entry * column[b]
            aim = _descend(
                S, R, Q, weights, kind, W, X, j, m, aim, passes, members, order, G, local, work,
                marks, shrink,
            )  # fmt: skip
            shrink = 1.0
            for k in range(K):
                out = product[k]
                for i in range(p):
                    out[i] = 0.0
                for a in range(m):
                    X[k, j, members[a]] = local[0, k, a]
                    factor = -local[0, k, a] / X[k, j, j]
                    if factor != 0:
                        source = W[k, members[a]]
                        for i in range(p):
                            out[i] += factor * source[i]
            before = m
            gain = 0.0
            for i in range(p):
                outside = False
                for k in range(K):
                    work[_PULL, k] = weights[k] * (product[k, i] - S[k, j, i])
                    outside |= abs(work[_PULL, k]) > R[k, j, i]
                if outside and not joined[i]:
                    for k in range(K):
                        work[_CURVE, k] = weights[k] * W[k, i, i] / X[k, j, j]
                        work[_LIMIT, k] = R[k, j, i]
                    if _step(work, marks, Q[j, i], kind):
                        members[m] = i
                        joined[i] = True
                        m = m + 1
                        for k in range(K):
                            gain += work[_CURVE, k] * work[_VALUE, k] ** 2
            if m == before or gain <= aim:
                break
        for k in range(K):
            product[k, j] = S[k, j, j]
            total = 0.0
            for i in range(p):
                total += (product[k, i] - W[k, j, i]) ** 2
                W[k, j, i] = W[k, i, j] = product[k, i]
            change += weights[k] * total * X[k, j, j] ** 2
    return change
