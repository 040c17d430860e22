"""Choosing the two penalties for several groups."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._problem.sparse import Symmetric
from ..._selection import plane
from ..._selection.auto import Auto
from ..._selection.contest import Contest
from ..._selection.cv import CV
from ..._selection.evidence import Evidence, usual_pilot
from ..._selection.information import InformationCriterion
from ..._selection.model import FitAtRho, Model
from ..._selection.plane import Outcome, Training, Trial
from ..._selection.search import Search
from ..._selection.stages import Choice, Point
from ..._solvers.solution import Solution
from ..._types import Array
from .solver import solve_joint

_TIES = 0.6 ** np.arange(2, 14)  # values of rho_joint, over rho_max
_STAGED_TIES = np.array([1 / 2, 1 / 4, 1, 1 / 8, 2, 0])  # the default's, in standard errors
_ROUGH = 1e-5  # the tol of its fits that are only compared
_EQUAL = 1e-4  # relative: entries this close count as one parameter


class JointAt(NamedTuple):
    """One fit of all the groups."""

    points: list[FitAtRho]
    rho_joint: float
    X: Array


class Fitter:
    """Fits the groups again and again, each time from the last fit. Each weighs as its n does."""

    def __init__(
        self,
        models: Sequence[Model],
        penalty: str,
        start: Array | None = None,
        sizes: Array | None = None,
    ) -> None:
        self.models = models
        self.penalty = penalty
        self.start = start
        self.sizes = np.array([model.n for model in models], float) if sizes is None else sizes
        self.weights = self.sizes / self.sizes.mean()

    def at(self, R: Array, rho: float, rho_joint: float, tied: Array | float = 1.0) -> JointAt:
        """Return the fit under the K x p x p penalties R. rho_joint acts on the `tied` pairs."""
        first = self.models[0]
        Q = rho_joint * tied * (1 - np.eye(first.p))

        def solve(matrices: list[Array]) -> list[tuple[Solution, Array]]:
            given = (np.array(matrices), R, Q, self.weights, self.penalty)
            groups, self.start = solve_joint(*given, first.names, first.settings, self.start)
            return list(zip(groups, self.start))

        points = plane.fitted(self.models, rho, solve)
        assert self.start is not None
        return JointAt(points, rho_joint, self.start)

    def fit(self, rho: float, rho_joint: float) -> JointAt:
        """Return the fit at these two penalties."""
        R = np.array([plane.penalties(model, rho) for model in self.models])
        return self.at(R, rho, rho_joint)

    def parameters(self, fit: JointAt) -> int:
        """Return the fit's number of edges, in which entries that the penalty fused count once."""
        values = fit.X[:, np.triu(fit.X.any(axis=0), 1)]
        count = int(np.count_nonzero(values))
        if self.penalty != "group":
            ordered = np.sort(values, axis=0) if self.penalty == "fused" else values
            same = np.isclose(ordered[1:], ordered[:-1], rtol=_EQUAL, atol=0) & (ordered[1:] != 0)
            count -= int(same.sum())
        return count

    def trial(self, rho: float, rho_joint: float) -> Trial[JointAt]:
        """Return the fit at these two penalties, for a criterion to score."""
        fit = self.fit(rho, rho_joint)
        parameters = self.parameters(fit)
        row = {
            "rho": rho,
            "rho_joint": rho_joint,
            "edges": sum(point.edges for point in fit.points),
            "parameters": parameters,
        }
        return Trial(fit, row, sum(point.deviance for point in fit.points), parameters)

    @property
    def rho_max(self) -> float:
        """The smallest rho at which no group has an edge."""
        return max(weight * model.rho_max for weight, model in zip(self.weights, self.models))


class _Fold:
    """One fold of every group."""

    def __init__(self, groups: Sequence[Training], penalty: str) -> None:
        self._groups = groups
        self._fitter = Fitter([group.model for group in groups], penalty)
        self.size = sum(group.size for group in groups)

    def deviance(self, rho: float, other: float) -> float:
        fit = self._fitter.fit(rho, other)
        return sum(
            group.deviance(point, X) for group, point, X in zip(self._groups, fit.points, fit.X)
        )


def by_criterion(
    searches: Sequence[Search],
    criterion: InformationCriterion | CV,
    penalty: str,
    rho_joint: float | None,
    start: Array | None,
) -> Outcome[JointAt]:
    """Find the penalties with the lowest score. A `rho_joint` of None is searched too."""
    search = searches[0]
    fitter = Fitter([group.model for group in searches], penalty, start)

    def folds(criterion: CV) -> list[_Fold]:
        by_group = [plane.trainings(group, criterion) for group in searches]
        return [_Fold(groups, penalty) for groups in zip(*by_group)]

    rhos = search.rhos or plane.grid(fitter.rho_max, wide=fitter.sizes.min() <= search.model.p)
    ties = [*(fitter.rho_max * _TIES), 0.0] if rho_joint is None else [rho_joint]
    n = round(fitter.sizes.sum())
    return plane.choose(search, criterion, rhos, ties, trial=fitter.trial, folds=folds, n=n)


class _Groups:
    """The family of one rho_joint."""

    def __init__(self, graphs: list[Evidence], penalty: str, rho_joint: float) -> None:
        self.graphs = graphs
        self._penalty = penalty
        self.rho_joint = rho_joint
        self._sizes = np.array([graph.n for graph in graphs])
        self.n = float(self._sizes.mean())

    def _posed(self, models: list[Model], weights: list[Symmetric]) -> tuple[Fitter, Array, Array]:
        """Return the fitter, the penalties at rho = 1, and the pairs at which rho_joint acts."""
        fitter = Fitter(models, self._penalty, sizes=self._sizes)
        # A group's likelihood is weighted, and its standard errors go as the root of that weight.
        R = np.array(
            [
                plane.penalties(replace(model, weights=pairs), math.sqrt(share))
                for model, pairs, share in zip(models, weights, fitter.weights)
            ]
        )
        # A tie to a known zero would only shrink the edge.
        return fitter, R, np.isfinite(R).all(axis=0)

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        """Return the function from rho to the rough fit under these weights."""
        fitter, R, tied = self._posed([graph.model for graph in self.graphs], weights)
        solved: dict[float, Array] = {}

        def fit(rho: float) -> Point:
            fitter.start = plane.nearest(solved, rho)
            joint = fitter.at(plane.times(R, rho), rho, self.rho_joint, tied)
            solved[rho] = joint.X
            graphs = [point.solution.X.as_graph() for point in joint.points]
            deviance = sum(
                point.deviance * graph.deviance_factor
                for point, graph in zip(joint.points, self.graphs)
            )
            return Point(graphs, deviance, fitter.parameters(joint), joint)

        return fit

    def solve(self, choice: Choice) -> JointAt:
        """Return the certified fit under the weights that the stages chose."""
        fitter, R, tied = self._posed([graph.final for graph in self.graphs], choice.weights)
        return fitter.at(plane.times(R, choice.best.rho), choice.best.rho, self.rho_joint, tied)


def by_default(
    searches: Sequence[Search], auto: Auto, penalty: str, rho_joint: float | None
) -> Outcome[JointAt]:
    """Find the rho_joint whose stages end with the lowest EBIC, unless it is given."""
    models = [search.model for search in searches]
    pilot = auto.pilot or usual_pilot(models[0])
    graphs = [Evidence(model, pilot, _ROUGH) for model in models]
    variance = float(np.mean([model.estimate.moments.diagonal.mean() for model in models]))
    standard_error = variance / math.sqrt(np.mean([graph.n for graph in graphs]))
    first, *others = (standard_error * _STAGED_TIES).tolist() if rho_joint is None else [rho_joint]
    contest = Contest(_Groups(graphs, penalty, first), auto, searches[0])
    if contest.open:
        contest.screen([functools.partial(_Groups, graphs, penalty, tie) for tie in others])
    winner = contest.winner()
    rows = [
        {
            "rho": row.rho,
            "rho_joint": entry.family.rho_joint,
            "edges": sum(len(graph.rows) for graph in row.point.graphs),
            "parameters": row.point.edges,
            "score": row.score,
        }
        for entry in sorted(contest.entries, key=lambda entry: entry.family.rho_joint)
        for row in entry.choice.rows or [entry.choice.best]
    ]
    how = auto._how(
        winner.choice,
        effective=winner.family.n * len(graphs),
        n=sum(model.n for model in models),
        also=", with rho_joint," if rho_joint is None else "",
    )
    return Outcome(winner.family.solve(winner.choice), rows, how, winner.choice.pilot)
