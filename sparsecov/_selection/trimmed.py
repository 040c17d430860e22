"""The default's graph where the truth is not a few clear edges: the lasso's strongest ones.

Real data often have many weak effects, and neighbours so alike that any of them would serve. Tests
of single edges then pick among those by chance, and a refit gives the picks all the weight. The
lasso shares it out, which is why its strongest edges recur from one sample to the next.
"""

import math
from collections.abc import Callable

import numpy as np

from .._problem.sparse import Symmetric
from .model import FitAtRho
from .search import ScoredRho
from .stepwise import Tested

# Sparse Gaussian models, of seven families and from 60 to 3,000 rows, stayed below the first two
# of these limits, and halves of returns, expression and questionnaire data were beyond them.
_LOSS = -2.5  # deviance that the tested graph loses against the lasso, for each edge that it saves
_DISPERSION = 1.2
_AGREEMENT, _CERTAIN = 0.65, 0.97  # shares of its edges that are among the lasso's strongest
_STEADIER = 2.5  # times BIC's rho; the ranking of edges is steadier there
_EASING = 0.75  # the power of an edge's size by which its penalty is divided
_WEAKEST = 1.5  # times BIC's rho: the penalty on an edge that only just stays
WORDS = (
    "tests of single edges left many weak effects or could not tell neighbours apart, "
    "so the lasso's strongest edges were kept, with less penalty on the stronger ones"
)


def suits(lasso: FitAtRho, tested: Tested, deviance: Callable[[], float], worth: float) -> bool:
    """Whether the tested graph, whose fit has this deviance, leaves much out or is arbitrary.

    `worth` is the number of effective rows for each that the deviances count.
    """
    edges, X = len(tested.graph.rows), lasso.solution.X
    if not edges or lasso.edges <= edges or lasso.rho == 0:
        return False
    strongest = X.keys()[np.argsort(-np.abs(X.partial_correlations()))[:edges]]
    agreement = float(np.isin(tested.graph.keys(), strongest).mean())
    chance = 2 * math.sqrt(2 / max(tested.others, 1))
    diffuse = tested.dispersion > _DISPERSION + chance and agreement < _CERTAIN
    if not diffuse and (agreement >= _AGREEMENT or edges < 20):
        return False
    return worth * (deviance() - lasso.deviance) >= _LOSS * (lasso.edges - edges)


def penalties(lasso: FitAtRho, path: list[ScoredRho], tested: Tested, n: float) -> Symmetric:
    """The edges to keep, each with a penalty that is lighter the stronger the edge.

    As many stay as the lasso has above one standard error. With few rows that is very few, so at
    least as many stay as the tests found, up to two for each variable.
    """
    p = len(tested.graph.diagonal)
    clear = np.count_nonzero(np.abs(lasso.solution.X.partial_correlations()) > n**-0.5)
    count = max(int(clear), min(len(tested.graph.rows), 2 * p))
    fits = [
        row.point for row in path if row.point is not None and row.edges >= count and row.rho > 0
    ]
    steadier = min([lasso, *fits], key=lambda fit: abs(math.log(fit.rho / (_STEADIER * lasso.rho))))
    return strongest(steadier.solution.X, count)


def strongest(X: Symmetric, count: int) -> Symmetric:
    """The weights of so many of X's edges."""
    sizes = np.abs(X.partial_correlations())
    kept = np.argsort(-sizes, kind="stable")[:count]
    weights = _WEAKEST * (sizes[kept].min(initial=1.0) / sizes[kept]) ** _EASING
    return Symmetric(np.ones(len(X.diagonal)), X.rows[kept], X.cols[kept], weights)
