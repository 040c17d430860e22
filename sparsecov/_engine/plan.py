"""What the argument rho asks for: a criterion's search, or one fit at a given penalty."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from .._errors import InputError, listing
from .._inputs import TableLike
from .._results.fit import Fit
from .._selection.auto import Auto
from .._selection.criterion import Criterion, RhoLike
from .._selection.cv import CV
from .._selection.density import Density
from .._selection.information import AIC, BIC, EBIC
from .._selection.search import Search, Selection
from .._selection.stars import StARS
from .._selection.ttest import TTest
from .._solvers.driver import check_solver
from .._types import Array
from . import arguments
from .options import Options
from .prepare import prepare
from .study import Study

CRITERIA: dict[str, type[Criterion]] = {
    "auto": Auto,
    "ttest": TTest,
    "bic": BIC,
    "ebic": EBIC,
    "aic": AIC,
    "cv": CV,
    "stars": StARS,
}


# Density has no default, so its name serves only where settings come with it: R and the shell.
WITH_SETTINGS = CRITERIA | {"density": Density}


def _owners() -> dict[str, list[str]]:
    """Return, for each setting such as gamma, the names of the criteria that have it."""
    owners: dict[str, list[str]] = {}
    for name, criterion in WITH_SETTINGS.items():
        for setting in dataclasses.fields(criterion):  # type: ignore[arg-type]
            owners.setdefault(setting.name, []).insert(0, name)
    return owners


SETTINGS = _owners()


class Plan(NamedTuple):
    """The work that an argument rho asks for."""

    work: Callable[[Search], Selection]
    matrix: Array | None = None  # if rho is one, which the fit then shows as its rho

    def fit(self, study: Study) -> Fit:
        """Do the work on the study, tell the user its notes, and return the fit."""
        selection, search = study.run(self.work)
        return study.fits([selection], search, None if self.matrix is None else [self.matrix])[0]


def needs_rows(rho: RhoLike) -> bool:
    """Say whether `rho` is a criterion that resamples rows, for which S is not enough."""
    named = CRITERIA.get(rho.lower()) if isinstance(rho, str) else rho
    return getattr(named, "_needs", None) == "rows"


def plan(study: Study, rho: RhoLike) -> Plan:
    """Check rho against the study, and return the work that it asks for."""
    criterion = criterion_of(rho, study)
    if criterion is not None:
        study.chooses(criterion, rho=True)
        return Plan(criterion._choose)
    level, matrix = given_penalty(rho, study)
    return Plan(functools.partial(at_penalty, level=level, matrix=matrix), matrix)


def given_penalty(rho: RhoLike, study: Study) -> tuple[float, Array | None]:
    """Return a rho that is no criterion as a level, and as a matrix of weights if it is one."""
    if study.rhos is not None or study.penalties is not None:
        raise InputError("rhos is a grid for a criterion to search, but rho is given. Drop one.")
    level, matrix = arguments.penalty(rho, study.variables)
    if matrix is not None and study.model.weights is not None:
        raise InputError("rho is a matrix, so weights has nothing to add. Multiply them.")
    return level, matrix


def criterion_of(rho: RhoLike, study: Study) -> Criterion | None:
    """Return the criterion that rho names, or None if rho is a penalty.

    It raises if the study lacks what the criterion needs. For the default it also turns off the
    study's adaptive weights and refit.
    """
    if isinstance(rho, str):
        if rho.lower() not in CRITERIA:
            raise InputError(
                f"rho must be a number, a criterion or one of {listing(CRITERIA)}, not {rho!r}."
            )
        rho = CRITERIA[rho.lower()]()
    if isinstance(rho, type):
        raise InputError(f"rho is the class {rho.__name__}; call it to get a criterion.")
    if not isinstance(rho, Criterion):
        return None
    if rho._needs == "rows" and study.model.sample is None:
        raise InputError(
            f"{type(rho).__name__} resamples rows, so it needs data, not cov=. Try 'ebic'."
        )
    if rho._needs == "n" and study.model.estimate.n is None:
        raise InputError("Choosing rho needs the number of observations: pass n= with cov=.")
    if study.penalties is not None:
        raise InputError(
            "A criterion searches numbers. Pass the matrix as weights= and its multiples as rhos."
        )
    if isinstance(rho, Auto):  # it decides on both itself
        if study.adaptive or study.model.refit:
            study.notes.append("adaptive and refit have no effect on the default. Leave them out.")
        study.adaptive, study.model = False, replace(study.model, refit=False)
        check_solver(study.model.problem, study.model.settings.solver, {"zeros"})
    return rho


def at_penalty(search: Search, level: float, matrix: Array | None) -> Selection:
    """Return the fit at one given penalty, which is the level times any matrix."""
    if matrix is not None:
        search = search.on(replace(search.model, weights=matrix), None)
        check_solver(search.model.problem, search.model.settings.solver)
    search.progress.step()
    return Selection(search.finish(level, None), [], "given")


def selected(
    data: TableLike | None,
    rho: RhoLike,
    options: Options,
    centre: bool = True,
    advise: bool = True,
    heard: set[str] | None = None,
) -> Fit:
    """Do the work of `select`. The last three arguments are for the estimator and the backtest.

    `prepare` explains `centre` and `advise`, and `announced` explains `heard`.
    """
    study = prepare(data, options, rho, centre=centre, advise=advise, needs_rows=needs_rows(rho))
    study.heard = heard
    return plan(study, rho).fit(study)
