"""Finding a table's names, in one row or in several."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, listing
from . import numbers
from .cells import Cell, Row, filled, has_number, is_text, is_word

_MOST_ROWS = 3  # below the first: question texts, import ids, units, tickers


def header(
    rows: list[Row], given: bool | None, guess: bool, path: Path, notes: list[str]
) -> tuple[list[str] | None, list[Row]]:
    """Return the columns' names, or None if there is no header, and the rows below it."""
    first = rows[0][1]
    if given is False:
        return None, rows
    below = [(k, row) for k, row in rows[1:1000] if filled(row)][:49] or rows[1:]
    if not below:
        raise InputError(f"{path} has only one row. Check the file and its separator.")
    if guess and given is None and not _is_header(first, [row for _, row in below], path):
        notes.append(f"{path.name} has no header, so its columns are named V1, V2 and so on.")
        return None, rows
    more = dict(below[: _further_rows(below) * guess])
    if more:
        notes.append(f"Took row {listing(more)} of {path.name} for more of the header, not data.")
    names = _merged([_as_names(row) for row in (first, *more.values())])
    return names, [(k, row) for k, row in rows[1:] if k > max(more, default=0)]


def _as_names(cells: list[Any]) -> list[str]:
    return [
        f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split()) for cell in cells
    ]


def _further_rows(rows: list[Row]) -> int:
    """Return how many rows of words stand above columns that then hold numbers."""
    count = next((k for k, (_, row) in enumerate(rows) if has_number(row)), 0)
    if not 0 < count <= _MOST_ROWS:
        return 0
    below = [row for _, row in rows[count : count + 10]]
    numeric = [k for k in range(min(map(len, below))) if has_number([row[k] for row in below])][:50]
    # A word that recurs among the numbers, such as "refused", is an answer.
    answers = {row[k] for _, row in rows[count:] for k in numeric if k < len(row)}
    worded = [
        sum(k < len(row) and is_word(row[k]) and row[k] not in answers for k in numeric)
        for _, row in rows[:count]
    ]
    # A row that only names the index may follow, as pandas writes it.
    more = next((k for k, words in enumerate(worded) if 2 * words < max(len(numeric), 1)), count)
    return more + (0 < more == count - 1 and filled(rows[more][1]) == 1)


def _merged(rows: list[list[str]]) -> list[str]:
    """Return the first row whose names are distinct, or else the rows joined."""
    index = rows.pop()[0] if len(rows) > 2 and filled(rows[-1]) == 1 and rows[-1][0] else None
    distinct = [row for row in rows if len({*row} - {""}) == filled(row) >= filled(rows[0])]
    names = (
        distinct[0]
        if distinct
        else [" ".join(dict.fromkeys(parts)).strip() for parts in zip(*rows)]
    )
    return names if index is None else [index, *names[1:]]


def _is_header(first: list[Any], below: list[list[Any]], path: Path) -> bool:
    """Say whether the first row holds names, and raise if that cannot be told."""
    numeric = [
        k for k in range(len(first)) if has_number([row[k] for row in below if k < len(row)])
    ]
    cornered = len(below[0]) == len(first) + 1 or (first[0] == "" and is_text(below[0][0]))
    if cornered or not has_number(first) or any(is_text(first[k]) for k in numeric):
        return True
    # Such as "Date" or "sample", above dates or numbered samples, beside names that are numbers.
    for k, cell in enumerate(first[:5]):
        column = [str(row[k]) for row in below if k < len(row)]
        if (
            is_text(cell)
            and not re.search(r"\d", str(cell))
            and len(column) > 2
            and all(re.search(r"\d", label) for label in column)
        ):
            return True
    if _could_be_names([first[k] for k in numeric], below):
        raise InputError(
            f"The first row of {path} holds numbers, but they may be names, such as years. "
            "Give header=True or header=False (on the command line, --header or --no-header)."
        )
    return False


def _could_be_names(cells: list[Any], below: list[list[Any]]) -> bool:
    """Whole numbers that rise in even steps, or that rise above rows which do not."""

    def rising(row: list[Any]) -> Any:
        values = [numbers.parse(str(cell), ".") for cell in row]
        steps = np.diff([value for value in values if value is not None])
        return steps if len(steps) and (steps > 0).all() else None

    def whole(cell: Cell) -> bool:
        return bool(re.fullmatch(r"\d+", f"{cell:.15g}" if isinstance(cell, float) else str(cell)))

    # Long codes above columns of fractions.
    codes = len(cells) > 1 and all(whole(cell) and float(cell) >= 100 for cell in cells)
    if (
        codes
        and len(below) > 3
        and np.mean([whole(c) for row in below for c in row[-len(cells) :]]) < 0.2
    ):
        return True
    steps = rising(cells)
    sizes = [
        abs(v) for row in below for c in row[-len(cells) :] if (v := numbers.parse(str(c), "."))
    ]
    if (
        steps is not None and len(steps) > 1 and len(below) > 3
    ):  # such as masses, far above the rest
        least = numbers.parse(str(cells[0]), ".") or 0.0
        if least > 10 * max(sizes, default=np.inf):
            return True
    if steps is None or (steps % 1).any():
        return False
    odd = np.mean([rising(row) is not None for row in below] or [False]) < 0.5
    return bool((steps == 1).all() or (len(steps) > 3 and odd))
