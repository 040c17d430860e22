"""The functions that R can call, on R's terms: 1-based positions, and results as plain values."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._api.bootstrap import bootstrap
from .._api.logdet import solve_logdet
from .._api.select import WITH_SETTINGS, path, select
from .._api.solve import certify, solve
from .._arguments import choice, flag, is_number
from .._data.constraints import is_mask
from .._data.frames import as_frame
from .._errors import ConvergenceWarning, DataWarning, InputError
from .._problem.sparse import Symmetric
from .._results.fit import Fit, load
from ..metrics import l2_loss

_DENSE_UP_TO, _DENSE_PATH_UP_TO = 2000, 500  # variables


def respond(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """The value or the error, and the warnings, for R to raise as its own conditions."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        for category in (DataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        try:
            reply["value"] = _FUNCTIONS[name](**_translated(arguments))
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            kind = "input" if isinstance(error, InputError) else "python"
            reply["error"] = {"kind": kind, "message": str(error) or type(error).__name__}
    kinds: dict[type, str] = {DataWarning: "data", ConvergenceWarning: "convergence"}
    reply["warnings"] = [{"kind": kinds[w.category], "message": str(w.message)} for w in caught]
    return reply


class _Folds:
    """Folds from one label for each row."""

    def __init__(self, labels: Any) -> None:
        self.labels = np.asarray(labels)

    def split(self, rows: Any) -> Iterator[tuple[Any, Any]]:
        if len(rows) != len(self.labels):
            raise InputError(
                f"folds has {len(self.labels)} labels, but {len(rows)} rows are in use."
            )
        for label in np.unique(self.labels):
            yield np.flatnonzero(self.labels != label), np.flatnonzero(self.labels == label)


def _translated(arguments: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in arguments.items() if value is not None}
    for name in ("cov_bounds", "eig_bounds", "transform", "equal_edges", "zeros"):
        if isinstance(given.get(name), dict):  # a named list
            given[name] = list(given[name].values())
    if given.get("solver_options") == []:
        del given["solver_options"]
    labels: list[Any] = []
    for name in {"data", "cov", "S"} & given.keys():
        table = as_frame(given[name])
        if isinstance(table, np.ndarray) and table.ndim == 2:
            rows, columns = (np.arange(1, size + 1) for size in table.shape)
            table = pd.DataFrame(table, rows, [f"V{k}" for k in columns], copy=False)
        if name != "data" and isinstance(table, pd.DataFrame) and len(table) == table.shape[1]:
            table = table.set_axis(table.columns) if table.index.dtype.kind == "i" else table
        given[name], labels = table, list(getattr(table, "columns", ()))
    if "zeros" in given and not is_mask(given["zeros"]):
        given["zeros"] = _pairs(given["zeros"], labels, "zeros")
    if isinstance(given.get("equal_edges"), list):
        given["equal_edges"] = [
            _pairs(group, labels, "equal_edges") for group in given["equal_edges"]
        ]
    for name in {"ordinal", "covariates", "row_weights"} & given.keys():
        given[name] = _columns(given[name], labels, len(given.get("data", ())), name)
    if isinstance(given.get("rho"), dict):
        options = dict(given["rho"])
        criterion = WITH_SETTINGS[
            choice(options.pop("criterion", None), "The criterion", WITH_SETTINGS)
        ]
        if np.ndim(options.get("folds", 0)) == 1:
            options["folds"] = _Folds(options["folds"])
        try:
            given["rho"] = criterion(**options)
        except TypeError as error:
            raise InputError(f"{error}. See ?sparsecov_criterion.") from None
    return given


def _label(end: Any, labels: list[Any], name: str) -> Any:
    if is_number(end) and end not in range(1, len(labels) + 1):
        raise InputError(f"{name} refers to column {end:g}; use 1 to {len(labels)}, or names.")
    return labels[int(end) - 1] if is_number(end) else end


def _columns(value: Any, labels: list[Any], rows: int, name: str) -> Any:
    """Positions from 1 as names. Values for each row, and marks, stay as they are."""
    if isinstance(value, pd.Categorical):
        return pd.Series(value, name=name)
    if isinstance(value, pd.DataFrame) and value.index.dtype.kind == "i":
        return value.reset_index(drop=True)  # unnamed rows go by position
    numbers = np.ndim(value) <= 1 and np.asarray(value).dtype.kind in "if"
    if numbers and (name == "ordinal" or np.size(value) != rows) and np.size(value) <= len(labels):
        return [_label(each, labels, name) for each in np.ravel(value).tolist()]
    return value


def _pairs(value: Any, labels: list[Any], name: str) -> list[list[Any]]:
    if isinstance(value, pd.DataFrame):
        value = (value[["source", "target"]] if "source" in value else value).to_numpy(dtype=object)
    if isinstance(value, str) or not hasattr(value, "__len__"):
        raise InputError(f"{name} must be a matrix with two columns, or a list of pairs.")
    pairs = [value] if len(value) and np.ndim(value[0]) == 0 else value
    ends = (np.ravel(np.asarray(pair, dtype=object)) for pair in pairs)
    return [[_label(end, labels, name) for end in pair] for pair in ends]


def _fit(fit: Fit, sparse: Any, dense_up_to: int = _DENSE_UP_TO) -> dict[str, Any]:
    X = fit._details.X
    # A zero diagonal is what qgraph and igraph expect of a weighted graph.
    partial = Symmetric(np.zeros(fit.p), X.rows, X.cols, X.partial_correlations())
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
            "summary": str(fit.summary()),
        }
    )


def _select(sparse: Any = None, **options: Any) -> dict[str, Any]:
    fit = select(**options)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(Path(folder, "fit"))
        return _fit(fit, sparse) | {"saved": Path(folder, "fit").read_bytes()}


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
    "inference": _inference,
    "bootstrap": lambda **options: bootstrap(**options).edges,
    "solve_logdet": lambda **options: dict(vars(solve_logdet(**options))),
}
