"""Things in a table that are legal, but seldom meant."""

import math
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import listing
from ..._types import Array
from ..columns.observations import Observations
from .redundancy import exclusive_dummies, repeated_rows

_ENOUGH_ROWS = 8  # with fewer, columns count rows or match by chance
_NAMES_READ = 2000  # columns
_ROWS_READ = 200  # in looking for a code that piles up
_PILE = 0.1  # the share of its column from which a code does
_CODES = np.array([
    9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, 99999, 999999, 99.9, 99.99, 999.9,
    -1, -7, -8, -9, -66, -77, -88, -97, -98, -99, -999, -9999, -99999, -99.9, -99.99, -999.9,
    -999.99,
])  # fmt: skip
_IDENTIFIER = re.compile(
    r"(^|[\W_])(id|ids|uid|pid|nr|zip|zipcode|postcode)([\W_]|$)"
    r"|^(participant|subject|respondent|patient|record|case|sample|person|user)([\W_]*(id|no|number|code))?$",
    re.IGNORECASE,
)
_CAMEL = re.compile(r"[a-z](ID|Id)$")
# What Qualtrics and REDCap add to the answers.
_METADATA = re.compile(r"Duration \(in seconds\)|Location(Lat|Long)itude|redcap_.*")
_SERIAL_DAYS = (25_000, 55_000)  # 1968 to 2050, as spreadsheets count them


def suspicions(table: Observations, row_labels: pd.Index) -> list[str]:
    """Return a note for each thing in the table that the user should look at."""
    n, p = table.values.shape
    notes = []
    if n == p and _symmetric(table.values):
        notes.append(
            "The data are a square symmetric matrix, like a covariance matrix, but were taken "
            "as observations. If it is one, pass it as cov= with its n= (on the command line, --n)."
        )
    if n >= _ENOUGH_ROWS:
        notes += _bookkeeping_columns(table.values, table.variables.names)
        notes += _codes(table)
        notes += repeated_rows(table, row_labels)
        notes += exclusive_dummies(table)
    return notes


def _bookkeeping_columns(values: Array, names: list[Any]) -> list[str]:
    """Return notes on the columns that count, date or identify the rows. Each is named once."""
    notes = []
    named: set[int] = set()

    def among(likely: Array, test: Callable[[int], bool]) -> list[int]:
        """Test only the columns that the first rows make likely, since a table may be wide."""
        columns = [i for i in likely.tolist() if i not in named and test(i)]
        named.update(columns)
        return columns

    first = values[0]
    whole = values[0] % 1 == 0
    if counters := among(np.flatnonzero(values[1] - first == 1), lambda i: _counts(values[:, i])):
        notes.append(
            f"Column {listing(names[i] for i in counters)} only counts the rows. "
            "It was kept; leave it out if it is an identifier."
        )
    in_range = (first > _SERIAL_DAYS[0]) & (values[-1] < _SERIAL_DAYS[1]) & whole
    if dates := among(np.flatnonzero(in_range), lambda i: _dates(values[:, i])):
        notes.append(
            f"Column {listing(names[i] for i in dates)} looks like a spreadsheet's dates. "
            "It was kept; leave it out if it is."
        )
    if stamps := among(np.flatnonzero(first > 1e5), lambda i: _stamps(values[:, i])):
        notes.append(
            f"Column {listing(names[i] for i in stamps)} looks like dates, such as "
            f"{first[stamps[0]]:.0f}. It was kept; leave it out if it is."
        )
    read = np.flatnonzero(whole)[:_NAMES_READ]
    if identifiers := among(read, lambda i: _identifies(names[i], values[:, i], i)):
        notes.append(
            f"Column {listing(names[i] for i in identifiers)} looks like an identifier or the "
            "survey tool's own record. It was kept; leave it out if it is, or name it in "
            "covariates=."
        )
    return notes


def _codes(table: Observations) -> list[str]:
    """Return a note on values such as -99 that lie far from their column's others, or pile up."""
    coded: dict[int, set[float]] = {}
    for i in np.flatnonzero(np.isin(table.ends, _CODES).any(axis=0)).tolist():
        values = np.unique(table.values[:, i])
        values = values[~np.isnan(values)]
        usual = np.flatnonzero(~np.isin(values, _CODES))
        if len(usual) < 2:
            continue
        low, high = values[usual[0]], values[usual[-1]]
        # Counts trail off, so only a larger gap tells there.
        room = (high - low) * (0.7 if len(usual) <= 11 and high - low < 11 else 2.0)
        far = (
            (values > high + max(room, 2))
            | (values < low - max(room, 1.5))
            | ((values <= -7) & (low >= 0))
        )
        if far.any() and (
            high - low < 11 or np.abs(values[far]).min() > 9 or values[far].max() < 0
        ):
            coded[i] = set(values[far].tolist())
    # Among thousands of columns of counts, a few such values are chance.
    if len(coded) <= len(table.variables) // 500:
        coded = {}
    for i, code in _piled_codes(table.values):
        coded.setdefault(i, set()).add(code)
    if not coded:
        return []
    codes = ", ".join(f"{code:g}" for code in sorted(set().union(*coded.values())))
    return [
        f"{listing(table.variables.names[i] for i in coded)} hold {codes}, far from their other "
        f"values or far more often. That was taken as data; if it means missing, give "
        f"na=[{codes}] to read() (--na), or replace it."
    ]


def _piled_codes(values: Array) -> Iterator[tuple[int, float]]:
    """Yield each column of many levels, and a code that is far commoner than its neighbours."""
    spaced = np.sort(values[:: 1 + len(values) // _ROWS_READ], axis=0)
    run = max(math.ceil(_PILE * len(spaced) / 2), 2)
    piled = spaced[run - 1 :] == spaced[: len(spaced) - run + 1]
    places, columns = np.nonzero(piled)
    for i in np.unique(columns[np.isin(spaced[places, columns], _CODES)]).tolist():
        levels, counts = np.unique(values[~np.isnan(values[:, i]), i], return_counts=True)
        beside = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
        stands_out = (counts >= _PILE * len(values)) & (counts >= 10 * beside)
        if len(levels) > 11:
            yield from ((i, code) for code in levels[stands_out & np.isin(levels, _CODES)].tolist())


def _identifies(name: Hashable, column: Array, place: int) -> bool:
    """Say whether whole numbers identify the rows, by their name or by rising in column 0."""
    named = isinstance(name, str) and any(p.search(name) for p in (_IDENTIFIER, _CAMEL, _METADATA))
    if not named and (place > 0 or len(column) < 12 or not column[0] < column[1] < column[2]):
        return False
    return not np.nan_to_num(column % 1).any() and (named or bool((np.diff(column) > 0).all()))


def _stamps(column: Array) -> bool:
    """Say whether these numbers are dates in the form yyyymm or yyyymmdd."""
    months = column // 100 if column[0] > 1e7 else column
    if not 190001 <= months[0] <= 210012:
        return False
    valid = (months >= 190001) & (months <= 210012) & (months % 100 >= 1) & (months % 100 <= 12)
    return bool((valid & (column % 1 == 0) & (column % 100 <= 31)).all())


def _symmetric(values: Array) -> bool:
    """Say whether a square table is symmetric, or is one triangle with the other missing."""
    if np.isnan(values[0, -1]) != np.isnan(values[-1, 0]):  # perhaps one triangle
        half = np.isnan(values) & ~np.isnan(values.T)
        if half.sum() == len(values) * (len(values) - 1) // 2:
            return True
    size = float(np.nanmax(np.abs(values)))
    return all(
        np.allclose(rows, columns.T, rtol=1e-4, atol=1e-6 * size, equal_nan=True)
        for rows, columns in ((values[:1], values[:, :1]), (values, values))
    )


def _counts(column: Array) -> bool:
    """Say whether the column goes up by 1 from row to row."""
    return bool(column[0] % 1 == 0 and (np.diff(column) == 1).all())


def _dates(column: Array) -> bool:
    """Say whether the column holds whole numbers that only rise, as a series of days does."""
    return bool((column % 1 == 0).all() and (np.diff(column) > 0).all())
