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
        self, models: Sequence[Model], penalty: str, start: Array | None = None,
        sizes: Array | None = None,
    ) -> None:  # fmt: skip
        self.models, self.penalty, self.start = models, penalty, start
        self.sizes = np.array([model.n for model in models], float) if sizes is None else sizes
        self.weights = self.sizes / self.sizes.mean()

    def at(self, R: Array, rho: float, rho_joint: float, tied: Array | float = 1.0) -> JointAt:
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
        R = np.array([plane.penalties(model, rho) for model in self.models])
        return self.at(R, rho, rho_joint)

    def parameters(self, fit: JointAt) -> int:
        """Entries that a penalty has fused count once."""
        values = fit.X[:, np.triu(fit.X.any(axis=0), 1)]
        count = int(np.count_nonzero(values))
        if self.penalty != "group":
            ordered = np.sort(values, axis=0) if self.penalty == "fused" else values
            same = np.isclose(ordered[1:], ordered[:-1], rtol=_EQUAL, atol=0) & (ordered[1:] != 0)
            count -= int(same.sum())
        return count

    def row(self, fit: JointAt, criterion: InformationCriterion | CV) -> dict[str, float]:
        """A line of `scores`."""
        count, edges = self.parameters(fit), sum(point.edges for point in fit.points)
        row = {
            "rho": fit.points[0].rho,
            "rho_joint": fit.rho_joint,
            "edges": edges,
            "parameters": count,
        }
        if isinstance(criterion, CV):
            return row
        cost = criterion._cost(count, round(self.sizes.sum()), self.models[0].p)
        return row | {"score": sum(point.deviance for point in fit.points) + cost}

    @property
    def rho_max(self) -> float:
        return max(weight * model.rho_max for weight, model in zip(self.weights, self.models))


def by_criterion(
    searches: Sequence[Search], criterion: InformationCriterion | CV, penalty: str,
    rho_joint: float | None, start: Array | None,
) -> tuple[JointAt, list[dict[str, float]]]:  # fmt: skip
    whole = Fitter([search.model for search in searches], penalty, start)
    by_group = (
        [plane.folds_of(each, criterion) for each in searches] if isinstance(criterion, CV) else []
    )
    folds = list(zip(*by_group))
    fitters = [Fitter([trained for trained, _, _ in fold], penalty) for fold in folds]

    def score(rho: float, tie: float) -> tuple[dict[str, float], JointAt]:
        fit = whole.fit(rho, tie)
        row, deviances = whole.row(fit, criterion), []
        for fold, fitter in zip(folds, fitters):
            points, _, X = fitter.fit(rho, tie)
            deviances.append(sum(judge(*each) for (_, judge, _), *each in zip(fold, points, X)))
        sizes = [sum(size for _, _, size in fold) for fold in folds]
        return row | (plane.held_out(deviances, sizes) if folds else {}), fit

    rhos = searches[0].rhos or plane.grid(whole.rho_max, whole.sizes.min() <= whole.models[0].p)
    ties = [*(whole.rho_max * _TIES), 0.0] if rho_joint is None else [rho_joint]
    return plane.best_of_plane(searches[0], rhos, ties, score, getattr(criterion, "one_se", False))


class _Groups:
    """The family of one rho_joint."""

    def __init__(self, graphs: list[Evidence], penalty: str, rho_joint: float) -> None:
        self.graphs, self._penalty, self.rho_joint = graphs, penalty, rho_joint
        self._sizes = np.array([graph.n for graph in graphs])
        self.n = float(self._sizes.mean())

    def _posed(self, models: list[Model], weights: list[Symmetric]) -> tuple[Fitter, Array, Array]:
        """The fitter, the penalties at rho = 1, and the pairs at which rho_joint acts."""
        fitter = Fitter(models, self._penalty, sizes=self._sizes)
        # A group's likelihood is weighted, and its standard errors go as the root of that weight.
        R = np.array([plane.penalties(replace(model, weights=each), math.sqrt(share))
                      for model, each, share in zip(models, weights, fitter.weights)])  # fmt: skip
        # A tie to a known zero would only shrink the edge.
        return fitter, R, np.isfinite(R).all(axis=0)

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        fitter, R, tied = self._posed([graph.model for graph in self.graphs], weights)
        solved: dict[float, Array] = {}

        def fit(rho: float) -> Point:
            fitter.start = plane.nearest(solved, rho)
            found = fitter.at(plane.times(R, rho), rho, self.rho_joint, tied)
            solved[rho] = found.X
            graphs = [point.solution.X.as_graph() for point in found.points]
            deviance = sum(
                point.deviance * graph.deviance_factor
                for point, graph in zip(found.points, self.graphs)
            )
            return Point(graphs, deviance, fitter.parameters(found), found)

        return fit

    def solve(self, choice: Choice) -> JointAt:
        fitter, R, tied = self._posed([graph.final for graph in self.graphs], choice.weights)
        return fitter.at(plane.times(R, choice.best.rho), choice.best.rho, self.rho_joint, tied)


def by_default(
    searches: Sequence[Search], auto: Auto, penalty: str, rho_joint: float | None
) -> tuple[JointAt, list[dict[str, float]], str, str | None]:
    """Find the rho_joint whose stages end with the lowest EBIC.

    Returns the fit, the scores, how it was chosen in words, and the pilot that ran.
    """
    pilot = auto.pilot or usual_pilot(searches[0].model)
    graphs, search = [Evidence(each.model, pilot, _ROUGH) for each in searches], searches[0]
    error = float(np.mean([each.model.estimate.moments.diagonal.mean() for each in searches]))
    error /= math.sqrt(np.mean([graph.n for graph in graphs]))
    first, *others = (error * _STAGED_TIES).tolist() if rho_joint is None else [rho_joint]
    contest = Contest(_Groups(graphs, penalty, first), auto, search)
    if contest.open:
        contest.screen([functools.partial(_Groups, graphs, penalty, tie) for tie in others])
    winner = contest.winner()
    family, choice = winner.family, winner.choice
    tried = sorted(((e.family, e.choice) for e in contest.entries), key=lambda e: e[0].rho_joint)
    rows = [
        {
            "rho": row.rho,
            "rho_joint": each.rho_joint,
            "edges": sum(len(graph.rows) for graph in row.point.graphs),
            "parameters": row.point.edges,
            "score": row.score,
        }
        for each, found in tried
        for row in found.rows or [found.best]
    ]
    n, also = sum(each.model.n for each in searches), ", with rho_joint," * (rho_joint is None)
    how = auto._how(choice, family.n * len(graphs), n, also)
    return family.solve(choice), rows, how, choice.pilot
