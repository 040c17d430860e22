"""Paths on several subsets of the rows, advanced together, for cross-validation and StARS."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .._errors import NoSolutionError, TooLargeError, UnboundedError
from .._types import Array
from .model import FitAtRho, Model
from .path import WarmPath
from .search import Search


class _Subsets:
    """The data, which go to each worker once, and the subsets' models, which are made there."""

    def __init__(
        self, model: Model, splits: Sequence[tuple[Array, Array | None]], tol: float
    ) -> None:
        self.whole, self.splits = model.alone(), splits
        self.settings = replace(self.whole.settings, tol=max(model.settings.tol, tol))
        self.models: dict[int, Model] = {}
        self.judges: dict[int, Callable[[FitAtRho], Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"models": {}, "judges": {}}

    def fit(self, number: int, path: WarmPath, rho: float) -> Any:
        """The whole data's point for number -1, else a held-out deviance or a set of edges."""
        if number < 0:
            return path.step(self.whole, rho)
        if number not in self.models:
            model = self.whole.on_rows(self.splits[number][0])
            self.models[number] = replace(model, settings=self.settings)
        try:
            return self._judge(number, path, rho)
        except UnboundedError:
            if not self.models[number].repairable:
                raise
            self.models[number] = self.models[number].repaired()[0]
            return self._judge(number, path, rho)

    def _judge(self, number: int, path: WarmPath, rho: float) -> Any:
        model, test = self.models[number], self.splits[number][1]
        if self.whole.pilot is not None and model.pilot is None:
            pilot = WarmPath().penalised(model, self.whole.pilot.rho)
            model = self.models[number] = replace(model, pilot=pilot)
        point = path.step(model, rho)
        if point is None or test is None:
            return point and point.solution.X.keys()
        if number not in self.judges:
            assert self.whole.sample is not None
            deviance = self.whole.sample.rows(test).held_out(model.estimate)
            self.judges[number] = functools.partial(_held_out, deviance)
        return self.judges[number](point)


def _held_out(deviance: Callable[..., float], point: FitAtRho) -> float:
    return deviance(point.solution.X, point.solution.log_det, point.shift)


def _advance(
    subsets: _Subsets, task: tuple[int, WarmPath, list[float]]
) -> tuple[list[Any], WarmPath]:
    number, path, rhos = task
    results: list[Any] = []
    for rho in rhos:
        try:
            results.append(subsets.fit(number, path, rho))
        except (NoSolutionError, TooLargeError) as error:
            results.append(error)
    return results, path


class Resampling:
    """The whole data's path runs as one more task, so it never waits for the others."""

    def __init__(
        self,
        search: Search,
        model: Model,
        splits: Sequence[tuple[Array, Array | None]],
        tol: float = 0.0,
    ) -> None:
        """The subsets are solved to `tol`, if that is looser than the model's."""
        self._search, self._subsets = search, _Subsets(model, splits, tol)
        self._paths = [
            WarmPath(lenient=search.path.lenient),
            *(WarmPath(lenient=True) for _ in splits),
        ]

    def at(
        self, rhos: list[float], count: int | None = None
    ) -> list[tuple[FitAtRho | None, list[Any]]]:
        """For each rho, the whole data's fit and each subset's result; None if any has none.

        `count` limits that to the first few subsets. The others start from the whole data's fits.
        """
        search, paths = self._search, self._paths[: None if count is None else count + 1]
        for path in paths[1:] if rhos else ():
            path.borrow(paths[0], rhos[0])
        tasks = [(number - 1, path, rhos) for number, path in enumerate(paths)]
        done = search.model.workers.map(
            _advance, self._subsets, tasks, size=search.model.p, done=search.progress.step
        )
        self._paths[: len(done)] = [path for _, path in done]
        found = []
        for rho, results in zip(rhos, zip(*(results for results, _ in done))):
            errors = [result for result in results if isinstance(result, Exception)]
            if errors:
                search.give_up(rho, errors[0])
            failed = errors or any(result is None for result in results)
            found.append((None, []) if failed else (results[0], list(results[1:])))
        return found
