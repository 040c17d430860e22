"""Any container of observations, or the name of a file, as a frame of pandas."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._files import read, read_with_labels
from ..._files.typed import annotations, from_anndata
from ..._inputs import TableLike
from ..._runtime import memory
from ..variables import Variables, floats


def as_frame(data: Any) -> Any:
    """Return a file, or a table whose columns have names, as a frame.

    Anything else is returned as it is.
    """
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


def with_annotations(data: TableLike | None, names: list[str]) -> Any:
    """Return the data as `as_frame` does, with further columns from AnnData's obs.

    Those are the columns that are among the `names` and are not among the variables.
    """
    frame = read_with_labels(data, names) if isinstance(data, str | os.PathLike) else as_frame(data)
    lacking = [name for name in names if name not in getattr(frame, "columns", names)]
    obs = annotations(data) if lacking else None
    if obs is None:
        return frame
    return frame.assign(**{name: obs[name].array for name in lacking if name in obs})


def _from_polars(data: Any) -> pd.DataFrame:
    """Convert column by column, because Polars's own conversion needs pyarrow."""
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
    """Return any table of observations as a frame, and all its columns as variables."""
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
            "they are imputations, pass the incomplete table, and missing='em'. If they are "
            "groups, use select_joint()."
        )
    data = as_frame(data)
    labelled = isinstance(data, pd.DataFrame)
    frame = data if labelled else _unlabelled(data)
    return frame, Variables.of(frame.columns if labelled else None, frame.shape[1])


def _unlabelled(data: Any) -> pd.DataFrame:
    """Return an array, a sparse matrix or a list of rows as a frame with numbered columns."""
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
