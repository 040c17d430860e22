"""The arguments that the models with two penalties treat alike."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._results.fit import Fit
from .._selection import variance
from .._selection.auto import Auto
from .._selection.criterion import Criterion
from .._selection.cv import CV
from .._selection.information import BIC, InformationCriterion
from .._selection.model import FitAtRho
from .._selection.search import Selection
from .._types import Array
from .select import criterion_of, given_penalty
from .study import Study, announced


def settle(study: Study, rho: Any) -> tuple[Auto | InformationCriterion | CV, Array | None]:
    """Make the study ready for a search. Returns the criterion, and rho if it is a matrix.

    A given rho is a grid of one value, on which BIC chooses the other penalty.
    """
    criterion, model, matrix = criterion_of(rho, study), study.model, None
    if criterion is None:
        level, matrix = given_penalty(rho, study)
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
    return announced(notes, points[:1], points, study.model.settings, True)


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
