"""Sums over the rows of a sparse table."""

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def add_products(
    columns: Array, values: Array, firsts: Array, places: Array, ends: Array, out: Array
) -> None:
    """Add to out[i, j, k], for j >= i, the products of columns i and j in each of two tables.

    The tables share one pattern, in rows with sorted `columns`, and `values` holds a pair for each
    entry. `places` and `ends` list each column's entries and their rows' ends, from `firsts` on. A
    column is finished before the next begins, so its row of the result stays in the cache.
    """
    for i in range(len(out)):
        sums = out[i]
        for e in range(firsts[i], firsts[i + 1]):
            own, other = values[places[e], 0], values[places[e], 1]
            for f in range(np.uintp(places[e]), np.uintp(ends[e])):
                j = np.uintp(columns[f])
                sums[j, 0] += own * values[f, 0]
                sums[j, 1] += other * values[f, 1]
