"""The arguments that give columns a role: covariates, weights, subject, time and ordinal items."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._files.text import numbers_in
from ..._inputs import ColumnsLike, TableLike
from ..._types import Array
from ..variables import Variables
from .containers import as_frame, with_annotations
from .times import clock_of

ROW_OPTIONS = ("covariates", "row_weights", "subject", "time")
_AS_GROUPS = re.compile(r"(factor|hour|weekday)\((.+)\)")  # as in R's formulas
# Whole numbers under such a name are codes, and a slope on them would mean nothing.
_NAMES_GROUPS = re.compile(
    r"(.*[\W_])?(id|batch|site|subject|participant|person|patient|group|cent(er|re)|cluster|school"
    r"|class|country|plate|lab|cohort|family|region|stratum)([\W_]?(id|no|nr|code))?",
    re.IGNORECASE,
)


class Covariate(NamedTuple):
    """A column to adjust for: a quantity, or the codes of some groups."""

    name: Hashable
    values: Array  # NaN where missing; for groups, codes
    groups: bool
    part: int | None = None  # if it is for the columns of one composition alone


class Roles(NamedTuple):
    """The columns that are not variables of the model, by their role."""

    variables: Variables  # less the columns that have another role
    covariates: list[Covariate]
    weights: Array | None
    subject: tuple[Any, pd.Series] | None
    time: list[tuple[Any, pd.Series]]  # none, one, or the day and the time within it


def roles(
    frame: pd.DataFrame,
    variables: Variables,
    notes: list[str],
    *,
    covariates: ColumnsLike,
    row_weights: ColumnsLike,
    subject: ColumnsLike,
    time: ColumnsLike,
) -> Roles:
    """Find the columns that these arguments name or hold, and take them from the variables."""
    taken = np.zeros(len(variables), bool)

    def single(given: ColumnsLike, name: str) -> list[tuple[Hashable, pd.Series]]:
        """Return the option's one column in a list, which for the time may hold two."""
        columns = _columns(frame, variables, given, name, taken)
        most, wanted = 1, "one column"
        if name == "time":
            most = 2
            wanted = "one column, or a pair (day, beep)"
        if given is not None and not 1 <= len(columns) <= most:
            raise InputError(
                f"{name} must name {wanted}, or hold one value for each of the {len(frame):,} rows."
            )
        return [(label, column) for label, column, _ in columns]

    adjusted_for = _columns(frame, variables, covariates, "covariates", taken)
    weights = [_weights(column) for _, column in single(row_weights, "row_weights")]
    subjects = single(subject, "subject")
    times = single(time, "time")
    if taken.all():
        raise InputError("Every column has another role, so none is left to model.")
    return Roles(
        variables=variables.keeping(~taken) if taken.any() else variables,
        covariates=[_covariate(*column, notes) for column in adjusted_for],
        weights=weights[0] if weights else None,
        subject=subjects[0] if subjects else None,
        time=times,
    )


def annotated(data: TableLike | None, options: Mapping[str, Any], group: ColumnsLike = None) -> Any:
    """Return the data as a frame, with the columns of AnnData's obs that the options name."""
    return with_annotations(data, named_in([group, *map(options.get, ROW_OPTIONS)]))


def named_in(arguments: Iterable[Any]) -> list[str]:
    """Return the words among the arguments' first items, which may be the names of columns."""
    lists = [each if isinstance(each, list | tuple) else [each] for each in arguments]
    names = [_plain(name) for each in lists for name in each[:1000] if isinstance(name, str)]
    return list(dict.fromkeys(names))


def _plain(name: Any) -> Any:
    """Return the column's name from within "factor(name)" and the like; others stay as they are."""
    mark = _AS_GROUPS.fullmatch(name) if isinstance(name, str) else None
    return mark[2] if mark else name


def row_values(
    frame: pd.DataFrame, variables: Variables, given: ColumnsLike, name: str
) -> ColumnsLike:
    """Return an option's names as they are, or else its values as a frame with the data's rows."""
    if given is None or _as_names(given, variables, len(frame)) is not None:
        return given
    columns = _columns(frame, variables, given, name, np.zeros(len(variables), bool))
    return pd.DataFrame({label: column.array for label, column, _ in columns}, frame.index)


def one_column(
    frame: pd.DataFrame, variables: Variables, given: ColumnsLike, name: str
) -> tuple[pd.Series, Array]:
    """Return the column that an argument names or holds, and a mask of it among the frame's."""
    taken = np.zeros(len(variables), bool)
    columns = _columns(frame, variables, given, name, taken)
    if len(columns) != 1:
        raise InputError(f"{name} must name one column, or hold one label for each row.")
    return columns[0][1], taken


def _columns(
    frame: pd.DataFrame, variables: Variables, given: ColumnsLike, name: str, taken: Array
) -> list[tuple[Hashable, pd.Series, bool]]:
    """Return each column that the argument names or holds, with its label.

    The third item says whether the column was marked as groups. Columns of the frame are marked in
    `taken`.
    """
    if given is None:
        return []
    names = _as_names(given, variables, len(frame))
    if names is not None:
        return [_named_column(frame, variables, written, name, taken) for written in names]
    table = _given_values(frame, variables, given, name, taken)
    return [(label, column, False) for label, column in table.items()]


def _named_column(
    frame: pd.DataFrame, variables: Variables, written: Any, name: str, taken: Array
) -> tuple[Hashable, pd.Series, bool]:
    """Look up one name, which may be a level of the index, or be written as in "hour(time)"."""
    plain = written if isinstance(written, str) and written in frame else _plain(written)
    unnamed = ["index"] if isinstance(frame.index, pd.DatetimeIndex) else []
    in_index = isinstance(plain, str) and plain in (*frame.index.names, *unnamed)
    if in_index and plain not in frame:
        level = plain if plain in frame.index.names else 0
        label = plain
        column = frame.index.get_level_values(level).to_series()
    else:
        (place,) = variables.positions([plain], name)
        taken[place] = True
        label = variables.given[place]
        column = frame.iloc[:, place]
    grouped = plain != written
    if grouped and not written.startswith("factor"):
        clock = clock_of(label, column)
        phases = clock.hours if written.startswith("hour") else clock.weekdays
        label = written
        column = pd.Series(phases, column.index)
    return label, column, grouped


def _given_values(
    frame: pd.DataFrame, variables: Variables, given: Any, name: str, taken: Array
) -> pd.DataFrame:
    """Return an argument that holds values as a frame with one row for each of the data's."""
    if name == "time" and isinstance(given, list | tuple) and len(given) == 2:
        given = {f"time[{k}]": pd.Series(values).array for k, values in enumerate(given)}
    if isinstance(given, pd.Index):
        given = pd.Series(given.array, frame.index[: len(given)], name=given.name or name)
    table = as_frame(given)
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame(table).rename(columns=lambda k: f"{name}[{k}]")
    elif variables.labelled:
        table = _aligned(table, frame.index, name)
        # A column of the data that is handed over as values is not a variable either.
        for k, label in enumerate(variables.given):
            if label in table and isinstance(label, str) and len(table) == len(frame):
                taken[k] |= table[label].set_axis(frame.index).equals(frame[label])
    if len(table) != len(frame):
        raise InputError(
            f"{name} has {len(table):,} rows, but the data have {len(frame):,}. "
            "Give one value for each row, or the name of a column."
        )
    return table


def _as_names(given: Any, variables: Variables, rows: int) -> list[Any] | None:
    """Return the argument as a list of columns' names, or None if it holds values for the rows."""
    if isinstance(given, Mapping) or getattr(given, "ndim", 0) > 1 or hasattr(given, "columns"):
        return None
    if isinstance(given, str) or not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0:
        return [given]
    if not isinstance(given, list | tuple | np.ndarray | pd.Index):
        return None
    items = list(given)
    if any(np.ndim(item) for item in items[:1]) and not all(
        isinstance(item, tuple) and item in variables.given for item in items
    ):
        return None
    distinct = len(set(map(str, items))) == len(items)
    if len(items) == rows:
        return items if distinct and set(map(str, items)) < set(map(str, variables.given)) else None
    return items if distinct and len(items) <= len(variables) else None


def _aligned(table: pd.DataFrame, index: pd.Index, name: str) -> pd.DataFrame:
    """Put the table's rows in the data's order: by label, or by position if a side has none."""
    if table.index.equals(index):
        return table
    # Rows that are only numbered 0, 1, ... match a reordered or filtered table by those numbers.
    if table.index.is_unique and index.isin(table.index).all():
        return table.loc[index]
    if isinstance(table.index, pd.RangeIndex) or isinstance(index, pd.RangeIndex):
        return table
    raise InputError(
        f"The rows of {name} are labelled differently from the data's. Label them alike, or "
        "pass a plain array to match by position."
    )


def _numbers(name: Hashable, column: pd.Series) -> Array | None:
    """Return the column as floats, with dates in days from the first; None if it holds labels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return None
    if column.dtype.kind in "Mm":
        return ((column - column.min()) / pd.Timedelta(days=1)).to_numpy(float, na_value=np.nan)
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan)
    numbers = numbers_in(column.tolist(), name, lambda k: f"row {listing([column.index[k]])}")
    return None if isinstance(numbers, str) else numbers


def _covariate(name: Hashable, column: pd.Series, grouped: bool, notes: list[str]) -> Covariate:
    """Make a covariate of a column: a slope for a quantity, and groups for labels or codes."""
    values = None if grouped else _numbers(name, column)
    if values is not None:
        if np.isinf(values).any():
            raise InputError(f"The covariate {listing([name])} is infinite somewhere. Mend that.")
        seen = np.unique(values[~np.isnan(values)])
        if not (_NAMES_GROUPS.fullmatch(str(name)) and len(seen) > 1 and not (seen % 1).any()):
            return Covariate(name, values, False)
        if len(seen) > 2:
            notes.append(
                f"The covariate {listing([name])} holds numbers, but by its name they were taken "
                f"for the codes of {len(seen):,} groups. Rename it if it is a quantity."
            )
    codes = pd.factorize(column)[0]
    return Covariate(name, np.where(codes < 0, np.nan, codes), True)


def _weights(column: pd.Series) -> Array:
    """Return the checked survey weights, scaled so that the largest is 1."""
    values = _numbers(column.name, column) if column.dtype.kind not in "Mm" else None
    if values is None:
        raise InputError("row_weights must hold numbers.")
    bad = ~((values >= 0) & (values < np.inf))
    if bad.any():
        first = int(np.argmax(bad))
        raise InputError(
            f"row_weights is {values[first]:g} in row {listing([column.index[first]])}. A weight "
            "cannot be negative, infinite or missing; use 0 to leave a row out."
        )
    return values / (values.max() or 1.0)


def ordinal_mask(given: Any, variables: Variables) -> Array:
    """Mark the model's ordinal variables: all, those named, or those that a mask marks."""
    items = [given] if isinstance(given, str) or np.ndim(given) == 0 else list(given)
    marked = np.zeros(len(variables.given), bool)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) not in (1, len(marked)):
            raise InputError(
                f"ordinal has {len(items)} marks, but the data have {len(marked)} columns. "
                "Give one for each, or name the columns."
            )
        marked[:] = items
    else:
        marked[variables.positions(items, "ordinal")] = True
    return marked[variables.kept]
