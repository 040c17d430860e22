"""Shortest paths in a weighted graph: Dijkstra's search, with Brandes's counting."""

import numpy as np

from .._types import Array
from .jit import kernel, subroutine


@subroutine
def _push(keys: Array, nodes: Array, size: int, key: float, node: int) -> None:
    while size > 0 and keys[(size - 1) // 2] > key:
        keys[size] = keys[(size - 1) // 2]
        nodes[size] = nodes[(size - 1) // 2]
        size = (size - 1) // 2
    keys[size] = key
    nodes[size] = node


@subroutine
def _pop(keys: Array, nodes: Array, last: int) -> None:
    """Remove the least key from a binary heap, whose last entry is at `last`."""
    key = keys[last]
    node = nodes[last]
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at] = keys[child]
        nodes[at] = nodes[child]
        at = child
    keys[at] = key
    nodes[at] = node


@kernel
def search(
    starts: Array,
    ends: Array,
    lengths: Array,
    kinds: Array,
    first: int,
    last: int,
    work: Array,
    order: Array,
    keys: Array,
    nodes: Array,
    reached: Array,
    far: Array,
    between: Array,
) -> None:
    """Search from each source in a range: how many it reaches, how far, and through whom.

    Only targets of another kind than the source count. The graph is in CSR form.
    `work` has three rows, the first all infinite and the others 0.
    """
    distance = work[0]
    ways = work[1]
    owed = work[2]
    for source in range(first, last):
        distance[source] = 0.0
        ways[source] = 1.0
        keys[0] = 0.0
        nodes[0] = source
        size, count = 1, 0
        while size:
            key, i = keys[0], nodes[0]
            size -= 1
            _pop(keys, nodes, size)
            if key > distance[i]:
                continue
            order[count] = i
            count += 1
            for e in range(starts[i], starts[i + 1]):
                j = ends[e]
                via = key + lengths[e]
                if via < distance[j]:
                    distance[j] = via
                    ways[j] = ways[i]
                    _push(keys, nodes, size, via, j)
                    size += 1
                elif via == distance[j]:
                    ways[j] += ways[i]
        reached[source] = 0.0
        far[source] = 0.0
        for k in range(count - 1, 0, -1):
            j = order[k]
            counts = kinds[j] != kinds[source]
            reached[source] += counts
            far[source] += distance[j] * counts
            between[j] += owed[j] / 2
            for e in range(starts[j], starts[j + 1]):
                i = ends[e]
                if distance[i] + lengths[e] == distance[j]:
                    owed[i] += ways[i] / ways[j] * (counts + owed[j])
        for k in range(count):
            distance[order[k]] = np.inf
            ways[order[k]] = 0.0
            owed[order[k]] = 0.0
