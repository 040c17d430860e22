"""The default with hidden factors: for each rank, factors and edge tests in turn.

The tests are those of `select`'s default, run on what the factors leave of S. Those fits hold the
rank down, which is not convex. The fit that is returned is convex again, and so certified: the
tested graph without a penalty, and the least mu that gives the rank.

A rank's score is its deviance, plus the evidence that each edge needed, plus a price for loadings.
"""

import math
from typing import NamedTuple

import numpy as np

from .._data.sampling import Sampling, Variation
from .._errors import NoSolutionError
from .._problem.latent import Split
from .._problem.moments import Dense
from .._problem.sparse import Symmetric
from .._runtime import lapack
from .._runtime.threads import BlasLimit
from .._solvers.latent import with_rank_at_most
from .._types import Array
from . import coupled, variance
from .auto import Auto, shortlisted
from .edge_tests import false_discovery_rate
from .latent import Fitter, LatentAt, most_factors, parameters
from .model import Model
from .search import Search
from .stepwise import blocks_of, stepwise, thresholds

_TURNS = 4
_RIDGES = (1e-3, 0.05, 0.5)  # relative; the first that gives a fit is used
_MU = 0.02  # in mean variances: keeps a factor from becoming one of the variables
_PATIENCE = 2
# In deviance. A factor fitted to noise gains up to 2 for each loading, and BIC's log n would miss
# all but the largest real ones. The second price covers chance when the variables are few.
_LOADING, _FACTOR = 3.0, 15.0


class _Tried(NamedTuple):
    graph: Symmetric
    split: Split | None
    misfit: float  # for each row


def by_default(search: Search, rank: int | None) -> tuple[LatentAt, list[dict[str, float]], str]:
    model = search.model
    with BlasLimit(1):
        measure = variance.variation(model)
        # Whitening by a slightly ridged S gives residuals that favour no rank.
        S = model.estimate.moments.dense()
        ridge = (0.1 + model.p / model.n) * np.diag(S.diagonal())
        first = Symmetric.from_dense(np.linalg.inv(S + ridge))
        sampling = Sampling(model.n) if measure is None else measure.at(first)
        if sampling.S is not None and lapack.log_det(sampling.S) > -math.inf:
            S = sampling.S
        tried: dict[int, _Tried] = {}

        def score(k: int) -> float:
            if k not in tried:
                search.progress.step()
                tried[k] = _tested(model, S, sampling, measure, k) if k else _plain(search, S)
            rate = false_discovery_rate(model, sampling)
            edges = thresholds(rate, np.arange(1, len(tried[k].graph.rows) + 1), model.p).sum()
            factors = _LOADING * parameters(0, k, model.p) + _FACTOR * k
            return sampling.effective * tried[k].misfit + float(edges) + factors

        best = rank or 0
        score(best)
        if rank is None:
            k, rises, most = 0, 0, most_factors(model.p, model.n)
            while rises < _PATIENCE and k < most and not model.settings.expired():
                k = min(k + max(k // 3, 1), most)
                best, rises = (k, 0) if score(k) < score(best) else (best, rises + 1)
            for step in (1, -1):
                while 0 < best + step <= most and score(best + step) < score(best):
                    best += step
    rows = [
        {"rank": k, "edges": len(tried[k].graph.rows), "score": score(k)} for k in sorted(tried)
    ]
    if best == 0:
        tried[0] = tried[0]._replace(graph=Auto()._choose(search).point.solution.X)
    how = "tests of single edges, in turns with the factors"
    how += ", and the rank with the best score" if rank is None else ""
    return *_refitted(
        model, tried[best], best, rows
    ), f"chosen by 'auto': {how}; the graph was then refitted"


def _refitted(
    model: Model, found: _Tried, rank: int, rows: list[dict[str, float]]
) -> tuple[LatentAt, list[dict[str, float]]]:
    rho = float(model.estimate.moments.diagonal.mean()) / math.sqrt(model.n)
    try:
        R = coupled.on_graph(model, found.graph, 0.0)
        return Fitter(model, found.split).with_rank(R, 0.0, rank), rows
    except NoSolutionError:
        return Fitter(model).with_rank(coupled.on_graph(model, found.graph, rho), rho, rank), rows


def _plain(search: Search, S: Array) -> _Tried:
    graph = shortlisted(search)[0].run()[0].graph
    fit = variance.working_fit(search.model, Dense(S), graph)
    return _Tried(graph, None, lapack.inner(S, fit.X.dense()) - fit.log_det)


def _tested(
    model: Model, S: Array, sampling: Sampling, measure: Variation | None, rank: int
) -> _Tried:
    parts, zeros = [np.arange(model.p)], model.problem.constraints.zeros
    graph, spiky = Symmetric(np.ones(model.p)), None if measure is None else measure.spiky
    split = _working(model, S, graph, rank, None)
    for _ in range(_TURNS):
        if split is None:
            break
        left = S - (split.W - lapack.inverse(split.X.dense()))
        if not (left.diagonal() > 0).all():
            break
        blocks = blocks_of(Dense(left), sampling, spiky, graph, zeros, parts)
        found = stepwise(blocks, parts, model.p, false_discovery_rate(model, sampling)).graph
        changes = len(np.setxor1d(found.keys(), graph.keys()))
        graph, split = found, _working(model, S, found, rank, split)
        if changes <= 0.02 * len(graph.rows):
            break
    if split is None:
        return _Tried(graph, None, math.inf)
    precision = split.X.dense() - split.B @ split.B.T
    return _Tried(graph, split, lapack.inner(S, precision) - lapack.log_det(precision))


def _working(
    model: Model, S: Array, graph: Symmetric, rank: int, start: Split | None
) -> Split | None:
    for ridge in _RIDGES:
        R = coupled.on_graph(model, graph, 0.0) + np.diag(ridge * S.diagonal())
        mu = _MU * float(S.diagonal().mean())
        if (found := with_rank_at_most(S, R, mu, rank, model.settings, start)) is not None:
            return found
        start = None
    return None
