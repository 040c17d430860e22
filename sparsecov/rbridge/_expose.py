"""sparsecov's functions inside the embedded R."""

import functools
from typing import Any

from .._from_r.calls import respond
from . import _session

_DEFINE = """function(callback, where) {
  python <- function(name, arguments) {
    reply <- callback(name, arguments)
    for (w in reply$warnings) warning(w$message, call. = FALSE)
    if (isTRUE(reply$interrupted)) stop("interrupted", call. = FALSE)
    if (!is.null(reply$error)) stop(reply$error$message, call. = FALSE)
    reply$value
  }
  named <- function(fit) {
    for (m in c("precision", "covariance", "partial_correlation"))
      if (!is.null(fit[[m]])) dimnames(fit[[m]]) <- list(fit$variables, fit$variables)
    fit
  }
  functions <- list(
    sparsecov_solve = function(S, rho, ...) named(python("solve", list(S = S, rho = rho, ...))),
    sparsecov_select = function(data = NULL, rho = "auto", ...)
      named(python("select", list(data = data, rho = rho, ...))),
    sparsecov_path = function(data = NULL, ...)
      lapply(python("path", list(data = data, ...)), named),
    sparsecov_certify = function(S, rho, precision, ...)
      python("certify", list(S = S, rho = rho, precision = precision, ...))
  )
  list2env(functions, if (is.null(where)) globalenv() else where)
  names(functions)
}"""


@functools.cache
def _callback() -> Any:
    def callback(name: Any, arguments: Any) -> Any:
        try:
            reply = respond(name[0], _session.from_r(arguments))
        except Exception as error:  # rpy2 would print it, and hand R a NULL
            reply = {"error": {"message": f"An argument cannot be passed to Python: {error}"}}
        return _session.to_r(reply)

    return _session.interface().rternalize(callback)


def expose(environment: Any = None) -> list[str]:
    """Define sparsecov_solve, sparsecov_select, sparsecov_path and sparsecov_certify in R.

    They take the Python functions' arguments, ``solver`` among them, with positions counted
    from 1, and return lists. Errors and warnings become R's.

    Parameters
    ----------
    environment : rpy2 environment
        By default R's global environment.

    Returns
    -------
    list of str
        The names that were defined.

    Examples
    --------
    >>> import sparsecov
    >>> "sparsecov_select" in sparsecov.rbridge.expose()
    True
    """
    return list(_session.function(_DEFINE)(_callback(), _session.to_r(environment)))
