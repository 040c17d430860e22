"""Times as numbers, and the step between consecutive rows."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._types import Array

_DIGITS = 6  # to which two differences count as one


def as_numbers(name: Any, column: pd.Series) -> Array:
    """NaN where missing. Monthly dates count months, and daily ones ignore summer time."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        if column.dtype.ordered and column.cat.categories.dtype.kind == "O":
            labels = pd.to_numeric(column.cat.categories, errors="coerce")
            if labels.isna().any():
                return column.cat.codes.where(column.notna()).to_numpy(float)
        column = column.astype(object)
    if isinstance(column.dtype, pd.PeriodDtype):
        return np.where(column.isna(), np.nan, column.array.asi8)
    if column.dtype.kind not in "fiubMm":
        column = _parsed(name, column)
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind == "M":
        local = column.dt.tz_localize(None)
        dates = local.dropna()
        if (dates - dates.dt.normalize()).nunique() == 1:
            column = local
            if dates.dt.day.nunique() == 1 or dates.dt.is_month_end.all():
                return (12 * local.dt.year + local.dt.month).to_numpy(float, na_value=np.nan)
    return ((column - column.min()) / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan)


def _parsed(name: Any, column: pd.Series) -> pd.Series:
    """Dates such as 01/02/2024 could be read in two ways, so they are refused."""
    readers = (
        lambda: pd.to_numeric(column, errors="coerce"),
        lambda: pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True),
    )
    for reader in readers:
        found = reader()
        if not (unread := found.isna() & column.notna()).any():
            return found
    raise InputError(
        f"time holds {listing([column[unread].iloc[0]])} in {listing([name])}, which is neither a "
        "number nor a date such as 2024-01-31. Convert that column to numbers or dates."
    )


def in_steps(series: Array, times: Array) -> Array:
    """Sorted times in units of their commonest difference within a series."""
    within = np.diff(series) == 0
    gaps = np.diff(times)[within]
    if not len(gaps):
        return np.zeros(len(times))
    kinds = np.round(np.log(gaps), _DIGITS)
    _, first, counts = np.unique(kinds, return_index=True, return_counts=True)
    steps = np.round(np.diff(times) / gaps[first[np.argmax(counts)]], _DIGITS // 2)
    return np.append(0, np.where(within, steps, 0).cumsum())
