"""Rows that a fit has not seen, read as its own were."""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._types import Array
from ..variables import Variables
from .containers import as_frame, table_of
from .observations import numbers_of


def new_rows(
    data: Any, variables: Variables, levels: dict[int, list[str]]
) -> tuple[pd.DataFrame | None, Array, Array]:
    """Return the data's frame if they have names, the variables' places in it, and their values.

    `levels` has those of the fit's ordered columns, by their position in the fit's input.
    """
    if isinstance(data, pd.Series):
        data = data.to_frame().T.infer_objects()  # one row
    named = isinstance(data := as_frame(data), pd.DataFrame)
    if not named and np.ndim(data) == 1:
        data = np.reshape(data, (1, -1))
    frame = table_of(data)[0]
    places = _places(frame, variables, named)
    fitted = frame.iloc[:, places]
    for k, position in enumerate(variables.kept.tolist()):
        if position in levels:
            fitted = fitted.copy(deep=False)
            fitted.isetitem(k, _on_levels(fitted.iloc[:, k], levels[position]))
    values, _, unusable = numbers_of(fitted, variables, [])
    for what, columns in unusable.items():
        if columns.any():
            raise InputError(
                f"Column {listing(variables.index[columns])} holds {what}, but the fit has numbers "
                "there. Give the numbers, or an ordered category."
            )
    infinite = np.isinf(values).any(axis=0)
    if infinite.any():
        raise InputError(
            f"Column {listing(variables.index[infinite])} has an infinite value. Replace that with "
            "a number or a missing value."
        )
    return frame if named else None, places, np.where(np.isnan(values), np.nan, values)


def _places(frame: pd.DataFrame, variables: Variables, named: bool) -> Array:
    """Return the position in the frame of each of the fit's variables."""
    if named and variables.labelled:
        places = frame.columns.get_indexer(variables.index)
        if (places < 0).any():
            raise InputError(
                f"The data have no column {listing(variables.index[places < 0])}. Add it, with "
                "missing values if it was not measured."
            )
        return places
    if frame.shape[1] == len(variables.given):
        return variables.kept
    if frame.shape[1] == len(variables):
        return np.arange(len(variables))
    raise InputError(
        f"The data have {frame.shape[1]} columns, but the fit has {len(variables)} variables. "
        "Pass one column for each."
    )


def _on_levels(column: pd.Series, levels: list[str]) -> pd.Series | pd.Categorical:
    """Give a column of words or categories the fit's levels, since it may lack some of them."""
    if column.dtype.kind in "fiub":
        return column
    words = column.astype(object).map(str, na_action="ignore")
    unknown = words[words.notna() & ~words.isin(levels)].unique()
    if len(unknown):
        raise InputError(
            f"Column {listing([column.name])} holds {listing(unknown)}, but the fit knows only "
            f"the levels {listing(levels)}. Recode that."
        )
    return pd.Categorical(words, levels, ordered=True)
