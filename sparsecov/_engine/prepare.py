"""From the data and the options to a `Study` that is ready to run."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import generator, is_number, whole
from .._data import tall
from .._data.checks.dependence import dependences, dependences_in, in_words
from .._data.columns import matrices
from .._data.columns.constraints import constraints
from .._data.columns.containers import as_frame
from .._data.columns.observations import FEWEST_ROWS
from .._data.columns.roles import annotated
from .._data.correlations.sample import Estimate, Sample
from .._data.preparation import Prepared, from_covariance, prepared
from .._data.treatment import Series, Treatment
from .._data.variables import Variables
from .._errors import InputError, listing
from .._files.attributes import NOTES
from .._files.blocks import tall as tall_blocks
from .._files.levels import ordered
from .._inputs import TableLike
from .._problem.moments import Table
from .._results.details import bare_record
from .._runtime import memory
from .._runtime.workers import Workers
from .._selection.auto import is_default
from .._selection.criterion import RhoLike
from .._selection.model import Model
from .._solvers.driver import check_solver
from .._solvers.settings import settings
from .._types import Array, Record
from . import arguments
from .options import Options
from .study import Study

CONSTRAINTS = ("weights", "zeros", "eig_bounds", "cov_bounds", "equal_edges", "transform")


class _Input(NamedTuple):
    """The data or the matrix that the user gave, once it has been read."""

    estimate: Estimate
    variables: Variables
    rows: Prepared | None = None  # None for cov=
    sample: Sample | None = None  # None also for a tall table, whose rows are not held
    told: Sequence[str] = ()  # notes from reading a file, which have had their warning


def prepare(
    data: TableLike | None,
    options: Options,
    rho: RhoLike | None = None,
    *,
    centre: bool = True,
    advise: bool = True,
    stored: int = 0,
    expected: Collection[str] = (),
    normal_scores: bool = False,
    needs_rows: bool = True,
    series: Series | None = None,
) -> Study:
    """Check the options, read the data, and return the study of them. Nothing is fitted yet.

    Parameters
    ----------
    rho
        Only looked at to see whether it is a matrix, or asks for the default.
    centre : bool
        False if the means are known to be 0.
    advise : bool
        Whether the checks that fail become notes.
    stored : int
        How many p x p matrices the model will need. Above 0, S is dense.
    expected : names of checks
        Those whose failure the model allows for.
    normal_scores : bool
        Whether the default must take normal scores, because another group needs them.
    needs_rows : bool
        If False, a tall table is only summed.
    series : Series, optional
        For a model that takes lags of its own. The rows are then in time order.
    """
    generator(options["seed"])  # refuses a bad seed before the work
    workers = Workers(options["n_jobs"])
    listed = _listed(options["rhos"])
    treatment = Treatment(
        correlation=options["correlation"],
        missing=options["missing"],
        standardize=options["standardize"],
        ordinal=options["ordinal"],
        covariates=options["covariates"],
        row_weights=options["row_weights"],
        lags=options["lags"],
        subject=options["subject"],
        time=options["time"],
        clr_parts=options["clr_parts"],
        default=is_default(rho),
        dense=stored > 0 or _has_matrices(options, [rho, *(listed or ())]),
        centre=centre,
        normal_scores=normal_scores,
        series=series,
    )

    notes: list[str] = []
    given = None if needs_rows else _summed(data, options, treatment, workers, notes)
    if given is None:
        given = _read(data, options, treatment, stored, notes)
    notes += _unobserved_pairs(given)
    rows = given.rows
    if rows is not None and advise:
        failed = [check for check, urgent in rows.checks if urgent]
        notes += [check.advice for check in failed if check.check not in expected]

    model = _model(given, options, workers)
    if model.dependences:
        notes.append(in_words(model.dependences, model.names))
    rhos, penalties = _grid(listed, given.variables)
    return Study(
        model=model,
        variables=given.variables,
        told=list(given.told),
        notes=notes,
        rhos=rhos,
        penalties=penalties,
        standardize=options["standardize"],
        adaptive=options["adaptive"],
        seed=options["seed"],
        progress=options["progress"],
        checks=[] if rows is None else [check for check, _ in rows.checks],
        correlation="" if rows is None else rows.words,
        table=rows.table if rows and series else None,
        record=_record(options, rows),
    )


def _has_matrices(options: Options, penalties: list[Any]) -> bool:
    """Say whether any argument is p x p, so that nothing is saved by leaving S unformed."""
    if any(options.get(name) is not None for name in ("weights", "cov_bounds", "transform")):
        return True
    return any(
        isinstance(penalty, list) or (hasattr(penalty, "shape") and not is_number(penalty))
        for penalty in penalties
    )


def _summed(
    data: TableLike | None, options: Options, how: Treatment, workers: Workers, notes: list[str]
) -> _Input | None:
    """Sum a tall table block by block. Returns None if it is not tall, or its rows are needed."""
    if any(options.get(name) is not None for name in ("levels", "cov", "n")):
        return None
    blocks = tall_blocks(data)
    if blocks is None or not tall.suits(blocks, how):
        return None
    rows, estimate = tall.streamed(blocks, how, workers, notes)
    return _Input(estimate, rows.sample.variables, rows)


def _unobserved_pairs(given: _Input) -> list[str]:
    """Return a note if S knows nothing of some pairs."""
    rows, cols = given.estimate.unobserved
    if not len(rows):
        return []
    names = given.variables.names
    pairs = listing((names[i], names[j]) for i, j in zip(rows, cols))
    return [
        "These pairs were never observed together, or too seldom for a correlation, and get no "
        f"edge: {pairs}."
    ]


def _model(given: _Input, options: Options, workers: Workers) -> Model:
    """Join S with the constraints and the solver's settings, and check that they go together."""
    estimate = given.estimate
    variables = given.variables
    if isinstance(estimate.moments, Table):
        estimate.moments.workers = workers
    if given.sample is None:
        dependent = dependences(estimate.moments, estimate.n, estimate.units)
    else:
        dependent = dependences_in(given.sample, estimate)
    weights = options["weights"]
    model = Model(
        estimate=estimate,
        sample=given.sample,
        names=variables.names,
        constraints=constraints(
            variables,
            zeros=options["zeros"],
            eig_bounds=options["eig_bounds"],
            cov_bounds=options["cov_bounds"],
            equal_edges=options["equal_edges"],
            transform=options["transform"],
        ),
        penalize_diagonal=options["penalize_diagonal"],
        settings=settings(
            len(variables),
            workers.threads,
            options["solver"],
            options["tol"],
            options["max_iter"],
            options["max_time"],
            options["solver_options"],
            options["history"],
        ),
        workers=workers,
        weights=None if weights is None else matrices.penalty(weights, variables, "weights"),
        refit=options["refit"],
        start=arguments.warm_start(options["start"], variables, estimate.units),
        dependences=dependent,
    )
    adds_zeros = options["refit"] or options["adaptive"]
    check_solver(model.problem, model.settings.solver, {"zeros"} if adds_zeros else set())
    if options["adaptive"] and estimate.n is None:
        raise InputError("adaptive=True starts from the BIC fit, which needs n. Pass n= with cov=.")
    return model


def _record(options: Options, rows: Prepared | None) -> Record:
    """Start a fit's record with what was done to the data, and which constraints apply."""
    given = {name: options.get(name) for name in CONSTRAINTS}
    record = bare_record(options["penalize_diagonal"], **given)
    return record | ({"data": rows.account._asdict(), "step": rows.step} if rows else {})


def _read(
    data: TableLike | None, options: Options, how: Treatment, stored: int, notes: list[str]
) -> _Input:
    """Read the data, or the matrix in cov=, whichever was given."""
    table = annotated(data, options)
    cov = as_frame(options["cov"])
    if options["levels"] is not None:
        if not isinstance(table, pd.DataFrame):
            raise InputError("levels is for a data frame or a file with columns of words.")
        table = ordered(table, options["levels"])
    if (table is None) == (cov is None):
        raise InputError("Pass either data (observations in rows) or cov= with n=, and not both.")
    told = getattr(cov if table is None else table, "attrs", {}).get(NOTES, ())
    n = options["n"]
    if cov is not None:
        usual = how.correlation in ("auto", "pearson") and how.missing == "pairwise"
        if not usual or how.lags != 0 or how.names_columns:
            raise InputError(
                "correlation, missing, ordinal, clr_parts, covariates, row_weights, subject, time "
                "and lags apply to observations, and cov= has none."
            )
        n = None if n is None else whole(n, "n", FEWEST_ROWS)
        estimate, variables = from_covariance(cov, n, how.standardize, notes)
        return _Input(estimate, variables, told=told)
    if n is not None:
        raise InputError(
            "n goes with cov=. If the data are a covariance matrix, pass them as cov=."
        )
    rows = prepared(table, how, notes)
    sample = rows.sample
    memory.require(stored, len(sample.variables), "This model", "Use fewer variables.")
    return _Input(
        estimate=sample.estimate(), variables=sample.variables, rows=rows, sample=sample, told=told
    )


def _listed(rhos: Any) -> list[Any] | None:
    """Return the argument rhos as a list, or None if it was not given."""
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
    """Return the user's grid, largest first: as numbers, or else as matrices. The other is None."""
    if listed is None:
        return None, None
    parsed = [arguments.penalty(rho, variables) for rho in listed]
    if all(weights is None for _, weights in parsed):
        return sorted((level for level, _ in parsed), reverse=True), None
    shape = (len(variables),) * 2
    full = [np.full(shape, level) if weights is None else weights for level, weights in parsed]
    return None, sorted(full, key=lambda matrix: -matrix[np.isfinite(matrix)].mean())
