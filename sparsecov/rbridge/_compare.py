"""sparsecov and glasso on the same problems."""

import dataclasses
import itertools
import math
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import simulate
from .._api.solve import certify, solve
from .._arguments import choice, generator, is_number, whole
from .._data.columns.containers import as_frame
from .._data.preparation import prepared
from .._data.treatment import Treatment
from .._data.variables import Variables, floats
from .._engine import arguments
from .._errors import ConvergenceWarning, DataWarning, InputError, NoSolutionError, warn
from .._inputs import MatrixLike, PairsLike, PenaltyLike, TableLike
from .._results.fit import Fit
from .._runtime.progress import Progress
from .._types import Seed
from ._glasso import glasso
from ._session import RError

_DESIGNS = ("chain", "band", "random", "hub", "cluster", "grid", "scale_free")


@dataclass(frozen=True, eq=False)
class Crosscheck:
    """The result of `crosscheck`.

    Attributes
    ----------
    verdict : str
        "agree": both answers are certified, and as close as their gaps require.
        "glasso stopped short" or "glasso failed": only ours is certified.
        "disagree": ours is not certified, or the two are too far apart.
    objective, glasso_objective, gap, glasso_gap : float
        From `sparsecov.certify`.
    max_difference : float
        Between the two precision matrices.
    differing_edges : DataFrame
        The pairs that are an edge in only one: source, target, and the entry in each.
    seconds, glasso_seconds : float
    message : str
        Why glasso failed, if it did.

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.rbridge.crosscheck(sparsecov.datasets.marks(), 0.1)
    >>> len(result.differing_edges)
    0
    """

    verdict: str
    objective: float
    glasso_objective: float
    gap: float
    glasso_gap: float
    max_difference: float
    differing_edges: pd.DataFrame
    seconds: float
    glasso_seconds: float
    message: str

    @property
    def agree(self) -> bool:
        """Whether the verdict is "agree"."""
        return self.verdict == "agree"

    def __repr__(self) -> str:
        return (
            f"Verdict: {self.verdict}. {self.message}".strip() + "\n"
            f"{'':10}{'objective':>18}{'gap':>10}{'seconds':>10}\n"
            f"{'sparsecov':10}{self.objective:18.10f}{self.gap:10.1e}{self.seconds:10.3f}\n"
            f"{'glasso':10}{self.glasso_objective:18.10f}{self.glasso_gap:10.1e}"
            f"{self.glasso_seconds:10.3f}\n"
            f"Largest entry difference {self.max_difference:.1e}; "
            f"edges that differ: {len(self.differing_edges)}."
        )


def _matrix(S_or_data: TableLike) -> tuple[Any, int | None]:
    """Return a square symmetric matrix as it is, or else the data's correlations and n."""
    table = as_frame(S_or_data)
    try:
        values = floats(table, "S")
        if values.ndim == 2 and len(values) == values.shape[1] and np.allclose(values, values.T):
            return table, None
    except InputError:
        pass  # it has labels or dates, so it is data
    notes: list[str] = []
    rows = prepared(table, Treatment(dense=True), notes).sample
    for note in notes:
        warn(note, DataWarning)
    estimate = rows.estimate()
    return rows.variables.label(estimate.moments.dense()), estimate.n


def crosscheck(
    S_or_data: TableLike,
    rho: PenaltyLike,
    solver: str = "auto",
    *,
    penalize_diagonal: bool = True,
    zeros: PairsLike | None = None,
    tol: float = 1e-10,
    thr: float = 1e-10,
    max_time: float | None = 600,
    precision: Fit | MatrixLike | None = None,
) -> Crosscheck:
    """Solve one problem with sparsecov and with glasso, and compare the answers.

    An answer counts as certified if its gap is at most ``10 * tol * p``.

    Parameters
    ----------
    S_or_data : matrix, table or path
        A square symmetric matrix is S. Anything else is data, whose correlations are used.
    rho, solver, penalize_diagonal, zeros, tol
        As in `sparsecov.solve`.
    thr : float
        glasso's threshold.
    max_time : float
        Seconds for each of the two.
    precision : matrix or Fit
        An answer to check in place of a new fit of ours.

    Returns
    -------
    Crosscheck

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.rbridge.crosscheck(sparsecov.datasets.marks(), 0.1)
    >>> result.verdict
    'agree'
    """
    S = _matrix(S_or_data)[0]
    problem: dict[str, Any] = {"penalize_diagonal": penalize_diagonal, "zeros": zeros}
    variables = Variables.of(getattr(S, "columns", None), len(S))
    began = time.perf_counter()
    if precision is None:
        precision = solve(S, rho, solver=solver, tol=tol, max_time=max_time, **problem)
    seconds = time.perf_counter() - began
    X = arguments.precision_matrix(precision, variables, "precision")
    ours = certify(S, rho, X, **problem)
    theirs = (math.nan, math.nan)
    other = np.full(X.shape, np.nan)
    their_seconds = math.nan
    message = ""
    try:
        result = glasso(S, rho, thr=thr, max_time=max_time, **problem)
        other = np.asarray(result.precision)
        their_seconds = result.seconds
        if not np.isfinite(other).all():
            raise RError("glasso returned entries that are not finite.")
        theirs = certify(S, rho, other, **problem)
        if theirs[0] == math.inf:
            raise RError("glasso's precision is not positive definite, or breaks a known zero.")
    except RError as error:
        message = str(error)

    limit = 10 * tol * len(X)
    difference = np.abs(X - other)
    scale = np.sqrt(np.abs(np.outer(X.diagonal(), X.diagonal())))
    if not ours.gap <= limit:
        verdict = "disagree"
    elif message or theirs[1] > limit:
        verdict = "glasso failed" if message else "glasso stopped short"
    else:  # an answer with a small gap g is within about sqrt(2 g) of the optimum, on this scale
        verdict = "agree" if (difference <= 4 * math.sqrt(limit) * scale).all() else "disagree"
    i, j = np.nonzero(np.triu(((X != 0) != (other != 0)) & np.isfinite(other), 1))
    names = variables.index.to_flat_index()
    edges = pd.DataFrame(
        {"source": names[i], "target": names[j], "sparsecov": X[i, j], "glasso": other[i, j]}
    )
    return Crosscheck(
        verdict=verdict,
        objective=ours.objective,
        glasso_objective=theirs[0],
        gap=ours.gap,
        glasso_gap=theirs[1],
        max_difference=float(difference.max()),
        differing_edges=edges,
        seconds=seconds,
        glasso_seconds=their_seconds,
        message=message,
    )


def validate(
    data: Any = None,
    *,
    solvers: Sequence[str] = ("auto",),
    rhos: Sequence[float] = (0.3, 0.1, 0.03),
    designs: Sequence[str] | None = None,
    sizes: Sequence[tuple[int, int]] = ((100, 30), (20, 30)),
    seed: Seed = 0,
    max_time: float | None = 60,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run `crosscheck` over problems, penalties and solvers.

    Parameters
    ----------
    data : matrix, table or path, or a dict of them by name
        Your own problems.
    solvers, rhos : lists
        Each problem is solved by each solver at each rho.
    designs : list of str
        Families of `sparsecov.simulate`. By default all, or none if data are given.
    sizes : list of (n, p)
        For each design.
    seed, progress
        The source of the simulated problems, and whether to show a progress bar.
    max_time, **options
        As in `crosscheck`.

    Returns
    -------
    DataFrame
        One row per run: problem, n, p, rho, solver and the fields of `Crosscheck`, with the
        number of differing edges. A problem that is unbounded has the verdict "no solution".

    Examples
    --------
    >>> import sparsecov
    >>> table = sparsecov.rbridge.validate(sparsecov.datasets.marks(), rhos=[0.1])
    >>> table.verdict.tolist()
    ['agree']
    """
    if designs is None:
        designs = _DESIGNS if data is None else ()
    solvers, designs = ([each] if isinstance(each, str) else each for each in (solvers, designs))
    problems = list(_problems(data, designs, sizes, generator(seed)))
    runs = list(itertools.product(problems, [rhos] if is_number(rhos) else rhos, solvers))
    rows = []
    with Progress(progress, "validating", "problems", len(runs)) as bar, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the row says so
        for (name, S, n), rho, solver in runs:
            row = {"problem": name, "n": n, "p": len(S), "rho": rho, "solver": solver}
            try:
                check = crosscheck(S, rho, solver, max_time=max_time, **options)
                rows.append(row | vars(check) | {"differing_edges": len(check.differing_edges)})
            except NoSolutionError as error:
                rows.append(row | {"verdict": "no solution", "message": str(error)})
            bar.step()
    fields = [field.name for field in dataclasses.fields(Crosscheck)]
    return pd.DataFrame(rows, columns=["problem", "n", "p", "rho", "solver", *fields])


def _problems(
    data: Any, designs: Sequence[str], sizes: Sequence[tuple[int, int]], random: np.random.Generator
) -> Iterator[tuple[str, Any, int | None]]:
    if data is not None:
        for name, each in (data if isinstance(data, Mapping) else {"data": data}).items():
            yield name, *_matrix(each)
    for design, (n, p) in itertools.product(designs, sizes):
        truth = getattr(simulate, choice(design, "A design", _DESIGNS))(p, seed=random)
        yield design, np.corrcoef(truth.sample(whole(n, "n", 3), random).T), n
