"""Exact screening: the connected components of |S_ij| > R_ij are independent problems.

Between components the dual's box contains 0, so the blocks' solutions, set side by side,
satisfy the optimality conditions. That holds with eigenvalue bounds too, which act on
each block alone. Equal edges tie their variables together, and a transform ties them all.
"""

import itertools

import numpy as np

from .. import _native
from .._types import Array
from .moments import Dense
from .problem import Problem
from .sparse import NO_INDEX, Symmetric

# Small components are solved together, up to this many variables: a call from Python
# costs more than the zeros between them.
_PACK = 64


def components(size: int, rows: Array, cols: Array) -> Array:
    """For each variable, the least variable that the pairs connect it with."""
    root = np.arange(size)
    _native.graph.link_pairs(root, rows, cols, np.empty(len(rows), bool))
    return root


def split(root: Array, pack: int = _PACK) -> tuple[Array, list[Array]]:
    """The isolated variables, and sorted sets of whole components, largest first."""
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


def screen(problem: Problem) -> Array:
    """For each variable, the least variable of its component."""
    size, moments, limits = problem.size, problem.moments, problem.constraints
    if limits.transform is not None:
        return np.zeros(size, np.intp)
    root, links = np.arange(size), []
    if isinstance(problem.weights, Symmetric) and limits.cov_bounds is None:
        _, rows, cols, weights = problem.weights
        strong = np.abs(moments.entries(rows, cols)) > problem.rho * weights
        links.append((rows[strong], cols[strong]))
    elif not isinstance(moments, Dense):
        links.append(moments.links(problem.rho))
    elif problem.uniform:
        _native.graph.link_dense(root, moments.matrix, np.full((1, size), problem.rho))
    else:
        _native.graph.link_dense(root, *problem.box(np.arange(size), np.ones(size)))
    if limits.equal_edges is not None:
        rows, cols, group = limits.equal_edges
        first = rows[np.unique(group, return_index=True)[1]]
        links += [(rows, cols), (rows, first[group])]
    for rows, cols in links:
        _native.graph.link_pairs(root, rows, cols, np.empty(len(rows), bool))
    return root
