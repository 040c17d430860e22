"""Choosing two penalties by an information criterion or by cross-validation, for every model.

A model hands `choose` a function that fits it at two penalties, and one that makes its folds.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._data.correlations.sample import Deviance
from .._errors import NoSolutionError
from .._problem.sparse import Symmetric
from .._solvers.solution import Solution
from .._types import Array
from .cv import CV
from .em import Maximum, expectation_maximisation
from .held_out import Fold, Folds
from .information import InformationCriterion
from .model import FitAtRho, Model
from .search import Search

T = TypeVar("T")
Row: TypeAlias = dict[str, float]  # a line of a fit's `scores`

_RATIO = 0.87  # between values of rho; the first pass takes every other one
_LOWEST, _LOWEST_IF_WIDE = 0.003, 0.03  # of rho_max
_RISES = 2  # of the score, after which rho goes no further in that direction
_PATIENCE = 3  # values of the second penalty without a gain, after which the search ends
_TIE = 1e-6  # a relative change of the score that is no rise
_EM_STEPS = 500


class Trial(NamedTuple, Generic[T]):
    """One fit at two penalties, and what a criterion needs to know of it."""

    fit: T
    row: Row  # the penalties and the fit's size; the score is added to it
    deviance: float
    parameters: int


class Outcome(NamedTuple, Generic[T]):
    """The fit that was chosen, and what it was chosen from."""

    fit: T
    rows: list[Row]
    how: str = ""  # completes "rho was ...", under the default
    pilot: str | None = None  # that gave the default its weights


class Training(NamedTuple):
    """The model of one fold's training rows, and the rows that are held out from it."""

    model: Model
    held_out: Deviance
    size: int  # the number of held-out rows

    def deviance(self, point: FitAtRho, precision: Array) -> float:
        """Return the held-out rows' deviance under a fit with this p x p precision."""
        return self.held_out(Symmetric.from_dense(precision), point.solution.log_det, point.shift)


def penalties(model: Model, rho: float) -> Array:
    """Return the p x p penalties of the model at rho, which are infinite at the known zeros."""
    return model.problem.at(rho).box(np.arange(model.p), np.ones(model.p))[1].limits()


def times(R: Array, rho: float) -> Array:
    """Return the penalties R times rho. Known zeros stay infinite, even at a rho of 0."""
    return np.multiply(R, rho, out=R.copy(), where=np.isfinite(R))


def grid(rho_max: float, wide: bool) -> list[float]:
    """Return the values of a penalty to try, largest first. With few rows it ends sooner."""
    count = int(math.log(_LOWEST_IF_WIDE if wide else _LOWEST, _RATIO))
    return [rho_max * _RATIO**k for k in range(count if rho_max else 1)]


def fitted(
    models: Sequence[Model],
    rho: float,
    solve: Callable[[list[Array]], Sequence[tuple[Solution, Array]]],
) -> list[FitAtRho]:
    """Return each model's fit at rho, by EM if values are missing.

    `solve` takes the models' matrices S to their solutions and dense precisions.
    """
    solved: Sequence[tuple[Solution, Array]] = []

    def maximise(matrices: list[Array], step: int) -> list[Maximum[Solution]]:
        nonlocal solved
        solved = solve(matrices)
        return [Maximum(solution, precision, solution.log_det) for solution, precision in solved]

    settings = models[0].settings
    ends = expectation_maximisation(
        [model.estimate.incomplete for model in models],
        [model.estimate.moments.dense() for model in models],
        maximise,
        settings,
        _EM_STEPS,
        max(0.1 * math.sqrt(settings.tol), 1e-5),
    )
    return [model.point_after(rho, end, X) for model, end, (_, X) in zip(models, ends, solved)]


def trainings(search: Search, criterion: CV) -> list[Training]:
    """Split the rows of the search's model as the criterion asks, and return each fold."""
    model = search.model
    assert model.sample is not None
    folds = []
    for train, test in criterion._splits(search):
        trained = model.on_rows(train)
        if trained.repairable:
            trained = trained.repaired()[0]
        held_out = model.sample.take(test).held_out(trained.estimate)
        folds.append(Training(replace(trained, settings=model.settings), held_out, len(test)))
    return folds


def choose(
    search: Search,
    criterion: InformationCriterion | CV,
    rhos: Sequence[float],
    others: Sequence[float],
    *,
    trial: Callable[[float, float], Trial[T]],
    folds: Callable[[CV], Sequence[Fold]],
    n: int,
    patience: int = _PATIENCE,
) -> Outcome[T]:
    """Return the best fit over these values of rho and of the second penalty, largest first.

    `n` is the sample size at which an information criterion prices the parameters.
    """
    held_out = Folds(folds(criterion)) if isinstance(criterion, CV) else None

    def scored(rho: float, other: float) -> Trial[T]:
        result = trial(rho, other)
        if held_out is not None:
            mean, error, _ = held_out.at(rho, other)
            return result._replace(row=result.row | {"score": mean, "std_error": error})
        assert isinstance(criterion, InformationCriterion)
        score = result.deviance + criterion._cost(result.parameters, n, search.model.p)
        return result._replace(row=result.row | {"score": score})

    trials = _Plane(search, rhos, scored).explore(others, patience)
    best = min(trials, key=lambda result: result.row["score"])
    if isinstance(criterion, CV) and criterion.one_se:
        limit = best.row["score"] + best.row["std_error"]
        near = [result for result in trials if result.row["score"] <= limit]
        best = min(near, key=lambda result: result.parameters)
    return Outcome(best.fit, [result.row for result in trials])


class _Plane(Generic[T]):
    """The scores over the two penalties, each worked out when it is first asked for."""

    def __init__(
        self, search: Search, rhos: Sequence[float], scored: Callable[[float, float], Trial[T]]
    ) -> None:
        self._search = search
        self._rhos = rhos
        self._scored = scored
        self._tried: dict[tuple[int, float], Trial[T] | None] = {}

    def explore(self, others: Sequence[float], patience: int) -> list[Trial[T]]:
        """Search the plane, and return every fit that was tried, largest penalties first.

        For each value of the second penalty, rho goes downhill from where it was best before. A
        user's grid of rho is searched in full.
        """
        place, rises = 0, 0
        lowest = math.inf
        best_place = 0
        best_other = others[0]
        for other in others:
            if self._search.rhos is None:
                place = self._downhill(place, other, stride=2)
            else:
                place = min(range(len(self._rhos)), key=lambda k: self._score(k, other))
            score = self._score(place, other)
            rises = rises + 1 if _has_risen(lowest, score) else 0
            if score < lowest:
                lowest = score
                best_place = place
                best_other = other
            if rises >= patience:
                break
        if lowest == math.inf:
            assert self._search.failure is not None
            raise self._search.failure
        self._downhill(best_place, best_other, stride=1)
        keys = sorted(self._tried, key=lambda key: (-key[1], key[0]))
        return [result for key in keys if (result := self._tried[key]) is not None]

    def _score(self, place: int, other: float) -> float:
        """Return the score at this place on rho's grid; infinite without a solution or the time."""
        search = self._search
        if (place, other) not in self._tried:
            if any(self._tried.values()) and search.model.settings.expired():
                return math.inf
            search.progress.step()
            try:
                self._tried[place, other] = self._scored(self._rhos[place], other)
            except NoSolutionError as error:
                self._tried[place, other] = None
                search.failure = error
        result = self._tried[place, other]
        return math.inf if result is None else result.row["score"]

    def _downhill(self, best: int, other: float, stride: int) -> int:
        """Walk along rho's grid in both directions, and return the place of the lowest score."""
        for step in (stride, -stride):
            place = best + step
            rises = 0
            while rises < _RISES and 0 <= place < len(self._rhos):
                lowest = self._score(best, other)
                score = self._score(place, other)
                if score < lowest:
                    best = place
                    rises = 0
                elif _has_risen(lowest, score):
                    rises += 1
                place += step
        return best


def _has_risen(before: float, after: float) -> bool:
    return after > before + _TIE * abs(before)


def nearest(solved: Mapping[float, T], rho: float) -> T | None:
    """Return what was found at the rho that is nearest to this one, by ratio, if there is any."""
    if not solved:
        return None
    return solved[min(solved, key=lambda other: abs(other - rho) / (other + rho or 1.0))]
