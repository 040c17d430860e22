"""A sparse graph given hidden factors: the bare problem, and from data."""

import math
from typing import Unpack

import numpy as np

from ..._arguments import number, whole
from ..._data.variables import Variables
from ..._engine import arguments, two_penalties
from ..._engine.bare import bare_fit, pose
from ..._engine.options import FOR_THE_PLAIN_MODEL, Options, completed, takes
from ..._engine.prepare import prepare
from ..._errors import InputError
from ..._inputs import MatrixLike, PairsLike, PenaltyLike, TableLike
from ..._problem.sparse import Symmetric
from ..._references import cites
from ..._results.details import bare_record
from ..._results.fit import Fit
from ..._runtime import lapack
from ..._runtime.progress import Progress
from ..._runtime.workers import Workers
from ..._selection.auto import Auto
from ..._selection.criterion import RhoLike, is_criterion
from ..._selection.plane import Row
from ..._selection.search import Search, Selection
from ..._solvers.settings import settings
from ..._types import Array
from . import solver
from .problem import Split
from .result import LatentFit
from .selection import by_criterion, by_default, most_factors

_METHOD = "latent-variable graphical lasso"


@cites("chandrasekaran2012")
def solve_latent(
    S: MatrixLike,
    rho: PenaltyLike,
    mu: float,
    penalize_diagonal: bool = False,
    *,
    zeros: PairsLike | None = None,
    tol: float = 1e-8,
    max_iter: int | None = None,
    max_time: float | None = None,
    start: LatentFit | Fit | MatrixLike | None = None,
    n_jobs: int | None = None,
) -> LatentFit:
    r"""Solve the graphical lasso with hidden factors, for a given covariance matrix.

    Over a sparse X and a semidefinite L, it minimises

    .. math::

        \operatorname{tr}(S (X - L)) - \log\det (X - L) + \rho \|X\|_1 + \mu \operatorname{tr} L .

    Parameters
    ----------
    S : (p, p) matrix
        A covariance or correlation matrix.
    rho : float or (p, p) matrix
        The penalty on X.
    mu : float
        Above 0. A larger one gives fewer hidden factors.
    penalize_diagonal : bool
        Whether the penalty covers the diagonal of the precision.
    zeros : (p, p) boolean mask, or list of pairs
        Entries known to be zero in X.
    tol : float
        Stop when the duality gap is at most ``tol * p``.
    max_iter, max_time : int and float
        The most iterations, and seconds.
    start : LatentFit, Fit or precision matrix
        A warm start.
    n_jobs : int
        The most cores to use; by default all.

    Returns
    -------
    LatentFit

    Examples
    --------
    >>> import numpy as np
    >>> from sparsecov import solve_latent
    >>> fit = solve_latent(np.eye(8) / 2 + 0.5, 0.3, 0.5)
    >>> fit.rank, len(fit.edges)
    (1, 0)
    """
    mu = number(mu, "mu", strict=True)
    problem, variables, notes = pose(S, rho, penalize_diagonal, zeros)
    p = problem.size
    matrix = problem.moments.dense()
    how = settings(p, Workers(n_jobs).threads, "auto", tol, max_iter, max_time)
    R = problem.box(np.arange(p), np.ones(p))[1].limits()
    first = _start(start, variables, problem.units)
    solution, split = solver.solve_latent(matrix, R, mu, variables.names, how, first)
    arguments.warn_if_unconverged([solution], how)
    record = bare_record(penalize_diagonal, zeros=zeros) | {"model": "latent"}
    row = {
        "rho": problem.rho if problem.weights is None else math.nan,
        "mu": mu,
        "edges": len(split.X.rows),
        "rank": split.B.shape[1],
        "score": math.nan,
    }
    fit = bare_fit(problem, variables, solution, how, notes, record, _METHOD)
    return _result(fit, mu, split, [row])


def _start(
    start: LatentFit | Fit | MatrixLike | None, variables: Variables, units: Array
) -> Split | None:
    """Return the argument `start` on the scale that is solved, or None if it was not given."""
    if start is None:
        return None
    B = np.empty((len(units), 0))
    first = start
    if isinstance(start, LatentFit):
        first = start._parts[0]
        if start.variables == variables.names:
            B = start._arrays["B"] * (units / first._details.units)[:, None]
    warm = arguments.warm_start(first, variables, units)
    assert warm is not None
    X: Symmetric = warm.X
    return Split(X, B, lapack.inverse(X.dense() - B @ B.T))


def _result(fit: Fit, mu: float, split: Split, rows: list[Row]) -> LatentFit:
    facts = {"model": "latent", "mu": mu, "scores": rows, "notes": fit.notes}
    return LatentFit([fit], facts, {"B": split.B})


@cites("chandrasekaran2012")
@takes(refuses=FOR_THE_PLAIN_MODEL)
def select_latent(
    data: TableLike | None = None,
    rho: RhoLike = "auto",
    rank: int | str = "auto",
    **given: Unpack[Options],
) -> LatentFit:
    """Estimate the graph that is left once a few hidden factors are allowed for.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row.
    rho : str, criterion, float or (p, p) matrix
        "auto", "bic", "ebic", "aic" or "cv", or such an object, chooses the graph and the rank
        together. With a number or a matrix, BIC chooses the rank.
    rank : "auto" or int
        The number of hidden factors.

    Returns
    -------
    LatentFit

    Examples
    --------
    >>> import sparsecov
    >>> rows = sparsecov.simulate.chain(30).sample(500, seed=1)
    >>> rows += 2 * np.random.default_rng(0).standard_normal((500, 1))
    >>> sparsecov.select_latent(rows).rank
    1
    """
    options = completed(given, "select_latent")
    start = options["start"]
    options["start"] = None
    fixed = None if isinstance(rank, str) and rank == "auto" else whole(rank, "rank", 0)
    study = prepare(data, options, rho, stored=solver.MATRICES, expected={"common factor"})
    criterion, matrix = two_penalties.settle(study, rho)
    model = study.model
    if fixed is not None and fixed > (most := most_factors(model.p, model.n)):
        raise InputError(
            f"{model.p} variables and {model.n:,} rows can identify a rank of at most {most}, "
            f"not {fixed}. Use a lower rank, or rank='auto'."
        )
    study.record["model"] = "latent"
    study.chooses(criterion, rho=is_criterion(rho), rank=fixed is None)

    with Progress(study.progress, "choosing the rank and rho") as progress:
        search = Search(model, study.rhos, progress, study.seed)
        if isinstance(criterion, Auto):
            chosen = by_default(search, criterion, fixed)
        else:
            first = _start(start, study.variables, model.estimate.units)
            how = two_penalties.how_chosen(rho, criterion, "the rank" if fixed is None else None)
            chosen = by_criterion(search, criterion, fixed, first)._replace(how=how)

    point = chosen.fit.point
    notes = study.told + two_penalties.told(study, study.notes + search.notes, [point])
    selection = Selection(
        point, [], chosen.how, staged=isinstance(criterion, Auto), pilot=chosen.pilot
    )
    fit = two_penalties.part(study, selection, _METHOD, notes, matrix)
    return _result(fit, chosen.fit.mu, chosen.fit.solution.split, chosen.rows)
