"""Repeating a study on resampled rows, on every core or on the user's cluster."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._arguments import generator
from .._data.sample import Sample
from .._errors import ConvergenceWarning, DataWarning, InputError, NoSolutionError, warn
from .._problem.sparse import Symmetric
from .._results.fit import Fit
from .._runtime.progress import Progress
from .._runtime.threads import BlasLimit, checkpoint
from .._selection.auto import is_default
from .._selection.batched import in_batches
from .._selection.search import Search, Selection
from .._types import Array
from .options import Options
from .select import plan
from .study import Study, prepare

T = TypeVar("T")

_TOGETHER, _TOGETHER_BELOW = 10, 80  # draws in a task, below so many variables


@dataclass
class Refit:
    """The study's whole procedure, for some of its rows."""

    study: Study
    work: Callable[[Search], Selection]
    converged: bool = True

    def graph(self, rows: Array | Sample, seed: int) -> Symmetric:
        """The partial correlations."""
        study = replace(self.study, model=self.study.model.on_rows(rows), notes=[], seed=seed)
        solution = study.run(functools.partial(in_batches, self.work))[0].solution
        self.converged &= solution.converged
        return solution.X.as_graph()


def fitted(data: Any, rho: Any, options: Options) -> tuple[Fit, Refit]:
    study = prepare(data, options, rho)
    assert study.model.sample is not None
    study.model.sample.layout.check()
    return fit_of(study, rho)


def fit_of(study: Study, rho: Any) -> tuple[Fit, Refit]:
    work, shown = plan(study, rho)
    choice, search = study.run(work)
    fit, sample = study.fits([choice], search, shown)[0], study.model.sample
    if is_default(rho) and sample is not None:  # what the checks chose is kept
        study = replace(study, model=replace(study.model, sample=sample.for_draws()))
    return fit, Refit(study, work)


Draw = Callable[[Refit, int, int], T]  # of the draw's number and its seed


def repeated(
    refit: Refit, draw: Draw[T], count: int, stage: str = "bootstrap", unit: str = "draws",
    bar: Progress | None = None,
) -> list[T]:  # fmt: skip
    """The results of the draws that have one. The user hears of the others.

    They count on the caller's progress `bar`, or on one of their own.
    """
    study = refit.study
    seeds = list(enumerate(generator(study.seed).integers(2**63, size=count).tolist()))
    size = math.gcd(count, _TOGETHER) if study.model.p < _TOGETHER_BELOW else 1
    shared = (replace(refit, study=replace(study, model=study.model.alone(), progress=False)), draw)
    tasks = [seeds[first : first + size] for first in range(0, count, size)]
    with Progress(study.progress, stage, unit, count) as progress:
        batches = study.model.workers.map(
            _batch, shared, tasks, size=study.model.p, processes=True,
            done=functools.partial((bar or progress).step, size),
        )  # fmt: skip
    found = [result for batch in batches for result in batch]
    if len(found) < min(2, count):
        raise InputError(
            f"Almost none of the {unit} has a solution. Use a larger rho, or more rows."
        )
    if len(found) < count:
        warn(
            f"{count - len(found)} of {count} {unit} had no solution and were left out.",
            DataWarning,
        )
    if early := sum(not converged for _, converged in found):
        warn(
            f"{early} of {count} {unit} did not converge; raise tol or the limits.",
            ConvergenceWarning,
        )
    return [result for result, _ in found]


def _batch(shared: tuple[Refit, Draw[T]], seeds: Sequence[tuple[int, int]]) -> list[tuple[T, bool]]:
    results = []
    with BlasLimit(1):  # as in a worker, so that n_jobs changes no digit
        for number, seed in seeds:
            checkpoint()
            refit = replace(shared[0], converged=True)
            try:
                results.append((shared[1](refit, number, seed), refit.converged))
            except (NoSolutionError, np.linalg.LinAlgError):
                continue
    return results
