"""Choosing the two penalties for several groups."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._errors import NoSolutionError
from .._runtime.threads import BlasLimit
from .._solvers.driver import Solution
from .._solvers.joint import solve_joint
from .._types import Array
from . import coupled, sharing, trimmed
from .auto import shortlisted
from .cv import CV
from .information import BIC, InformationCriterion
from .model import FitAtRho, Model
from .search import Search

_TIES = 0.6 ** np.arange(2, 14)  # values of rho_joint, over the top of rho's grid
_STEADIER = (2.0, 1.4, 1.0)  # times BIC's rho; the first that leaves enough edges is used
_POOLED = 0.5  # the share of that penalty which acts across the groups
_EQUAL = 1e-4  # relative: entries this close count as one parameter


class JointAt(NamedTuple):
    """One fit of all the groups."""

    points: list[FitAtRho]
    rho_joint: float
    X: Array


class Fitter:
    """Fits the groups again and again, each time from the last fit. Each weighs as its n does."""

    def __init__(self, models: Sequence[Model], penalty: str, start: Array | None = None) -> None:
        self.models, self.penalty, self._start = models, penalty, start
        self.sizes = np.array([model.estimate.n or 1 for model in models], float)
        self.weights = self.sizes / self.sizes.mean()

    def at(self, R: Array, rho: float, rho_joint: float, tied: Array | float = 1.0) -> JointAt:
        first = self.models[0]
        Q = rho_joint * tied * (1 - np.eye(first.p))

        def solve(matrices: list[Array]) -> list[tuple[Solution, Array]]:
            given = (np.array(matrices), R, Q, self.weights, self.penalty)
            groups, self._start = solve_joint(*given, first.names, first.settings, self._start)
            return list(zip(groups, self._start))

        points = coupled.fitted(self.models, rho, solve)
        assert self._start is not None
        return JointAt(points, rho_joint, self._start)

    def fit(self, rho: float, rho_joint: float) -> JointAt:
        R = np.array([coupled.penalties(model, rho) for model in self.models])
        return self.at(R, rho, rho_joint)

    def row(self, fit: JointAt, criterion: InformationCriterion | CV) -> dict[str, float]:
        """A line of `scores`. Entries that a penalty has fused count once."""
        values = fit.X[:, np.triu(fit.X.any(axis=0), 1)]
        count = edges = int(np.count_nonzero(values))
        if self.penalty != "group":
            ordered = np.sort(values, axis=0) if self.penalty == "fused" else values
            same = np.isclose(ordered[1:], ordered[:-1], rtol=_EQUAL, atol=0) & (ordered[1:] != 0)
            count -= int(same.sum())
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
    def top(self) -> float:
        return max(weight * model.top for weight, model in zip(self.weights, self.models))


def by_criterion(
    searches: Sequence[Search], criterion: InformationCriterion | CV, penalty: str,
    rho_joint: float | None, start: Array | None,
) -> tuple[JointAt, list[dict[str, float]]]:  # fmt: skip
    whole = Fitter([search.model for search in searches], penalty, start)
    by_group = (
        [coupled.folds_of(each, criterion) for each in searches]
        if isinstance(criterion, CV)
        else []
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
        return row | (coupled.held_out(deviances, sizes) if folds else {}), fit

    rhos = searches[0].rhos or coupled.grid(whole.top, whole.sizes.min() <= whole.models[0].p)
    ties = [*(whole.top * _TIES), 0.0] if rho_joint is None else [rho_joint]
    return coupled.best_of_plane(
        searches[0], rhos, ties, score, getattr(criterion, "one_se", False)
    )


def by_default(
    searches: Sequence[Search], penalty: str, rho_joint: float | None
) -> tuple[JointAt, list[dict[str, float]], str]:
    """Each group's graph, found with the others' help, and then all refitted together."""
    models, shortlists = [search.model for search in searches], list(map(shortlisted, searches))
    fitter, p = Fitter(models, penalty), models[0].p
    with BlasLimit(1):
        tested = [each.tests.run()[0] for each in shortlists]
    kept = [each.trimmed(found) for each, found in zip(shortlists, tested)]
    # Each group's own penalty, since its likelihood is weighted.
    levels = fitter.weights * [each.lasso.rho for each in shortlists]
    if 2 * sum(weights is not None for weights in kept) >= len(models):
        counts = [len((weights or found.graph).rows) for weights, found in zip(kept, tested)]
        R, rho, how = (
            _strongest(fitter, levels, counts, rho_joint != 0),
            float(levels.mean()),
            trimmed.WORDS,
        )
    else:
        graphs, rho, how = [found.graph for found in tested], 0.0, "tests of single edges"
        if rho_joint != 0 and any(len(graph.rows) for graph in graphs):
            graphs = sharing.graphs([each.tests for each in shortlists], penalty == "chain")
            how += ", with credit for the other groups' evidence"
        R = np.array([coupled.on_graph(*each, 0.0) for each in zip(models, graphs)])
    tied = 1.0 * np.isfinite(R).all(axis=0)  # a tie to a known zero would only shrink the edge

    def score(level: float, tie: float) -> tuple[dict[str, float], JointAt]:
        fit = fitter.at(R + (level - rho) * (1 - np.eye(p)), level, tie, tied)
        return fitter.row(fit, BIC()), fit

    ties = [0.0, *(fitter.top * _TIES[::-2] if penalty != "group" else ())]
    ties, plain = ties if rho_joint is None else [rho_joint], searches[0].on(models[0], [rho])
    try:
        found = coupled.best_of_plane(plain, [rho], ties, score, patience=math.inf)
    except NoSolutionError:
        found = coupled.best_of_plane(
            plain, [rho + float(levels.mean())], ties, score, patience=math.inf
        )
    return *found, f"chosen by 'auto': {how}; the graphs were then refitted together"


def _strongest(fitter: Fitter, levels: Array, counts: list[int], together: bool) -> Array:
    """The penalties that keep each group's strongest edges, as in `trimmed.py`."""
    R = np.array([coupled.penalties(*each) for each in zip(fitter.models, levels)])
    # An edge that is alike in all groups then pays the same in all as it would apart.
    share = _POOLED if together else 0.0
    tie = share * float(levels.sum()) / math.sqrt(len(levels))
    pooled = Fitter(fitter.models, "group")
    for times in _STEADIER:
        fit = pooled.at(times * (1 - share) * R, 0.0, times * tie)
        if all(point.edges >= count for point, count in zip(fit.points, counts)):
            break
    weights = [
        trimmed.strongest(point.solution.X, count) for point, count in zip(fit.points, counts)
    ]
    return np.array(
        [
            each._replace(diagonal=0 * each.diagonal, values=level * each.values).dense(math.inf)
            for each, level in zip(weights, levels)
        ]
    )
