"""Information criteria: the fit's deviance, plus a price for its edges."""

import functools
import math
from dataclasses import dataclass

from .._arguments import number
from .._references import cites
from .criterion import Criterion
from .prices import edge_price
from .runaway import Runaway
from .search import ScoredRho, Search, Selection

_FLAT = 0.01  # a change of the score that no longer matters
_FINEST = 0.5  # of a step of the customary 100-point grid


class InformationCriterion(Criterion):
    """A criterion whose score is the deviance plus `_cost`."""

    def _cost(self, edges: int, n: int, p: int) -> float:
        """Return the price of so many edges, for n rows and p variables."""
        raise NotImplementedError

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _choose(self, search: Search) -> Selection:
        """Search for the rho whose fit has the lowest score."""
        cost = functools.cache(functools.partial(self._cost, n=search.model.n, p=search.model.p))

        def row(rho: float) -> ScoredRho:
            point = search.fit(rho)
            if point is None:
                return ScoredRho(rho, -1, math.nan)
            return ScoredRho(rho, point.edges, point.deviance + cost(point.edges), point)

        def promising(upper: ScoredRho, lower: ScoredRho, best: ScoredRho) -> bool:
            """Say whether a score below the best may lie between these neighbouring rhos."""
            # Edges enter at irregular steps, so within an interval the score wanders by
            # about the price of the root of their number.
            price = cost(best.edges + 1) - cost(best.edges)
            wander = abs(price) * (2 + math.sqrt(abs(lower.edges - upper.edges)))
            same = search.model.refit and upper.edges == lower.edges
            return not same and min(upper.score, lower.score) - best.score < wander

        rows: list[ScoredRho] = []
        runaway = Runaway(search, self._name, self._choose)
        for rho in search.descent():
            rows.append(row(rho))
            if runaway.reached(rows):
                return runaway.instead(rows, self._name)
            if search.rhos is None and _past_its_best(search, rows):
                break
        search.refine(rows, lambda rhos: [row(rho) for rho in rhos], promising, _FINEST)
        best = search.best(rows)
        assert best.point is not None
        return Selection(best.point, rows, f"chosen by {self._name}", self._name)


def _past_its_best(search: Search, rows: list[ScoredRho]) -> bool:
    """Say whether the descent may stop, because no smaller rho can be expected to score better."""
    model = search.model
    last = rows[-1]
    if last.point is None:  # no refit exists here, and denser graphs will fare no better
        return len(rows) > 1 and rows[-2].point is None
    if not last.point.solution.converged and len(rows) > 2:
        recent = [row.score for row in rows[-3:]]
        if max(recent) - min(recent) < _FLAT:
            return True

    if model.pilot is None:
        possible_edges = math.comb(model.p - model.left_apart, 2)
    else:
        possible_edges = model.pilot.edges
    level = len(rows) > 1 and abs(rows[-2].score - last.score) < _FLAT
    if last.edges == possible_edges and (model.refit or level):
        return True
    if len(rows) > 1 and last.score < rows[-2].score and not model.refit:
        return False

    best = search.best(rows)
    scores = list(dict.fromkeys(row.score for row in rows if row.rho <= best.rho))
    rises = 3 if model.refit else 2  # a refit's score is jagged
    latest = scores[-rises - 1 :]
    if len(scores) <= rises or latest != sorted(latest):
        return False
    if model.refit:
        return True
    # The penalty still shrinks the edges that are in, and relaxing it will win some
    # deviance back: about n rho^2 an edge, on the scale of correlations.
    shrinkage = last.rho / model.rho_max * _largest_correlation(search)
    return last.score - model.n * shrinkage**2 * last.edges > best.score


def _largest_correlation(search: Search) -> float:
    """Return rho_max as a correlation, or 1 where weights or unequal variances hide that."""
    model = search.model
    variances = model.estimate.moments.diagonal
    plain = model.problem.weights is None and variances.min() == variances.max()
    return model.rho_max / variances[0] if plain else 1.0


@cites("akaike1974")
@dataclass(frozen=True)
class AIC(InformationCriterion):
    """Akaike's criterion: n (<S, X> - log det X) + 2 E, for a fit with E edges.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), sparsecov.AIC())
    >>> len(fit.edges)
    9
    """

    def _cost(self, edges: int, n: int, p: int) -> float:
        return 2.0 * edges


@cites("schwarz1978")
@dataclass(frozen=True)
class BIC(InformationCriterion):
    """Schwarz's criterion: n (<S, X> - log det X) + E log n, for a fit with E edges.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), sparsecov.BIC())
    >>> len(fit.edges)
    9
    """

    def _cost(self, edges: int, n: int, p: int) -> float:
        return edges * edge_price(n, p, gamma=0.0)


@cites("foygel2010")
@dataclass(frozen=True)
class EBIC(InformationCriterion):
    """The extended BIC of Foygel and Drton: BIC + 4 gamma E log p.

    Parameters
    ----------
    gamma : float
        0 gives BIC, and larger values give sparser graphs.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), sparsecov.EBIC(gamma=0.25))
    >>> len(fit.edges)
    9
    """

    gamma: float = 0.5

    def __post_init__(self) -> None:
        self._set("gamma", number(self.gamma, "gamma"))

    @property
    def _name(self) -> str:
        return f"EBIC (gamma = {self.gamma:g})"

    def _cost(self, edges: int, n: int, p: int) -> float:
        return edges * edge_price(n, p, self.gamma)
