"""Exact screening: splitting the variables into independent problems.

Where the dual set lets W be zero between two sets of variables, their solutions, set side by
side, satisfy the optimality conditions. Each penalty's `join` says where that is. Eigenvalue
bounds act on each set alone, so they change nothing.
"""

import itertools

import numpy as np

from .. import _native
from .._types import Array
from .sparse import NO_INDEX

# Small components are solved together, up to this many variables: a call from Python
# costs more than the zeros between them.
_PACK = 64


def link(root: Array, rows: Array, cols: Array) -> None:
    """Unite the pairs. `root` then gives each variable the least one of its component."""
    _native.graph.link_pairs(root, rows, cols, np.empty(len(rows), bool))


def components(size: int, rows: Array, cols: Array) -> Array:
    """Return, for each variable, the least variable that the pairs connect it with."""
    root = np.arange(size)
    link(root, rows, cols)
    return root


def split(root: Array, pack: int = _PACK) -> tuple[Array, list[Array]]:
    """Return the isolated variables, and sorted sets of whole components, largest first."""
    if not root.any() and len(root) > 1:
        return NO_INDEX, [np.arange(len(root))]
    sizes = np.bincount(root)[root]
    joined = np.flatnonzero(sizes > 1)
    if len(joined) <= pack:
        return np.flatnonzero(sizes == 1), [joined] if len(joined) else []
    joined = joined[np.lexsort((root[joined], -sizes[joined]))]
    cuts = [0]
    starts = [*(np.flatnonzero(np.diff(root[joined])) + 1).tolist(), len(joined)]
    for start, end in itertools.pairwise(starts):
        if end - cuts[-1] > pack:
            cuts.append(start)
    return np.flatnonzero(sizes == 1), [np.sort(part) for part in np.split(joined, cuts[1:])]
