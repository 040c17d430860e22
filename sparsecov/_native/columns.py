"""The column updates of block coordinate descent; `_solvers/bcd.py` has the method.

Every matrix has rows of `ld` entries, zero beyond column p, and is addressed by flat
offsets. W has spare rows below row p. A new column is first written there as a row
("staged"), and a batch of them is copied into W together, so that the strided write
touches each cache line once. Until then, reads go to the staged rows.

Column j's coefficients are betas[j, :counts[j]], at the positions members[j, :counts[j]].

`work` is scratch space: vectors of `ld` entries, named by the constants
below, and then the working set's block G of W.

The three steps that wait on memory (gathering G, forming the column, copying a batch in)
are jobs that can be cut into parts for assisting threads. Each part is computed the same
way whoever takes it, so the result does not depend on the number of threads.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .atomics import exchange, observe, publish
from .jit import kernel, subroutine
from .simd import LANES, clamp, differ, fma, get, load, put, splat, store, sub, total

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
# The board describes a job, and then has one cache line for the state of each part.
PARTS, _KIND, _SIZE, _FIRST, _LAST, DISMISSED = 0, 1, 2, 3, 4, 8
LINE = 16
_GATHER, _COMBINE, _COMMIT = 0, 1, 2
_DONE, _POSTED, _TAKEN = 0, 1, 2

_MAX_ROUNDS = 100  # of a lasso, plus four an entry; two or three are usual


@subroutine
def _combine(
    work: Any, out: int, low: int, high: int, source: Any, index: Any, offsets: int, weights: int,
    k: int,
) -> None:  # fmt: skip
    """Set entries low..high of a vector to a weighted sum of k rows, with k a multiple of 8."""
    zero = splat(work, 0.0)
    for i in range(low, high, LANES):
        store(work, out + i, zero)
    for a in range(0, k, 4):
        c0, r0 = splat(work, get(work, weights + a)), get(index, offsets + a)
        c1, r1 = splat(work, get(work, weights + a + 1)), get(index, offsets + a + 1)
        c2, r2 = splat(work, get(work, weights + a + 2)), get(index, offsets + a + 2)
        c3, r3 = splat(work, get(work, weights + a + 3)), get(index, offsets + a + 3)
        i = low
        while i < high:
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
        _combine(work, product, np.intp(0), k, work, index, _G_OFFSET * ld, direction, k)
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
        _combine(work, gradient, np.intp(0), padded, work, index, _G_OFFSET * ld, beta, padded)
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
def _do_part(W: Any, work: Any, index: Any, board: Any, part: int) -> None:
    p, ld = W.shape[0] - BATCH, W.shape[1]
    parts, k, first, last = board[PARTS], board[_SIZE], board[_FIRST], board[_LAST]
    padded = (k + LANES - 1) // LANES * LANES
    if board[_KIND] == _GATHER:
        for a in range(k * part // parts, k * (part + 1) // parts):
            row, out = get(index, _OFFSET * ld + a), VECTORS * ld + a * padded
            store(work, out + padded - LANES, splat(work, 0.0))
            b = 0
            while b < k:
                put(work, out + b, get(W, row + get(index, _MEMBER * ld + b)))
                b += 1
    elif board[_KIND] == _COMBINE:
        low, high = ld // LINE * part // parts * LINE, ld // LINE * (part + 1) // parts * LINE
        _combine(work, _COLUMN * ld, low, high, W, index, _OFFSET * ld, _BETA * ld, padded)
    else:
        for i in range(p * part // parts, p * (part + 1) // parts):
            if first <= i < last:
                for c in range(0, ld, LANES):
                    store(W, i * ld + c, load(W, (p + i - first) * ld + c))
            else:
                j = first
                while j < last:
                    put(W, i * ld + j, get(W, (p + j - first) * ld + i))
                    j += 1


@subroutine
def _do_job(W: Any, work: Any, index: Any, board: Any) -> None:
    """Post the parts, and do each one that no assistant has taken, so none is waited for."""
    for part in range(1, board[PARTS]):
        publish(board, LINE * part, _POSTED)
    for part in range(board[PARTS]):
        if part == 0 or exchange(board, LINE * part, _POSTED, _DONE):
            _do_part(W, work, index, board, part)
    for part in range(1, board[PARTS]):
        while observe(board, LINE * part) != _DONE:
            pass


@subroutine
def _assist(W: Any, work: Any, index: Any, board: Any, part: int) -> None:
    while not observe(board, DISMISSED):
        if observe(board, LINE * part) == _POSTED and exchange(board, LINE * part, _POSTED, _TAKEN):
            _do_part(W, work, index, board, part)
            publish(board, LINE * part, _DONE)


@kernel
def update(
    W: Any, S: Any, R: Any, members: Any, betas: Any, counts: Any, schur: Any, work: Any,
    index: Any, board: Any, report: Any, start: int, stop: int, goal: float, shrink: float,
    floor: float, relax: float, part: int,
) -> None:  # fmt: skip
    """Update columns start..stop or, if `part` is not 0, assist the thread that does."""
    if part:
        _assist(W, work, index, board, part)
        return
    p, ld = S.shape
    room = members.shape[1]
    beta, column, excess = _BETA * ld, _COLUMN * ld, _EXCESS * ld
    member, offset, mark = _MEMBER * ld, _OFFSET * ld, _MARK * ld
    candidate, G = _CANDIDATE * ld, VECTORS * ld
    first, least_remainder = start, 30 * np.sqrt(floor)  # any less is rounding
    for j in range(start, stop):
        s, r = j * ld, (j * ld if R.shape[0] > 1 else 0)
        k: Any = np.intp(counts[j])
        put(index, mark + j, 1)
        for a in range(k):
            put(index, member + a, members[j, a])
            put(index, mark + members[j, a], 1)
            put(work, beta + a, betas[j, a])
        enough, factor = goal, shrink
        solved = False
        while True:
            padded = (k + LANES - 1) // LANES * LANES
            for a in range(padded):
                put(index, _G_OFFSET * ld + a, G + min(a, k - 1) * padded)
                if a >= k:
                    put(index, offset + a, get(index, offset + k - 1))
                    for vector in range(_GRADIENT):
                        put(work, vector * ld + a, 0.0)
                    continue
                i = get(index, member + a)
                put(index, offset + a, (p + i - first if first <= i < j else i) * ld)
                put(work, _TARGET * ld + a, get(S, s + i))
                put(work, _LIMIT * ld + a, get(R, r + i))
            board[_KIND], board[_SIZE] = _GATHER, k
            _do_job(W, work, index, board)
            for a in range(k):
                if get(index, offset + a) >= p * ld:
                    for b in range(k):
                        put(work, G + b * padded + a, get(work, G + a * padded + b))
            enough = _lasso(work, index, ld, k, enough, factor, floor)
            factor = 1.0

            board[_KIND] = _COMBINE
            _do_job(W, work, index, board)
            for i in range(first, j):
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
            if not remainder > least_remainder:
                break
            # Admit the worst violators, at most doubling the set: most of the others
            # stop violating once these are in.
            allowed = min(max(k, LANES), room - k)
            if found > 0 and allowed == 0:
                report[CROWDED] += 1
                break
            while found > allowed:
                mean = 0.0
                for a in range(found):
                    mean += get(work, excess + a)
                mean /= found
                kept = 0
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
            if squared <= enough:
                solved = True
                break

        out = (p + j - first) * ld
        for c in range(0, ld, LANES):
            store(W, out + c, load(W, j * ld + c))
        for i in range(first, j):
            put(W, out + i, get(W, (p + i - first) * ld + j))
        if solved:
            put(work, column + j, 1.0)
            lanes, beyond = splat(work, 0.0), splat(work, relax - 1.0)
            for c in range(0, ld, LANES):
                new = load(work, column + c)
                change = sub(new, load(W, out + c))
                lanes = fma(change, change, lanes)
                relaxed = fma(beyond, change, new)
                store(W, out + c, relaxed)
            report[CHANGE] += total(lanes) / remainder
            schur[j] = remainder
            kept = 0
            for a in range(k):
                i = get(index, member + a)
                slack = get(R, r + i) - abs(get(work, column + i) - get(S, s + i))
                if get(work, beta + a) != 0 or slack <= 0:
                    members[j, kept] = i
                    betas[j, kept] = get(work, beta + a)
                    kept += 1
            counts[j] = kept
            report[SCHUR] += remainder
            report[SIZE] += kept
        elif not remainder > least_remainder:
            report[FAILED] += 1
        for i in range(first, j):
            put(W, (p + i - first) * ld + j, get(W, out + i))
        put(index, mark + j, 0)
        for a in range(k):
            put(index, mark + get(index, member + a), 0)
        if report[FAILED]:
            return
        if j + 1 - first == BATCH or j + 1 == stop:
            board[_KIND], board[_FIRST], board[_LAST] = _COMMIT, first, j + 1
            _do_job(W, work, index, board)
            first = j + 1


@kernel
def from_precision(
    diagonal: Any, rows: Any, cols: Any, values: Any, members: Any, betas: Any, counts: Any
) -> None:
    """Set each column's coefficients to -X[:, j] / X[j, j]."""
    for e in range(len(rows)):
        for i, j in ((rows[e], cols[e]), (cols[e], rows[e])):
            members[j, counts[j]] = i
            betas[j, counts[j]] = -values[e] / diagonal[j]
            counts[j] += 1


@kernel
def to_precision(
    members: Any, betas: Any, counts: Any, schur: Any, links: Any, rows: Any, cols: Any, values: Any
) -> int:
    """Write X's upper triangle, averaging each entry's two columns. Returns the entry count.

    `links` starts as -1. It holds the last entry of each column, the entry of each row in
    the column at hand, and for each entry the one before it in its column.
    """
    p, entries = len(counts), 0
    for j in range(p):
        e = links[j]
        while e >= 0:
            links[p + rows[e]] = e
            e = links[2 * p + e]
        for a in range(counts[j]):
            i, half = np.intp(members[j, a]), -0.5 * betas[j, a] / schur[j]
            e = links[p + i]
            if i < j and e >= 0 and cols[e] == j:
                values[e] += half
            elif half != 0:
                rows[entries], cols[entries], values[entries] = min(i, j), max(i, j), half
                links[2 * p + entries] = links[max(i, j)]
                links[max(i, j)] = entries
                entries += 1
    return entries
