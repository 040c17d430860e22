"""Centred log-ratios, for counts or proportions whose row totals mean nothing.

Log-ratios show the logs of the true amounts only up to a number added to each row, so their
covariance is singular. `common_parts` puts back the variance that this number has if the amounts
are nearly independent. The precision is then that of the amounts' logs, to within about 1 / p.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._types import Array
from ..variables import Variables

NO_PART = -1  # the code of a column that belongs to no composition
_ROUNDS = 10  # of centring rows and columns in turn, if cells are missing
_MANY_ZEROS = 0.05  # a share of the cells
_FEW_PARTS = 20


def parts_of(given: Any, variables: Variables, values: Array, notes: list[str]) -> Array:
    """Return each variable's composition, numbered from 0. By default all belong to one."""
    if given is None:
        notes += _not_all_parts(values, variables.index)
        return np.zeros(len(variables), np.intp)
    items = [given] if isinstance(given, str) or not hasattr(given, "__len__") else list(given)
    nested = [isinstance(each, list | tuple | range | np.ndarray | pd.Index) for each in items]
    if not items or (any(nested) and not all(nested)):
        raise InputError("clr_parts must be a list of columns, or a list of such lists.")
    nested_lists = all(nested) and not all(
        isinstance(each, tuple) and each in variables.given for each in items
    )
    parts = np.full(len(variables.given), NO_PART)
    for number, listed in enumerate(items if nested_lists else [items]):
        places = variables.positions(list(listed), "clr_parts")
        twice = places[parts[places] != NO_PART]
        if len(twice):
            raise InputError(
                f"clr_parts has {listing(variables.given[k] for k in twice)} in two lists. "
                "A column is a part of one composition."
            )
        parts[places] = number
    return parts[variables.kept]


def _not_all_parts(values: Array, names: pd.Index) -> list[str]:
    """Return a note if a few columns of another kind stand beside counts or proportions."""
    filled = np.nan_to_num(values)
    for alike, kind in (
        ((filled % 1 == 0).all(axis=0), "counts"),
        ((filled <= 1).all(axis=0), "shares"),
    ):
        if 0.5 < alike.mean() < 1:
            return [
                f"{listing(names[~alike])} are not {kind} as the other columns are, but 'clr' took "
                "them for parts of the same whole. List the parts in clr_parts=."
            ]
    return []


def log_ratios(values: Array, names: pd.Index, notes: list[str]) -> tuple[Array, Array | None]:
    """Return the n x p centred log-ratios of one composition, and that of a zero in each row.

    The second is None unless zeros are many. A zero counts as half of its row's smallest amount, so
    a row's scale changes nothing. In a shallow sample that is a large share, and all the rare
    columns then rise together.
    """
    negative = (values < 0).any(axis=0)
    if negative.any():
        raise InputError(
            "correlation='clr' is for counts or proportions, but there are negative values in "
            f"{listing(names[negative])}. Pass the raw counts, and list them in clr_parts= if "
            "there are other columns."
        )
    if len(names) < 3:
        raise InputError(
            "correlation='clr' needs at least three columns that vary in a composition."
        )
    if len(names) <= _FEW_PARTS:
        notes.append(
            f"The composition of {listing(names, 3)} has only {len(names)} parts. Their closure "
            f"alone can make partial correlations of about {1 / len(names):.2f}, so do not "
            "interpret edges of that size among them."
        )
    zeros = values == 0
    floor = np.log(np.fmin.reduce(np.where(zeros, np.nan, values), axis=1) / 2)
    logs = np.where(zeros, floor[:, None], np.log(np.where(zeros, 1.0, values)))
    level = np.nanmean(logs, axis=1)
    for _ in range(_ROUNDS if np.isnan(logs).any() else 0):
        level = np.nanmean(logs - np.nanmean(logs - level[:, None], axis=0), axis=1)
    return logs - level[:, None], floor - level if zeros.mean() >= _MANY_ZEROS else None


def common_parts(scale: Array, parts: Array) -> Array:
    """Return a row for each composition, whose outer square is added to the correlations."""
    members = parts == np.unique(parts[parts != NO_PART])[:, None]
    return members * np.sqrt(members @ scale**2)[:, None] / (members.sum(axis=1)[:, None] * scale)
