"""The default: the procedure that found the true graph best in docs/selection.md's study.

The lasso shrinks true edges, and makes up for it by letting in false ones, so no single
rho gives the right graph. Its BIC fit is still an excellent shortlist. That graph is
corrected by tests of single edges, and the result is refitted without a penalty.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._problem import screening
from .._problem.moments import Dense, Moments, Table
from .._problem.sparse import Symmetric
from .._runtime.threads import BlasLimit
from .criterion import Criterion
from .information import BIC, EBIC
from .search import ScoredRho, Search, Selection
from .stepwise import most_neighbours, stepwise
from .ttest import critical_correlation

_INDEPENDENCE_LEVEL = 0.05
_SHORTLIST = 1e4  # the first search ends this far above the grid's end: at 1% of its top
# The false discovery rate is 30 / n, and at most a quarter. With few observations, true
# edges are near the threshold and a lenient one finds more than it adds in error; with
# many, they stand clear of it. Both numbers gave the best F1 on the study's tuning seeds.
_RATE_TIMES_N, _HIGHEST_RATE = 30.0, 0.25


class _CoarseBIC(BIC):
    @property
    def _name(self) -> str:
        return "BIC"

    def _far_enough(self, search: Search, rows: list[ScoredRho]) -> bool:
        return rows[-1].rho < _SHORTLIST * search.rho(search.deepest) or super()._far_enough(
            search, rows
        )

    def _finest(self, search: Search) -> float:
        return search.stride


@dataclass(frozen=True)
class Auto(Criterion):
    def _choose(self, search: Search) -> Selection:
        model = search.model
        needs = model.problem.needs()
        if needs & {"cov_bounds", "transform"}:
            choice = BIC()._choose(search)
            return choice._replace(
                how="chosen by 'auto': BIC, as a refit would drop the constraints"
            )
        if model.weights is not None or "equal_edges" in needs:
            pilot = BIC()._choose(search.on(model, None)).point
            second = search.on(replace(model, pilot=pilot, refit=True), search.rhos)
            how = "chosen by 'auto': EBIC (gamma = 0.25) on refits, with adaptive weights"
            return EBIC(0.25)._choose(second)._replace(how=how)
        return _corrected(search, _CoarseBIC()._choose(search))


def _corrected(search: Search, pilot: Selection) -> Selection:
    model, rho = search.model, pilot.point.rho
    moments = pilot.point.moments or model.estimate.moments
    if _independent(moments, model.n):
        graph = Symmetric(np.ones(model.p))
        how = "no correlation is significant after Bonferroni's correction, so there is no edge"
    else:
        rate = min(_RATE_TIMES_N / model.n, _HIGHEST_RATE)
        start = _start(pilot, model.n)
        parts = [np.arange(model.p)]
        if isinstance(moments, Table):
            parts = screening.split(screening.components(model.p, start.rows, start.cols), 1)[1]
        if model.repairable:
            moments = model.repaired()[0].estimate.moments
        with BlasLimit(1):
            graph = stepwise(moments, model.n, start, model.problem.constraints.zeros, parts, rate)
        how = f"edges were then added and dropped at a false discovery rate of {rate:.2g}"
    point = search.walk.refitted(model, graph, rho)
    if point is not None:
        how += ", and the graph was refitted without a penalty"
    else:
        point = model.fit(model.problem.on_graph(graph).at(rho), rho, None)[0]
        how += ", and the graph was refitted at that rho, as it has no unpenalised fit"
    return Selection(point, pilot.rows, f"chosen by 'auto': BIC for a first graph; {how}", "BIC")


def _independent(moments: Moments, n: int) -> bool:
    variances = moments.diagonal
    if len(variances) == 1:
        return True
    if (variances != 1).any():
        factor = variances**-0.5
        if isinstance(moments, Table):
            moments = Table(moments.Z * factor[:, None])
        else:
            moments = Dense(moments.block(np.arange(len(factor)), factor))
    level = _INDEPENDENCE_LEVEL / math.comb(len(variances), 2)
    return moments.largest < critical_correlation(n, level)


def _start(pilot: Selection, n: int) -> Symmetric:
    """The chosen graph or, if some regression could not be run on it, the next sparser one."""
    for row in reversed(pilot.rows):
        if row.point is not None and row.rho >= pilot.point.rho:
            X = row.point.solution.X
            if np.bincount(np.append(X.rows, X.cols), minlength=1).max() <= most_neighbours(n):
                return X
    return Symmetric(pilot.point.solution.X.diagonal)
