"""From rows of cells to a table: finding the header, the row names and the numbers."""

import collections
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from . import numbers
from .attributes import FIRST_ROW
from .text import MISSING, TRUTH, tidy

_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average", "subtotal"})
_Row = tuple[int, list[Any]]  # numbered from 1, as in the file


class Options(NamedTuple):
    decimal: str | None
    header: bool | None
    skip: int | None
    row_names: bool | None
    na: tuple[Any, ...]


def _tidied(cell: Any) -> Any:
    return tidy(cell) if isinstance(cell, str) else "" if cell is None else cell


def _filled(cells: list[Any]) -> int:
    return len(cells) - cells.count("")


def _has_number(cells: list[Any]) -> bool:
    return any(map(numbers.looks_numeric, cells))


def _is_text(cell: Any) -> bool:
    known = isinstance(cell, str) and (cell.lower() in MISSING or cell.lower() in TRUTH)
    return not (known or isinstance(cell, bool) or numbers.looks_numeric(cell))


def table(
    cells: list[list[Any]], options: Options, separator: str | None, path: Path, notes: list[str]
) -> pd.DataFrame:
    numbered = [(k, [_tidied(cell) for cell in row]) for k, row in enumerate(cells, 1)]
    rows = [(k, row) for k, row in numbered[options.skip :] if _filled(row)]
    rows = _without_margins(rows, options, path, notes)
    names, rows = _header(rows, options, path, notes)
    rows = _without_summaries(rows, names, notes)
    names, columns = _columns(names, rows, separator, path)
    lines = [k for k, _ in rows]
    by_name = options.row_names
    if by_name is None:
        by_name = names is not None and len(columns) > 1 and _names_rows(names, columns)
    index = pd.Index(lines if not by_name else [str(cell) for cell in columns[0]])
    if by_name:
        names, columns = names and names[1:], columns[1:]
    if names is None:
        names = [f"V{k}" for k in range(1, len(columns) + 1)]
    names = [name or f"V{k}" for k, name in enumerate(names, 1)]
    parsed = _parsed(columns, lines, options, separator, path)
    frame = pd.DataFrame(dict(enumerate(parsed)), index=index).set_axis(names, axis=1)
    if not by_name:
        frame = frame.reset_index(drop=True)
        if lines[-1] - lines[0] == len(lines) - 1:
            frame.attrs[FIRST_ROW] = lines[0]
    return without_codes(frame, options.na)


def _first(cells: list[Any]) -> Any:
    return next(cell for cell in cells if cell != "")


def _without_margins(
    rows: list[_Row], options: Options, path: Path, notes: list[str]
) -> list[_Row]:
    """Less the titles, comments and footnotes, which are emptier than the table's rows."""
    if not rows:
        raise InputError(f"{path} holds no table. Check that it is the right file.")
    usual = float(np.median([_filled(row) for _, row in rows[len(rows) // 3 :]]))

    def short(row: list[Any]) -> bool:
        # A header above row names has one cell less.
        cornered = _filled(row) == usual - 1 and (row[0] == "" or usual > 2)
        return _is_text(_first(row)) and _filled(row) <= usual / 2 + 0.5 < usual and not cornered

    def comment(row: list[Any]) -> bool:
        return str(row[0]).startswith("#") and _is_text(row[0]) and _filled(row) < usual

    kept = [(k, row) for k, row in rows if not comment(row)] or rows
    if options.skip is None:
        # The header is the first row of text that is as full as the data, or nearly.
        names = [k for k, (_, row) in enumerate(kept[:30]) if not _has_number(row)]
        top = max(names, key=lambda k: (min(_filled(kept[k][1]), usual), -k), default=0)
        above = [row for _, row in kept[:top]]
        if all(short(row) or (not _has_number(row) and _filled(row) < usual - 1) for row in above):
            kept = kept[top:]
        while len(kept) > 1 and short(kept[0][1]) and _filled(kept[1][1]) > _filled(kept[0][1]) - 1:
            kept = kept[1:]
    while len(kept) > 1 and short(kept[-1][1]) and not _has_number(kept[-1][1]):
        kept.pop()
    if skipped := sorted({k for k, _ in rows} - {k for k, _ in kept}):
        notes.append(f"Skipped the titles or remarks in row {listing(skipped)} of {path.name}.")
    return kept


def _header(
    rows: list[_Row], options: Options, path: Path, notes: list[str]
) -> tuple[list[str] | None, list[_Row]]:
    first = rows[0][1]
    if options.header is False:
        return None, rows
    if len(rows) == 1:
        raise InputError(f"{path} has only one row. Check the file and its separator.")
    if options.header is None and not _is_header(first, [row for _, row in rows[1:50]], path):
        notes.append(f"{path.name} has no header, so its columns are named V1, V2 and so on.")
        return None, rows
    names = [
        f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split()) for cell in first
    ]
    return names, rows[1:]


def _is_header(first: list[Any], below: list[list[Any]], path: Path) -> bool:
    numeric = [
        k for k in range(len(first)) if _has_number([row[k] for row in below if k < len(row)])
    ]
    cornered = len(below[0]) == len(first) + 1 or (first[0] == "" and _is_text(below[0][0]))
    if cornered or not _has_number(first) or any(_is_text(first[k]) for k in numeric):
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

    steps = rising(cells)
    if steps is None or (steps % 1).any():
        return False
    odd = np.mean([rising(row) is not None for row in below] or [False]) < 0.5
    return bool((steps == 1).all() or (len(steps) > 3 and odd))


def _without_summaries(rows: list[_Row], names: list[str] | None, notes: list[str]) -> list[_Row]:
    """Less repeated headers, and rows of totals at the foot, which are not observations."""
    kept = [(k, row) for k, row in rows if row != names]
    while len(kept) > 1 and str(_first(kept[-1][1])).lower().rstrip(":") in _SUMMARIES:
        kept.pop()
    if skipped := sorted({k for k, _ in rows} - {k for k, _ in kept}):
        notes.append(f"Skipped the totals or repeated names in row {listing(skipped)}.")
    return kept


def _columns(
    names: list[str] | None, rows: list[_Row], separator: str | None, path: Path
) -> tuple[list[str] | None, list[tuple[Any, ...]]]:
    """The names and columns, less those that are blank throughout."""
    lengths = collections.Counter(len(row) for _, row in rows)
    longer = names is not None and set(lengths) == {len(names) + 1}
    if (
        longer
        and any(row[-1] != "" for _, row in rows)
        and len({row[0] for _, row in rows}) == len(rows)
    ):
        names = ["", *(names or ())]  # R's write.table leaves out the corner
    width = len(names) if names is not None else lengths.most_common(1)[0][0]
    needed = (
        width if names is None else max((k for k, name in enumerate(names, 1) if name), default=0)
    )
    for k, row in rows:
        if _filled(row[width:]) or (len(row) < needed and separator is not None):
            raise InputError(
                f"Row {k} of {path} has {len(row)} cells, but the table has {width} columns. "
                "Mend that row, or give sep, decimal or skip."
            )
    columns = list(zip(*((row + [""] * width)[:width] for _, row in rows)))
    used = [k for k, column in enumerate(columns) if (names and names[k]) or _filled(list(column))]
    return names and [names[k] for k in used], [columns[k] for k in used]


def _names_rows(names: list[str], columns: list[tuple[Any, ...]]) -> bool:
    """Whether the first column is R's or pandas's row names, or the labels of a matrix."""
    first = [str(cell) for cell in columns[0]]
    whole = all(
        not numbers.looks_numeric(cell) or cell.removesuffix(".0").isdigit() for cell in first
    )
    blank = names[0] in ("", "Unnamed: 0") or (names[0] == "X" and first[:3] == ["1", "2", "3"])
    return (blank and whole) or sorted(first) == sorted(names[1:])


def _parsed(
    columns: list[tuple[Any, ...]],
    lines: list[int],
    options: Options,
    separator: str | None,
    path: Path,
) -> list[Any]:
    """Floats where a column allows it. Others keep their text for `select` to judge."""
    decimal = options.decimal
    if decimal is None:
        # Only columns that are mostly numbers have a say.
        voters = (c for c in columns if 2 * sum(map(_is_text, c[:20])) <= len(c[:20]))
        marked = (
            (k, cell)
            for column in voters
            for k, cell in zip(lines, column)
            if isinstance(cell, str) and ("," in cell or "." in cell)
        )
        if (
            any(isinstance(cell, str) and "," in cell for column in columns for cell in column)
            or separator == ";"
        ):
            decimal = numbers.decimal_mark(marked, separator, path)
    absent = MISSING | {str(code).lower() for code in options.na}

    def value(cell: Any) -> Any:
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, int | float) else cell
        if (lower := cell.lower()) in absent:
            return np.nan
        number = numbers.parse(cell, decimal or ".")
        if number is None and numbers.looks_numeric(cell):
            return f"{cell} (in a file whose decimal mark is {decimal or '.'!r})"
        return TRUTH.get(lower, cell) if number is None else number

    parsed = []
    for column in columns:
        values = [value(cell) for cell in column]
        floats = sum(isinstance(each, float) and each == each for each in values)
        texts = sum(not isinstance(each, float) for each in values)
        if texts and not floats:
            values = [np.nan if isinstance(new, float) else old for new, old in zip(values, column)]
        parsed.append(np.array(values, dtype=object if texts else np.float64))
    return parsed


def without_codes(frame: pd.DataFrame, codes: tuple[Any, ...]) -> pd.DataFrame:
    """With the user's codes for a missing value made missing."""
    numeric = [number for code in codes if (number := numbers.parse(str(code), ".")) is not None]
    return frame.mask(frame.isin([*codes, *numeric])) if codes else frame
