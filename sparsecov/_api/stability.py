"""Whether centralities survive the loss of rows: the case-dropping bootstrap."""

import functools
import math
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._arguments import whole
from .._data.frames import FEWEST_ROWS
from .._errors import DataWarning, InputError, warn
from .._graphs.centralities import BRIDGES, MEASURES, bridge_measures, measures
from .._graphs.communities import codes as community_codes
from .._problem.sparse import Symmetric, stacked
from .._references import cites
from .._results.fit import Fit
from .._results.stability import Stability
from .._types import Array
from .draws import Refit, fitted, repeated
from .options import WITHOUT_ROWS, Options, completed, takes

_SHARES = np.linspace(0.05, 0.75, 10)
ENOUGH_DRAWS = 200  # draws; with fewer, a share has too few to tell 95% from 100%


@cites("epskamp2018")
@takes(refuses=WITHOUT_ROWS)
def stability(
    data: Any = None,
    rho: Any = "auto",
    draws: int = 1000,
    *,
    communities: Any = None,
    **given: Unpack[Options],
) -> Stability:
    """Repeat `select` on ever fewer rows, and see how well the centralities and edges hold.

    Each draw drops one of ten shares of the rows, from 5% to 75%, and chooses rho afresh.

    Parameters
    ----------
    data : DataFrame, array, path or TemporalFit
        One observation in each row. A fit from `select_temporal` is repeated on its own rows, with
        its own options, and its in-strength and out-strength are measured too.
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    draws : int
        In all, over the ten shares.
    communities : "auto", or as in `Fit.bridge`
        With these, bridge strength and bridge expected influence are measured too. "auto" takes
        those of the fit.

    Returns
    -------
    Stability

    Examples
    --------
    >>> import sparsecov
    >>> rows = sparsecov.simulate.chain(8).sample(2000, seed=1)
    >>> float(sparsecov.stability(rows, "bic", draws=200).cs["edge"])
    0.75
    """
    draws = whole(draws, "draws", len(_SHARES))
    if hasattr(data, "_stability"):
        if given or not (isinstance(rho, str) and rho == "auto"):
            raise InputError(
                "The draws of a fit repeat its own options. Pass only draws and communities."
            )
        return data._stability(draws, communities)
    return around(*fitted(data, rho, completed(given, "stability")), draws, communities)


# From the procedure, some rows and a seed: their graph, and any more measures, a row for each.
Estimator = Callable[[Refit, Array, int], tuple[Symmetric, list[Array]]]


def _plain(refit: Refit, rows: Array, seed: int) -> tuple[Symmetric, list[Array]]:
    return refit.graph(rows, seed), []


def around(
    fit: Fit, refit: Refit, draws: int, communities: Any = None, estimator: Estimator = _plain,
    more: dict[str, Array] | None = None,
) -> Stability:  # fmt: skip
    """Run the study. `more` has the fit's values of the further measures that `estimator` gives."""
    assert refit.study.model.sample is not None
    rows, more = len(refit.study.model.sample.values), more or {}
    if round(rows * (1 - _SHARES[-1])) < FEWEST_ROWS:
        raise InputError(f"{rows} rows are too few to drop three quarters of. Use bootstrap().")
    if draws < ENOUGH_DRAWS:
        warn(
            f"{draws} draws give only a rough CS coefficient. Use {ENOUGH_DRAWS} or more.",
            DataWarning,
        )
    graph = fit._graph()
    labels = None if communities is None else community_codes(communities, graph, fit.variables)
    central = _measures(labels, graph, list(more.values()))
    draw = functools.partial(_draw, estimator, labels, graph, central)
    found = repeated(refit, draw, draws, "stability")
    bridges = () if labels is None else BRIDGES[:2]
    table = pd.DataFrame(found, columns=["dropped", *MEASURES, *bridges, *more, "edge"])
    # A measure that is constant has no correlation, which counts against it.
    held = (table.drop(columns="dropped") > 0.7).groupby(table.dropped).mean() > 0.95
    cs = held.mul(held.index, axis=0).max().rename("cs")
    return Stability(fit, cs, table, len(found), draws - len(found))


def _measures(labels: Array | None, graph: Symmetric, more: list[Array]) -> Array:
    bridges = () if labels is None else bridge_measures(graph, labels)[:2]
    return np.array([*measures(graph), *bridges, *more])


def _draw(
    estimator: Estimator, labels: Array | None, whole: Symmetric, central: Array, refit: Refit,
    number: int, seed: int,
) -> list[float]:  # fmt: skip
    assert refit.study.model.sample is not None
    layout, share = refit.study.model.sample.layout, _SHARES[number % len(_SHARES)]
    rows = layout.subsample(round(len(layout.origin) * (1 - share)), np.random.default_rng(seed))
    (graph, more), p = estimator(refit, rows, seed), len(whole.diagonal)
    before, after = stacked([whole, graph])[1]
    edges = _correlation(before, after, math.comb(p, 2))
    return [share, *_correlation(central, _measures(labels, graph, more), p).tolist(), float(edges)]


def _correlation(x: Array, y: Array, count: int) -> Array:
    """Along the last axis, which zeros fill out to the count."""
    count, (sum_x, sum_y) = max(count, 1), (x.sum(axis=-1), y.sum(axis=-1))
    squares = np.array([(x * x).sum(axis=-1), (y * y).sum(axis=-1)])
    spreads = squares - np.array([sum_x, sum_y]) ** 2 / count
    spreads = np.where(spreads > 1e-12 * squares, spreads, np.nan)
    return ((x * y).sum(axis=-1) - sum_x * sum_y / count) / np.sqrt(spreads.prod(axis=0))
