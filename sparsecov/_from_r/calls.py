"""The functions that R can call, on R's terms: 1-based positions, and results as plain values."""

import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._api.bootstrap import bootstrap
from .._api.logdet import solve_logdet
from .._api.select import path, select
from .._api.solve import certify, solve
from .._arguments import flag
from .._errors import ConvergenceWarning, DataWarning, InputError
from .._problem.sparse import Symmetric
from .._results import centralities
from .._results.fit import Fit, load
from ..metrics import l2_loss
from .arguments import translated
from .qgraph import ebicglasso, network

_DENSE_UP_TO, _DENSE_PATH_UP_TO = 2000, 500  # variables


def respond(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """The value or the error, and the warnings, for R to raise as its own conditions."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        for category in (DataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        try:
            reply["value"] = _FUNCTIONS[name](**translated(arguments))
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            kind = "input" if isinstance(error, InputError) else "python"
            message = str(error) or type(error).__name__
            if kind == "python":
                message += f" (The Python in use is {sys.executable}.)"
            reply["error"] = {"kind": kind, "message": message}
    kinds: dict[type, str] = {DataWarning: "data", ConvergenceWarning: "convergence"}
    reply["warnings"] = [{"kind": kinds[w.category], "message": str(w.message)} for w in caught]
    return reply


def _fit(fit: Fit, sparse: Any, dense_up_to: int = _DENSE_UP_TO) -> dict[str, Any]:
    partial = fit._graph()  # its zero diagonal is what qgraph and igraph expect
    matrices: dict[str, Any] = {"precision": fit._precision(), "covariance": None}
    matrices["partial_correlation"] = partial
    if not (fit.p > dense_up_to if sparse is None else flag(sparse, "sparse")):
        matrices["covariance"] = np.asarray(fit.covariance)
        matrices["precision"], matrices["partial_correlation"] = (
            np.asarray(fit.precision),
            partial.dense(),
        )
    names = (
        "edges",
        "rho",
        "n",
        "objective",
        "gap",
        "converged",
        "n_iter",
        "solver",
        "scores",
        "history",
        "checks",
    )
    return (
        matrices
        | {name: getattr(fit, name) for name in names}
        | {
            "variables": np.array([str(name) for name in fit.variables], dtype=object),
            "notes": np.array(fit.notes, dtype=object),
            "log_likelihood": None if fit.n is None else fit.log_likelihood,
            "score": fit._details.score,
            "mean": fit._details.mean,
            "summary": str(fit.summary()),
        }
    )


def _select(sparse: Any = None, **options: Any) -> dict[str, Any]:
    fit = select(**options)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(Path(folder, "fit"))
        return _fit(fit, sparse) | {"saved": Path(folder, "fit").read_bytes()}


def _graph(partial: dict[str, Any]) -> Symmetric:
    """Partial correlations from a fit's edges, which fits of every version have."""
    ends = np.sort([np.atleast_1d(partial[end]) for end in ("i", "j")], axis=0).astype(np.intp) - 1
    return Symmetric(np.zeros(int(partial["p"])), ends[0], ends[1], np.atleast_1d(partial["x"]))


def _numbers(data: pd.DataFrame) -> Any:
    """The values of new rows, read as those of the fit were."""
    columns = {
        k: column.cat.codes.where(column.notna()) if column.dtype == "category" else column
        for k, (_, column) in enumerate(data.items())
    }
    return pd.DataFrame(columns).to_numpy(float)


def _inference(saved: bytes, **options: Any) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit").write_bytes(saved)
        return load(Path(folder, "fit")).inference(**options)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "select": _select,
    "solve": lambda sparse=None, **options: _fit(solve(**options), sparse),
    "path": lambda sparse=None, **options: [
        _fit(f, sparse, _DENSE_PATH_UP_TO) for f in path(**options)
    ],
    "certify": lambda **options: certify(**options)._asdict(),
    "l2_loss": l2_loss,
    "ebicglasso": ebicglasso,
    "network": network,
    "centrality": lambda partial: centralities.table(_graph(partial)),
    "numbers": _numbers,
    "inference": _inference,
    "bootstrap": lambda **options: bootstrap(**options).edges,
    "solve_logdet": lambda **options: dict(vars(solve_logdet(**options))),
}
