"""Running a search on a prepared model, and turning what it chose into fits and warnings."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from .._data.checks.advice import Check
from .._data.data_table import DataTable
from .._data.variables import Variables
from .._errors import ConvergenceWarning, DataWarning, UnboundedError, warn
from .._results.details import LASSO, Deferred, FitDetails, method_name
from .._results.fit import Fit, make_fit
from .._runtime.progress import Progress
from .._selection import variance
from .._selection.criterion import Criterion
from .._selection.information import BIC
from .._selection.model import FitAtRho, Model
from .._selection.search import Search, Selection
from .._solvers.driver import broken_bounds
from .._steps.protocol import Settings
from .._types import Array, Record, Seed
from . import arguments

T = TypeVar("T")


@dataclass
class Study:
    """A model with all else that one call knows: its labels, grid, notes and record."""

    model: Model
    variables: Variables
    told: list[str]  # notes that have had their warning
    notes: list[str]
    rhos: list[float] | None
    penalties: list[Array] | None  # if `rhos` listed matrices
    standardize: bool
    adaptive: bool
    seed: Seed
    progress: bool | None
    checks: list[Check]
    correlation: str  # in words
    table: DataTable | None = None  # the rows before they were adjusted, for a series
    record: Record = field(default_factory=dict)  # see `FitDetails.record`
    heard: set[str] | None = None  # the kinds of note of which earlier fits have warned

    @property
    def normal_scores(self) -> bool:
        """Whether the correlations are of normal scores."""
        return self.model.sample is not None and self.model.sample.correlation == "npn"

    def chooses(self, criterion: Criterion, **chosen: bool) -> None:
        """Record the criterion, and which things it is to choose, as in ``rho=True``."""
        names = [name for name, is_chosen in chosen.items() if is_chosen]
        self.record |= {"criterion": criterion._record(), "chosen": names}

    def run(self, work: Callable[[Search], T]) -> tuple[T, Search]:
        """Do the work on S as it is or, if it then has no solution, on the nearest valid S."""
        with Progress(self.progress) as progress:
            try:
                return self._attempt(work, progress)
            except UnboundedError:
                if not self.model.repairable:
                    raise
            self.model, note = self.model.repaired()
            self.notes.append(note)
            return self._attempt(work, progress)

    def _attempt(self, work: Callable[[Search], T], progress: Progress) -> tuple[T, Search]:
        """Start a search, with adaptive weights if they were asked for, and do the work on it."""
        search = Search(self.model, self.rhos, progress, self.seed)
        if self.adaptive:
            pilot = BIC()._choose(search.on(replace(self.model, refit=False), None)).point
            search = search.on(replace(self.model, pilot=pilot), self.rhos)
        return work(search), search

    def fits(
        self, choices: list[Selection], search: Search, rhos: list[Array] | None = None
    ) -> list[Fit]:
        """Return a fit for each choice, after one warning for each thing that the user should know.

        `rhos` has what the fits show as their rho, if that is not their level.
        """
        model = search.model
        points = [choice.point for choice in choices]
        notes = self.notes + search.notes
        notes += broken_bounds(model.problem, points[-1].solution, model.settings.tol)
        tried = {id(row.point.solution): row.point for row in choices[0].rows if row.point}
        tried |= {id(point.solution): point for point in points}
        searched = bool(choices[0].score) or len(choices) > 1
        notes = announced(notes, [*tried.values()], points, model.settings, searched, self.heard)
        measured = variance.kept_for_later(model)
        shown: Sequence[float | Array] = [point.rho for point in points] if rhos is None else rhos
        return [
            self.fit(choice, model, measured, self.told + notes, rho)
            for choice, rho in zip(choices, shown)
        ]

    def fit(
        self,
        choice: Selection,
        model: Model,
        measured: Model | None,
        notes: list[str],
        rho: float | Array,
        estimator: str = LASSO,
    ) -> Fit:
        """Return one choice as a `Fit`, without any warning.

        `measured` is from `variance.kept_for_later`, for the standard errors.
        """
        point = choice.point
        estimate = model.estimate
        how = choice.how
        if self.adaptive:
            how += ", with adaptive weights from the BIC fit"
        if model.refit:
            how += ", and refitted without a penalty"
        rows = [row for row in choice.rows if row.edges >= 0]
        columns = ("rho", "edges", "score") if rows else ()
        incomplete = estimate.incomplete
        measure = (
            functools.partial(variance.of_fit, measured, point.solution.X) if measured else None
        )
        steps = {
            "pilot": choice.pilot,
            "folds": choice.folds,
            "fallback": choice.fallback,
            "adaptive": self.adaptive,
            "refit": model.refit,
            "repaired": model.was_repaired,
        }
        details = FitDetails(
            X=point.solution.X,
            units=estimate.units,
            variables=self.variables,
            log_det=point.solution.log_det,
            tol=model.settings.tol,
            moments=point.moments or estimate.moments,
            deviance=point.deviance,
            counts=None if incomplete is None else incomplete.weights @ ~incomplete.absent,
            mean=_mean(model, point),
            how=how,
            score=choice.score,
            standardized=self.standardize,
            scores={name: [getattr(row, name) for row in rows] for name in columns},
            history=point.solution.history if model.settings.history else None,
            correlation=self.correlation,
            checks=[list(check) for check in self.checks],
            folds=[list(row.folds) for row in rows if row.folds],
            sampling=Deferred(measure),
            method=method_name(estimator, self.adaptive, model.refit, choice.staged),
            record=self.record | steps,
        )
        return make_fit(rho, estimate.n, point.solution, notes, details)


def announced(
    notes: list[str],
    tried: Sequence[FitAtRho],
    kept: Sequence[FitAtRho],
    settings: Settings,
    searched: bool,
    heard: set[str] | None = None,
) -> list[str]:
    """Warn of the notes and of unfinished work. Returns all that a fit should keep of that.

    A note's kind is its words before the first name or number. Kinds in `heard` get no warning, and
    new ones are added to it.
    """
    kinds = [re.split(r"['\d]", note)[0] for note in notes]
    for note, kind in zip(notes, kinds):
        if heard is None or kind not in heard:
            warn(note, DataWarning)
    if heard is not None:
        heard.update(kinds)
    arguments.warn_if_unconverged([point.solution for point in tried], settings)
    early = []
    if searched and settings.expired():
        early.append("max_time ran out, so the search over rho may be unfinished.")
    if not all(point.settled for point in kept):
        early.append("EM did not converge. Try a larger rho, or missing='pairwise'.")
    for note in early:
        warn(note, ConvergenceWarning)
    return notes + early


def _mean(model: Model, point: FitAtRho) -> Array | None:
    """Return the variables' means in the data's units, as EM has moved them if it ran."""
    mean = model.estimate.mean
    if mean is None or point.shift is None:
        return mean
    return mean + point.shift * model.estimate.units
