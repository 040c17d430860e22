"""Between a precision matrix and each column's coefficients, as `columns.py` stores them."""

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def from_precision(
    diagonal: Array,
    rows: Array,
    cols: Array,
    values: Array,
    members: Array,
    betas: Array,
    counts: Array,
) -> None:
    """Set each column's coefficients to -X[:, j] / X[j, j]."""
    for e in range(len(rows)):
        for i, j in ((rows[e], cols[e]), (cols[e], rows[e])):
            members[j, counts[j]] = i
            betas[j, counts[j]] = -values[e] / diagonal[j]
            counts[j] += 1


@kernel
def to_precision(
    members: Array,
    betas: Array,
    counts: Array,
    schur: Array,
    links: Array,
    rows: Array,
    cols: Array,
    values: Array,
) -> int:
    """Write X's upper triangle, averaging each entry's two columns. Returns the entry count.

    `links` is scratch space. It holds the last entry of each column, the entry of each row in
    the column at hand, and for each entry the one before it in its column.
    """
    p = len(counts)
    entries = 0
    for e in range(2 * p):
        links[e] = -1
    for j in range(p):
        e = links[j]
        while e >= 0:
            links[p + rows[e]] = e
            e = links[2 * p + e]
        for a in range(counts[j]):
            i = np.intp(members[j, a])
            half = -0.5 * betas[j, a] / schur[j]
            e = links[p + i]
            if i < j and e >= 0 and cols[e] == j:
                values[e] += half
            elif half != 0:
                rows[entries] = min(i, j)
                cols[entries] = max(i, j)
                values[entries] = half
                links[2 * p + entries] = links[cols[entries]]
                links[cols[entries]] = entries
                entries += 1
    return entries
