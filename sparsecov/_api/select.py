"""From data to a graph: one chosen fit, or a whole path."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

from .._errors import InputError, listing
from .._references import cites
from .._results.fit import Fit
from .._selection.auto import Auto
from .._selection.criterion import Criterion
from .._selection.cv import CV
from .._selection.density import Density
from .._selection.information import AIC, BIC, EBIC
from .._selection.search import Search, Selection
from .._selection.stars import StARS
from .._selection.ttest import TTest
from .._solvers.driver import check_solver
from .._types import Array
from . import arguments
from .options import Options, completed, takes
from .study import Study, prepare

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
SETTINGS: dict[str, list[str]] = {}  # the criteria that have each
for _name, _criterion in WITH_SETTINGS.items():
    for _field in dataclasses.fields(_criterion):  # type: ignore[arg-type]
        SETTINGS.setdefault(_field.name, []).insert(0, _name)

_PATH_POINTS = 25  # of the default grid, which brings it to about 1% of its top


@cites("friedman2008", "fan2009", "foygel2010", "geer2011")
@takes()
def select(data: Any = None, rho: Any = "auto", **given: Unpack[Options]) -> Fit:
    """Estimate a sparse precision matrix and its graph, choosing the penalty from the data.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row. Columns that hold no varying numbers are left out.
    rho : str, criterion, float or (p, p) matrix
        "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest"; an object such as
        ``EBIC(0.25)`` or ``Density(0.03)``; or the penalty itself.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), rho="bic")
    >>> fit.edges.loc[0, ["source", "target"]].tolist()
    ['algebra', 'analysis']
    """
    return selected(data, rho, completed(given, "select"))


def selected(
    data: Any, rho: Any, options: Options, centre: bool = True, advise: bool = True,
    heard: set[str] | None = None,
) -> Fit:  # fmt: skip
    """`select`, with what only the estimator and the backtest ask for."""
    study = prepare(data, options, rho, centre, advise, needs_rows=needs_rows(rho))
    study.heard = heard
    work, shown = plan(study, rho)
    choice, search = study.run(work)
    return study.fits([choice], search, shown)[0]


def needs_rows(rho: Any) -> bool:
    """Say whether `rho` is a criterion that resamples rows, for which S is not enough."""
    named = CRITERIA.get(rho.lower()) if isinstance(rho, str) else rho
    return getattr(named, "_needs", None) == "rows"


def plan(study: Study, rho: Any) -> tuple[Callable[[Search], Selection], list[Array] | None]:
    """The work that `rho` asks for and, if it is a matrix, what the fit should show as rho."""
    criterion = criterion_of(rho, study)
    if criterion is not None:
        study.chooses(criterion, "rho")
        return criterion._choose, None
    level, matrix = given_penalty(rho, study)
    return functools.partial(_at, level=level, matrix=matrix), None if matrix is None else [matrix]


def given_penalty(rho: Any, study: Study) -> tuple[float, Array | None]:
    if study.rhos is not None or study.penalties is not None:
        raise InputError("rhos is a grid for a criterion to search, but rho is given. Drop one.")
    level, matrix = arguments.penalty(rho, study.variables)
    if matrix is not None and study.model.weights is not None:
        raise InputError("rho is a matrix, so weights has nothing to add. Multiply them.")
    return level, matrix


def criterion_of(rho: Any, study: Study) -> Criterion | None:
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


def _at(search: Search, level: float, matrix: Array | None) -> Selection:
    if matrix is not None:
        search = search.on(replace(search.model, weights=matrix), None)
        check_solver(search.model.problem, search.model.settings.solver)
    search.progress.step()
    return Selection(search.finish(level, None), [], "given")


@cites("friedman2008")
@takes(ignores=["seed"])
def path(data: Any = None, rhos: Any = None, **given: Unpack[Options]) -> list[Fit]:  # type: ignore[misc]
    """Fit a sequence of penalties, each starting from the one before.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row.
    rhos : list of floats or of matrices
        By default 25 values, log-spaced from the smallest that gives no edge down to
        about 1% of it. For wide data that path ends at ten edges a variable. With
        ``refit=True``, graphs that have no refit are skipped.

    Returns
    -------
    list of Fit
        Largest rho first.

    Examples
    --------
    >>> import sparsecov
    >>> fits = sparsecov.path(sparsecov.datasets.marks(), rhos=[0.7, 0.6, 0.1])
    >>> [len(fit.edges) for fit in fits]
    [1, 4, 10]
    """
    study = prepare(data, completed({**given, "rhos": rhos}, "path"), needs_rows=False)
    if (penalties := study.penalties) is not None:
        if study.model.weights is not None:
            raise InputError("rhos lists matrices, so weights has nothing to add. Multiply them.")
        choices, search = study.run(lambda search: [_at(search, 1.0, each) for each in penalties])
    else:
        choices, search = study.run(_descend)
    return study.fits(choices, search, penalties)


def _descend(search: Search) -> list[Selection]:
    model, choices, skipped = search.model, [], []
    wide = model.sample is not None and model.sample.wide
    for rho in search.rhos or search.descent():
        point = search.fit(rho)
        if search.rhos is not None and search.failure is not None:
            raise search.failure
        if point is not None:
            choices.append(Selection(point, [], "given"))
        elif search.failure is None:
            skipped.append(rho)
        enough = len(choices) + len(skipped) == _PATH_POINTS
        if search.rhos is None and (enough or (wide and point and point.edges > 10 * model.p)):
            break
    if not choices:
        search.best([])  # raises the reason
    if skipped:
        search.notes.append(
            f"Skipped {len(skipped)} graphs that have no refit, from rho = {skipped[0]:.4g}."
        )
    return choices
