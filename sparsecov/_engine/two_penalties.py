"""The arguments that the models with two penalties treat alike."""

from collections.abc import Sequence
from dataclasses import replace

from .._errors import InputError
from .._results.fit import Fit
from .._selection import variance
from .._selection.auto import Auto
from .._selection.criterion import Criterion, RhoLike, is_criterion
from .._selection.cv import CV
from .._selection.information import BIC, InformationCriterion
from .._selection.model import FitAtRho
from .._selection.search import Selection
from .._types import Array
from .plan import criterion_of, given_penalty
from .study import Study, announced


def settle(study: Study, rho: RhoLike) -> tuple[Auto | InformationCriterion | CV, Array | None]:
    """Make the study ready for a search. Returns the criterion, and rho if it is a matrix.

    A given rho is a grid of one value, on which BIC chooses the other penalty.
    """
    criterion = criterion_of(rho, study)
    model = study.model
    matrix = None
    if criterion is None:
        level, matrix = given_penalty(rho, study)
        model = replace(model, weights=model.weights if matrix is None else matrix)
        study.rhos = [level]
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
    """Return the criterion if it can choose two penalties, and else raise."""
    if not isinstance(criterion, Auto | InformationCriterion | CV):
        raise InputError(
            f"{type(criterion).__name__} chooses one penalty, and this model has two. "
            "Use 'auto', 'bic', 'ebic', 'aic', 'cv' or a number."
        )
    return criterion


def how_chosen(rho: RhoLike, criterion: InformationCriterion | CV, other: str | None) -> str:
    """Complete the sentence "rho was ...". `other` names what else the criterion chose, if any."""
    name = "cross-validation" if isinstance(criterion, CV) else criterion._name
    if is_criterion(rho):
        return f"chosen by {name}, with {other}" if other else f"chosen by {name}"
    return f"given; {name} chose {other}" if other else "given"


def told(study: Study, notes: list[str], points: Sequence[FitAtRho]) -> list[str]:
    """Warn of these notes and of an unfinished fit. Returns all that a fit should keep."""
    return announced(notes, points[:1], points, study.model.settings, True)


def part(
    study: Study, choice: Selection, estimator: str, notes: list[str], rho: Array | None
) -> Fit:
    """Return one graph of a model as a `Fit`. `rho` is the user's matrix, if there is one."""
    model = study.model
    point = choice.point
    return study.fit(
        choice,
        model,
        variance.kept_for_later(model),
        notes,
        point.rho if rho is None else rho,
        estimator,
    )
