"""Repeating a study on resampled rows, on every core or on the user's cluster."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._arguments import generator
from .._data.correlations.sample import Sample
from .._data.rows.resampling import ResamplingScheme
from .._errors import ConvergenceWarning, DataWarning, InputError, NoSolutionError, warn
from .._inputs import TableLike
from .._problem.sparse import Symmetric
from .._results.fit import Fit
from .._runtime.progress import Progress
from .._runtime.threads import BlasLimit, checkpoint
from .._selection.auto import is_default
from .._selection.batched import in_batches
from .._selection.criterion import RhoLike
from .._selection.search import Search, Selection
from .._types import Array
from .options import Options
from .plan import plan
from .prepare import prepare
from .study import Study

T = TypeVar("T")

_TOGETHER = 10  # draws in one task, since a small draw takes less time than sending it
_TOGETHER_BELOW = 80  # variables


@dataclass
class Refit:
    """The study's whole procedure, for some of its rows."""

    study: Study
    work: Callable[[Search], Selection]
    converged: bool = True  # whether every fit so far has

    @property
    def scheme(self) -> ResamplingScheme:
        """The scheme by which the study's rows are drawn."""
        assert self.study.model.sample is not None
        return self.study.model.sample.scheme

    def graph(self, rows: Array | Sample, seed: int) -> Symmetric:
        """Repeat the procedure on these rows, and return their partial correlations."""
        study = replace(self.study, model=self.study.model.on_rows(rows), notes=[], seed=seed)
        solution = study.run(functools.partial(in_batches, self.work))[0].solution
        self.converged &= solution.converged
        return solution.X.as_graph()


def fitted(data: TableLike | None, rho: RhoLike, options: Options) -> tuple[Fit, Refit]:
    """Fit the data, and return the fit with the procedure that repeats it on other rows."""
    study = prepare(data, options, rho)
    assert study.model.sample is not None
    study.model.sample.scheme.check()
    return fit_of(study, rho)


def fit_of(study: Study, rho: RhoLike) -> tuple[Fit, Refit]:
    """Run a prepared study, and return its fit with the procedure that repeats it."""
    planned = plan(study, rho)
    fit = planned.fit(study)
    sample = study.model.sample
    if is_default(rho) and sample is not None:  # what the checks chose is kept
        study = replace(study, model=replace(study.model, sample=sample.for_draws()))
    return fit, Refit(study, planned.work)


def require_own_options(rho: RhoLike, options: Mapping[str, object], allowed: str) -> None:
    """Raise if options came with a fit, whose draws repeat its own. `allowed` names the others."""
    if options or not (isinstance(rho, str) and rho == "auto"):
        raise InputError(f"The draws of a fit repeat its own options. Pass only {allowed}.")


Draw = Callable[[Refit, int, int], T]  # of the draw's number and its seed


def repeated(
    refit: Refit,
    draw: Draw[T],
    count: int,
    stage: str = "bootstrap",
    unit: str = "draws",
    bar: Progress | None = None,
) -> list[T]:
    """Run `count` draws, and return the results of those that have one.

    The user hears of the others. Each draw has its own seed, so the cores change no result. They
    count on the caller's progress `bar`, or on one of their own.
    """
    study = refit.study
    seeds = list(enumerate(generator(study.seed).integers(2**63, size=count).tolist()))
    size = math.gcd(count, _TOGETHER) if study.model.p < _TOGETHER_BELOW else 1
    shared = (replace(refit, study=replace(study, model=study.model.alone(), progress=False)), draw)
    tasks = [seeds[first : first + size] for first in range(0, count, size)]
    with Progress(study.progress, stage, unit, count) as progress:
        batches = study.model.workers.map(
            _batch,
            shared,
            tasks,
            size=study.model.p,
            processes=True,
            done=functools.partial((bar or progress).step, size),
        )
    results = [result for batch in batches for result in batch]
    if len(results) < min(2, count):
        raise InputError(
            f"Almost none of the {unit} has a solution. Use a larger rho, or more rows."
        )
    if len(results) < count:
        warn(
            f"{count - len(results)} of {count} {unit} had no solution and were left out.",
            DataWarning,
        )
    if early := sum(not converged for _, converged in results):
        warn(
            f"{early} of {count} {unit} did not converge; raise tol or the limits.",
            ConvergenceWarning,
        )
    return [result for result, _ in results]


def _batch(shared: tuple[Refit, Draw[T]], seeds: Sequence[tuple[int, int]]) -> list[tuple[T, bool]]:
    """Run some draws, and return each one's result with whether its fits converged."""
    procedure, draw = shared
    results = []
    with BlasLimit(1):  # as in a worker, so that n_jobs changes no digit
        for number, seed in seeds:
            checkpoint()
            refit = replace(procedure, converged=True)
            try:
                results.append((draw(refit, number, seed), refit.converged))
            except (NoSolutionError, np.linalg.LinAlgError):
                continue
    return results
