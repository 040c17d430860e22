"""Running a lasso of each variable on the rest, and joining the results into a graph."""

import math

import numpy as np
import pandas as pd

from .._errors import ConvergenceWarning, DataWarning, InputError, warn
from .._inputs import PenaltyLike
from .._results.neighbourhoods import Neighbourhoods
from .._selection import plane
from .._selection.model import Model
from .._solvers.regressions import lassos, pairs_of
from .._types import Array
from . import arguments
from .study import Study


def regressed(study: Study, rho: PenaltyLike | None, rule: str) -> Neighbourhoods:
    """Do the work of `neighbourhoods` on a prepared study."""
    from scipy.sparse import diags_array

    model = study.model
    level, matrix = arguments.penalty(_usual_rho(model) if rho is None else rho, study.variables)
    if model.repairable:
        model, note = model.repaired()
        study.notes.append(note)
    R = _penalties(model, level, matrix)
    B, gap = lassos(model.estimate.moments, R, model.settings, model.workers)
    for note in study.notes:
        warn(note, DataWarning)
    converged = gap <= model.settings.tol * model.p
    if not converged:
        warn(
            f"The lassos stopped with a duality gap of {gap:.2e}. Raise rho, tol or max_time.",
            ConvergenceWarning,
        )

    spread = np.sqrt(model.estimate.moments.diagonal)
    graph, in_both = pairs_of(diags_array(1 / spread) @ B @ diags_array(spread))
    if rule == "and":
        graph = graph.only(in_both)
    graph = graph.only(np.argsort(-np.abs(graph.values), kind="stable"))
    names = study.variables.index.to_flat_index()
    edges = {"source": names[graph.rows], "target": names[graph.cols], "weight": graph.values}
    units = model.estimate.units
    return Neighbourhoods(
        edges=pd.DataFrame(edges),
        coefficients=(diags_array(units) @ B @ diags_array(1 / units)).tocsr(),
        variables=study.variables.names,
        rho=level if matrix is None else matrix,
        rule=rule,
        notes=study.told + study.notes,
        gap=gap,
        converged=converged,
        _record=study.record | {"n": model.estimate.n},
    )


def _usual_rho(model: Model) -> float:
    """Return about the largest covariance that chance gives a variable with any other."""
    if model.estimate.n is None:
        raise InputError("The usual rho needs the number of observations: pass n=, or rho.")
    variance = float(model.estimate.moments.diagonal.mean())
    return math.sqrt(2 * math.log(model.p) / model.n) * variance


def _penalties(model: Model, level: float, matrix: Array | None) -> Array:
    """Return the p x p penalties, infinite at known zeros, or one row of them if all are alike."""
    if matrix is None and model.problem.uniform:
        return np.full((1, model.p), level)
    R = plane.penalties(model, level)
    if matrix is None:
        return R
    known_zeros = np.isinf(R)
    return np.where(known_zeros, R, np.where(known_zeros, 1, R) * matrix)
