"""Paths on several subsets of the rows, advanced together, for cross-validation and StARS."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .._data.correlations.sample import Deviance
from .._errors import NoSolutionError, TooLargeError, UnboundedError
from .._types import Array
from .model import FitAtRho, Model
from .path import WarmPath
from .search import Search

_WHOLE = -1  # in place of a subset's number


class _Subsets:
    """The data, which go to each worker once, and the subsets' models, which are made there."""

    def __init__(self, model: Model, splits: Sequence[tuple[Array, Array | None]]) -> None:
        self.whole = model.alone()
        self.splits = splits
        self.models: dict[int, Model] = {}
        self.judges: dict[int, Callable[[FitAtRho], Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"models": {}, "judges": {}}

    def fit(self, number: int, path: WarmPath, rho: float) -> Any:
        """Return the whole data's fit, or a subset's held-out deviance or set of edges.

        It is None if no refit exists.
        """
        if number == _WHOLE:
            return path.step(self.whole, rho)
        if number not in self.models:
            self.models[number] = self.whole.on_rows(self.splits[number][0])
        try:
            return self._judge(number, path, rho)
        except UnboundedError:
            if not self.models[number].repairable:
                raise
            self.models[number] = self.models[number].repaired()[0]
            return self._judge(number, path, rho)

    def _judge(self, number: int, path: WarmPath, rho: float) -> Any:
        """Fit one subset, and return its held-out deviance, or its edges if nothing is held out."""
        model, test = self.models[number], self.splits[number][1]
        if self.whole.pilot is not None and model.pilot is None:
            pilot = WarmPath().penalised(model, self.whole.pilot.rho)
            model = self.models[number] = replace(model, pilot=pilot)
        point = path.step(model, rho)
        if point is None or test is None:
            return point and point.solution.X.keys()
        if number not in self.judges:
            assert self.whole.sample is not None
            deviance = self.whole.sample.take(test).held_out(model.estimate)
            self.judges[number] = functools.partial(_held_out, deviance)
        return self.judges[number](point)


def _held_out(deviance: Deviance, point: FitAtRho) -> float:
    return deviance(point.solution.X, point.solution.log_det, point.shift)


def _advance(
    subsets: _Subsets, task: tuple[int, WarmPath, list[float]]
) -> tuple[list[Any], WarmPath]:
    """Run one subset's path through some rhos. Returns their results or errors, and the path."""
    number, path, rhos = task
    results: list[Any] = []
    for rho in rhos:
        try:
            results.append(subsets.fit(number, path, rho))
        except (NoSolutionError, TooLargeError) as error:
            results.append(error)
    return results, path


class Resampling:
    """The paths of the subsets and of the whole data.

    The whole data's path runs as one more task, so it never waits for the others.
    """

    def __init__(
        self, search: Search, model: Model, splits: Sequence[tuple[Array, Array | None]]
    ) -> None:
        self._search = search
        self._subsets = _Subsets(model, splits)
        self._paths = {number: WarmPath(lenient=True) for number in range(len(splits))}
        self._paths[_WHOLE] = WarmPath(lenient=search.path.lenient)
        self._points: dict[float, Any] = {}  # of the whole data

    def at(
        self, rhos: list[float], numbers: Sequence[int] | None = None
    ) -> list[tuple[FitAtRho | None, list[Any]]]:
        """Return, for each rho, the whole data's fit and each subset's result.

        The fit is None if any of them has no solution. `numbers` limits the work to some subsets.
        One that is new starts from the whole data's fit.
        """
        search = self._search
        paths = self._paths
        numbers = range(len(paths) - 1) if numbers is None else numbers
        for number in numbers if rhos else ():
            paths[number].borrow(paths[_WHOLE], rhos[0])
        new = [rho for rho in rhos if rho not in self._points]
        tasks = [(_WHOLE, paths[_WHOLE], new), *((k, paths[k], rhos) for k in numbers)]
        done = search.model.workers.map(
            _advance, self._subsets, tasks, size=search.model.p, done=search.progress.step
        )
        paths.update((task[0], path) for task, (_, path) in zip(tasks, done))
        self._points.update(zip(new, done[0][0]))
        by_rho = []
        for rho, *results in zip(rhos, *(results for results, _ in done[1:])):
            every = [self._points[rho], *results]
            errors = [result for result in every if isinstance(result, Exception)]
            if errors:
                search.give_up(rho, errors[0])
            failed = errors or any(result is None for result in every)
            by_rho.append((None, []) if failed else (every[0], results))
        return by_rho
