"""How central each variable is in a graph of partial correlations."""

import numpy as np
import pandas as pd

from .. import _native
from .._problem.sparse import Symmetric
from .._runtime.threads import checkpoint
from .._types import Array

MEASURES = ("degree", "strength", "expected_influence", "closeness", "betweenness")
_STEPS = 2_000_000  # of the searches between looks at Ctrl-C


def measures(graph: Symmetric) -> Array:
    """One row for each of MEASURES. An edge's length is 1 / |partial correlation|."""
    p = len(graph.diagonal)
    sources, ends = np.append(graph.rows, graph.cols), np.append(graph.cols, graph.rows)
    values, out = np.tile(graph.values, 2), np.zeros((len(MEASURES), p))
    out[0], out[2] = np.bincount(sources, minlength=p), np.bincount(sources, values, p)
    out[1] = np.bincount(sources, np.abs(values), p)
    order = np.argsort(sources, kind="stable")
    arrays = np.append(0, np.cumsum(out[0])).astype(np.intp), ends[order], 1 / np.abs(values[order])
    work, (reached, far) = np.zeros((3, p)), np.zeros((2, p))
    work[0] = np.inf
    heap = np.empty(len(ends) + 1), np.empty(len(ends) + 1, np.intp)
    step = max(_STEPS // (len(ends) + 1), 1)
    for first in range(0, p, step):
        checkpoint()
        _native.paths.search(
            *arrays, first, min(first + step, p), work, np.empty(p, np.intp), *heap, reached, far,
            out[4],
        )  # fmt: skip
    # Wasserman and Faust's closeness, which allows for the variables that cannot be reached.
    np.divide(reached**2 / max(p - 1, 1), far, out=out[3], where=far > 0)
    return out


def table(graph: Symmetric) -> pd.DataFrame:
    return pd.DataFrame(measures(graph).T, columns=MEASURES).astype({"degree": int})
