"""Arguments and warnings that `solve`, `path` and `select` share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._arguments import is_number, number
from .._data.columns import matrices
from .._data.columns.containers import as_frame
from .._data.variables import Variables
from .._errors import ConvergenceWarning, InputError, warn
from .._inputs import MatrixLike
from .._problem.sparse import Symmetric
from .._results.fit import Fit
from .._runtime import lapack
from .._solvers.solution import Solution
from .._solvers.warm import Warm
from .._steps.protocol import Settings
from .._types import Array


def penalty(rho: Any, variables: Variables, name: str = "rho") -> tuple[float, Array | None]:
    """Return a checked penalty as a level and weights, whose product it is.

    A number has no weights, and a matrix has the level 1.
    """
    if is_number(rho) and rho < 0:
        raise InputError(
            f"{name} cannot be negative, but it is {float(rho):g}. Use 0 for no penalty."
        )
    if is_number(rho):
        return number(rho, name), None
    if isinstance(rho, str | bool) or not hasattr(rho, "__len__"):
        raise InputError(
            f"{name} must be a number or a symmetric matrix here, not {rho!r}. "
            "To choose rho by a criterion, use select()."
        )
    return 1.0, matrices.penalty(rho, variables, name)


def precision_matrix(value: Fit | MatrixLike, variables: Variables, name: str) -> Array:
    """Return a fit's or anybody's precision as a symmetric array, which glasso's is not quite."""
    matrix = variables.square(value.precision if isinstance(value, Fit) else as_frame(value), name)
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has missing or infinite entries. Pass a precision matrix.")
    return (matrix + matrix.T) / 2


def warm_start(start: Fit | MatrixLike | None, variables: Variables, units: Array) -> Warm | None:
    """Return the argument `start` on the scale that is solved, or None if it was not given."""
    if start is None:
        return None
    rho = start.rho if isinstance(start, Fit) and is_number(start.rho) else None
    if isinstance(start, Fit) and start.variables == variables.names:
        return Warm(start._precision().scaled(units), rho)
    matrix = precision_matrix(start, variables, "start")
    if lapack.log_det(matrix) == -np.inf:
        raise InputError("start must be a fit or a positive definite precision matrix.")
    return Warm(Symmetric.from_dense(matrix).scaled(units), rho)


def warn_if_unconverged(solutions: Iterable[Solution], settings: Settings) -> None:
    """Warn once if any solution is unfinished, with the worst gap and its likely cause."""
    gaps = [(solution.gap, solution) for solution in solutions if not solution.converged]
    if not gaps:
        return
    gap, worst = max(gaps, key=lambda entry: entry[0])
    if settings.expired():
        cause = "max_time ran out. Allow more time"
    elif worst.n_iter == settings.max_iter:
        cause = "it reached max_iter. Allow more iterations"
    elif "epsilon" in settings.options:
        cause = "the paper's own rule stopped it. Lower epsilon"
    else:
        cause = "the solver stopped making progress. Try a larger rho or another solver"
    subject = "The fit" if len(gaps) == 1 else f"The worst of {len(gaps)} unfinished fits"
    warn(
        f"{subject} did not converge: its duality gap is {gap:.2e}, above tol * p = "
        f"{settings.tol * len(worst.X.diagonal):.2e}, because {cause}, or raise tol.",
        ConvergenceWarning,
    )
