"""From the arguments of `path` and `select` to a model, and from its points to fits."""

import functools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._arguments import generator, is_number, whole
from .._data import matrices, tall
from .._data.advice import Check
from .._data.constraints import constraints
from .._data.dependence import dependences, in_words
from .._data.frames import FEWEST_ROWS, as_frame
from .._data.preparation import Prepared, Series, Treatment, from_covariance, prepared
from .._data.roles import ROW_OPTIONS, annotated
from .._data.sample import Estimate
from .._data.table import DataTable
from .._data.variables import Variables
from .._errors import ConvergenceWarning, DataWarning, InputError, UnboundedError, listing, warn
from .._files.attributes import NOTES
from .._files.blocks import tall as tall_blocks
from .._files.levels import ordered
from .._problem.moments import Table
from .._results.details import LASSO, Deferred, FitDetails, bare_record, method_name
from .._results.fit import Fit, make_fit
from .._runtime import memory
from .._runtime.progress import Progress
from .._runtime.workers import Workers
from .._selection import variance
from .._selection.auto import is_default
from .._selection.criterion import Criterion
from .._selection.information import BIC
from .._selection.model import FitAtRho, Model
from .._selection.search import Search, Selection
from .._solvers.driver import broken_bounds, check_solver
from .._solvers.settings import settings
from .._steps.protocol import Settings
from .._types import Array
from . import arguments
from .options import Options

T = TypeVar("T")
CONSTRAINTS = ("weights", "zeros", "eig_bounds", "cov_bounds", "equal_edges", "transform")


@dataclass
class Study:
    model: Model
    variables: Variables
    told: list[str]  # notes that have had their warning
    notes: list[str]
    rhos: list[float] | None
    penalties: list[Array] | None  # if `rhos` listed matrices
    standardize: bool
    adaptive: bool
    seed: Any
    progress: bool | None
    checks: list[Check]
    correlation: str  # in words
    table: DataTable | None = None  # the rows before they were adjusted, for a series
    record: dict[str, Any] = field(default_factory=dict)  # see `FitDetails.record`
    heard: set[str] | None = None  # the kinds of note of which earlier fits have warned

    @property
    def normal_scores(self) -> bool:
        """Whether the correlations are of normal scores."""
        return self.model.sample is not None and self.model.sample.correlation == "npn"

    def chooses(self, criterion: Criterion, *what: str | None) -> None:
        """Record that the criterion is to choose these, such as "rho". None stands for nothing."""
        self.record |= {"criterion": criterion._record(), "chosen": list(filter(None, what))}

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
        search = Search(self.model, self.rhos, progress, self.seed)
        if self.adaptive:
            pilot = BIC()._choose(search.on(replace(self.model, refit=False), None)).point
            search = search.on(replace(self.model, pilot=pilot), self.rhos)
        return work(search), search

    def fits(
        self, choices: list[Selection], search: Search, rhos: list[Any] | None = None
    ) -> list[Fit]:
        """The fits, after one warning for each thing that the user should know."""
        model, points = search.model, [choice.point for choice in choices]
        notes = self.notes + search.notes
        notes += broken_bounds(model.problem, points[-1].solution, model.settings.tol)
        tried = {id(row.point.solution): row.point for row in choices[0].rows if row.point}
        tried |= {id(point.solution): point for point in points}
        searched = bool(choices[0].score) or len(choices) > 1
        notes = announced(notes, [*tried.values()], points, model.settings, searched, self.heard)
        measured = variance.kept_for_later(model)
        return [
            self.fit(choice, model, measured, self.told + notes, rho)
            for choice, rho in zip(choices, rhos or [point.rho for point in points])
        ]

    def fit(
        self, choice: Selection, model: Model, measured: Model | None, notes: list[str], rho: Any,
        estimator: str = LASSO,
    ) -> Fit:  # fmt: skip
        point, estimate, how = choice.point, model.estimate, choice.how
        if self.adaptive:
            how += ", with adaptive weights from the BIC fit"
        if model.refit:
            how += ", and refitted without a penalty"
        rows = [row for row in choice.rows if row.edges >= 0]
        details = FitDetails(
            point.solution.X,
            estimate.units,
            self.variables,
            point.solution.log_det,
            model.settings.tol,
            point.moments or estimate.moments,
            point.deviance,
            None if (gappy := estimate.incomplete) is None else gappy.weights @ ~gappy.absent,
            _mean(model, point),
            how,
            choice.score,
            self.standardize,
            {
                name: [getattr(row, name) for row in rows]
                for name in ("rho", "edges", "score")
                if rows
            },
            point.solution.history if model.settings.history else None,
            self.correlation,
            [list(check) for check in self.checks],
            [list(row.folds) for row in rows if row.folds],
            Deferred(
                functools.partial(variance.of_fit, measured, point.solution.X) if measured else None
            ),
            method_name(estimator, self.adaptive, model.refit, choice.staged),
            self.record | {
                "pilot": choice.pilot, "folds": choice.folds, "fallback": choice.fallback,
                "adaptive": self.adaptive, "refit": model.refit, "repaired": model.was_repaired,
            },
        )  # fmt: skip
        return make_fit(rho, estimate.n, point.solution, notes, details)


def announced(
    notes: list[str], tried: Sequence[FitAtRho], kept: Sequence[FitAtRho], settings: Settings,
    searched: bool, heard: set[str] | None = None,
) -> list[str]:  # fmt: skip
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
    mean = model.estimate.mean
    return (
        mean if mean is None or point.shift is None else mean + point.shift * model.estimate.units
    )


def prepare(
    data: Any,
    options: Options,
    rho: Any = None,
    centre: bool = True,
    advise: bool = True,
    stored: int = 0,
    expected: Collection[str] = (),
    normal_scores: bool = False,
    needs_rows: bool = True,
    series: Series | None = None,
) -> Study:
    """Check the arguments. `rho` is only looked at to see whether it is a matrix or "auto".

    A model that needs `stored` matrices of order p gets a dense S, and `expected` names checks
    whose failure it allows for. Unless it `needs_rows`, a tall table is only summed. The rows of a
    `series` are in time order, whatever the options say.
    """
    notes: list[str] = []
    generator(options["seed"])
    workers, listed = Workers(options["n_jobs"]), _listed(options["rhos"])
    weights, refit, adaptive = options["weights"], options["refit"], options["adaptive"]
    dense = stored > 0 or any(
        each is not None for each in (weights, options["cov_bounds"], options["transform"])
    )
    dense |= any(
        (hasattr(each, "shape") and not is_number(each)) or isinstance(each, list)
        for each in [rho, *(listed or ())]
    )
    treatment = Treatment(
        options["correlation"], options["missing"], options["standardize"], options["ordinal"],
        options["covariates"], options["row_weights"], options["lags"],
        options["subject"], options["time"], options["clr_parts"],
        is_default(rho), dense, centre,
        normal_scores, series,
    )  # fmt: skip
    whole_table = needs_rows or any(
        options.get(name) is not None for name in ("levels", "cov", "n")
    )
    blocks, sample = None if whole_table else tall_blocks(data), None
    told: list[str] = []
    rows: Prepared | None
    if blocks is not None and tall.suits(blocks, treatment):
        rows, estimate = tall.streamed(blocks, treatment, workers, notes)
        variables = rows.sample.variables
    else:
        rows, estimate, variables = _data(data, options, treatment, stored, told, notes)
        sample = None if rows is None else rows.sample
    if len(estimate.unobserved[0]):
        pairs = listing(
            (variables.names[i], variables.names[j]) for i, j in zip(*estimate.unobserved)
        )
        notes.append(
            f"These pairs were never observed together, or too seldom for a correlation, "
            f"and get no edge: {pairs}."
        )
    if rows is not None and advise:
        notes += [
            check.advice for check, urgent in rows.checks if urgent and check.check not in expected
        ]
    if isinstance(estimate.moments, Table):
        estimate.moments.workers = workers
    found = (
        dependences(estimate.moments, estimate.n, estimate.units)
        if sample is None
        else sample.dependences(estimate)
    )
    if found:
        notes.append(in_words(found, variables.names))
    limits = constraints(
        variables, options["zeros"], options["eig_bounds"], options["cov_bounds"],
        options["equal_edges"], options["transform"],
    )  # fmt: skip
    how = settings(
        len(variables), workers.threads, options["solver"], options["tol"], options["max_iter"],
        options["max_time"], options["solver_options"], options["history"],
    )  # fmt: skip
    model = Model(
        estimate,
        sample,
        variables.names,
        limits,
        options["penalize_diagonal"],
        how,
        workers,
        None if weights is None else matrices.penalty(weights, variables, "weights"),
        refit,
        start=arguments.warm_start(options["start"], variables, estimate.units),
        dependences=found,
    )
    check_solver(model.problem, how.solver, {"zeros"} if refit or adaptive else set())
    if adaptive and estimate.n is None:
        raise InputError("adaptive=True starts from the BIC fit, which needs n. Pass n= with cov=.")
    return Study(
        model, variables, told, notes, *_grid(listed, variables), options["standardize"],
        adaptive, options["seed"], options["progress"],
        [] if rows is None else [check for check, _ in rows.checks],
        "" if rows is None else rows.words, rows.table if rows and series else None,
        _record(options, rows),
    )  # fmt: skip


def _record(options: Options, rows: Prepared | None) -> dict[str, Any]:
    """Start a fit's record with what was done to the data, and which constraints apply."""
    given = {name: options.get(name) for name in CONSTRAINTS}
    record = bare_record(options["penalize_diagonal"], **given)
    return record | ({"data": rows.account._asdict(), "step": rows.step} if rows else {})


def _data(
    data: Any, options: Options, how: Treatment, stored: int, told: list[str], notes: list[str]
) -> tuple[Prepared | None, Estimate, Variables]:
    data, cov = annotated(data, options), as_frame(options["cov"])
    if options["levels"] is not None:
        if not isinstance(data, pd.DataFrame):
            raise InputError("levels is for a data frame or a file with columns of words.")
        data = ordered(data, options["levels"])
    told += getattr(cov if data is None else data, "attrs", {}).get(NOTES, ())
    if (data is None) == (cov is None):
        raise InputError("Pass either data (observations in rows) or cov= with n=, and not both.")
    n = options["n"]
    if cov is not None:
        usual = (
            how.correlation in ("auto", "pearson") and how.missing == "pairwise" and how.lags == 0
        )
        if not usual or any(
            each is not None
            for each in (how.ordinal, how.clr_parts, *map(options.get, ROW_OPTIONS))
        ):
            raise InputError(
                "correlation, missing, ordinal, clr_parts, covariates, row_weights, subject, time "
                "and lags apply to observations, and cov= has none."
            )
        n = None if n is None else whole(n, "n", FEWEST_ROWS)
        return None, *from_covariance(cov, n, how.standardize, notes)
    if n is not None:
        raise InputError(
            "n goes with cov=. If the data are a covariance matrix, pass them as cov=."
        )
    found = prepared(data, how, notes)
    memory.require(stored, len(found.sample.variables), "This model", "Use fewer variables.")
    return found, found.sample.estimate(), found.sample.variables


def _listed(rhos: Any) -> list[Any] | None:
    if rhos is None:
        return None
    if is_number(rhos):  # R has no list of one number
        return [rhos]
    if isinstance(rhos, str) or not hasattr(rhos, "__iter__") or not (listed := list(rhos)):
        raise InputError("rhos must list one or more penalties, such as [0.3, 0.2, 0.1].")
    return listed


def _grid(
    listed: list[Any] | None, variables: Variables
) -> tuple[list[float] | None, list[Array] | None]:
    if listed is None:
        return None, None
    parsed = [arguments.penalty(rho, variables) for rho in listed]
    if all(weights is None for _, weights in parsed):
        return sorted((level for level, _ in parsed), reverse=True), None
    shape = (len(variables),) * 2
    full = [np.full(shape, level) if weights is None else weights for level, weights in parsed]
    return None, sorted(full, key=lambda matrix: -matrix[np.isfinite(matrix)].mean())
