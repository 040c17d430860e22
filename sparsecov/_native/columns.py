"""The column updates of block coordinate descent; `_methods/bcd.py` has the method.

Every matrix has rows of `ld` entries, zero beyond column p, and is addressed by flat
offsets. W has spare rows below row p. A new column is first written there as a row
("staged"), and a batch of them is copied into W together, so that the strided write
touches each cache line once. Until then, reads go to the staged rows.

S and R may hold only some of their rows: row j is then at j modulo their height.

Column j's coefficients are betas[j, :counts[j]], at the positions members[j, :counts[j]].
`work` is one thread's scratch space: vectors of `ld` entries, named by the constants
below, and then the working set's block G of W.

Threads solve a batch's columns ahead of their turn, from W as the batch found it. A column
with no edge to an earlier one of its batch does not depend on those, except in the few
entries that it shares with them, so its result is patched and kept. The others are solved
in turn. The sweep is thus still Gauss and Seidel's, whichever thread took which column.
"""

from typing import Any

import numpy as np

from .atomics import exchange, observe, publish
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

BATCH = 16  # one cache line of float32

# Vectors in `work`.
_BETA, _TARGET, _LIMIT, _GRADIENT, _FACE, _RESIDUAL = 0, 1, 2, 3, 4, 5
_DIRECTION, _PRODUCT, _STEP, _COLUMN, _EXCESS, _SAVED = 6, 7, 8, 9, 10, 11
VECTORS = 12
# Vectors in `index`.
_MEMBER, _OFFSET, _G_OFFSET, _MARK, _CANDIDATE = 0, 1, 2, 3, 4
INDEX_VECTORS = 5
# Entries of `report`.
CHANGE, FAILED, CROWDED, SCHUR, SIZE = 0, 1, 2, 3, 4
# The board that threads share: columns from _NEXT to _END are free to take, and from
# HEAD on each column has a state.
_NEXT, _END, DISMISSED, HEAD = 0, 1, 2, 16
_WAITING, _SOLVED, _NO_ROOM, _NOT_DEFINITE, _IN_TURN = 0, 1, 2, 3, 4
# Threads' roles.
ALONE, LEADER, ASSISTANT = 0, 1, 2

_MAX_ROUNDS = 100  # of a lasso, plus four an entry; two or three are usual


@subroutine
def _combine(
    work: Any, out: int, length: int, source: Any, index: Any, offsets: int, weights: int, k: int
) -> None:
    """Set a vector to a weighted sum of k rows of `source`, with k a multiple of 8."""
    zero = splat(work, 0.0)
    for i in range(0, length, LANES):
        store(work, out + i, zero)
    for a in range(0, k, 4):
        c0, r0 = splat(work, get(work, weights + a)), get(index, offsets + a)
        c1, r1 = splat(work, get(work, weights + a + 1)), get(index, offsets + a + 1)
        c2, r2 = splat(work, get(work, weights + a + 2)), get(index, offsets + a + 2)
        c3, r3 = splat(work, get(work, weights + a + 3)), get(index, offsets + a + 3)
        i = 0
        while i < length:
            partial = fma(c0, load(source, r0 + i), load(work, out + i))
            partial = fma(c1, load(source, r1 + i), partial)
            partial = fma(c2, load(source, r2 + i), partial)
            store(work, out + i, fma(c3, load(source, r3 + i), partial))
            i += LANES


@subroutine
def _face_step(work: Any, index: Any, ld: int, k: int, goal: float) -> bool:
    """Conjugate gradients for G step = residual, over the entries whose face is not 0."""
    face, residual, step = _FACE * ld, _RESIDUAL * ld, _STEP * ld
    direction, product = _DIRECTION * ld, _PRODUCT * ld
    zero = splat(work, 0.0)
    lanes = zero
    for i in range(0, k, LANES):
        r = load(work, residual + i)
        store(work, step + i, zero)
        store(work, direction + i, r)
        lanes = fma(r, r, lanes)
    squared = total(lanes)
    done = 0
    while squared > goal and done < 4 * k:
        done += 1
        _combine(work, product, k, work, index, _G_OFFSET * ld, direction, k)
        lanes = zero
        for i in range(0, k, LANES):
            lanes = fma(load(work, direction + i), load(work, product + i), lanes)
        curvature = total(lanes)
        if not curvature > 0:
            break
        forward, back = splat(work, squared / curvature), splat(work, -squared / curvature)
        lanes = zero
        for i in range(0, k, LANES):
            sign = load(work, face + i)
            store(work, step + i, fma(forward, load(work, direction + i), load(work, step + i)))
            on_face = fma(fma(sign, sign, zero), load(work, product + i), zero)
            r = fma(back, on_face, load(work, residual + i))
            store(work, residual + i, r)
            lanes = fma(r, r, lanes)
        previous, squared = squared, total(lanes)
        memory = splat(work, squared / previous)
        for i in range(0, k, LANES):
            turned = fma(memory, load(work, direction + i), load(work, residual + i))
            store(work, direction + i, turned)
    return squared <= goal


@subroutine
def _lasso(
    work: Any, index: Any, ld: int, k: int, goal: float, shrink: float, floor: float
) -> float:
    """Minimise beta' G beta / 2 - target' beta + limit' |beta| from the present beta.

    A round fixes the signs (the face), solves for them by conjugate gradients, and zeroes
    the entries that crossed zero. If that does not descend, the face is narrowed to the
    entries that did not cross, until none does. If that fails too, the rounds go back and
    stop at each first crossing, which is slow but always descends.

    It aims for a squared residual below `goal` and below `shrink` times the first one,
    but not below what rounding allows (`floor` an entry), and returns that aim.
    """
    beta, target, limit, gradient = _BETA * ld, _TARGET * ld, _LIMIT * ld, _GRADIENT * ld
    face, residual, step, saved = _FACE * ld, _RESIDUAL * ld, _STEP * ld, _SAVED * ld
    padded = (k + LANES - 1) // LANES * LANES
    best, crossed, careful = np.inf, False, False
    for round_ in range(_MAX_ROUNDS + 4 * k):
        _combine(work, gradient, padded, work, index, _G_OFFSET * ld, beta, padded)
        value, squared, length = 0.0, 0.0, 1.0
        for a in range(k):
            b, s, bound = get(work, beta + a), get(work, target + a), get(work, limit + a)
            pull = s - get(work, gradient + a)
            miss = pull - np.sign(b) * bound if b != 0 else max(abs(pull) - bound, b)
            value += bound * abs(b) - 0.5 * b * (s + pull)
            squared, length = squared + miss * miss, length + b * b
        if round_ == 0:
            goal = max(min(goal, shrink * squared), 0.01 * shrink * goal)
        if squared <= max(goal, floor * k * length):
            break
        narrow = crossed and (careful or value >= best)
        if not narrow and value >= best:
            if careful:
                break
            for a in range(k):
                put(work, beta + a, get(work, saved + a))
            best, careful = np.inf, True
            continue
        whole = True
        for a in range(padded):
            b, bound = get(work, beta + a), get(work, limit + a)
            pull = get(work, target + a) - get(work, gradient + a)
            if not narrow:
                best = value
                put(work, saved + a, b)
                put(work, face + a, np.sign(b if b != 0 or abs(pull) <= bound else pull))
            sign = get(work, face + a)
            put(work, residual + a, abs(sign) * pull - sign * bound)
            whole &= sign != 0 or a >= k
        reached = _face_step(work, index, ld, padded, max(goal, floor * k * length))
        reach, first = 1.0, -1
        for a in range(k):
            old, move = get(work, beta + a), get(work, step + a)
            crosses = (old + move) * get(work, face + a) < 0 and get(work, limit + a) > 0
            if crosses and -old / move < reach:
                reach, first = -old / move, a
        crossed = first >= 0
        for a in range(k):
            old, move = get(work, beta + a), get(work, step + a)
            against = move * get(work, face + a) < 0 and get(work, limit + a) > 0
            new = old + (reach if careful else 1.0) * move
            if a == first or (against and new * get(work, face + a) <= 0):
                new = 0.0
                put(work, face + a, 0.0)
            put(work, beta + a, new)
        if reached and whole and not crossed:
            break
    return max(goal, floor * k)


@subroutine
def _column(
    W: Any, S: Any, R: Any, members: Any, betas: Any, counts: Any, schur: Any, changes: Any,
    work: Any, index: Any, j: int, first: int, seen: int, goal: float, shrink: float, floor: float,
    relax: float,
) -> int:  # fmt: skip
    """Solve and stage column j of the batch from `first`, seeing the columns before `seen`."""
    p, ld = len(counts), S.shape[1]
    beta, column, excess = _BETA * ld, _COLUMN * ld, _EXCESS * ld
    member, offset, mark = _MEMBER * ld, _OFFSET * ld, _MARK * ld
    candidate, G = _CANDIDATE * ld, VECTORS * ld
    s, r = j % len(S) * ld, j % len(R) * ld
    k: Any = np.intp(counts[j])
    put(index, mark + j, 1)
    for a in range(k):
        put(index, member + a, members[j, a])
        put(index, mark + members[j, a], 1)
        put(work, beta + a, betas[j, a])
    state = _WAITING
    while state == _WAITING:
        padded = (k + LANES - 1) // LANES * LANES
        for a in range(padded):
            put(index, _G_OFFSET * ld + a, G + min(a, k - 1) * padded)
            if a >= k:
                put(index, offset + a, get(index, offset + k - 1))
                for vector in range(_GRADIENT):
                    put(work, vector * ld + a, 0.0)
                continue
            i = get(index, member + a)
            row, out = (p + i - first if first <= i < seen else i) * ld, G + a * padded
            put(index, offset + a, row)
            put(work, _TARGET * ld + a, get(S, s + i))
            put(work, _LIMIT * ld + a, get(R, r + i))
            store(work, out + padded - LANES, splat(work, 0.0))
            b = 0
            while b < k:
                put(work, out + b, get(W, row + get(index, member + b)))
                b += 1
        for a in range(k):
            if get(index, offset + a) >= p * ld:
                for b in range(k):
                    put(work, G + b * padded + a, get(work, G + a * padded + b))
        goal, shrink = _lasso(work, index, ld, k, goal, shrink, floor), 1.0

        _combine(work, column, ld, W, index, offset, beta, padded)
        for i in range(first, seen):
            row, dot = (p + i - first) * ld, work.dtype.type(0)
            for a in range(k):
                dot += get(work, beta + a) * get(W, row + get(index, member + a))
            put(work, column + i, dot)
        remainder = 1.0
        for a in range(k):
            remainder -= get(work, beta + a) * get(work, column + get(index, member + a))

        found, squared = 0, 0.0
        for c in range(0, ld, LANES):
            away = sub(load(work, column + c), load(S, s + c))
            bits = differ(away, clamp(away, load(R, r + c)))
            while bits:
                i = c + trailing_zeros(bits)
                bits &= bits - 1
                if not get(index, mark + i):
                    over = abs(get(work, column + i) - get(S, s + i)) - get(R, r + i)
                    put(index, candidate + found, i)
                    put(work, excess + found, over)
                    squared += over * over
                    found += 1
        # Admit the worst violators, at most doubling the set: most of the others stop
        # violating once these are in.
        allowed = min(max(k, LANES), members.shape[1] - k)
        # Any less is rounding, and only an indefinite W gives more than 1.
        if not 30 * np.sqrt(floor) < remainder < 2:
            state = _NOT_DEFINITE
        elif found > 0 and allowed == 0:
            state = _NO_ROOM
        elif squared <= goal:
            state = _SOLVED
        while found > allowed:
            mean, kept = 0.0, 0
            for a in range(found):
                mean += get(work, excess + a) / found
            for a in range(found):
                if get(work, excess + a) > mean:
                    put(index, candidate + kept, get(index, candidate + a))
                    put(work, excess + kept, get(work, excess + a))
                    kept += 1
            found = kept if 0 < kept < found else allowed
        for a in range(found):
            put(index, member + k, get(index, candidate + a))
            put(index, mark + get(index, candidate + a), 1)
            put(work, beta + k, 0.0)
            k += 1

    out = (p + j - first) * ld
    for c in range(0, ld, LANES):
        store(W, out + c, load(W, j * ld + c))
    for i in range(first, seen):
        put(W, out + i, get(W, (p + i - first) * ld + j))
    if state == _SOLVED:
        put(work, column + j, 1.0)
        lanes, beyond = splat(work, 0.0), splat(work, relax - 1.0)
        for c in range(0, ld, LANES):
            new = load(work, column + c)
            change = sub(new, load(W, out + c))
            lanes = fma(change, change, lanes)
            store(W, out + c, fma(beyond, change, new))
        changes[j], schur[j], kept = total(lanes) / remainder, remainder, 0
        for a in range(k):
            i = get(index, member + a)
            slack = get(R, r + i) - abs(get(work, column + i) - get(S, s + i))
            if get(work, beta + a) != 0 or slack <= 0:
                members[j, kept], betas[j, kept] = i, get(work, beta + a)
                kept += 1
        counts[j] = kept
    put(index, mark + j, 0)
    for a in range(k):
        put(index, mark + get(index, member + a), 0)
    return state


@subroutine
def _depends(members: Any, counts: Any, j: int, first: int) -> bool:
    """Whether column j's working set holds an earlier column of its batch."""
    found = False
    for a in range(counts[j]):
        found |= first <= members[j, a] < j
    return found


@subroutine
def _patch(
    W: Any, S: Any, R: Any, members: Any, betas: Any, counts: Any, j: int, first: int, relax: float
) -> bool:
    """Bring a column that was solved ahead up to date. False if it must be solved again."""
    p, ld = len(counts), S.shape[1]
    for i in range(first, j):
        row, dot = (p + i - first) * ld, W.dtype.type(0)
        for a in range(counts[j]):
            dot += betas[j, a] * get(W, row + members[j, a])
        if abs(dot - S[j % len(S), i]) > R[j % len(R), i]:
            return False
        put(W, (p + j - first) * ld + i, dot + (relax - 1.0) * (dot - get(W, row + j)))
    return True


@subroutine
def _commit(W: Any, p: int, first: int, last: int) -> None:
    ld = W.shape[1]
    for i in range(p):
        if first <= i < last:
            for c in range(0, ld, LANES):
                store(W, i * ld + c, load(W, (p + i - first) * ld + c))
        else:
            j = first
            while j < last:
                put(W, i * ld + j, get(W, (p + j - first) * ld + i))
                j += 1


@kernel
def update(
    W: Any, S: Any, R: Any, members: Any, betas: Any, counts: Any, schur: Any, changes: Any,
    board: Any, report: Any, start: int, stop: int, goal: float, shrink: float, floor: float,
    relax: float, work: Any, index: Any, role: int,
) -> None:  # fmt: skip
    """Update columns start..stop, or assist the leader who does. The board starts as zeros.

    The leader takes any column that is still free, so it never waits for a late assistant.
    """
    p, ld = len(counts), S.shape[1]
    turn = start
    while turn < stop and not (role == ASSISTANT and observe(board, DISMISSED)):
        first = turn - (turn - start) % BATCH
        last, state = min(first + BATCH, stop), _IN_TURN
        if role == LEADER and board[_END] < last - start:
            publish(board, _END, last - start)
        if role != ALONE:
            state = observe(board, HEAD + turn) if role == LEADER else _WAITING
        if state == _SOLVED and (
            _depends(members, counts, turn, first)
            or not _patch(W, S, R, members, betas, counts, turn, first, relax)
        ):
            state = _IN_TURN
        j, seen = turn, turn
        ahead = state == _WAITING
        if ahead:
            taken = observe(board, _NEXT)
            if taken >= observe(board, _END) or not exchange(board, _NEXT, taken, taken + 1):
                continue
            j = start + taken
            first = seen = j - taken % BATCH
        if ahead and _depends(members, counts, j, first):
            state = _IN_TURN
        elif state != _SOLVED:
            state = _column(
                W, S, R, members, betas, counts, schur, changes, work, index, j, first, seen,
                goal, shrink, floor, relax,
            )  # fmt: skip
        if ahead:
            publish(board, HEAD + j, state)
            continue

        if state == _NOT_DEFINITE:
            report[FAILED] += 1
            return
        report[CROWDED] += state == _NO_ROOM
        report[CHANGE] += changes[j]
        report[SCHUR] += schur[j]
        report[SIZE] += counts[j]
        for i in range(first, j):
            put(W, (p + i - first) * ld + j, get(W, (p + j - first) * ld + i))
        turn += 1
        if turn == last:
            _commit(W, p, first, last)
