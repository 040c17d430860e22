"""The four stages of the thresholded adaptive graphical lasso, for any model.

With r the absolute partial correlations of a fit, and n each pair's effective sample size:

1. If no correlation is significant, the graph is empty.
2. The pilot P is the mean of r over the lasso's fits at 0.5, 1 and 2 times BIC's rho. Or, for
   wide tables, it is the size of a pair's coefficients in each variable's regression on the rest.
3. The lasso with the weights (P sqrt(n))^-power gets its rho from EBIC(gamma).
4. Edges with r sqrt(n) below the threshold are dropped, and the rest keep their penalty.

A model supplies a `Family`, which fits it under given weights. docs/default.md has the sources.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._errors import NoSolutionError, TooLargeError
from .._problem.sparse import Symmetric
from .._runtime.progress import Progress
from .._types import Array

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
    @property
    def graphs(self) -> Sequence[Graph]: ...
    @property
    def n(self) -> float:
        """The effective sample size of a typical pair."""

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        """From rho to the fit with the penalty rho times the weights, and no other edges."""


class Tuning(Protocol):
    @property
    def gamma(self) -> float: ...
    @property
    def power(self) -> float: ...
    @property
    def threshold(self) -> float: ...


class Scored(NamedTuple):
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


def stages(
    family: Family, tuning: Tuning, progress: Progress, rhos: Sequence[float] | None = None
) -> Choice:
    """`rhos` is the user's grid for stage 3."""
    graphs = family.graphs
    plain = [graph.weights_at(graph.candidates) for graph in graphs]
    if not any(graph.correlated for graph in graphs):
        weights = [each.only(each.values == 0) for each in plain]
        only = _Path(family, weights, tuning.gamma, progress)
        return Choice(weights, only.lowest(_ADAPTIVE_FROM, ()), [], False)
    if graphs[0].pilot == "regressions":
        pilots = [graph.candidates.values for graph in graphs]
    else:
        pilots = _pilots(_Path(family, plain, 0.0, progress), plain)
    weights = [_adaptive(*each, tuning.power) for each in zip(graphs, plain, pilots)]
    path = _Path(family, weights, tuning.gamma, progress)
    best = path.lowest(_ADAPTIVE_FROM, (4, 2, 1)) if rhos is None else path.best_of(rhos)
    kept = [
        each.only(
            (each.values == 0)  # the user asked for these
            | ((size := _sizes(fitted, each)) * np.sqrt(graph.n_at(each)) >= tuning.threshold)
            & (size > 0)
        )
        for graph, each, fitted in zip(graphs, weights, best.point.graphs)
    ]
    return Choice(kept, best, path.rows(), True, graphs[0].pilot)


def _pilots(path: "_Path", pairs: list[Symmetric]) -> list[Array]:
    rho = path.lowest(_PILOT_FROM, (4, 2)).rho
    fits = [found for times in (2, 1, 0.5) if (found := path.at(times * rho)) is not None]
    return [
        np.mean([_sizes(fit.point.graphs[k], each) for fit in fits], axis=0)
        for k, each in enumerate(pairs)
    ]


def _adaptive(graph: Graph, plain: Symmetric, pilot: Array, power: float) -> Symmetric:
    kept = (pilot > 0) | (plain.values == 0)
    plain, pilot = plain.only(kept), np.where(pilot > 0, pilot, 1.0)[kept]
    return plain._replace(
        diagonal=plain.diagonal * math.sqrt(graph.n) ** -power,
        values=plain.values * (pilot * np.sqrt(graph.n_at(plain))) ** -power,
    )


def _sizes(graph: Symmetric, pairs: Symmetric) -> Array:
    """The graph's absolute values at the pairs, which are in the order of their keys."""
    sizes, keys = np.zeros(len(pairs.rows) + 1), pairs.keys()
    places = keys.searchsorted(graph.keys())
    among = np.append(keys, -1)[places] == graph.keys()
    sizes[places[among]] = np.abs(graph.values[among])
    return sizes[:-1]


class _Path:
    """A family's fits along the grid, with their EBIC."""

    def __init__(
        self, family: Family, weights: list[Symmetric], gamma: float, progress: Progress
    ) -> None:
        self._fit, self._graphs, self._progress = family.path(weights), family.graphs, progress
        n, p = family.n, len(weights[0].diagonal)
        self._unit = n**-0.5
        self._prices = math.log(n) + 4 * gamma * math.log(p), math.log(n)
        # With more than n / 2 neighbours a variable, the likelihood grows without bound.
        self._most = len(weights) * n * p / 4
        self._failure: Exception = NoSolutionError()
        self._tried: dict[float, Scored | None] = {}

    def _rho(self, place: int) -> float:
        """Exactly twice that of an octave below, so that the pilot finds its fits again."""
        octaves, steps = divmod(place, _OCTAVE)
        return self._unit * 2 ** (steps / _OCTAVE) * 2.0**octaves

    def at(self, rho: float) -> Scored | None:
        if rho not in self._tried:
            self._progress.step()
            try:
                point = self._fit(rho)
            except (NoSolutionError, TooLargeError) as error:
                self._tried[rho], self._failure = None, error
            else:
                # The deviance counts n rows for every pair, so one with fewer must gain more.
                ratios = [g.n / g.n_at(edges) for g, edges in zip(self._graphs, point.graphs)]
                ratio = float(np.concatenate(ratios).mean()) if point.edges else 1.0
                cost = self._prices[0] * ratio * point.edges + self._prices[1] * point.others
                self._tried[rho] = Scored(rho, point.deviance + cost, point)
        return self._tried[rho]

    def _score(self, place: int) -> float:
        found = self.at(self._rho(place))
        return math.inf if found is None or found.point.edges > self._most else found.score

    def best_of(self, rhos: Sequence[float]) -> Scored:
        if not (found := list(filter(None, map(self.at, rhos)))):
            raise self._failure
        return min(found, key=lambda row: row.score)

    def lowest(self, best: int, strides: Sequence[int]) -> Scored:
        """Go downhill with each stride in turn. Of equal scores, the smaller rho wins."""
        while self._score(best) == math.inf and best < _HIGHEST:
            best += _OCTAVE
        for step in (sign * stride for stride in strides for sign in (-1, 1)):
            while best > _LOWEST and best + step <= _HIGHEST:
                before = self._score(best)
                if not self._score(best + step) < before - math.copysign(1e-9 * before, step):
                    break
                best += step
        return self.best_of([self._rho(best)])

    def rows(self) -> list[Scored]:
        return sorted(filter(None, self._tried.values()), key=lambda row: -row.rho)
