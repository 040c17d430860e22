"""Arguments on R's terms: positions from 1, named lists, and criteria by name."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import choice, is_number
from .._data.columns.constraints import is_mask
from .._data.columns.roles import ROW_OPTIONS, annotated
from .._engine.plan import SETTINGS, WITH_SETTINGS
from .._errors import InputError
from .._files.blocks import Blocks
from .._loading import load


class _Folds:
    """Folds from one label for each row."""

    def __init__(self, labels: Any) -> None:
        self.test_fold = np.asarray(labels)

    def split(self, rows: Any) -> Iterator[tuple[Any, Any]]:
        if len(rows) != len(self.test_fold):
            raise InputError(
                f"folds has {len(self.test_fold)} labels, but {len(rows)} rows are in use."
            )
        for label in np.unique(self.test_fold):
            yield np.flatnonzero(self.test_fold != label), np.flatnonzero(self.test_fold == label)


def translated(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return R's arguments as Python's, with positions as labels and a criterion as an object."""
    given = {name: value for name, value in arguments.items() if value is not None}
    for name in ("cov_bounds", "eig_bounds", "transform", "equal_edges", "zeros"):
        if isinstance(given.get(name), dict):  # a named list
            given[name] = list(given[name].values())
    if given.get("solver_options") == []:
        del given["solver_options"]
    labels: list[Any] = []
    for name in {"data", "cov", "S", "Ss", "a", "b"} & given.keys():
        value = given[name]
        if getattr(value, "ndim", 0) == 3:  # R stacks matrices along the last axis
            value = list(np.moveaxis(value, 2, 0))
        tables = dict(enumerate(value, 1)) if isinstance(value, list) else value
        if (
            isinstance(tables, dict)
            and all(np.ndim(each) == 2 for each in tables.values())
            and tables
        ):
            given[name] = {
                key: (table := _labelled(each, name, given)) for key, each in tables.items()
            }
        else:
            given[name] = table = _labelled(value, name, given)
        labels = list(getattr(table, "labels" if isinstance(table, Blocks) else "columns", ()))
    if is_number(given.get("group")):
        given["group"] = _label(given["group"], labels, "group")
    for name in ("saved", "start"):
        if isinstance(given.get(name), bytes):
            given[name] = _loaded(given[name])
    if "zeros" in given and not is_mask(given["zeros"]):
        given["zeros"] = _pairs(given["zeros"], labels, "zeros")
    if isinstance(given.get("equal_edges"), list):
        given["equal_edges"] = [
            _pairs(group, labels, "equal_edges") for group in given["equal_edges"]
        ]
    first = given.get("data", given.get("a", ()))
    rows = first.shape[0] if isinstance(first, Blocks) else len(first)
    for name in {"ordinal", *ROW_OPTIONS} & given.keys():
        given[name] = _columns(given[name], labels, rows, name)
    parts = given.get("clr_parts")
    if parts is not None:
        parts = list(parts.values()) if isinstance(parts, dict) else parts
        nested = isinstance(parts, list) and all(np.ndim(each) for each in parts)
        given["clr_parts"] = [
            [_label(column, labels, "clr_parts") for column in np.ravel(each).tolist()]
            for each in (parts if nested else [parts])
        ]
    return _with_criterion(given)


def _labelled(value: Any, name: str, given: dict[str, Any]) -> Any:
    table: Any = value if isinstance(value, Blocks) else annotated(value, given, given.get("group"))
    if isinstance(table, np.ndarray) and table.ndim == 2:
        rows, columns = (np.arange(1, size + 1) for size in table.shape)
        table = pd.DataFrame(table, rows, [f"V{k}" for k in columns], copy=False)
    square = (
        name in ("cov", "S", "Ss")
        and isinstance(table, pd.DataFrame)
        and len(table) == table.shape[1]
    )
    return table.set_axis(table.columns) if square and table.index.dtype.kind == "i" else table


def _loaded(saved: bytes) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit").write_bytes(saved)
        return load(Path(folder, "fit"))


def _with_criterion(given: dict[str, Any]) -> dict[str, Any]:
    """Return a criterion's settings come from `sparsecov_criterion`, or stand beside its name."""
    rho = given.get("rho")
    beside = [name for name in given if name in SETTINGS]
    if isinstance(rho, dict):
        options = dict(rho)
    elif beside and rho is not None:
        if not isinstance(rho, str) or rho.lower() not in SETTINGS[beside[0]]:
            names = " or ".join(f'"{name}"' for name in SETTINGS[beside[0]])
            raise InputError(f"{beside[0]} goes with rho = {names}.")
        options = {"criterion": rho.lower()}
    else:
        return given
    options |= {name: given.pop(name) for name in beside}
    criterion = WITH_SETTINGS[
        choice(options.pop("criterion", None), "The criterion", WITH_SETTINGS)
    ]
    if np.ndim(options.get("folds", 0)) == 1:
        options["folds"] = _Folds(options["folds"])
    try:
        return given | {"rho": criterion(**options)}
    except TypeError as error:
        raise InputError(f"{error}. See ?sparsecov_criterion.") from None


def _label(end: Any, labels: list[Any], name: str) -> Any:
    if is_number(end) and end not in range(1, len(labels) + 1):
        raise InputError(f"{name} refers to column {end:g}; use 1 to {len(labels)}, or names.")
    return labels[int(end) - 1] if is_number(end) else end


def _columns(value: Any, labels: list[Any], rows: int, name: str) -> Any:
    """Turn R's positions, which count from 1, into names of columns.

    A value for each row, or a mark for each column, stays as it is.
    """
    if isinstance(value, pd.Categorical):
        return pd.Series(value, name=name)
    if isinstance(value, pd.DataFrame) and value.index.dtype.kind == "i":
        return value.reset_index(drop=True)  # unnamed rows go by position
    if isinstance(value, dict) or (isinstance(value, list) and any(map(np.ndim, value))):
        return value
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
