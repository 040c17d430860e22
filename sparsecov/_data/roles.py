"""The arguments that give columns a role: covariates, weights, subject, time and ordinal items."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files.text import numbers_in
from .._types import Array
from .frames import as_frame, with_annotations
from .times import clock_of
from .variables import Variables

ROW_OPTIONS = ("covariates", "row_weights", "subject", "time")
_AS_GROUPS = re.compile(r"(factor|hour|weekday)\((.+)\)")  # as in R's formulas
# Whole numbers under such a name are codes, and a slope on them would mean nothing.
_NAMES_GROUPS = re.compile(
    r"(.*[\W_])?(id|batch|site|subject|participant|person|patient|group|cent(er|re)|cluster|school"
    r"|class|country|plate|lab|cohort|family|region|stratum)([\W_]?(id|no|nr|code))?",
    re.IGNORECASE,
)


class Covariate(NamedTuple):
    name: Any
    values: Array  # NaN where missing; for groups, codes
    groups: bool
    part: int | None = None  # if it is for the columns of one composition alone


class Roles(NamedTuple):
    variables: Variables  # less the columns that have another role
    covariates: list[Covariate]
    weights: Array | None
    subject: tuple[Any, pd.Series] | None
    time: list[tuple[Any, pd.Series]]  # none, one, or the day and the time within it


def roles(
    frame: pd.DataFrame, variables: Variables, notes: list[str], covariates: Any, row_weights: Any,
    subject: Any, time: Any,
) -> Roles:  # fmt: skip
    taken = np.zeros(len(variables), bool)

    def columns(given: Any, name: str, most: int) -> list[tuple[Any, pd.Series]]:
        found = [each[:2] for each in _columns(frame, variables, given, name, taken)]
        if given is not None and not 1 <= len(found) <= most:
            raise InputError(
                f"{name} must name one column{', or a pair (day, beep)' * (most > 1)}, or hold one "
                f"value for each of the {len(frame):,} rows."
            )
        return found

    listed = _columns(frame, variables, covariates, "covariates", taken)
    weights = [_weights(column) for _, column in columns(row_weights, "row_weights", 1)]
    subjects, times = columns(subject, "subject", 1), columns(time, "time", 2)
    if taken.all():
        raise InputError("Every column has another role, so none is left to model.")
    return Roles(
        variables.keeping(~taken) if taken.any() else variables,
        [_covariate(*each, notes) for each in listed],
        next(iter(weights), None),
        next(iter(subjects), None),
        times,
    )


def annotated(data: Any, options: Mapping[str, Any], group: Any = None) -> Any:
    """The data as a frame, with the columns of AnnData's obs that the options name."""
    return with_annotations(data, named_in([group, *map(options.get, ROW_OPTIONS)]))


def named_in(arguments: Iterable[Any]) -> list[str]:
    """The words among the first items of the arguments, which may be the names of columns."""
    lists = [each if isinstance(each, list | tuple) else [each] for each in arguments]
    names = [_plain(name) for each in lists for name in each[:1000] if isinstance(name, str)]
    return list(dict.fromkeys(names))


def _plain(name: Any) -> Any:
    mark = _AS_GROUPS.fullmatch(name) if isinstance(name, str) else None
    return mark[2] if mark else name


def row_values(frame: pd.DataFrame, variables: Variables, given: Any, name: str) -> Any:
    """An option's names as they are, or else its values as a frame with the data's rows."""
    if given is None or _as_names(given, variables, len(frame)) is not None:
        return given
    columns = _columns(frame, variables, given, name, np.zeros(len(variables), bool))
    return pd.DataFrame({label: column.array for label, column, _ in columns}, frame.index)


def one_column(
    frame: pd.DataFrame, variables: Variables, given: Any, name: str
) -> tuple[pd.Series, Array]:
    """The column that an argument names or holds, and a mask of the frame's column that it is."""
    taken = np.zeros(len(variables), bool)
    if len(found := _columns(frame, variables, given, name, taken)) != 1:
        raise InputError(f"{name} must name one column, or hold one label for each row.")
    return found[0][1], taken


def _columns(
    frame: pd.DataFrame, variables: Variables, given: Any, name: str, taken: Array
) -> list[tuple[Any, pd.Series, bool]]:
    """Each column that the argument names or holds, and whether it was marked as groups."""
    if given is None:
        return []
    if (names := _as_names(given, variables, len(frame))) is not None:
        found = []
        for each in names:
            plain = each if isinstance(each, str) and each in frame else _plain(each)
            unnamed = ["index"] if isinstance(frame.index, pd.DatetimeIndex) else []
            in_index = isinstance(plain, str) and plain in (*frame.index.names, *unnamed)
            if in_index and plain not in frame:
                level = plain if plain in frame.index.names else 0
                label, column = plain, frame.index.get_level_values(level).to_series()
            else:
                (place,) = variables.positions([plain], name)
                taken[place] = True
                label, column = variables.given[place], frame.iloc[:, place]
            if plain != each and not each.startswith("factor"):
                clock = clock_of(label, column)
                phases = clock.hours if each.startswith("hour") else clock.weekdays
                label, column = each, pd.Series(phases, column.index)
            found.append((label, column, plain != each))
        return found
    if name == "time" and isinstance(given, list | tuple) and len(given) == 2:
        given = {f"time[{k}]": pd.Series(each).array for k, each in enumerate(given)}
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
    return [(label, column, False) for label, column in table.items()]


def _as_names(given: Any, variables: Variables, rows: int) -> list[Any] | None:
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
    """By label where the labels allow it, and by position where one side has none."""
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


def _numbers(name: Any, column: pd.Series) -> Array | None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return None
    if column.dtype.kind in "Mm":
        return ((column - column.min()) / pd.Timedelta(days=1)).to_numpy(float, na_value=np.nan)
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan)
    found = numbers_in(column.tolist(), name, lambda k: f"row {listing([column.index[k]])}")
    return None if isinstance(found, str) else found


def _covariate(name: Any, column: pd.Series, grouped: bool, notes: list[str]) -> Covariate:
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
    values = _numbers(column.name, column) if column.dtype.kind not in "Mm" else None
    if values is None:
        raise InputError("row_weights must hold numbers.")
    if (bad := ~((values >= 0) & (values < np.inf))).any():
        first = int(np.argmax(bad))
        raise InputError(
            f"row_weights is {values[first]:g} in row {listing([column.index[first]])}. A weight "
            "cannot be negative, infinite or missing; use 0 to leave a row out."
        )
    return values / (values.max() or 1.0)


def ordinal_mask(given: Any, variables: Variables) -> Array:
    """Which of the model's variables are ordinal: all, those named, or those that a mask marks."""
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
