"""The arguments that `select_latent` and `select_joint` treat alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import ConvergenceWarning, DataWarning, InputError, listing, warn
from .._results.fit import Fit
from .._selection import variance
from .._selection.auto import Auto
from .._selection.criterion import Criterion
from .._selection.cv import CV
from .._selection.information import BIC, InformationCriterion
from .._selection.model import FitAtRho
from .._selection.search import Selection
from .._types import Array
from . import arguments
from .options import OPTIONS, Options, completed
from .select import criterion_of
from .study import Study

_NOT_TAKEN = (
    "adaptive", "refit", "eig_bounds", "cov_bounds", "equal_edges", "transform", "solver",
    "solver_options", "history",
)  # fmt: skip


def options_for(given: Mapping[str, Any], caller: str) -> Options:
    options = completed(given, caller)
    changed = [
        name
        for name, value in given.items()
        if name in _NOT_TAKEN
        and value is not None
        and not (np.isscalar(value) and value == OPTIONS[name].default)
    ]
    if changed:
        raise InputError(f"{caller}() does not take {listing(changed)}. Leave that out.")
    return options


def settle(study: Study, rho: Any) -> tuple[Auto | InformationCriterion | CV, Array | None]:
    """Make the study ready for a search. Returns the criterion, and rho if it is a matrix.

    A given rho is a grid of one value, on which BIC chooses the other penalty.
    """
    criterion, model, matrix = criterion_of(rho, study), study.model, None
    if criterion is None:
        if study.rhos is not None or study.penalties is not None:
            raise InputError(
                "rhos is a grid for a criterion to search, but rho is given. Drop one."
            )
        level, matrix = arguments.penalty(rho, study.variables)
        if matrix is not None and model.weights is not None:
            raise InputError("rho is a matrix, so weights has nothing to add. Multiply them.")
        model, study.rhos = (
            replace(model, weights=model.weights if matrix is None else matrix),
            [level],
        )
    elif model.dependences and model.n > model.p:
        model = model.apart()
        study.notes.append("The columns that are functions of others were given no edge.")
    if model.estimate.n is None:
        raise InputError("Choosing a penalty needs the number of observations: pass n= with cov=.")
    if model.repairable:
        model, note = model.repaired()
        study.notes.append(note)
    study.model = model
    if criterion is None:
        return BIC(), matrix
    return of_two_penalties(criterion), matrix


def of_two_penalties(criterion: Criterion) -> Auto | InformationCriterion | CV:
    if not isinstance(criterion, Auto | InformationCriterion | CV):
        raise InputError(
            f"{type(criterion).__name__} chooses one penalty, and this model has two. "
            "Use 'auto', 'bic', 'ebic', 'aic', 'cv' or a number."
        )
    return criterion


def how_chosen(rho: Any, criterion: InformationCriterion | CV, other: str) -> str:
    """`other` names what else the criterion chose, if anything."""
    name = "cross-validation" if isinstance(criterion, CV) else criterion._name
    if isinstance(rho, str | Criterion):
        return f"chosen by {name}" + f", with {other}" * bool(other)
    return "given" + f"; {name} chose {other}" * bool(other)


def told(study: Study, notes: list[str], points: Sequence[FitAtRho]) -> list[str]:
    """Warn of these notes and of an unfinished fit. Returns all that a fit should keep."""
    settings, early = study.model.settings, []
    for note in notes:
        warn(note, DataWarning)
    arguments.warn_if_unconverged([points[0].solution], settings)
    if settings.expired():
        early.append("max_time ran out, so the search may be unfinished.")
    if not all(point.settled for point in points):
        early.append("EM did not converge. Try a larger rho, or missing='pairwise'.")
    for note in early:
        warn(note, ConvergenceWarning)
    return notes + early


def part(
    study: Study, choice: Selection, estimator: str, notes: list[str], rho: Array | None
) -> Fit:
    model, point = study.model, choice.point
    return study.fit(
        choice,
        model,
        variance.kept_for_later(model),
        notes,
        point.rho if rho is None else rho,
        estimator,
    )
