"""The arguments that give columns a role: covariates, row weights and ordinal items."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files.text import numbers_in
from .._types import Array
from .frames import as_frame
from .variables import Variables

_AS_GROUPS = re.compile(r"factor\((.+)\)")  # as in R's formulas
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


class Roles(NamedTuple):
    variables: Variables  # less the columns that have another role
    covariates: list[Covariate]
    weights: Array | None


def roles(
    frame: pd.DataFrame, variables: Variables, covariates: Any, weights: Any, notes: list[str]
) -> Roles:
    taken = np.zeros(len(variables), bool)
    found = []
    for name, column, grouped in _columns(frame, variables, covariates, "covariates", taken):
        found.append(_covariate(name, column, grouped, notes))
    if weights is not None:
        columns = _columns(frame, variables, weights, "row_weights", taken)
        if len(columns) != 1:
            raise InputError(
                f"row_weights must name one column, or hold one number for each of the "
                f"{len(frame):,} rows."
            )
        weights = _weights(columns[0][1])
    if taken.all():
        raise InputError("Every column is a covariate or the weights, so none is left to model.")
    return Roles(variables.keeping(~taken) if taken.any() else variables, found, weights)


def _columns(
    frame: pd.DataFrame, variables: Variables, given: Any, name: str, taken: Array
) -> list[tuple[Any, pd.Series, bool]]:
    """Each column that the argument names or holds, and whether it was marked as groups."""
    if given is None:
        return []
    if (names := _as_names(given, variables, len(frame))) is not None:
        marks = [
            _AS_GROUPS.fullmatch(each) if isinstance(each, str) and each not in frame else None
            for each in names
        ]
        plain = [mark[1] if mark else each for each, mark in zip(names, marks)]
        places = variables.positions(plain, name)
        taken[places] = True
        return [(variables.given[k], frame.iloc[:, k], bool(m)) for k, m in zip(places, marks)]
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
    if isinstance(given, str) or np.ndim(given) == 0:
        return [given]
    if not isinstance(given, list | tuple | np.ndarray | pd.Index):
        return None
    items = list(given)
    if np.ndim(given) > 1 and not all(item in variables.given for item in map(tuple, items)):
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
