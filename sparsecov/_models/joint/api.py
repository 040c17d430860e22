"""The graphs of several groups, fitted together: the bare problem, and from data."""

import math
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..._api import arguments, groups, two_penalties
from ..._api.options import FOR_THE_PLAIN_MODEL, Options, completed, takes
from ..._api.select import criterion_of
from ..._api.solve import pose
from ..._arguments import choice, number
from ..._data.frames import as_frame
from ..._data.variables import Variables
from ..._errors import InputError, listing
from ..._references import cites
from ..._results.details import FitDetails, bare_record
from ..._results.fit import Fit, make_fit
from ..._runtime.progress import Progress
from ..._runtime.workers import Workers
from ..._selection.auto import Auto
from ..._selection.criterion import Criterion
from ..._selection.search import Search, Selection
from ..._solvers.settings import settings
from ..._types import Array
from . import solver
from .problem import PENALTIES
from .result import JointFit
from .selection import by_criterion, by_default

_METHODS = {
    "group": "joint graphical lasso with a group penalty",
    "fused": "joint graphical lasso with a fused penalty",
    "chain": "joint graphical lasso with a chained fused penalty",
}


@cites("danaher2014")
def solve_joint(
    Ss: Any, rho: Any, rho_joint: Any, penalty: str = "group", weights: Any = None,
    penalize_diagonal: bool = False, *, zeros: Any = None, tol: float = 1e-8,
    max_iter: int | None = None, max_time: float | None = None, start: Any = None,
    n_jobs: int | None = None,
) -> JointFit:  # fmt: skip
    """Minimise sum_k w_k (<S_k, X_k> - log det X_k) + sum_k sum(rho * |X_k|) + rho_joint P.

    Parameters
    ----------
    Ss : list or dict of (p, p) matrices, or a (K, p, p) array
    rho, rho_joint : float or (p, p) matrix
    penalty : {"group", "fused", "chain"}
        P sums over the entries off the diagonal: their Euclidean norm across the groups; their
        absolute differences over all pairs of groups; or those between consecutive groups.
    weights : one number for each group
        By default 1.
    penalize_diagonal : bool
    zeros : (p, p) boolean mask, or list of pairs
        Entries known to be zero in every group.
    tol : float
        Stop when the duality gap is at most ``tol * p``.
    max_iter, max_time : int and float
        The most iterations, and seconds.
    n_jobs : int
        The most cores to use; by default all.
    start : JointFit, or a precision matrix for each group

    Returns
    -------
    JointFit

    Examples
    --------
    >>> fit = solve_joint([[[1, 0.5], [0.5, 1]], [[1, 0.3], [0.3, 1]]], 0.1, 0.2, "fused")
    >>> fit.edges.iloc[0, 2:4].astype(float).round(3).tolist()
    [0.3, 0.3]
    """
    penalty, tables = choice(penalty, "penalty", PENALTIES), groups.aligned(groups.named(Ss, "Ss"))
    posed = [pose(_square(S), rho, penalize_diagonal, zeros) for S in tables.values()]
    (first, variables, _), p = posed[0], posed[0][0].size
    shares = (
        [1.0] * len(posed) if weights is None else groups.each_group(weights, tables, "weights")
    )
    shares = [number(share, "Each of weights", strict=True) for share in shares]
    level, matrix = arguments.penalty(rho_joint, variables, "rho_joint")
    tie = level if matrix is None else matrix
    if not np.isfinite(tie).all():
        raise InputError("rho_joint must be finite. For a known zero, use zeros=.")
    how = settings(p, Workers(n_jobs).threads, "auto", tol, max_iter, max_time)
    R = np.array([first.box(np.arange(p), np.ones(p))[1].limits()] * len(posed))
    S = np.array([problem.moments.dense() for problem, _, _ in posed])
    warm = _start(start, variables, [np.ones(p)] * len(posed))
    found = solver.solve_joint(
        S, R, tie * (1 - np.eye(p)), np.array(shares), penalty, variables.names, how, warm
    )
    arguments.warn_if_unconverged(found.groups[:1], how)
    given, fits = first.rho if first.weights is None else first.weights, []
    for (problem, _, notes), solution in zip(posed, found.groups):
        details = FitDetails(
            solution.X,
            problem.units,
            variables,
            solution.log_det,
            how.tol,
            problem.moments,
            method=_METHODS[penalty],
            record=bare_record(penalize_diagonal, zeros=zeros) | {"model": "joint"},
        )
        fits.append(make_fit(given, None, solution, notes, details))
    row = {
        name: math.nan if np.ndim(value) else value
        for name, value in (("rho", given), ("rho_joint", tie))
    }
    rows = [row | {"edges": sum(len(each.X.rows) for each in found.groups), "score": math.nan}]
    return _result(
        dict(zip(tables, fits)), tie, penalty, rows, [note for fit in fits for note in fit.notes]
    )


def _square(S: Any) -> Any:
    """The rows of a matrix whose columns were put in another order follow them."""
    S = as_frame(S)
    labelled = isinstance(S, pd.DataFrame) and set(S.index) == set(S.columns)
    return S.loc[S.columns] if labelled else S


def _start(start: Any, variables: Variables, units: list[Array]) -> Array | None:
    if start is None:
        return None
    each = list(
        groups.named(start.fits if isinstance(start, JointFit) else start, "start").values()
    )
    if len(each) != len(units):
        raise InputError(f"start has {len(each)} groups, but there are {len(units)}.")
    warm = [arguments.warm_start(fit, variables, scale) for fit, scale in zip(each, units)]
    return np.array([found.X.dense() for found in warm if found is not None])


def _result(
    fits: dict[Any, Fit], tie: Any, penalty: str, rows: list[Any], notes: list[str]
) -> JointFit:
    facts: dict[str, Any] = {
        "model": "joint",
        "groups": list(fits),
        "penalty": penalty,
        "scores": rows,
    }
    facts |= {"notes": notes, "rho_joint": None if np.ndim(tie) else float(tie)}
    return JointFit(list(fits.values()), facts, {"rho_joint": tie} if np.ndim(tie) else {})


@cites("danaher2014")
@takes(refuses=FOR_THE_PLAIN_MODEL)
def select_joint(
    data: Any = None, group: Any = None, rho: Any = "auto", rho_joint: Any = "auto",
    penalty: str = "fused", **given: Unpack[Options],
) -> JointFit:  # fmt: skip
    """Estimate the graphs of several groups together, so that each gains from what they share.

    Each group is centred and scaled by itself, and weighs as its n over the groups' mean n.

    Parameters
    ----------
    data : dict of tables, or one table
        In their place, `cov` and `n` may hold one entry for each group.
    group : column, or one label for each row
        With one table. The groups are in the order of their sorted labels.
    rho : str, criterion, float or (p, p) matrix
        "auto", "bic", "ebic", "aic" or "cv", or such an object; or the penalty itself.
    rho_joint : "auto", criterion or float
        "auto" follows rho's criterion, or BIC if rho is given. 0 fits the groups apart.
    penalty : {"fused", "group", "chain"}
        On the differences between all groups, on each entry's norm across them, or on the
        differences between consecutive groups, such as windows in time.

    Returns
    -------
    JointFit

    Examples
    --------
    >>> import sparsecov
    >>> truth = sparsecov.simulate.chain(10)
    >>> fit = sparsecov.select_joint({"a": truth.sample(500, 1), "b": truth.sample(300, 2)})
    >>> int(fit.edges.shared.sum())
    9
    """
    options, penalty = (
        completed(given, "select_joint"),
        choice(penalty, "penalty", PENALTIES),
    )
    tie = None if isinstance(rho_joint, str | Criterion) else number(rho_joint, "rho_joint")
    notes: list[str] = []
    studies = groups.studies(data, group, options, rho, notes, stored=solver.MATRICES)
    first = next(iter(studies.values()))
    second = criterion_of(rho_joint, first) if tie is None else None
    criterion, matrix = [two_penalties.settle(study, rho) for study in studies.values()][0]  # noqa: RUF015
    if second is not None and not isinstance(second, Auto):
        if isinstance(rho, str | Criterion) and not (
            isinstance(criterion, Auto) or criterion == second
        ):
            raise InputError("rho and rho_joint name different criteria. Name one, in rho.")
        criterion = two_penalties.of_two_penalties(second)
    searched = isinstance(rho, str | Criterion)
    for study in studies.values():
        study.record["model"] = "joint"
        study.chooses(criterion, "rho" if searched else None, "rho_joint" if tie is None else None)
    with Progress(first.progress, "choosing both penalties") as progress:
        searches = [Search(each.model, each.rhos, progress, each.seed) for each in studies.values()]
        if isinstance(criterion, Auto):
            found, rows, how, pilot = by_default(searches, criterion, penalty, tie)
        else:
            units = [search.model.estimate.units for search in searches]
            found, rows = by_criterion(
                searches, criterion, penalty, tie, _start(options["start"], first.variables, units)
            )
            how = two_penalties.how_chosen(rho, criterion, "rho_joint" * (tie is None))
            pilot = None
    own = {
        name: study.notes + search.notes for (name, study), search in zip(studies.items(), searches)
    }
    for name, each in own.items():
        for note in each:
            common = all(note in other for other in own.values())
            notes.append(note if common else f"In the group {listing([name])}: {note}")
    read = list(dict.fromkeys(note for study in studies.values() for note in study.told))
    notes = read + two_penalties.told(first, list(dict.fromkeys(notes)), found.points)
    staged, method = isinstance(criterion, Auto), _METHODS[penalty]
    fits = {
        name: two_penalties.part(
            study, Selection(point, [], how, staged=staged, pilot=pilot), method, own[name], matrix
        )
        for (name, study), point in zip(studies.items(), found.points)
    }
    return _result(fits, found.rho_joint, penalty, rows, notes)
