"""Any table of observations, as floats with NaN for what is missing."""

import functools
import itertools
import os
import re
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files import read, read_with_labels
from .._files.attributes import FIRST_ROW
from .._files.blocks import R_INTEGER_NA
from .._files.text import NUMBER, numbers_in
from .._files.typed import annotations, from_anndata
from .._runtime import memory
from .._types import Array
from .variables import Variables, floats

FEWEST_ROWS = 3
_ANSWER = re.compile(
    r"agree|never|often|always|satisfied|not at all|^(yes|low|mild)$", re.IGNORECASE
)


class Observations(NamedTuple):
    values: Array  # n x p; may share the input's memory, so never written to
    variables: Variables
    ordered: Array  # which columns were declared ordinal
    rows: Array  # the positions of these rows in the input
    ends: Array  # 2 x p: each column's least and greatest value


def as_frame(data: Any) -> Any:
    """A pandas frame, if the input is a file or a table of another kind that has names."""
    if isinstance(data, str | os.PathLike):
        return read(data)
    if isinstance(data, pd.Series):
        return data.to_frame()
    if type(data).__module__.startswith("polars"):
        return _from_polars(data)
    if hasattr(data, "to_df") and hasattr(data, "var_names"):
        return from_anndata(data)
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if isinstance(data, Mapping) and any(getattr(each, "ndim", 0) == 2 for each in data.values()):
        return data  # several tables, which `table_of` refuses
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from None
    return data


def with_annotations(data: Any, names: list[Any]) -> Any:
    """As a frame, with those of the names that only AnnData's obs has as further columns."""
    is_file = isinstance(data, str | os.PathLike)
    frame = read_with_labels(data, names) if is_file else as_frame(data)
    lacking = [name for name in names if name not in getattr(frame, "columns", names)]
    obs = annotations(data) if lacking else None
    if obs is None:
        return frame
    return frame.assign(**{name: obs[name].array for name in lacking if name in obs})


def _from_polars(data: Any) -> pd.DataFrame:
    """Column by column, because Polars's own conversion needs pyarrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    columns = {}
    for series in data.get_columns() if hasattr(data, "get_columns") else [data]:
        kind = type(series.dtype).__name__
        if kind == "Enum":
            levels = list(series.dtype.categories)
            columns[series.name] = pd.Categorical(series.to_list(), levels, ordered=True)
        elif kind == "Categorical":
            columns[series.name] = pd.Categorical(series.to_list())
        elif series.dtype.is_integer() and (series.cast(float).abs().max() or 0) >= 2**53:
            columns[series.name] = pd.array(series.to_list())  # identifiers, which floats merge
        elif series.dtype.is_float() or series.dtype.is_integer():
            columns[series.name] = series.cast(float).to_numpy()
        else:
            columns[series.name] = pd.Series(series.to_list(), dtype=object)
    return pd.DataFrame(columns)


def table_of(data: Any) -> tuple[pd.DataFrame, Variables]:
    if hasattr(data, "_details") or hasattr(data, "_parts"):
        raise InputError(
            "This needs the rows, which a result does not keep. Pass the table that was fitted, "
            "with the same options."
        )
    items = list(data.values()) if isinstance(data, Mapping) else data
    listed = isinstance(items, list | tuple) and len(items) > 0
    if listed and getattr(items[0], "ndim", 0) == 2:
        raise InputError(
            "data must be one table, with an observation in each row, but it holds several. If "
            "they are imputations, pass the table with its gaps, and missing='em'. If they are "
            "groups, use select_joint()."
        )
    data = as_frame(data)
    labelled = isinstance(data, pd.DataFrame)
    frame = data if labelled else _unlabelled(data)
    return frame, Variables.of(frame.columns if labelled else None, frame.shape[1])


def observations(frame: pd.DataFrame, variables: Variables, notes: list[str]) -> Observations:
    """The usable ones among the variables, and the usable rows. The notes say what was left out."""
    if len(variables) < frame.shape[1]:
        frame = frame.iloc[:, variables.kept]
    rows = np.arange(len(frame))
    require_rows(len(frame), "The data have")
    values, ordered, unusable = numbers_of(frame, variables, notes)
    if (absent := np.isnan(values)).any():
        values = np.where(absent, np.nan, values)  # R's NA is a NaN that sets off warnings
    with np.errstate(invalid="ignore", over="ignore"):
        low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
        constant = high - low <= 4 * np.finfo(float).eps * np.abs(high)
    if np.isinf(low).any() or np.isinf(high).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"Column {listing([variables.names[column]])} is infinite in "
            f"{_row(frame, row)}. Replace that with a number or a missing value."
        )
    keep = np.ones(len(variables), bool)
    for what, columns in [
        *unusable.items(),
        ("no values", np.isnan(low)),
        ("a constant", constant),
    ]:
        if (dropped := np.flatnonzero(columns & keep)).size:
            names = listing((variables.names[i] for i in dropped.tolist()), 20)
            one = len(dropped) == 1
            hint = _levels_hint(frame.iloc[:, dropped]) if what == "labels" else ""
            notes.append(f"Left out {names}: {'it holds' if one else 'they hold'} {what}.{hint}")
            keep[dropped] = False
    if not keep.any():
        raise InputError(" ".join(["No column holds numbers that vary.", *notes]))
    if not keep.all():
        values, variables, ordered = values[:, keep], variables.keeping(keep), ordered[keep]
    if np.isnan(values[:, 0]).any() and (empty := np.isnan(values).all(axis=1)).any():
        notes.append(f"Left out the rows with no values: {listing(frame.index[empty])}.")
        values, rows = values[~empty], rows[~empty]
        require_rows(len(values), "Without their empty rows, the data have")
    return Observations(
        np.ascontiguousarray(values), variables, ordered, rows, np.array([low, high])[:, keep]
    )


def _levels_hint(labels: pd.DataFrame) -> str:
    """If several columns share a few words, or one has words that surveys use."""
    words = [frozenset(column.dropna().astype(str)) for _, column in labels.iloc[:200, :50].items()]
    few = [each for each in words if 2 <= len(each) <= min(11, len(labels) // 2)]
    shared = any(len(a & b) >= 2 for a, b in itertools.combinations(few, 2))
    if not shared and not any(_ANSWER.search(word) for each in few for word in each):
        return ""
    answers = sorted(max(few, key=lambda a: (sum(len(a & b) for b in few), len(a))))
    return (
        f" If {listing(answers, 11)} are ordered answers, give their order in levels= (--levels)."
    )


def _row(frame: pd.DataFrame, position: int) -> str:
    label = frame.index[position]
    if FIRST_ROW in frame.attrs and isinstance(frame.index, pd.RangeIndex):
        return f"row {label + frame.attrs[FIRST_ROW]} of the file"
    return f"row {listing([label])}"


def require_rows(rows: int, subject: str) -> None:
    if rows < FEWEST_ROWS:
        raise InputError(
            f"{subject} {rows} row{'' if rows == 1 else 's'}, and at least {FEWEST_ROWS} "
            "are needed. Each row should be one observation."
        )


def _unlabelled(data: Any) -> pd.DataFrame:
    if hasattr(data, "toarray"):
        memory.require_table(data.shape)
    try:
        array = data.toarray() if hasattr(data, "toarray") else np.asanyarray(data)
    except ValueError:
        raise InputError("The rows of the data differ in length; make them a table.") from None
    if isinstance(array, np.ma.MaskedArray):
        array = floats(array, "data")
    if array.ndim not in (1, 2):
        raise InputError(
            f"data must be a table with one observation in each row, not a "
            f"{array.ndim}-dimensional {type(data).__name__}."
        )
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return pd.DataFrame(np.asarray(array), copy=False)


def numbers_of(
    frame: pd.DataFrame, variables: Variables, notes: list[str]
) -> tuple[Array, Array, dict[str, Array]]:
    """Return the values, a mark of the ordered columns, and marks of those with labels or dates."""
    kinds = np.array([dtype.kind for dtype in frame.dtypes], dtype=str)
    if (kinds == "c").any():
        names = listing(frame.columns[kinds == "c"])
        raise InputError(f"Column {names} holds complex numbers. Pass real ones.")
    plain = np.isin(kinds, list("fiub"))
    ordered = np.zeros(len(kinds), bool)
    unusable = {"labels": ordered.copy(), "dates": np.isin(kinds, list("Mm"))}
    if plain.all():
        values = floats(frame, "data")
    else:
        values = np.full(frame.shape, np.nan)
        values[:, plain] = floats(frame.iloc[:, plain], "data")
    from_text = []
    for i in np.flatnonzero(~plain & ~unusable["dates"]).tolist():
        column, name = frame.iloc[:, i], variables.names[i]
        if isinstance(column.dtype, pd.CategoricalDtype):
            ordered[i] = column.dtype.ordered
            found = _levels(column) if ordered[i] else "labels"
        else:
            cells = column.tolist()
            found = numbers_in(cells, name, functools.partial(_row, frame))
            if not isinstance(found, str) and any(isinstance(cell, str) for cell in cells):
                from_text.append(name)
        if isinstance(found, str):
            unusable[found][i] = True
        else:
            values[:, i] = found
    if from_text:
        notes.append(f"Read the text in {listing(from_text)} as numbers.")
    if (kinds == "i").any() and (sentinel := (values == R_INTEGER_NA) & (kinds == "i")).any():
        names = listing(frame.columns[sentinel.any(axis=0)])
        notes.append(f"Read {R_INTEGER_NA}, R's integer NA, as missing in {names}.")
        values = np.where(sentinel, np.nan, values)
    if "rpytools" in sys.modules and (logical := frame.dtypes == np.dtype(bool)).any():
        notes.append(
            f"reticulate turns a logical NA into TRUE. If {listing(frame.columns[logical])} has "
            "any, convert it with as.integer, or use the R package."
        )
    return values, ordered, unusable


def _levels(column: pd.Series) -> Array:
    """An ordered categorical as its levels if they are rising numbers, and else as 1, 2, ..."""
    levels = [str(level) for level in column.cat.categories]
    scores = np.arange(1.0, len(levels) + 1)
    if all(NUMBER.fullmatch(level) for level in levels):
        stated = np.array(levels, dtype=np.float64)
        scores = stated if (np.diff(stated) > 0).all() else scores
    return np.append(scores, np.nan)[column.cat.codes.to_numpy()]
