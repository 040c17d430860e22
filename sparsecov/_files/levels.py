"""Answers written as words, put in the order that the user gives."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from .._errors import InputError, listing
from .cells import Cell
from .text import MISSING, tidy


def _key(cell: Cell) -> str:
    return " ".join(tidy(f"{cell:g}" if isinstance(cell, float) else str(cell)).casefold().split())


def ordered(frame: pd.DataFrame, levels: Any) -> pd.DataFrame:
    """Return the frame with its answers in words as ordered categories.

    A list of levels serves every column that it fits, and a mapping names its columns.
    """
    if levels is None:
        return frame
    frame = frame.copy(deep=False)
    any_fitted = False
    if isinstance(levels, Mapping):
        if absent := [name for name in levels if name not in frame]:
            raise InputError(f"levels refers to {listing(absent)}, which is not a column.")
        for name, order in levels.items():
            frame[name] = _column(frame[name], _order(order), name, True)
        return frame
    order = _order(levels)
    for k, (name, dtype) in enumerate(frame.dtypes.items()):
        if (
            dtype.kind == "O"
            and (column := _column(frame.iloc[:, k], order, name, False)) is not None
        ):
            frame.isetitem(k, column)
            any_fitted = True
    if not any_fitted:
        raise InputError(f"No column holds the levels {listing(order)}. Spell them as the data do.")
    return frame


def _order(levels: Any) -> list[str]:
    words = [] if isinstance(levels, str) or not hasattr(levels, "__iter__") else list(levels)
    if len(words) < 2 or len(set(map(_key, words))) < len(words):
        raise InputError("levels must list two or more different answers, from lowest to highest.")
    return [f"{word:g}" if isinstance(word, float) else str(word) for word in words]


def _column(column: pd.Series, order: list[str], name: Hashable, named: bool) -> Any:
    """Return one column on these levels, or None if it is about something else."""
    places = {_key(word): k for k, word in enumerate(order)}
    counts = column.value_counts()
    codes = {cell: places.get(_key(cell), -1) for cell in counts.index[counts > 0]}
    stray = [cell for cell, code in codes.items() if code < 0 and _key(cell) not in MISSING]
    known = [cell for cell, code in codes.items() if code >= 0]
    if not named and (not known or 2 * counts[known].sum() < counts[stray].sum()):
        return None
    if stray:
        raise InputError(
            f"Column {listing([name])} has {listing(stray)}, which levels lacks. Add it there, "
            "name it in na (--na) if it means missing, or leave the column out."
        )
    numbered = column.astype(object).map(codes).fillna(-1).to_numpy(int)
    return pd.Categorical.from_codes(numbered, order, ordered=True)
