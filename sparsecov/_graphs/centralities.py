"""How central each variable is in a graph of partial correlations.

An edge's length is 1 / |partial correlation|.
"""

import numpy as np
import pandas as pd

from .. import _native
from .._problem.sparse import Symmetric
from .._runtime.threads import checkpoint
from .._types import Array

MEASURES = ("degree", "strength", "expected_influence", "closeness", "betweenness")
BRIDGES = tuple(f"bridge_{name}" for name in MEASURES[1:])
LAGGED = ("in_strength", "out_strength")
_STEPS = 2_000_000  # of the searches between looks at Ctrl-C


def _directed(graph: Symmetric) -> tuple[Array, Array, Array]:
    """Return every edge in both directions: its sources, its ends and its values."""
    sources = np.concatenate([graph.rows, graph.cols])
    ends = np.concatenate([graph.cols, graph.rows])
    return sources, ends, np.concatenate([graph.values, graph.values])


def _paths(graph: Symmetric, kinds: Array) -> Array:
    """Return three rows of p values, from the shortest paths to variables of other `kinds`.

    They are how many such variables each reaches, their total distance, and each one's betweenness.
    """
    sources, ends, values = _directed(graph)
    p = len(kinds)
    order = np.argsort(sources, kind="stable")
    starts = np.zeros(p + 1, np.intp)
    np.cumsum(np.bincount(sources, minlength=p), out=starts[1:])
    arrays = (starts, ends[order], 1 / np.abs(values[order]), kinds)
    work, out = np.zeros((2, 3, p))
    work[0] = np.inf
    scratch = work, np.empty(p, np.intp), np.empty(len(ends) + 1), np.empty(len(ends) + 1, np.intp)
    step = max(_STEPS // (len(ends) + 1), 1)
    for first in range(0, p, step):
        checkpoint()
        _native.paths.search(*arrays, first, min(first + step, p), *scratch, *out)
    return out


def measures(graph: Symmetric) -> Array:
    """Return one row of p values for each of `MEASURES`."""
    sources, _, values = _directed(graph)
    p = len(graph.diagonal)
    reached, far, between = _paths(graph, np.arange(p))
    # Wasserman and Faust's closeness, which allows for the variables that cannot be reached.
    closeness = reached**2 / max(p - 1, 1) / np.maximum(far, 1e-300)
    sums = [np.bincount(sources, weights, p) for weights in (None, np.abs(values), values)]
    return np.array([*sums, closeness, between])


def table(graph: Symmetric) -> pd.DataFrame:
    return pd.DataFrame(measures(graph).T, columns=MEASURES).astype({"degree": int})


def bridge_measures(graph: Symmetric, communities: Array) -> Array:
    """Return a row for each of `BRIDGES`, from the edges and paths between communities."""
    sources, ends, values = _directed(graph)
    p = len(communities)
    across = values * (communities[sources] != communities[ends])
    reached, far, between = _paths(graph, communities.astype(np.intp))
    others = np.maximum(p - np.bincount(communities)[communities], 1)
    sums = [np.bincount(sources, weights, p) for weights in (np.abs(across), across)]
    return np.array([*sums, reached**2 / others / np.maximum(far, 1e-300), between], float)


def bridges(graph: Symmetric, communities: Array) -> pd.DataFrame:
    return pd.DataFrame(bridge_measures(graph, communities).T, columns=BRIDGES)


def lagged_strengths(directed: Array) -> Array:
    """Return a row for each of `LAGGED`: the summed sizes of the effects on and of each variable.

    `directed` is p x (p lags), with an outcome in each row. A variable's own lags do not count.
    """
    p = len(directed)
    sizes = np.abs(directed).reshape(p, -1, p).sum(axis=1) * (1 - np.eye(p))
    return np.array([sizes.sum(axis=1), sizes.sum(axis=0)])
