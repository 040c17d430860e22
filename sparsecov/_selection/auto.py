"""The default: the procedure that found the true graph best in docs/selection.md's study.

The lasso shrinks true edges, and makes up for it by letting in false ones, so no single
rho gives the right graph. Its BIC fit is still an excellent shortlist. That graph is
corrected by tests of single edges, and the result is refitted without a penalty. If the
data do not bear out a few clear edges, `trimmed.py` takes over.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data.sample import trace
from .._data.sampling import Variation
from .._problem.moments import Dense, Table
from .._problem.sparse import Symmetric
from .._runtime.threads import BlasLimit
from . import trimmed, variance, wide
from .criterion import Criterion
from .edge_tests import EdgeTests, edge_tests
from .information import BIC, EBIC
from .model import FitAtRho, Model
from .search import ScoredRho, Search, Selection
from .stepwise import Tested

_SHORTLIST = 1e4  # the first search ends this far above the grid's end: at 1% of its top
# A variable's variance over its residual one. A matrix built pair by pair is not exact enough
# to show more.
_NEARLY_SINGULAR = 100.0


class _CoarseBIC(BIC):
    _tells_of_runaway = False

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
        wide_table = isinstance(model.estimate.moments, Table) and search.rhos is None
        return _of_wide_table(search) if wide_table else _corrected(search)


def _of_wide_table(search: Search) -> Selection:
    search.progress.step()
    graph, tested, rho, effective, how = wide.graph_of(search.model)
    search.progress.step()
    point, last = (
        _refitted(search, graph, rho) if tested else (_penalised(search.model, graph, rho), "")
    )
    how = f"chosen by 'auto': a lasso of each variable for a first graph; {how}{last}"
    return Selection(point, [], how + _worth(search.model, effective))


def _worth(model: Model, effective: float) -> str:
    words = f"; the rows counted as about {effective:,.0f} independent Gaussian ones"
    return words if effective < 0.8 * model.n else ""


class Shortlist(NamedTuple):
    tests: EdgeTests
    pilot: Selection  # the BIC fit that they start from
    model: Model  # of that fit

    @property
    def lasso(self) -> FitAtRho:
        return _best_for(self.pilot, self.tests.sampling.effective, self.model.n)

    def trimmed(self, tested: Tested) -> Symmetric | None:
        """The weights of the lasso's strongest edges, if those should stand in for the tested."""
        model, effective = self.model, self.tests.sampling.effective

        def deviance() -> float:
            fit = variance.working_fit(model, model.estimate.moments, tested.graph)
            return model.n * (trace(model.estimate.moments, fit.X) - fit.log_det)

        if not trimmed.suits(self.lasso, tested, deviance, effective / model.n):
            return None
        return trimmed.penalties(self.lasso, self.pilot.rows, tested, effective)


def shortlisted(search: Search) -> Shortlist:
    model = search.model
    # A column that is a function of others would stand in for them in every test.
    free = model.apart() if model.dependences and model.n > model.p else model
    measure = variance.variation(model)
    scored = _of_scores(free, measure)
    pilot = _CoarseBIC()._choose(search.on(scored, search.rhos))
    with BlasLimit(1):
        return Shortlist(edge_tests(free, measure, pilot), pilot, scored)


def _corrected(search: Search) -> Selection:
    model, shortlist = search.model, shortlisted(search)
    with BlasLimit(1):
        tested, how = shortlist.tests.run()
    rho, effective = shortlist.lasso.rho, shortlist.tests.sampling.effective
    if (weights := shortlist.trimmed(tested)) is not None:
        point, how = _penalised(model, _with_dependents(model, weights), rho), trimmed.WORDS
    else:
        point, last = _refitted(search, tested.graph, rho)
        how += last
    how += _worth(model, effective)
    how = f"chosen by 'auto': BIC for a first graph; {how}"
    return Selection(point, shortlist.pilot.rows, how, "BIC")


def _of_scores(model: Model, measure: Variation | None) -> Model:
    """The model of the scores' own correlations, which are definite where S need not be."""
    S = None if measure is None else measure.definite()
    if S is None:
        return model
    assert model.sample is not None
    n = max(round(len(model.sample.values) * model.sample.worth), model.n)
    estimate = replace(model.estimate, moments=Dense(S), n=n, incomplete=None)
    return replace(model, estimate=estimate, was_repaired=False)


def _best_for(pilot: Selection, effective: float, n: int) -> FitAtRho:
    """The fit that BIC chooses if the rows are worth fewer than their number."""
    fits = [row.point for row in pilot.rows if row.point and row.rho >= pilot.point.rho]
    if effective >= n or not fits:
        return pilot.point
    price = math.log(max(effective, 3.0))
    return min(fits, key=lambda fit: fit.deviance * effective / n + price * fit.edges)


def _refitted(search: Search, graph: Symmetric, rho: float) -> tuple[FitAtRho, str]:
    """The fit on the tested graph, and the words that complete `how`."""
    model = search.model
    weights = _with_dependents(model, graph._replace(values=np.zeros(len(graph.rows))))
    if len(weights.rows) > len(graph.rows):
        words = ", and only the edges of columns that are functions of others were penalised"
        return _penalised(model, weights, rho), words
    point = None if model.was_repaired else search.walk.refitted(model, graph, rho)
    if point is not None:
        explained = point.solution.X.diagonal * model.estimate.moments.diagonal
        if explained.max() < _NEARLY_SINGULAR or not model.repairable:
            return point, ", and the graph was refitted without a penalty"
    words = ", and the graph was refitted at that rho, as it has no sound unpenalised fit"
    return _penalised(model, graph._replace(values=np.ones(len(graph.rows))), rho), words


def _with_dependents(model: Model, weights: Symmetric) -> Symmetric:
    """With a fully penalised edge from each dependent column to each of its parts."""
    if not (model.dependences and model.n > model.p):
        return weights
    pairs = np.sort([(each.column, k) for each in model.dependences for k in each.parts], axis=1)
    rows, cols = np.append(weights.rows, pairs[:, 0]), np.append(weights.cols, pairs[:, 1])
    return Symmetric(weights.diagonal, rows, cols, np.append(weights.values, np.ones(len(pairs))))


def _penalised(model: Model, weights: Symmetric, rho: float) -> FitAtRho:
    problem = replace(model.problem.on_graph(weights), rho=rho, weights=weights)
    return model.fit(problem, rho, None)[0]
