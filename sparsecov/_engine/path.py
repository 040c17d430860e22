"""Fitting a study at a sequence of penalties."""

from .._errors import InputError
from .._results.fit import Fit
from .._selection.search import Search, Selection
from .plan import at_penalty
from .study import Study

_PATH_POINTS = 25  # of the default grid, which brings it to about 1% of its top

_MOST_EDGES_IF_WIDE = 10  # for each variable; denser fits of a wide table take too long


def fits_along(study: Study) -> list[Fit]:
    """Return the study's fits along its grid, or along the default one, largest rho first."""
    matrices = study.penalties
    if matrices is None:
        choices, search = study.run(_descend)
        return study.fits(choices, search)
    if study.model.weights is not None:
        raise InputError("rhos lists matrices, so weights has nothing to add. Multiply them.")
    choices, search = study.run(
        lambda search: [at_penalty(search, 1.0, matrix) for matrix in matrices]
    )
    return study.fits(choices, search, matrices)


def _descend(search: Search) -> list[Selection]:
    """Fit ever smaller rhos, each from the last, and skip the graphs that have no refit."""
    model = search.model
    choices = []
    skipped = []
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
        crowded = wide and point is not None and point.edges > _MOST_EDGES_IF_WIDE * model.p
        if search.rhos is None and (enough or crowded):
            break
    if not choices:
        search.best([])  # raises the reason
    if skipped:
        search.notes.append(
            f"Skipped {len(skipped)} graphs that have no refit, from rho = {skipped[0]:.4g}."
        )
    return choices
