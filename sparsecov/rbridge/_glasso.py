"""R's glasso."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import number, whole
from .._engine.bare import pose
from .._inputs import MatrixLike, PairsLike, PenaltyLike
from . import _session

# glasso's Fortran cannot be interrupted, so a time limit needs a child process.
_CALL = """function(arguments, limit) {
  run <- function() tryCatch({
    began <- Sys.time()
    fit <- suppressWarnings(do.call(glasso::glasso, arguments))
    list(w = fit$w, wi = fit$wi, niter = fit$niter,
         seconds = as.double(Sys.time() - began, units = "secs"))
  }, error = function(e) list(error = conditionMessage(e)))
  if (is.null(limit) || .Platform$OS.type != "unix") return(run())
  job <- parallel::mcparallel(run())
  deadline <- Sys.time() + limit
  repeat {
    done <- suppressWarnings(parallel::mccollect(job, wait = FALSE, timeout = 0.2))
    if (!is.null(done)) return(if (is.list(done[[1]])) done[[1]] else list(error = "it crashed"))
    if (Sys.time() > deadline) break
  }
  tools::pskill(job$pid, tools::SIGKILL)
  suppressWarnings(parallel::mccollect(job))
  list(error = sprintf("it had not finished after %g seconds", limit))
}"""


@dataclass(frozen=True, eq=False)
class GlassoResult:
    """What glasso returned.

    Attributes
    ----------
    precision : matrix
        Its ``wi``, averaged with its transpose.
    covariance : matrix
        Its ``w``.
    n_iter : int
    seconds : float
        Measured inside R.

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.rbridge.glasso([[1, 0.5], [0.5, 1]], 0.1)
    >>> result.precision.shape
    (2, 2)
    """

    precision: Any
    covariance: Any
    n_iter: int
    seconds: float


def glasso(
    S: MatrixLike,
    rho: PenaltyLike,
    *,
    penalize_diagonal: bool = True,
    zeros: PairsLike | None = None,
    thr: float = 1e-4,
    maxit: int = 10_000,
    max_time: float | None = None,
) -> GlassoResult:
    """Run R's ``glasso::glasso``.

    Parameters
    ----------
    S, rho, penalize_diagonal, zeros
        As in `sparsecov.solve`.
    thr, maxit
        glasso's own threshold and iteration limit.
    max_time : float
        Seconds after which glasso is stopped with an `RError`. Not on Windows.

    Returns
    -------
    GlassoResult

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.rbridge.glasso([[1, 0.5], [0.5, 1]], 0.1)
    >>> result.covariance.round(3).tolist()
    [[1.1, 0.4], [0.4, 1.1]]
    """
    problem, variables, _ = pose(S, rho, penalize_diagonal, zeros)
    penalty = (
        np.full((problem.size,) * 2, problem.rho) if problem.weights is None else problem.weights
    )
    known = np.isinf(penalty)
    known[problem.constraints.zeros] = True
    arguments = {
        "s": problem.moments.dense(),
        "rho": np.where(np.isinf(penalty), 0.0, penalty),
        "thr": number(thr, "thr", strict=True),
        "maxit": whole(maxit, "maxit"),
        "penalize.diagonal": problem.penalize_diagonal,
        "zero": np.argwhere(np.triu(known)) + 1 if known.any() else None,
    }
    limit = None if max_time is None else number(max_time, "max_time", strict=True)
    _session.require("glasso")
    fit = _session.from_r(_session.function(_CALL)(_session.to_r(arguments), _session.to_r(limit)))
    if "error" in fit:
        raise _session.RError(f"glasso failed: {fit['error']}.")
    precision = variables.label((fit["wi"] + fit["wi"].T) / 2)
    return GlassoResult(precision, variables.label(fit["w"]), int(fit["niter"]), fit["seconds"])
