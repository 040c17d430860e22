"""The column updates of block coordinate descent; `_methods/bcd.py` has the method.

Every matrix has rows of `ld` entries, zero beyond column p. W ends with a batch of spare rows. A
new column is first written there as a row ("staged"), and a batch of them is copied into W
together, so that the strided write touches each cache line once. Until then, reads go to the
staged rows. While one thread has all of W in its cache, a batch is one column.

S and R may hold only some of their rows: row j is then at j modulo their height.

Column j's coefficients are betas[j, :counts[j]], at the positions members[j, :counts[j]].
`work` is laid out as `lasso.py` says, and `index` holds the working set's positions and then the
offsets of their rows in W.

Threads solve a batch's columns ahead of their turn, from W as the batch found it. A column
with no edge to an earlier one of its batch does not depend on those, except in the few
entries that it shares with them, so its result is patched and kept. The others are solved
in turn. The sweep is thus still Gauss and Seidel's, whichever thread took which column.
"""

import math
from typing import Any

import numpy as np

from .._types import Array
from . import lasso
from .atomics import exchange, observe, publish
from .jit import inlined, kernel, subroutine
from .lasso import BETA, LIMIT, NEVER, SPARE, TARGET, VECTORS
from .simd import (
    bits,
    eight,
    get,
    lanes,
    line,
    pick,
    put,
    signed,
    splat,
    total,
    trailing_zeros,
    turn,
    where,
)

BATCH = 16  # one cache line of float32
_CACHED = 2**22  # bytes of W; below, a strided write costs less than reading around staged rows
_SHRINK = 0.01  # of a column's squared residual per visit; tighter saves no sweeps
FLOOR = {np.float32: (2 * 2.0**-23) ** 2, np.float64: (2 * 2.0**-52) ** 2}  # of rounding, squared

# Vectors in `work`: the column before and after, and R's row with infinity at the members.
_OLD = SPARE
_NEW = SPARE + 1
_OPEN = SPARE + 2
# Entries of `report`.
CHANGE, FAILED, CROWDED, SCHUR, SIZE = 0, 1, 2, 3, 4
# The board that threads share: columns from _NEXT to _END are free to take, and from
# HEAD on each column has a state.
_NEXT, _END, DISMISSED, HEAD = 0, 1, 2, 16
_WAITING, _SOLVED, _NO_ROOM, _NOT_DEFINITE, _IN_TURN = 0, 1, 2, 3, 4
# Threads' roles.
ALONE, LEADER, ASSISTANT = 0, 1, 2


@inlined
def _spacing(ld: int, room: int) -> tuple[int, int]:
    """Return the spacing of the vectors in `work`, and of G's rows.

    An odd multiple spreads the rows over the cache.
    """
    return ld + BATCH, (room + BATCH - 1) // BATCH * BATCH | BATCH


def scratch_sizes(ld: int, room: int) -> tuple[int, int]:
    """Return the sizes of `work` and `index`, for working sets of up to `room`.

    Both must start as zeros.
    """
    n, stride = _spacing.py_func(ld, room)  # type: ignore[attr-defined]
    return VECTORS * n + stride * stride, 2 * n


@inlined
def _excess(S: Array, s: int, work: Array, column: int, limits: int) -> Any:
    """Return how far one line of a column lies outside the box."""
    return signed(line(work, column) - line(S, s), 1) - line(work, limits)


@inlined
def _admit(
    S: Array,
    s: int,
    work: Array,
    index: Array,
    n: int,
    column: int,
    above: float,
    k: int,
    most: int,
) -> int:
    """Add the entries whose excess is above that to the k members, up to `most`. Returns k."""
    c = 0
    while c < n - BATCH:
        outside = bits(_excess(S, s + c, work, column + c, _OPEN * n + c) > above)
        while outside and k < most:
            put(index, k, c + trailing_zeros(outside))
            outside = outside & (outside - 1)
            k = k + 1
        c += lanes(work)
    return k


@inlined
def _cutoff(S: Array, s: int, work: Array, n: int, allowed: int) -> float:
    """Return an excess that at most so many entries are above, unless they tie."""
    above, last = 0.0, 0.0
    while True:
        sums = splat(work, 0.0)
        counts = splat(work, 0.0)
        c = 0
        while c < n - BATCH:
            excess = _excess(S, s + c, work, _NEW * n + c, _OPEN * n + c)
            sums += where(excess > above, excess, 0)
            counts += where(excess > above, splat(work, 1.0), 0)
            c += lanes(work)
        count = total(counts)
        if count <= allowed:
            return above if count else last
        above, last = total(sums) / count, above
        if not above > last:
            return last


@inlined
def _gather(W: Array, work: Array, index: Array, n: int, stride: int, old: int, k: int) -> None:
    """Extend G from the first `old` members to all k, eight rows and columns at a time."""
    G = VECTORS * n
    for a in range(old // 8 * 8, k, 8):
        rows = eight(index, n + a)
        b = 0
        while b < a + 8:
            put(work, G + b * stride + a, pick(W, get(index, b), rows))
            b += 1
        for b in range(0, a, 8):
            turn(work, G + b * stride + a, work, G + a * stride + b, stride)


@inlined
def _gather_staged(
    W: Array, work: Array, index: Array, n: int, stride: int, old: int, k: int
) -> None:
    """Mend G where a member is staged, since the other rows of W do not yet have its column."""
    G = VECTORS * n
    for a in range(k):
        if get(index, n + a) >= (len(W) - BATCH) * W.shape[1]:
            for b in range(0 if a >= old // 8 * 8 else old // 8 * 8, k):
                entry = get(W, get(index, n + a) + get(index, b))
                put(work, G + a * stride + b, entry)
                put(work, G + b * stride + a, entry)


@inlined
def _combine(W: Array, work: Array, index: Array, n: int, k: int) -> None:
    """Form the new column, as the members' rows times their coefficients."""
    beta = BETA * n
    new = _NEW * n
    ld = n - BATCH
    for c in range(0, ld, lanes(work)):
        put(work, new + c, splat(work, 0.0))
    for a in range(0, k, 4):
        c0 = get(work, beta + a)
        r0 = get(index, n + a)
        c1 = get(work, beta + a + 1)
        r1 = get(index, n + a + 1)
        c2 = get(work, beta + a + 2)
        r2 = get(index, n + a + 2)
        c3 = get(work, beta + a + 3)
        r3 = get(index, n + a + 3)
        c = 0
        while c < ld:
            partial = line(work, new + c) + c0 * line(W, r0 + c) + c1 * line(W, r1 + c)
            put(work, new + c, partial + c2 * line(W, r2 + c) + c3 * line(W, r3 + c))
            c += lanes(work)


@inlined
def _dot(source: Array, row: int, work: Array, index: Array, n: int, k: int) -> float:
    """Return the coefficients times a row's entries at the members."""
    sums = splat(eight(work, 0), 0.0)
    a = 0
    while a < k:
        sums += eight(work, BETA * n + a) * pick(source, row, eight(index, a))
        a += 8
    return total(sums)


@inlined
def _column(
    W: Array,
    S: Array,
    R: Array,
    members: Array,
    betas: Array,
    counts: Array,
    schur: Array,
    changes: Array,
    work: Array,
    index: Array,
    j: int,
    first: int,
    seen: int,
    goal: float,
    floor: float,
    relax: float,
) -> int:
    """Solve and stage column j of the batch from `first`, seeing the columns before `seen`.

    The working set starts as the column's last one, with some of the entries that other columns
    have since moved to the box's face. Then the worst violators join, at most doubling it each
    time: most of the others stop violating once these are in.
    """
    ld, room = W.shape[1], members.shape[1]
    n, stride = _spacing(ld, room)
    old = _OLD * n
    new = _NEW * n
    open_ = _OPEN * n
    s = j % len(S) * ld
    r = j % len(R) * ld
    staged = (len(W) - BATCH - first) * ld
    for c in range(0, ld, lanes(work)):
        put(work, old + c, line(W, j * ld + c))
        put(work, open_ + c, line(R, r + c))
    for i in range(first, seen):
        put(work, old + i, get(W, staged + i * ld + j))
    for i in range(len(counts), ld):
        put(work, open_ + i, np.inf)
    put(work, open_ + j, np.inf)
    filled: Any = np.intp(counts[j])
    for a in range(filled):
        put(index, a, get(members, j * room + a))
        put(work, BETA * n + a, get(betas, j * room + a))
        put(work, open_ + get(index, a), np.inf)
    rounding = 30 * math.sqrt(floor)
    k = _admit(S, s, work, index, n, old, -rounding, filled, min(2 * (filled + BATCH), room))
    state = _WAITING
    known = np.intp(0)
    remainder = 1.0
    shrink = _SHRINK
    while state == _WAITING:
        for a in range(known, k):
            i = get(index, a)
            put(index, n + a, i * ld + (staged if first <= i < seen else 0))
            put(work, TARGET * n + a, get(S, s + i))
            put(work, LIMIT * n + a, get(R, r + i))
            put(work, open_ + i, np.inf)
        for a in range(filled, k + 1, lanes(work)):
            put(work, BETA * n + a, splat(work, 0.0))
        put(work, BETA * n + k, splat(work, 0.0))
        put(work, LIMIT * n + k, splat(work, NEVER))
        put(index, k, splat(eight(index, 0), j))
        put(index, n + k, splat(eight(index, 0), j * ld))
        _gather(W, work, index, n, stride, known, k)
        if seen > first:
            _gather_staged(W, work, index, n, stride, known, k)
        goal = lasso.solve(work, n, stride, k, goal, shrink, floor)
        shrink = 1.0
        _combine(W, work, index, n, k)
        for i in range(first, seen):
            put(work, new + i, _dot(W, staged + i * ld, work, index, n, k))
        remainder = 1.0 - _dot(work, new, work, index, n, k)

        sums = splat(work, 0.0)
        c = 0
        while c < ld:
            excess = _excess(S, s + c, work, new + c, open_ + c)
            excess = where(excess > 0, excess, 0)
            sums += excess * excess
            c += lanes(work)
        squared = total(sums)
        known = k
        filled = k
        # Any less is rounding, and only an indefinite W gives more than 1.
        if not rounding < remainder < 2:
            state = _NOT_DEFINITE
        elif squared <= goal:
            state = _SOLVED
        elif k == room:
            state = _NO_ROOM
        else:
            allowed = min(max(k, BATCH), room - k)
            k = _admit(S, s, work, index, n, new, _cutoff(S, s, work, n, allowed), k, k + allowed)
            state = _WAITING if k > known else _NOT_DEFINITE

    put(work, new + j, 1.0)
    sums = splat(work, 0.0)
    c = 0
    reach = relax if state == _SOLVED else 0.0
    while c < ld:
        change = line(work, new + c) - line(work, old + c)
        sums += change * change
        put(W, staged + j * ld + c, line(work, old + c) + reach * change)
        c += lanes(work)
    if state == _SOLVED:
        changes[j] = total(sums) / remainder
        schur[j] = remainder
        kept = j * room
        for a in range(k):
            put(members, kept, get(index, a))
            put(betas, kept, get(work, BETA * n + a))
            kept += get(work, BETA * n + a) != 0
        counts[j] = kept - j * room
    return state


@subroutine
def _depends(members: Array, counts: Array, j: int, first: int) -> bool:
    """Say whether column j's working set holds an earlier column of its batch."""
    depends = False
    for a in range(counts[j]):
        depends |= first <= members[j, a] < j
    return depends


@subroutine
def _patch(
    W: Array,
    S: Array,
    R: Array,
    members: Array,
    betas: Array,
    counts: Array,
    j: int,
    first: int,
    relax: float,
) -> bool:
    """Bring a column that was solved ahead up to date. False if it must be solved again."""
    ld = W.shape[1]
    staged = (len(W) - BATCH - first) * ld
    for i in range(first, j):
        row = staged + i * ld
        dot = W.dtype.type(0)
        for a in range(counts[j]):
            dot += betas[j, a] * get(W, row + members[j, a])
        if abs(dot - S[j % len(S), i]) > R[j % len(R), i]:
            return False
        put(W, staged + j * ld + i, dot + (relax - 1.0) * (dot - get(W, row + j)))
    return True


@inlined
def _commit(W: Array, first: int, last: int) -> None:
    """Copy a batch's staged rows to their rows and columns. Beyond `last` they are padding."""
    ld = W.shape[1]
    height = len(W) - BATCH
    if last - first == 1:
        for c in range(0, ld, lanes(W)):
            put(W, first * ld + c, line(W, height * ld + c))
        for i in range(height):
            put(W, i * ld + first, get(W, height * ld + i))
        return
    for c in range(0, BATCH * ld, lanes(W)):
        row = line(W, height * ld + c) if c < (last - first) * ld else splat(W, 0.0)
        put(W, height * ld + c, row)
        put(W, first * ld + c, row)
    for i in range(0, height, 8):
        for half in range(0, BATCH, 8):
            turn(W, (height + half) * ld + i, W, i * ld + first + half, ld)


@kernel
def update(
    W: Array,
    S: Array,
    R: Array,
    members: Array,
    betas: Array,
    counts: Array,
    schur: Array,
    changes: Array,
    board: Array,
    report: Array,
    start: int,
    stop: int,
    goal: float,
    floor: float,
    relax: float,
    work: Array,
    index: Array,
    role: int,
) -> None:
    """Update columns start..stop, or assist the leader who does. The board starts as zeros.

    The leader takes any column that is still free, so it never waits for a late assistant.
    """
    ld = W.shape[1]
    due = start
    batch = 1 if role == ALONE and W.size * W.itemsize < _CACHED else BATCH
    while due < stop and not (role == ASSISTANT and observe(board, DISMISSED)):
        first = due - ((due - start) & (batch - 1))
        last = min(first + batch, stop)
        state = _IN_TURN
        if role == LEADER and board[_END] < last - start:
            publish(board, _END, last - start)
        if role != ALONE:
            state = observe(board, HEAD + due) if role == LEADER else _WAITING
        if state == _SOLVED and (
            _depends(members, counts, due, first)
            or not _patch(W, S, R, members, betas, counts, due, first, relax)
        ):
            state = _IN_TURN
        j, seen = due, due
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
                goal, floor, relax,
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
        staged = (len(W) - BATCH - first) * ld
        for i in range(first, j):
            put(W, staged + i * ld + j, get(W, staged + j * ld + i))
        due += 1
        if due == last:
            _commit(W, first, last)
