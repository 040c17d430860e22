"""Tables in R's own files. A column's class says what its numbers mean."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing, optional
from .._runtime import memory
from .attributes import NOTES
from .packing import one_of


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _times(seconds: float) -> Any:
    def convert(values: Any, _: Any) -> Any:
        return pd.to_datetime((_floats(values) * seconds).clip(-9e9, 9e9), unit="s")

    return convert


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Return a column of the R package haven, with SPSS's codes for a missing answer as NaN."""
    if np.asarray(values).dtype.kind not in "fiu":
        return values
    values = _floats(values)
    low, high = attributes.get("na_range", (np.inf, np.inf))
    declared = np.isin(values, attributes.get("na_values", ())) | (
        (low <= values) & (values <= high)
    )
    return np.where(declared, np.nan, values)


def _integer64(values: Any, _: Any) -> Any:
    whole = np.ascontiguousarray(np.ma.getdata(values), np.float64).view(np.int64)
    return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)


def _data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Convert one of R's data frames. A matrix within it becomes several columns."""
    names = pd.Index(attributes["names"])
    if not names.is_unique:
        twice = listing(names[names.duplicated()].unique())
        raise InputError(f"Column names must be unique; rename the copies of {twice}.")
    flat: dict[str, Any] = {}
    for name, column in columns.items():
        if getattr(column, "ndim", 1) == 2:  # as scale() leaves behind
            parts = _floats(column).T
            flat |= {
                f"{name}.{k}" if len(parts) > 1 else str(name): part
                for k, part in enumerate(parts, 1)
            }
        else:
            column = getattr(column, "values", column) if hasattr(column, "dims") else column
            masked = isinstance(column, np.ma.MaskedArray) and column.dtype.kind in "fiub"
            flat[str(name)] = _floats(column) if masked else column
    rows = np.asarray(attributes.get("row.names", ()))
    table = pd.DataFrame(flat, index=rows if rows.dtype.kind in "UO" else None)
    groups = attributes.get("groups")
    if isinstance(groups, pd.DataFrame):
        keys = [name for name in groups if name in table]
        table = table.astype(dict.fromkeys(keys, "category"))
        table.attrs[NOTES] = [f"The table is grouped by {listing(keys)}, which was read as labels."]
    return table


def _objects(workspace: Any) -> Iterator[tuple[str, Any]]:
    while workspace.info.type.name == "LIST":
        tag = workspace.tag.referenced_object or workspace.tag
        yield tag.value.value.decode(errors="replace"), workspace.value[0]
        workspace = workspace.value[1]


def frame(file: Path, kind: str, name: Any, path: Path) -> pd.DataFrame:
    """Return the table in an RDS or RData file; `name` says which, if there are several."""
    rdata = optional("rdata", "files")
    parsed = rdata.parser.parse_file(file, extension=".rds" if kind == "RDS" else ".rda")
    classes = {key: rdata.conversion.DEFAULT_CLASS_MAP[key] for key in ("factor", "ordered")} | {
        "data.frame": _data_frame,
        "Date": _times(86_400),
        "POSIXct": _times(1),
        "haven_labelled_spss": _labelled,
        "integer64": _integer64,
    }

    def converted(value: Any) -> Any:
        return rdata.conversion.convert(type(parsed)(parsed.versions, parsed.extra, value), classes)

    objects: dict[str, Any] = {}
    failure = None
    for key, value in _objects(parsed.object) if kind == "RData" else [(path.stem, parsed.object)]:
        if value.info.type.name in ("VEC", "REAL", "INT", "LGL", "S4"):
            try:
                objects[key] = converted(value)
            except InputError as error:  # a table with a fault, which matters if it is chosen
                objects[key] = InputError(f"In {listing([key])} of {path}: {error}")
            except Exception as error:  # a fitted model or the like, beside the table
                failure = error
    if kind == "RDS" and isinstance(listed := objects.get(path.stem), dict | list):
        items = listed.items() if isinstance(listed, dict) else enumerate(listed, 1)
        objects = {str(key): value for key, value in items}
    tables = {
        key: value
        for key, value in objects.items()
        if getattr(value, "ndim", 0) == 2 or hasattr(value, "Dim") or isinstance(value, InputError)
    }
    if failure is not None and not tables:
        raise failure
    table = one_of(tables, None if name is None else str(name), path, "table")
    if isinstance(table, InputError):
        raise table
    if hasattr(table, "Dim"):
        return _of_matrix_package(table, path)
    if hasattr(table, "to_pandas"):  # a matrix with dimnames
        named = table.dims[1] in table.coords
        table = table.to_pandas().rename_axis(index=None, columns=None)
        return table.rename(columns=str if named else lambda k: f"V{k + 1}")
    if isinstance(table, pd.DataFrame):
        return table
    return pd.DataFrame(_floats(table)).rename(columns=lambda k: f"V{k + 1}")


def _of_matrix_package(matrix: Any, path: Path) -> pd.DataFrame:
    """Convert a matrix of R's Matrix package.

    The second letter of its class says whether it is general, and the third how it is stored.
    """
    from scipy import sparse

    kind = str(np.ravel(getattr(matrix, "class"))[0])
    shape = tuple(map(int, matrix.Dim))
    memory.require_table(shape)
    if not re.fullmatch(r"[dln](g[CRTe]|s[CRT])Matrix", kind):
        raise InputError(f"{path} holds a {kind}, which is not read. Save as.matrix() of it.")
    if kind[2] == "e":
        values = _floats(matrix.x).reshape(shape, order="F")
    else:
        places = np.asarray(matrix.j if kind[2] == "R" else matrix.i)
        x = np.ones(len(places)) if kind[0] == "n" else _floats(matrix.x)
        if kind[2] == "T":
            held = sparse.coo_array((x, (places, np.asarray(matrix.j))), shape)
        else:
            compressed = sparse.csc_array if kind[2] == "C" else sparse.csr_array
            held = compressed((x, places, np.asarray(matrix.p)), shape)
            held.check_format()
        values = held.toarray()
        values = values + values.T - np.diag(values.diagonal()) if kind[1] == "s" else values
    rows, columns = (
        matrix.Dimnames.values() if isinstance(matrix.Dimnames, dict) else matrix.Dimnames
    )
    names = [f"V{k + 1}" for k in range(shape[1])] if columns is None else list(map(str, columns))
    return pd.DataFrame(values, None if rows is None else list(map(str, rows)), names)
