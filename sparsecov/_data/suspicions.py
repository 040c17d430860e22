"""Things in a table that are legal, but seldom meant."""

import numpy as np

from .._errors import listing
from .._types import Array
from .frames import Observations

_ENOUGH_ROWS = 8  # with fewer, columns count rows or match by chance
_SERIAL_DAYS = (25_000, 55_000)  # 1968 to 2050, as spreadsheets count them


def suspicions(table: Observations) -> list[str]:
    values, names = table.values, table.variables.names
    (n, p), found = values.shape, []
    if n == p and _symmetric(values):
        found.append(
            "The data are a square symmetric matrix, like a covariance matrix, but were taken "
            "as observations. If it is one, pass it as cov= with its n= (on the command line, --n)."
        )
    if n >= _ENOUGH_ROWS:
        counters = [i for i in np.flatnonzero(values[1] - values[0] == 1) if _counts(values[:, i])]
        if counters:
            found.append(
                f"Column {listing(names[i] for i in counters)} only counts the rows. "
                "It was kept; leave it out if it is an identifier."
            )
        days = (values[0] > _SERIAL_DAYS[0]) & (values[-1] < _SERIAL_DAYS[1]) & (values[0] % 1 == 0)
        if dates := [i for i in np.flatnonzero(days) if i not in counters and _dates(values[:, i])]:
            found.append(
                f"Column {listing(names[i] for i in dates)} looks like a spreadsheet's dates. "
                "It was kept; leave it out if it is."
            )
    return found


def _symmetric(values: Array) -> bool:
    size = float(np.nanmax(np.abs(values)))
    return all(
        np.allclose(rows, columns.T, rtol=1e-4, atol=1e-6 * size, equal_nan=True)
        for rows, columns in ((values[:1], values[:, :1]), (values, values))
    )


def _counts(column: Array) -> bool:
    return bool(column[0] % 1 == 0 and (np.diff(column) == 1).all())


def _dates(column: Array) -> bool:
    return bool((column % 1 == 0).all() and (np.diff(column) > 0).all())
