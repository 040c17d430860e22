"""Connected components by union-find. `root[i]` leads, step by step, to i's least companion."""

from .._types import Array
from .jit import kernel, subroutine


@subroutine
def _join(root: Array, i: int, j: int) -> bool:
    while root[i] != i:
        root[i] = root[root[i]]
        i = root[i]
    while root[j] != j:
        root[j] = root[root[j]]
        j = root[j]
    root[max(i, j)] = min(i, j)
    return i != j


@subroutine
def _flatten(root: Array) -> int:
    components = 0
    for i in range(len(root)):
        root[i] = root[root[i]]
        components += root[i] == i
    return components


@kernel
def link_dense(root: Array, S: Array, R: Array) -> int:
    """Join the pairs with |S| > R (one row if all are alike). Returns the component count."""
    for i in range(len(S)):
        limits = R[i if len(R) > 1 else 0]
        for j in range(i):
            if root[i] != root[j] and abs(S[i, j]) > limits[j]:
                _join(root, i, j)
    return _flatten(root)


@kernel
def link_pairs(root: Array, rows: Array, cols: Array, needed: Array) -> int:
    """Join the pairs, marking those that joined two components. Returns the component count."""
    for e in range(len(rows)):
        needed[e] = _join(root, rows[e], cols[e])
    return _flatten(root)
