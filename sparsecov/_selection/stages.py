"""The four stages of the thresholded adaptive graphical lasso, for any model.

With r the absolute partial correlations of a fit, and n each pair's effective sample size:

1. If no correlation is significant, the graph is empty.
2. The pilot P is the mean of r over the lasso's fits at 0.5, 1 and 2 times BIC's rho. Or, for
   wide tables, it is the size of a pair's coefficients in each variable's regression on the rest.
3. The lasso with the weights (P sqrt(n))^-power gets its rho from EBIC(gamma).
4. Edges with r sqrt(n) below the threshold are dropped, and the rest keep their penalty.

A model supplies a `Family`, which fits it under given weights. docs/default.md has the sources.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._errors import NoSolutionError, TooLargeError
from .._problem.sparse import Symmetric
from .._runtime.progress import Progress
from .._types import Array
from .prices import edge_price

# The grid is rho = 2^(k / 4) / sqrt(n), in standard errors of a correlation. Below an eighth of
# one, a penalty no longer matters.
_OCTAVE, _LOWEST, _HIGHEST = 4, -12, 60
_PILOT_FROM, _ADAPTIVE_FROM = 8, 4  # a little above the usual choices, where fits are cheaper


class Graph(Protocol):
    """What the stages ask about each of a model's graphs. `Evidence` is one."""

    n: float

    @property
    def pilot(self) -> str: ...
    @property
    def candidates(self) -> Symmetric: ...
    @property
    def correlated(self) -> bool: ...
    def n_at(self, pairs: Symmetric) -> Array: ...
    def weights_at(self, pairs: Symmetric) -> Symmetric: ...


class Point(NamedTuple):
    """One fit of a family."""

    graphs: list[Symmetric]  # partial correlations
    deviance: float  # of the effective sample size
    edges: int  # entries that are fused count once
    fit: Any
    others: int = 0  # parameters that are not edges


class Family(Protocol):
    """A model that the stages can fit under any weights. It has one or more graphs."""

    @property
    def graphs(self) -> Sequence[Graph]: ...
    @property
    def n(self) -> float:
        """The effective sample size of a typical pair."""

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        """Return the function from rho to the fit that has no edge but these weighted pairs."""


class Tuning(Protocol):
    """The settings of the stages. `Auto` has their meanings."""

    @property
    def gamma(self) -> float: ...
    @property
    def power(self) -> float: ...
    @property
    def threshold(self) -> float: ...


class Scored(NamedTuple):
    """One fit of a family, with its EBIC."""

    rho: float
    score: float
    point: Point


class Choice(NamedTuple):
    """The penalty of the last fit, which the model then solves and certifies."""

    weights: list[Symmetric]
    best: Scored  # of stage 3
    rows: list[Scored]  # all that it tried, largest rho first
    correlated: bool
    pilot: str | None = None  # which one ran


class Stages:
    """The stages for one family. `rhos` is the user's grid for stage 3."""

    def __init__(
        self,
        family: Family,
        tuning: Tuning,
        progress: Progress,
        rhos: Sequence[float] | None = None,
    ) -> None:
        self._family = family
        self._tuning = tuning
        self._progress = progress
        self._rhos = rhos
        self._plain = [graph.weights_at(graph.candidates) for graph in family.graphs]
        # Where on the grid the searches of stages 2 and 3 start. Screening moves them.
        self._pilot_from = _PILOT_FROM
        self._adaptive_from = _ADAPTIVE_FROM

    def in_full(self) -> Choice:
        """Run the four stages."""
        if not any(graph.correlated for graph in self._family.graphs):
            return self._empty()
        if self._by_regressions:
            return self._adaptive([graph.candidates.values for graph in self._family.graphs])
        rho = self._lasso.lowest(self._pilot_from, (_OCTAVE, 2)).rho
        return self._adaptive(self._mean_sizes([2 * rho, rho, rho / 2]))

    def screened(self, like: "Stages | None") -> Choice:
        """Run them roughly: with one fit as the pilot, at the rho of another family's if given."""
        if self._by_regressions or not any(graph.correlated for graph in self._family.graphs):
            return self.in_full()
        if like is None:
            self._pilot_from = self._lasso.downhill(_PILOT_FROM, (_OCTAVE,))
        else:
            self._pilot_from = like._pilot_from
            self._adaptive_from = like._adaptive_from
        pilot = self._lasso.lowest(self._pilot_from, ())
        return self._adaptive(self._mean_sizes([pilot.rho]), (_OCTAVE,))

    @property
    def _by_regressions(self) -> bool:
        return self._family.graphs[0].pilot == "regressions"

    @functools.cached_property
    def _lasso(self) -> "_Path":
        """The path of stage 2: the lasso without adaptive weights, scored by BIC."""
        return _Path(self._family, self._plain, 0.0, self._progress)

    def _empty(self) -> Choice:
        """Return the graph of the edges that the user left unpenalised, and no others."""
        weights = [plain.only(plain.values == 0) for plain in self._plain]
        only = _Path(self._family, weights, self._tuning.gamma, self._progress)
        return Choice(weights, only.lowest(_ADAPTIVE_FROM, ()), [], False)

    def _mean_sizes(self, rhos: list[float]) -> list[Array]:
        """Return, for each graph, the mean size of its candidates in the lasso's fits."""
        fits = list(filter(None, map(self._lasso.at, rhos)))
        return [
            np.mean([_sizes(fit.point.graphs[k], pairs) for fit in fits], axis=0)
            for k, pairs in enumerate(self._plain)
        ]

    def _adaptive(self, pilots: list[Array], strides: Sequence[int] = (_OCTAVE, 2, 1)) -> Choice:
        """Run stages 3 and 4 from each graph's pilot."""
        graphs = self._family.graphs
        tuning = self._tuning
        weights = [_weighted(*each, tuning.power) for each in zip(graphs, self._plain, pilots)]
        path = _Path(self._family, weights, tuning.gamma, self._progress)
        if self._rhos is None:
            self._adaptive_from = path.downhill(self._adaptive_from, strides)
            best = path.lowest(self._adaptive_from, ())
        else:
            best = path.best_of(self._rhos)
        kept = []
        for graph, pairs, fitted in zip(graphs, weights, best.point.graphs):
            sizes = _sizes(fitted, pairs)
            strong = (sizes > 0) & (sizes * np.sqrt(graph.n_at(pairs)) >= tuning.threshold)
            kept.append(pairs.only(strong | (pairs.values == 0)))  # the user asked for those
        return Choice(
            weights=kept, best=best, rows=path.rows(), correlated=True, pilot=graphs[0].pilot
        )


def _weighted(graph: Graph, plain: Symmetric, pilot: Array, power: float) -> Symmetric:
    """Return the pairs that the pilot has, with their adaptive weights."""
    kept = (pilot > 0) | (plain.values == 0)
    plain = plain.only(kept)
    pilot = np.where(pilot > 0, pilot, 1.0)[kept]
    return plain._replace(
        diagonal=plain.diagonal * math.sqrt(graph.n) ** -power,
        values=plain.values * (pilot * np.sqrt(graph.n_at(plain))) ** -power,
    )


def _sizes(graph: Symmetric, pairs: Symmetric) -> Array:
    """Return the graph's absolute values at the pairs, which are in the order of their keys."""
    sizes = np.zeros(len(pairs.rows) + 1)
    keys = pairs.keys()
    places = keys.searchsorted(graph.keys())
    among = np.append(keys, -1)[places] == graph.keys()
    sizes[places[among]] = np.abs(graph.values[among])
    return sizes[:-1]


class _Path:
    """A family's fits along the grid, with their EBIC."""

    def __init__(
        self, family: Family, weights: list[Symmetric], gamma: float, progress: Progress
    ) -> None:
        self._fit = family.path(weights)
        self._graphs = family.graphs
        self._progress = progress
        n = family.n
        p = len(weights[0].diagonal)
        self._unit = n**-0.5
        self._edge_price = edge_price(n, p, gamma)
        self._other_price = edge_price(n, p, gamma=0.0)
        # With more than n / 2 neighbours a variable, the likelihood grows without bound.
        self._most = len(weights) * n * p / 4
        self._failure: Exception = NoSolutionError()
        self._tried: dict[float, Scored | None] = {}

    def _rho(self, place: int) -> float:
        """Return the rho at a place on the grid.

        It is exactly twice that of an octave below, so that the pilot finds its fits again.
        """
        octaves, steps = divmod(place, _OCTAVE)
        return self._unit * 2 ** (steps / _OCTAVE) * 2.0**octaves

    def at(self, rho: float) -> Scored | None:
        """Return the scored fit at rho, or None if there is no solution."""
        if rho not in self._tried:
            self._progress.step()
            try:
                point = self._fit(rho)
            except (NoSolutionError, TooLargeError) as error:
                self._tried[rho] = None
                self._failure = error
            else:
                # The deviance counts n rows for every pair, so one with fewer must gain more.
                ratios = [g.n / g.n_at(edges) for g, edges in zip(self._graphs, point.graphs)]
                ratio = float(np.concatenate(ratios).mean()) if point.edges else 1.0
                cost = self._edge_price * ratio * point.edges + self._other_price * point.others
                self._tried[rho] = Scored(rho, point.deviance + cost, point)
        return self._tried[rho]

    def _score(self, place: int) -> float:
        """Return the EBIC at a place on the grid, which is infinite if no fit is allowed there."""
        scored = self.at(self._rho(place))
        return math.inf if scored is None or scored.point.edges > self._most else scored.score

    def best_of(self, rhos: Sequence[float]) -> Scored:
        """Return the fit with the lowest score among these rhos, and raise if none has a fit."""
        fits = list(filter(None, map(self.at, rhos)))
        if not fits:
            raise self._failure
        return min(fits, key=lambda row: row.score)

    def lowest(self, start: int, strides: Sequence[int]) -> Scored:
        """Return the fit at which going downhill from this place ends."""
        return self.best_of([self._rho(self.downhill(start, strides))])

    def downhill(self, best: int, strides: Sequence[int]) -> int:
        """Go downhill from a place with each stride in turn, and return where that ends.

        Of equal scores, the smaller rho wins.
        """
        while self._score(best) == math.inf and best < _HIGHEST:
            best += _OCTAVE
        for step in (sign * stride for stride in strides for sign in (-1, 1)):
            while best > _LOWEST and best + step <= _HIGHEST:
                before = self._score(best)
                if not self._score(best + step) < before - math.copysign(1e-9 * before, step):
                    break
                best += step
        return best

    def rows(self) -> list[Scored]:
        """Return every fit that was tried, largest rho first."""
        return sorted(filter(None, self._tried.values()), key=lambda row: -row.rho)
