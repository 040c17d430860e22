"""What the attributes of R's vectors and frames say about their values."""

from typing import Any

import numpy as np
import pandas as pd

from .._types import Array

MISSING_CODES = ("na_values", "na_range")  # haven's attributes for SPSS's user-missing values


def numbers(stored: Array, integer64: bool, na_values: Any, na_range: Any) -> Array:
    """Return the numbers that a vector of doubles stands for."""
    if integer64:
        whole = stored.view(np.int64)
        absent = whole == np.iinfo(np.int64).min
        if np.abs(whole[~absent]).max(initial=0) < 2**53:
            return np.where(absent, np.nan, whole)
        # Identifiers, which floats would merge.
        identifiers = whole.astype(object if absent.any() else np.int64)
        if absent.any():
            identifiers[absent] = None
        return identifiers
    if na_values is not None:
        stored = np.where(np.isin(stored, na_values), np.nan, stored)
    if na_range is not None:
        stored = np.where((stored >= na_range[0]) & (stored <= na_range[1]), np.nan, stored)
    return stored


def as_groups(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return the columns that a tibble is grouped by as labels, which never become variables."""
    for name in set(names) & set(frame.columns):
        frame[name] = pd.Categorical(frame[name], ordered=False)
    return frame
