"""The draws of the case-dropping bootstrap, and its CS coefficients."""

import functools
import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._data.columns.observations import FEWEST_ROWS
from .._errors import DataWarning, InputError, warn
from .._graphs.centralities import BRIDGES, MEASURES, bridge_measures, measures
from .._graphs.communities import codes as community_codes
from .._inputs import CommunitiesLike
from .._problem.sparse import Symmetric, stacked
from .._results.fit import Fit
from .._results.stability import Stability
from .._types import Array
from .draws import Refit, repeated

SHARES = np.linspace(0.05, 0.75, 10)  # of the rows that a draw drops
# A measure is stable at a share if it keeps this correlation in this share of the draws.
_CORRELATION, _CERTAINTY = 0.7, 0.95
ENOUGH_DRAWS = 200  # draws; with fewer, a share has too few to tell 95% from 100%
# From the procedure, some rows and a seed: their graph, and any more measures, a row for each.
Estimator = Callable[[Refit, Array, int], tuple[Symmetric, list[Array]]]


def _plain(refit: Refit, rows: Array, seed: int) -> tuple[Symmetric, list[Array]]:
    return refit.graph(rows, seed), []


def case_dropping(
    fit: Fit,
    refit: Refit,
    draws: int,
    communities: CommunitiesLike | str | None = None,
    estimator: Estimator = _plain,
    more: dict[str, Array] | None = None,
) -> Stability:
    """Repeat a fit's procedure on ever fewer rows, and return how well its measures hold.

    `more` has the fit's values of the further measures that `estimator` gives, by name.
    """
    more = more or {}
    rows = len(refit.scheme.origin)
    if round(rows * (1 - SHARES[-1])) < FEWEST_ROWS:
        raise InputError(f"{rows} rows are too few to drop three quarters of. Use bootstrap().")
    if draws < ENOUGH_DRAWS:
        warn(
            f"{draws} draws give only a rough CS coefficient. Use {ENOUGH_DRAWS} or more.",
            DataWarning,
        )
    graph = fit._graph()
    labels = None if communities is None else community_codes(communities, graph, fit.variables)
    centralities = _measures(labels, graph, list(more.values()))
    draw = functools.partial(_draw, estimator, labels, graph, centralities)
    results = repeated(refit, draw, draws, "stability")
    bridges = () if labels is None else BRIDGES[:2]
    table = pd.DataFrame(results, columns=["dropped", *MEASURES, *bridges, *more, "edge"])
    # A measure that is constant has no correlation, which counts against it.
    held = (table.drop(columns="dropped") > _CORRELATION).groupby(table.dropped).mean() > _CERTAINTY
    cs = held.mul(held.index, axis=0).max().rename("cs")
    return Stability(
        fit=fit, cs=cs, correlations=table, draws=len(results), failed=draws - len(results)
    )


def _measures(labels: Array | None, graph: Symmetric, more: list[Array]) -> Array:
    """Return a row of p values for each measure, with the bridge measures if there are `labels`."""
    bridges = () if labels is None else bridge_measures(graph, labels)[:2]
    return np.array([*measures(graph), *bridges, *more])


def _draw(
    estimator: Estimator,
    labels: Array | None,
    whole: Symmetric,
    centralities: Array,
    refit: Refit,
    number: int,
    seed: int,
) -> list[float]:
    """Return the share that one draw drops, and its measures' correlations with the whole's."""
    share = SHARES[number % len(SHARES)]
    size = round(len(refit.scheme.origin) * (1 - share))
    rows = refit.scheme.subsample(size, np.random.default_rng(seed))
    graph, more = estimator(refit, rows, seed)
    p = len(whole.diagonal)
    before, after = stacked([whole, graph])[1]
    of_edges = _correlation(before, after, math.comb(p, 2))
    of_measures = _correlation(centralities, _measures(labels, graph, more), p)
    return [share, *of_measures.tolist(), float(of_edges)]


def _correlation(x: Array, y: Array, count: int) -> Array:
    """Correlate x and y along their last axis, as if zeros filled it out to `count` entries.

    The result is NaN where either is constant.
    """
    count = max(count, 1)
    sum_x, sum_y = (x.sum(axis=-1), y.sum(axis=-1))
    squares = np.array([(x * x).sum(axis=-1), (y * y).sum(axis=-1)])
    spreads = squares - np.array([sum_x, sum_y]) ** 2 / count
    spreads = np.where(spreads > 1e-12 * squares, spreads, np.nan)
    return ((x * y).sum(axis=-1) - sum_x * sum_y / count) / np.sqrt(spreads.prod(axis=0))
