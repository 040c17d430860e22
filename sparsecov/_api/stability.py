"""Whether centralities survive the loss of rows: the case-dropping bootstrap."""

import functools
import math
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._arguments import whole
from .._data.frames import FEWEST_ROWS
from .._errors import DataWarning, InputError, warn
from .._graphs.centralities import MEASURES, measures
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
    data: Any = None, rho: Any = "auto", draws: int = 1000, **given: Unpack[Options]
) -> Stability:
    """Repeat `select` on ever fewer rows, and see how well the centralities and edges hold.

    Each draw drops one of ten shares of the rows, from 5% to 75%, and chooses rho afresh.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row.
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    draws : int
        In all, over the ten shares.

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
    return around(*fitted(data, rho, completed(given, "stability")), draws)


def around(fit: Fit, refit: Refit, draws: int) -> Stability:
    assert refit.study.model.sample is not None
    rows = len(refit.study.model.sample.values)
    if round(rows * (1 - _SHARES[-1])) < FEWEST_ROWS:
        raise InputError(f"{rows} rows are too few to drop three quarters of. Use bootstrap().")
    if draws < ENOUGH_DRAWS:
        warn(
            f"{draws} draws give only a rough CS coefficient. Use {ENOUGH_DRAWS} or more.",
            DataWarning,
        )
    found = repeated(
        refit, functools.partial(_draw, fit._graph(), measures(fit._graph())), draws, "stability"
    )
    table = pd.DataFrame(found, columns=["dropped", *MEASURES, "edge"])
    # A measure that is constant has no correlation, which counts against it.
    held = (table.drop(columns="dropped") > 0.7).groupby(table.dropped).mean() > 0.95
    cs = held.mul(held.index, axis=0).max().rename("cs")
    return Stability(fit, cs, table, len(found), draws - len(found))


def _draw(whole: Symmetric, central: Array, refit: Refit, number: int, seed: int) -> list[float]:
    assert refit.study.model.sample is not None
    layout, share = refit.study.model.sample.layout, _SHARES[number % len(_SHARES)]
    rows = layout.subsample(round(len(layout.origin) * (1 - share)), np.random.default_rng(seed))
    graph, p = refit.graph(rows, seed), len(whole.diagonal)
    before, after = stacked([whole, graph])[1]
    edges = _correlation(before, after, math.comb(p, 2))
    return [share, *_correlation(central, measures(graph), p).tolist(), float(edges)]


def _correlation(x: Array, y: Array, count: int) -> Array:
    """Along the last axis, which zeros fill out to the count."""
    count, (sum_x, sum_y) = max(count, 1), (x.sum(axis=-1), y.sum(axis=-1))
    squares = np.array([(x * x).sum(axis=-1), (y * y).sum(axis=-1)])
    spreads = squares - np.array([sum_x, sum_y]) ** 2 / count
    spreads = np.where(spreads > 1e-12 * squares, spreads, np.nan)
    return ((x * y).sum(axis=-1) - sum_x * sum_y / count) / np.sqrt(spreads.prod(axis=0))
