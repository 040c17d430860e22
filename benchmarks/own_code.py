"""Whether our own code earns its place, beside the library or the simpler route for its job."""

import functools
from collections.abc import Callable
from typing import Any
from unittest import mock

import networkx
import numpy as np
from scipy.sparse import csgraph

import sparsecov
from sparsecov._engine import draws
from sparsecov._graphs import centralities
from sparsecov._problem import screening
from sparsecov._steps import sweeps

from . import data
from .timing import Tables, in_turns

Call = Callable[[], Any]


def _repeated(call: Call, times: int) -> Call:
    return lambda: [call() for _ in range(times)]


def _row(job: str, other: str, ours: Call, theirs: Call, times: int = 1) -> dict[str, str]:
    """Time both calls in turns, each so many times over."""
    seconds = in_turns(_repeated(ours, times), _repeated(theirs, times), rounds=7)
    own, rival = (1000 * total / times for total in seconds)
    return {
        "job": job,
        "ms": f"{own:.3g}",
        "in its place": other,
        "its ms": f"{rival:.4g}",
        "ratio": f"{rival / own:.3g}",
    }


def _with(module: Any, name: str, value: Any, call: Call) -> Any:
    with mock.patch.object(module, name, value):
        return call()


def _by_networkx(graph: networkx.Graph) -> None:
    networkx.closeness_centrality(graph, distance="distance")
    networkx.betweenness_centrality(graph, weight="distance", normalized=False)


def run() -> Tables:
    items = np.asarray(data.bfi())
    fit = sparsecov.select(items, "ebic")
    graph = fit._graph()
    S = data.correlation(data.probes(2000))
    solve = functools.partial(sparsecov.solve, S, 0.3, n_jobs=2)
    bootstrap = functools.partial(sparsecov.bootstrap, items, "ebic", draws=100, n_jobs=1)
    yield (
        "own-code",
        [
            _row(
                "components of bfi's graph",
                "SciPy's csgraph",
                lambda: screening.components(fit.p, graph.rows, graph.cols),
                lambda: csgraph.connected_components(graph.csr(), directed=False),
                times=200,
            ),
            _row(
                "its closeness and betweenness",
                "networkx",
                functools.partial(centralities.measures, graph),
                functools.partial(_by_networkx, fit.to_networkx()),
                times=20,
            ),
            _row(
                "100 draws of bfi under EBIC",
                "one rho at a time",
                bootstrap,
                lambda: _with(draws, "in_batches", lambda work, on: work(on).point, bootstrap),
            ),
            _row(
                "one solve of 2,000 probes, on two cores",
                "sweeps on one thread",
                solve,
                lambda: _with(sweeps, "_MOST_THREADS", 1, solve),
            ),
        ],
    )
