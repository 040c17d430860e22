"""Meinshausen and Buhlmann's graph."""

import math
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._arguments import choice
from .._errors import ConvergenceWarning, DataWarning, InputError, warn
from .._references import cites
from .._results.neighbourhoods import Neighbourhoods
from .._selection import plane as search
from .._solvers.regressions import lassos, pairs_of
from . import arguments
from .options import FOR_THE_PLAIN_MODEL, Options, completed, takes
from .study import prepare


@cites("meinshausen2006")
@takes(
    refuses=[*FOR_THE_PLAIN_MODEL, "rhos"],
    ignores=["penalize_diagonal", "seed", "progress", "max_iter", "start"],
)
def neighbourhoods(
    data: Any = None, rho: Any = None, rule: str = "and", **given: Unpack[Options]
) -> Neighbourhoods:
    """The graph from a lasso of each variable on the rest. Wide data need no p x p matrix.

    Each lasso minimises half the mean squared residual plus ``rho * sum(|coefficients|)``, on
    standardised columns.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row. With missing values, pairs use the rows that have both.
    rho : float or (p, p) matrix
        By default sqrt(2 log(p) / n), about the largest correlation that chance gives a variable.
    rule : {"and", "or"}
        Whether an edge needs both of its regressions, or one.

    Returns
    -------
    Neighbourhoods

    Examples
    --------
    >>> import sparsecov
    >>> len(sparsecov.neighbourhoods(sparsecov.datasets.marks(), 0.3).edges)
    6
    """
    from scipy.sparse import diags_array

    options, rule = (
        completed(given, "neighbourhoods"),
        choice(rule, "rule", ("and", "or")),
    )
    if isinstance(rho, str):
        raise InputError("neighbourhoods needs rho as a number, such as sqrt(2 log(p) / n).")
    if options["missing"] == "em":
        raise InputError(
            "EM needs a likelihood, which separate lassos lack. Use missing='pairwise'."
        )
    study = prepare(data, options, rho)
    if rho is None:
        if study.model.estimate.n is None:
            raise InputError("The usual rho needs the number of observations: pass n=, or rho.")
        rho = math.sqrt(2 * math.log(study.model.p) / study.model.n)
        rho *= float(study.model.estimate.moments.diagonal.mean())
    (level, matrix), model = arguments.penalty(rho, study.variables), study.model
    if model.repairable:
        model, note = model.repaired()
        study.notes.append(note)
    plain = matrix is None and model.problem.uniform
    R = np.full((1, model.p), level) if plain else search.penalties(model, level)
    R = R if matrix is None else np.where(np.isinf(R), R, np.where(np.isinf(R), 1, R) * matrix)
    B, gap = lassos(model.estimate.moments, R, model.settings, model.workers)
    for note in study.notes:
        warn(note, DataWarning)
    if not (converged := gap <= model.settings.tol * model.p):
        warn(
            f"The lassos stopped with a duality gap of {gap:.2e}. Raise rho, tol or max_time.",
            ConvergenceWarning,
        )
    spread, units = np.sqrt(model.estimate.moments.diagonal), model.estimate.units
    mean, both = pairs_of(diags_array(1 / spread) @ B @ diags_array(spread))
    mean = mean.only(both) if rule == "and" else mean
    mean, names = (
        mean.only(np.argsort(-np.abs(mean.values), kind="stable")),
        study.variables.index.to_flat_index(),
    )
    edges = pd.DataFrame(
        {"source": names[mean.rows], "target": names[mean.cols], "weight": mean.values}
    )
    coefficients = (diags_array(units) @ B @ diags_array(1 / units)).tocsr()
    shown = level if matrix is None else matrix
    return Neighbourhoods(
        edges,
        coefficients,
        study.variables.names,
        shown,
        rule,
        study.told + study.notes,
        gap,
        converged,
        study.record | {"n": model.estimate.n},
    )
