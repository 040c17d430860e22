"""How much a graph owes to the sample: the nonparametric bootstrap."""

from typing import Any, Unpack

import numpy as np

from .._arguments import number, whole
from .._errors import InputError
from .._problem.sparse import Symmetric
from .._references import cites
from .._results.bootstrap import Bootstrap, Draws
from .._results.fit import Fit
from .draws import Refit, fitted, repeated
from .options import WITHOUT_ROWS, Options, completed, takes


@cites("epskamp2018")
@takes(refuses=WITHOUT_ROWS)
def bootstrap(
    data: Any = None,
    rho: Any = "auto",
    *,
    draws: int = 200,
    level: float = 0.95,
    **options: Unpack[Options],
) -> Bootstrap:
    """Repeat `select` on rows drawn with replacement, choosing rho afresh each time.

    The intervals are percentiles of the estimated partial correlation, zeros included.
    They show how much the estimate varies. They are not confidence intervals for the true
    value, since a penalised estimate is biased; `Fit.inference` gives those.

    Parameters
    ----------
    data : DataFrame, array, path or TemporalFit
        One observation in each row. Subjects are drawn whole, and a series in blocks of time. A
        fit from `select_temporal` is repeated on its own rows, with its own options.
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    draws : int
        How many. They run in parallel.
    level : float
        The share of the draws that each interval spans.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), 0.3, draws=50)
    >>> float(result.edges.frequency[0])
    1.0
    """
    draws, level = whole(draws, "draws", 2), number(level, "level", 0, 1, strict=True)
    if hasattr(data, "_bootstrap"):
        if options or not (isinstance(rho, str) and rho == "auto"):
            raise InputError(
                "The draws of a fit repeat its own options. Pass only draws and level."
            )
        return data._bootstrap(draws, level)
    return around(*fitted(data, rho, completed(options, "bootstrap")), draws, level)


def around(fit: Fit, refit: Refit, draws: int, level: float) -> Bootstrap:
    graphs = repeated(refit, _draw, draws)
    found = Draws(fit._graph(), graphs, fit._details.variables.index.to_flat_index(), level)
    return Bootstrap(fit, found.edges(), len(graphs), level, draws - len(graphs), found)


def _draw(refit: Refit, number: int, seed: int) -> Symmetric:
    assert refit.study.model.sample is not None
    return refit.graph(refit.study.model.sample.layout.draw(np.random.default_rng(seed)), seed)
