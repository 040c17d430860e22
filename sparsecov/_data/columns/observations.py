"""The usable numbers of a frame, as floats with NaN for what is missing."""

import functools
import itertools
import re
import sys
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._files.attributes import FIRST_ROW
from ..._files.blocks import R_INTEGER_NA
from ..._files.text import NUMBER, numbers_in
from ..._types import Array
from ..variables import Variables, floats

FEWEST_ROWS = 3
_ANSWER = re.compile(
    r"agree|never|often|always|satisfied|not at all|^(yes|low|mild)$", re.IGNORECASE
)


class Observations(NamedTuple):
    """The columns of a table that hold varying numbers, in the rows that have any."""

    values: Array  # n x p; may share the input's memory, so never written to
    variables: Variables
    ordered: Array  # which columns were declared ordinal
    rows: Array  # the positions of these rows in the input
    ends: Array  # 2 x p: each column's least and greatest value


def observations(frame: pd.DataFrame, variables: Variables, notes: list[str]) -> Observations:
    """Return the usable variables and rows. What was left out is added to the notes."""
    if len(variables) < frame.shape[1]:
        frame = frame.iloc[:, variables.kept]
    require_rows(len(frame), "The data have")
    values, ordered, unusable = numbers_of(frame, variables, notes)
    absent = np.isnan(values)
    if absent.any():
        values = np.where(absent, np.nan, values)  # R's NA is a NaN that sets off warnings

    with np.errstate(invalid="ignore", over="ignore"):
        low = np.fmin.reduce(values, axis=0)
        high = np.fmax.reduce(values, axis=0)
        constant = high - low <= 4 * np.finfo(float).eps * np.abs(high)
    if np.isinf(low).any() or np.isinf(high).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"Column {listing([variables.names[column]])} is infinite in "
            f"{_row(frame, row)}. Replace that with a number or a missing value."
        )
    unusable |= {"no values": np.isnan(low), "a constant": constant}
    keep = _usable_columns(frame, variables, unusable, notes)
    if not keep.all():
        values = values[:, keep]
        variables = variables.keeping(keep)
        ordered = ordered[keep]

    rows = np.arange(len(frame))
    if np.isnan(values[:, 0]).any() and (empty := np.isnan(values).all(axis=1)).any():
        notes.append(f"Left out the rows with no values: {listing(frame.index[empty])}.")
        values, rows = values[~empty], rows[~empty]
        require_rows(len(values), "Without their empty rows, the data have")
    ends = np.array([low, high])[:, keep]
    return Observations(
        values=np.ascontiguousarray(values),
        variables=variables,
        ordered=ordered,
        rows=rows,
        ends=ends,
    )


def _usable_columns(
    frame: pd.DataFrame, variables: Variables, unusable: dict[str, Array], notes: list[str]
) -> Array:
    """Mark the columns to keep. `unusable` marks the others, by the words for what they hold."""
    keep = np.ones(len(variables), bool)
    for contents, columns in unusable.items():
        dropped = np.flatnonzero(columns & keep)
        if dropped.size:
            names = listing((variables.names[i] for i in dropped.tolist()), 20)
            verb = "it holds" if len(dropped) == 1 else "they hold"
            hint = _levels_hint(frame.iloc[:, dropped]) if contents == "labels" else ""
            notes.append(f"Left out {names}: {verb} {contents}.{hint}")
            keep[dropped] = False
    if not keep.any():
        raise InputError(" ".join(["No column holds numbers that vary.", *notes]))
    return keep


def _levels_hint(labels: pd.DataFrame) -> str:
    """Return advice to use levels= if the columns look like answers in words, or else "".

    They do if several share a few words, or if one has words that surveys use.
    """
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
    """Name a row for a message: by its line in the file if that is known, or else by its label."""
    label = frame.index[position]
    if FIRST_ROW in frame.attrs and isinstance(frame.index, pd.RangeIndex):
        return f"row {label + frame.attrs[FIRST_ROW]} of the file"
    return f"row {listing([label])}"


def require_rows(rows: int, subject: str) -> None:
    """Raise if there are too few rows. `subject` starts the message, as in "The data have"."""
    if rows < FEWEST_ROWS:
        raise InputError(
            f"{subject} {rows} row{'' if rows == 1 else 's'}, and at least {FEWEST_ROWS} "
            "are needed. Each row should be one observation."
        )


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
        column = frame.iloc[:, i]
        name = variables.names[i]
        if isinstance(column.dtype, pd.CategoricalDtype):
            ordered[i] = column.dtype.ordered
            numbers = _levels(column) if ordered[i] else "labels"
        else:
            cells = column.tolist()
            numbers = numbers_in(cells, name, functools.partial(_row, frame))
            if not isinstance(numbers, str) and any(isinstance(cell, str) for cell in cells):
                from_text.append(name)
        if isinstance(numbers, str):
            unusable[numbers][i] = True
        else:
            values[:, i] = numbers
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
    """Return an ordered category's levels if they are rising numbers, and else 1, 2, and so on."""
    levels = [str(level) for level in column.cat.categories]
    scores = np.arange(1.0, len(levels) + 1)
    if all(NUMBER.fullmatch(level) for level in levels):
        stated = np.array(levels, dtype=np.float64)
        scores = stated if (np.diff(stated) > 0).all() else scores
    return np.append(scores, np.nan)[column.cat.codes.to_numpy()]
