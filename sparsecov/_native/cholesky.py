"""A sparse Cholesky factor whose last columns are dense; `_problem/factor.py` drives these.

The matrix's lower triangle is in compressed columns (`at`, `rows`, `values`), and so are the first
s columns of L (`starts`, `index`, `L`), each with its diagonal first and its rows in order. T holds
the rest in its lower triangle.
"""

import math

from .._types import Array
from .jit import kernel

_NEGLIGIBLE = 1e-20  # far below the rounding of an inverse whose diagonal is about 1


@kernel
def count(
    at: Array, cols: Array, parent: Array, seen: Array, counts: Array, first: int, last: int
) -> None:
    """Grow the elimination tree, and L's column counts, by these rows of the lower triangle."""
    for i in range(first, last):
        parent[i] = -1
        seen[i] = i
        counts[i] = 1
        for e in range(at[i], at[i + 1]):
            k = cols[e]
            while seen[k] != i:
                if parent[k] < 0:
                    parent[k] = i
                seen[k] = i
                counts[k] += 1
                k = parent[k]


@kernel
def pattern(
    at: Array,
    cols: Array,
    parent: Array,
    seen: Array,
    fill: Array,
    index: Array,
    row_at: Array,
    row_cols: Array,
) -> None:
    """Write the rows of the first len(fill) columns, and the same entries by row."""
    s = len(fill)
    size = 0
    for i in range(len(parent)):
        seen[i] = i
        if i < s:
            index[fill[i]] = i
            fill[i] += 1
        for e in range(at[i], at[i + 1]):
            k = cols[e]
            while 0 <= k < s and seen[k] != i:
                seen[k] = i
                index[fill[k]] = i
                row_cols[size] = k
                fill[k] += 1
                size = size + 1
                k = parent[k]
        row_at[i + 1] = size


@kernel
def eliminate(
    at: Array,
    rows: Array,
    values: Array,
    starts: Array,
    index: Array,
    row_at: Array,
    row_cols: Array,
    L: Array,
    T: Array,
    place: Array,
    work: Array,
    first: int,
    last: int,
) -> bool:
    """Write these columns of L or, from s on, of the Schur complement. `work` is zero."""
    s = len(starts) - 1
    for j in range(first, last):
        for e in range(at[j], at[j + 1]):
            work[rows[e]] = values[e]
        for a in range(row_at[j], row_at[j + 1]):
            k = row_cols[a]
            factor = L[place[k]]
            if factor != 0:
                for e in range(place[k], starts[k + 1]):
                    work[index[e]] -= factor * L[e]
            place[k] += 1
        if j >= s:
            for i in range(j, len(work)):
                T[i - s, j - s] = work[i]
                work[i] = 0.0
            continue
        if not work[j] > 0:
            return False
        inverse = 1 / math.sqrt(work[j])
        place[j] = starts[j] + 1
        for e in range(starts[j], starts[j + 1]):
            value = work[index[e]] * inverse
            L[e] = value if abs(value) > 1e-100 else 0.0
            work[index[e]] = 0.0
    return True


@kernel
def invert(
    starts: Array, index: Array, L: Array, T: Array, Z: Array, work: Array, first: int, last: int
) -> None:
    """Write the inverse on L's pattern by Takahashi's equations, from column last - 1 to first.

    T is the inverse's dense corner. `work` is 2 x p, and its first row is zero.
    """
    s = len(starts) - 1
    column = work[0]
    sums = work[1]
    for j in range(last - 1, first - 1, -1):
        head, end = starts[j], starts[j + 1]
        for e in range(head + 1, end):
            column[index[e]] = L[e] / L[head]
            sums[index[e]] = 0.0
        for e in range(head + 1, end):
            k = index[e]
            own = column[k]
            total = 0.0
            if k >= s:
                row = T[k - s]
                for f in range(e + 1, end):
                    total += row[index[f] - s] * column[index[f]]
                    sums[index[f]] += row[index[f] - s] * own
                sums[k] += total + row[k - s] * own
            else:
                for f in range(starts[k] + 1, starts[k + 1]):
                    total += Z[f] * column[index[f]]
                    sums[index[f]] += Z[f] * own
                sums[k] += total + Z[starts[k]] * own
        total = 1 / L[head] ** 2
        for e in range(head + 1, end):
            k = index[e]
            Z[e] = -sums[k] if abs(sums[k]) > 1e-100 else 0.0
            total = total + sums[k] * column[k]
            column[k] = 0.0
        Z[head] = total


@kernel
def forward(starts: Array, index: Array, L: Array, first: int, Y: Array, live: Array) -> None:
    """Write Y = L^-1 times the identity's columns from `first`, as far as the dense corner.

    Only the rows that `live` marks are written; the others stand for zeros.
    """
    p, width = Y.shape
    for i in range(p):
        live[i] = first <= i < first + width
        for c in range(width if live[i] else 0):
            Y[i, c] = i == first + c
    for j in range(first, len(starts) - 1):
        if live[j]:
            source = Y[j]
            size = 0.0
            for c in range(width):
                source[c] = source[c] / L[starts[j]] if abs(source[c]) > _NEGLIGIBLE else 0.0
                size += abs(source[c])
            for e in range(starts[j] + 1, starts[j + 1]):
                if size * abs(L[e]) > _NEGLIGIBLE:
                    target = Y[index[e]]
                    factor = L[e]
                    for c in range(0 if live[index[e]] else width):
                        target[c] = 0.0
                    live[index[e]] = True
                    for c in range(width):
                        target[c] -= factor * source[c]


@kernel
def backward(starts: Array, index: Array, L: Array, first: int, Y: Array, live: Array) -> None:
    """Finish the solve, from the dense corner up to row `first`."""
    width = Y.shape[1]
    for j in range(len(starts) - 2, first - 1, -1):
        target = Y[j]
        for e in range(starts[j] + 1, starts[j + 1]):
            if live[index[e]] and abs(L[e]) > _NEGLIGIBLE:
                source = Y[index[e]]
                factor = L[e]
                for c in range(0 if live[j] else width):
                    target[c] = 0.0
                live[j] = True
                for c in range(width):
                    target[c] -= factor * source[c]
        if live[j]:
            size = 0.0
            inverse = 1 / L[starts[j]]
            for c in range(width):
                target[c] *= inverse
                size += abs(target[c])
            live[j] = size > _NEGLIGIBLE
