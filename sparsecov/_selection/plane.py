"""The search over two penalties, for the models that have them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._errors import NoSolutionError
from .._problem.sparse import Symmetric
from .._solvers.solution import Solution
from .._types import Array
from .cv import CV
from .em import Maximum, expectation_maximisation
from .model import FitAtRho, Model
from .search import Search

T = TypeVar("T")

_RATIO = 0.87  # between values of rho; the first pass takes every other one
_LOWEST, _LOWEST_IF_WIDE = 0.003, 0.03  # of rho_max
_RISES, _PATIENCE = 2, 3
_EM_STEPS = 500


def penalties(model: Model, rho: float) -> Array:
    """Each entry's penalty, infinite at the known zeros."""
    return model.problem.at(rho).box(np.arange(model.p), np.ones(model.p))[1].limits()


def times(R: Array, rho: float) -> Array:
    """Known zeros stay, even at a rho of 0."""
    return np.multiply(R, rho, out=R.copy(), where=np.isfinite(R))


def grid(rho_max: float, wide: bool) -> list[float]:
    count = int(math.log(_LOWEST_IF_WIDE if wide else _LOWEST, _RATIO))
    return [rho_max * _RATIO**k for k in range(count if rho_max else 1)]


def fitted(
    models: Sequence[Model], rho: float,
    solve: Callable[[list[Array]], Sequence[tuple[Solution, Array]]],
) -> list[FitAtRho]:  # fmt: skip
    """`solve` takes each model's S to its solution and precision. With gaps, EM repeats it."""
    solved: Sequence[tuple[Solution, Array]] = []

    def maximise(matrices: list[Array], step: int) -> list[Maximum[Solution]]:
        nonlocal solved
        solved = solve(matrices)
        return [Maximum(solution, precision, solution.log_det) for solution, precision in solved]

    settings = models[0].settings
    found = expectation_maximisation(
        [model.estimate.incomplete for model in models],
        [model.estimate.moments.dense() for model in models],
        maximise, settings, _EM_STEPS, max(0.1 * math.sqrt(settings.tol), 1e-5),
    )  # fmt: skip
    return [model.point_after(rho, each, X) for model, each, (_, X) in zip(models, found, solved)]


def folds_of(search: Search, criterion: CV) -> list[tuple[Model, Callable[..., float], int]]:
    """For each fold: the training model, the judge of a fit and its precision, and the size."""
    model = search.model
    found: list[Any] = []
    assert model.sample is not None
    for train, test in criterion._splits(search):
        trained = model.on_rows(train)
        trained = trained.repaired()[0] if trained.repairable else trained
        deviance = model.sample.rows(test).held_out(trained.estimate)

        def judge(point: FitAtRho, precision: Array, deviance: Any = deviance) -> float:
            return deviance(Symmetric.from_dense(precision), point.solution.log_det, point.shift)

        found.append((replace(trained, settings=model.settings), judge, len(test)))
    return found


def best_of_plane(
    search: Search, rhos: Sequence[float], others: Sequence[float],
    score: Callable[[float, float], tuple[dict[str, float], T]], one_se: bool = False,
    patience: float = _PATIENCE,
) -> tuple[T, list[dict[str, float]]]:  # fmt: skip
    """The best fit over two penalties, and the rows of `scores`.

    For each value of the second penalty, rho goes downhill from where it was best before. A
    user's grid is searched in full.
    """
    tried: dict[tuple[int, float], tuple[dict[str, float], T] | None] = {}

    def value(k: int, other: float) -> float:
        if (k, other) not in tried:
            if any(tried.values()) and search.model.settings.expired():
                return math.inf
            search.progress.step()
            try:
                tried[k, other] = score(rhos[k], other)
            except NoSolutionError as error:
                tried[k, other], search.failure = None, error
        found = tried[k, other]
        return math.inf if found is None else found[0]["score"]

    def downhill(k: int, other: float, stride: int) -> int:
        for step in (stride, -stride):
            at, rises = k, 0
            while rises < _RISES and 0 <= (at := at + step) < len(rhos):
                before, here = value(k, other), value(at, other)
                if here < before:
                    k, rises = at, 0
                elif here > before + 1e-6 * abs(before):
                    rises += 1
        return k

    place, best, rises = 0, (math.inf, 0, others[0]), 0
    for other in others:
        if search.rhos is None:
            place = downhill(place, other, 2)
        else:
            place = min(range(len(rhos)), key=lambda k: value(k, other))
        here = value(place, other)
        rises = rises + 1 if here > best[0] + 1e-6 * abs(best[0]) else 0
        best = min(best, (here, place, other), key=lambda entry: entry[0])
        if rises >= patience:
            break
    if best[0] == math.inf:
        assert search.failure is not None
        raise search.failure
    downhill(best[1], best[2], 1)
    found = [tried[key] for key in sorted(tried, key=lambda key: (-key[1], key[0]))]
    fits = [each for each in found if each is not None]
    row, fit = min(fits, key=lambda each: each[0]["score"])
    if one_se:
        near = [each for each in fits if each[0]["score"] <= row["score"] + row["std_error"]]
        fit = min(near, key=lambda each: each[0]["parameters"])[1]
    return fit, [row for row, _ in fits]


def held_out(deviances: Sequence[float], sizes: Sequence[int]) -> dict[str, float]:
    each = np.divide(deviances, sizes)
    error = float(each.std(ddof=1) / math.sqrt(len(each))) if len(each) > 1 else 0.0
    return {"score": sum(deviances) / sum(sizes), "std_error": error}


def nearest(solved: Mapping[float, T], rho: float) -> T | None:
    """Return what was found at the rho that is nearest to this one, by ratio, if there is any."""
    if not solved:
        return None
    return solved[min(solved, key=lambda other: abs(other - rho) / (other + rho or 1.0))]
