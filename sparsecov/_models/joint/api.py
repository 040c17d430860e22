"""The graphs of several groups, fitted together: the bare problem, and from data."""

import math
from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..._arguments import choice, number
from ..._data.columns.containers import as_frame
from ..._data.variables import Variables
from ..._engine import arguments, groups, two_penalties
from ..._engine.bare import bare_fit, pose
from ..._engine.options import FOR_THE_PLAIN_MODEL, Options, completed, takes
from ..._engine.plan import criterion_of
from ..._engine.study import Study
from ..._errors import InputError, listing
from ..._inputs import ByGroup, ColumnsLike, PairsLike, PenaltyLike, TableLike
from ..._references import cites
from ..._results.details import bare_record
from ..._results.fit import Fit
from ..._runtime.progress import Progress
from ..._runtime.workers import Workers
from ..._selection.auto import Auto
from ..._selection.criterion import Criterion, RhoLike, is_criterion
from ..._selection.cv import CV
from ..._selection.information import InformationCriterion
from ..._selection.plane import Row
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
    Ss: ByGroup,
    rho: PenaltyLike,
    rho_joint: PenaltyLike,
    penalty: str = "group",
    weights: ByGroup | None = None,
    penalize_diagonal: bool = False,
    *,
    zeros: PairsLike | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    max_time: float | None = None,
    start: JointFit | ByGroup | None = None,
    n_jobs: int | None = None,
) -> JointFit:
    r"""Solve the joint graphical lasso for the covariance matrices of several groups.

    With w the groups' `weights` and P the `penalty` that ties them, it minimises

    .. math::

        \sum_k w_k (\operatorname{tr}(S_k X_k) - \log\det X_k)
        + \rho \sum_k \|X_k\|_1 + \rho_\text{joint} P .

    Parameters
    ----------
    Ss : list or dict of (p, p) matrices, or a (K, p, p) array
        Each group's covariance or correlation matrix.
    rho, rho_joint : float or (p, p) matrix
        The penalties on single entries, and across the groups.
    penalty : {"group", "fused", "chain"}
        P sums over the entries off the diagonal: their Euclidean norm across the groups; their
        absolute differences over all pairs of groups; or those between consecutive groups.
    weights : one number for each group
        By default 1.
    penalize_diagonal : bool
        Whether the penalty covers the diagonal of the precision.
    zeros : (p, p) boolean mask, or list of pairs
        Entries known to be zero in every group.
    tol : float
        Stop when the duality gap is at most ``tol * p``.
    max_iter, max_time : int and float
        The most iterations, and seconds.
    start : JointFit, or a precision matrix for each group
        A warm start.
    n_jobs : int
        The most cores to use; by default all.

    Returns
    -------
    JointFit

    Examples
    --------
    >>> from sparsecov import solve_joint
    >>> fit = solve_joint([[[1, 0.5], [0.5, 1]], [[1, 0.3], [0.3, 1]]], 0.1, 0.2, "fused")
    >>> fit.edges.iloc[0, 2:4].astype(float).round(3).tolist()
    [0.3, 0.3]
    """
    penalty = choice(penalty, "penalty", PENALTIES)
    matrices = groups.aligned(groups.named(Ss, "Ss"))
    posed = [pose(_square(S), rho, penalize_diagonal, zeros) for S in matrices.values()]
    first, variables, _ = posed[0]
    count = len(posed)
    p = first.size
    shares = [1.0] * count if weights is None else groups.each_group(weights, matrices, "weights")
    shares = [number(share, "Each of weights", strict=True) for share in shares]
    level, matrix = arguments.penalty(rho_joint, variables, "rho_joint")
    tie = level if matrix is None else matrix
    if not np.isfinite(tie).all():
        raise InputError("rho_joint must be finite. For a known zero, use zeros=.")
    how = settings(p, Workers(n_jobs).threads, "auto", tol, max_iter, max_time)

    solutions = solver.solve_joint(
        S=np.array([problem.moments.dense() for problem, _, _ in posed]),
        R=np.array([first.box(np.arange(p), np.ones(p))[1].limits()] * count),
        Q=tie * (1 - np.eye(p)),
        weights=np.array(shares),
        penalty=penalty,
        names=variables.names,
        settings=how,
        start=_start(start, variables, [np.ones(p)] * count),
    ).groups
    arguments.warn_if_unconverged(solutions[:1], how)

    record = bare_record(penalize_diagonal, zeros=zeros) | {"model": "joint"}
    fits = [
        bare_fit(problem, variables, solution, how, notes, record, _METHODS[penalty])
        for (problem, _, notes), solution in zip(posed, solutions)
    ]
    row = {
        "rho": first.rho if first.weights is None else math.nan,
        "rho_joint": level if matrix is None else math.nan,
        "edges": sum(len(solution.X.rows) for solution in solutions),
        "score": math.nan,
    }
    notes = [note for fit in fits for note in fit.notes]
    return _result(dict(zip(matrices, fits)), tie, penalty, [row], notes)


def _square(S: Any) -> Any:
    """Put a labelled matrix's rows in its columns' order, which `aligned` may have changed."""
    S = as_frame(S)
    labelled = isinstance(S, pd.DataFrame) and set(S.index) == set(S.columns)
    return S.loc[S.columns] if labelled else S


def _start(
    start: JointFit | ByGroup | None, variables: Variables, units: list[Array]
) -> Array | None:
    """Return the K x p x p warm start on the scale that is solved, or None if none was given."""
    if start is None:
        return None
    by_group = list(
        groups.named(start.fits if isinstance(start, JointFit) else start, "start").values()
    )
    if len(by_group) != len(units):
        raise InputError(f"start has {len(by_group)} groups, but there are {len(units)}.")
    warm = [arguments.warm_start(fit, variables, scale) for fit, scale in zip(by_group, units)]
    return np.array([point.X.dense() for point in warm if point is not None])


def _result(
    fits: dict[Any, Fit], tie: float | Array, penalty: str, rows: list[Row], notes: list[str]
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
    data: TableLike | ByGroup | None = None,
    group: ColumnsLike = None,
    rho: RhoLike = "auto",
    rho_joint: str | Criterion | float = "auto",
    penalty: str = "fused",
    **given: Unpack[Options],
) -> JointFit:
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
    options = completed(given, "select_joint")
    penalty = choice(penalty, "penalty", PENALTIES)
    tie = None if is_criterion(rho_joint) else number(rho_joint, "rho_joint")
    notes: list[str] = []
    studies = groups.studies(data, group, options, rho, notes, stored=solver.MATRICES)
    first = next(iter(studies.values()))
    criterion, matrix = _settle(list(studies.values()), rho, rho_joint)

    with Progress(first.progress, "choosing both penalties") as progress:
        searches = [
            Search(study.model, study.rhos, progress, study.seed) for study in studies.values()
        ]
        if isinstance(criterion, Auto):
            chosen = by_default(searches, criterion, penalty, tie)
        else:
            units = [search.model.estimate.units for search in searches]
            start = _start(options["start"], first.variables, units)
            how = two_penalties.how_chosen(rho, criterion, "rho_joint" if tie is None else None)
            chosen = by_criterion(searches, criterion, penalty, tie, start)._replace(how=how)

    by_group = {
        name: study.notes + search.notes for (name, study), search in zip(studies.items(), searches)
    }
    notes = list(dict.fromkeys(notes + _attributed(by_group)))
    from_files = list(dict.fromkeys(note for study in studies.values() for note in study.told))
    notes = from_files + two_penalties.told(first, notes, chosen.fit.points)
    fits = {}
    for (name, study), point in zip(studies.items(), chosen.fit.points):
        selection = Selection(
            point, [], chosen.how, staged=isinstance(criterion, Auto), pilot=chosen.pilot
        )
        fits[name] = two_penalties.part(study, selection, _METHODS[penalty], by_group[name], matrix)
    return _result(fits, chosen.fit.rho_joint, penalty, chosen.rows, notes)


def _settle(
    studies: list[Study], rho: RhoLike, rho_joint: RhoLike
) -> tuple[Auto | InformationCriterion | CV, Array | None]:
    """Make every study ready. Returns the criterion of both penalties, and rho if a matrix."""
    second = criterion_of(rho_joint, studies[0])
    for study in studies:
        criterion, matrix = two_penalties.settle(study, rho)
    if second is not None and not isinstance(second, Auto):
        if is_criterion(rho) and not (isinstance(criterion, Auto) or criterion == second):
            raise InputError("rho and rho_joint name different criteria. Name one, in rho.")
        criterion = two_penalties.of_two_penalties(second)
    for study in studies:
        study.record["model"] = "joint"
        study.chooses(criterion, rho=is_criterion(rho), rho_joint=second is not None)
    return criterion, matrix


def _attributed(by_group: dict[Hashable, list[str]]) -> list[str]:
    """Return all the groups' notes. One that not every group has says whose it is."""
    notes = []
    for name, own_notes in by_group.items():
        for note in own_notes:
            shared = all(note in others for others in by_group.values())
            notes.append(note if shared else f"In the group {listing([name])}: {note}")
    return notes
