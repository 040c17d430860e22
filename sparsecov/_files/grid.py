"""From rows of cells to a table: finding the header, the row names and the numbers."""

import collections
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._types import Array
from . import footers, headers, margins, numbers, printed
from .attributes import FIRST_ROW, MERGED
from .cells import Row, filled, is_text, is_word, tidied
from .text import MISSING, NUMBER, TRUTH, ticks
from .transposing import names_variables

# These are missing among numbers, but among words they are words.
_ANSWERS = ("none", "nil", "missing", "-", "--", "?", "\u2013", "\u2014")
_WHOLE = re.compile(r"[+-]?\d+", re.ASCII)
_ZERO_DECIMALS = re.compile(r"\.0*$")
_LABEL_COLUMNS = 30  # the first ones, among which subjects are looked for


class Options(NamedTuple):
    decimal: str | None
    header: bool | None
    skip: int | None
    row_names: bool | None
    na: tuple[Any, ...]
    transpose: bool
    guess: bool
    labels: tuple[str, ...] = ()  # the columns that name subjects, groups or times


class Layout(NamedTuple):
    """A table's cells, without all that surrounds them."""

    names: list[str] | None
    lines: list[int]
    columns: list[tuple[Any, ...]]
    used: list[int]  # the columns' places among the cells of a row
    by_name: bool  # whether the first column names the rows


def tidy_rows(cells: Sequence[Row], options: Options) -> list[Row]:
    """Return the numbered rows with their cells tidied.

    A blank line is no row, but one of empty cells is, unless such rows only double the spacing.
    """
    rows = [(k, [tidied(cell) for cell in row]) for k, row in cells if k > (options.skip or 0)]
    width = max((len(row) for _, row in rows[:50]), default=0)
    rows = [(k, row) for k, row in rows if filled(row) or len(row) > (width > 1)]
    empty = [not filled(row) for _, row in rows]
    spaced = options.guess and len(rows) > 4 and all(empty[1::2]) and not any(empty[::2])
    return rows[::2] if spaced else rows[empty.index(False) if False in empty else len(rows) :]


def table(
    cells: Sequence[Row], options: Options, separator: str | None, path: Path, notes: list[str]
) -> pd.DataFrame:
    """Turn a grid of cells into a frame: a printed matrix if it is one, and else observations."""
    rows = tidy_rows(cells, options)
    if options.guess and options.header is not False and options.row_names is not False:
        matrix = printed.matrix([row for _, row in rows if filled(row)], separator == " ", notes)
        if matrix is not None:
            return matrix
    arrangement = layout(rows, options, separator, path, notes)
    columns = arrangement.columns[arrangement.by_name :]
    decimal = decimal_of(columns, arrangement.lines, options, separator, path, notes)
    names = (arrangement.names or [""] * len(arrangement.columns))[arrangement.by_name :]
    data = [
        exact(column, parsed(column, decimal, options.na), name in options.labels)
        for name, column in zip(names, columns)
    ]
    frame = pd.DataFrame(dict(enumerate(data)), index=range(len(arrangement.lines)))
    return finished(frame, arrangement, arrangement.columns[0], options, notes)


def layout(
    rows: list[Row], options: Options, separator: str | None, path: Path, notes: list[str]
) -> Layout:
    """Find the header and the columns among the rows, without their margins."""
    padded = separator is not None
    if options.guess or not rows:
        rows = margins.without_preamble(rows, options.skip, path, notes)
        rows = margins.without_margins(rows, options.skip, padded, path, notes)
    first = rows[0][1]
    names, rows = headers.header(rows, options.header, options.guess, path, notes)
    if options.guess:
        rows = margins.first_table(rows, names and first, padded, path, notes)
    names, columns, used = _columns(names, rows, separator, options.guess, path, notes)
    by_name = options.row_names
    if by_name is None:
        by_name = names is not None and len(columns) > 1 and _names_rows(names, columns)
        by_name = by_name and options.guess
        if options.transpose and len(columns) > 1:
            by_name = by_name or names_variables(names[0] if names else None, columns[0])
    return Layout(
        names=names, lines=[k for k, _ in rows], columns=columns, used=used, by_name=by_name
    )


def finished(
    frame: pd.DataFrame,
    arrangement: Layout,
    first: Sequence[Any],
    options: Options,
    notes: list[str],
) -> pd.DataFrame:
    """Give the parsed columns their names, and the rows theirs from the `first` column."""
    names = (arrangement.names or [""] * len(arrangement.columns))[arrangement.by_name :]
    frame = frame.set_axis([name or f"V{k}" for k, name in enumerate(names, 1)], axis=1)
    if arrangement.by_name:
        frame.index = pd.Index([f"{c:.15g}" if isinstance(c, float) else str(c) for c in first])
    elif arrangement.lines[-1] - arrangement.lines[0] == len(frame) - 1:
        frame.attrs[FIRST_ROW] = arrangement.lines[0]
    firsts = list(zip(frame.columns, arrangement.columns[arrangement.by_name :], frame.dtypes))[
        :_LABEL_COLUMNS
    ]
    merged = {name: _merged(column) for name, column, dtype in firsts if dtype.kind == "f"}
    if any(merged.values()):
        frame.attrs[MERGED] = {name: pair for name, pair in merged.items() if pair}
    frame = without_codes(frame, options.na)
    return footers.without_footer(frame, notes) if options.guess else frame


def _columns(
    names: list[str] | None,
    rows: list[Row],
    separator: str | None,
    guess: bool,
    path: Path,
    notes: list[str],
) -> tuple[list[str] | None, list[tuple[Any, ...]], list[int]]:
    """Return the names and the columns. Under `guess`, wholly blank ones are left out."""
    lengths = collections.Counter(
        len(row) for _, row in rows if filled(row)
    ) or collections.Counter([len(rows[0][1])])
    longer = names is not None and separator is not None and set(lengths) == {len(names) + 1}
    if (
        longer
        and any(row[-1] != "" for _, row in rows)
        and len({row[0] for _, row in rows if filled(row)}) == lengths.total()
    ):
        names = ["", *(names or ())]  # R's write.table leaves out the corner
    width = len(names) if names is not None else lengths.most_common(1)[0][0]
    if separator is None:  # a sheet's rows end at their last value
        width = max(width, *lengths)
        names = names and names + [""] * (width - len(names))
        if width * len(rows) > 20 * sum(lengths.elements()) + 10**6:
            far = next(k for k, row in rows if len(row) == width)
            raise InputError(f"{path} has a stray cell in row {far}, column {width:,}. Delete it.")
    needed = (
        width if names is None else max((k for k, name in enumerate(names, 1) if name), default=0)
    )
    short = {k for k, row in rows if len(row) < needed and separator is not None and filled(row)}
    # Cells that are absent between spaces would shift the rest, and so might any without a header.
    may_pad = names is not None and separator != " " and max(lengths) >= needed
    for k, row in rows:
        if filled(row[width:]) or (k in short and not (may_pad and _ends_early(row, separator))):
            raise InputError(
                f"Row {k} of {path} has {len(row)} cells, but the table has {width} columns. "
                "Mend that row, or give sep, decimal or skip."
            )
    if short:
        notes.append(
            f"{len(short):,} of the rows of {path.name} lack their last cells, which were taken "
            f"as missing: row {listing(sorted(short), 5)}."
        )
    columns = list(zip(*((row + [""] * width)[:width] for _, row in rows)))
    used = [
        k
        for k, column in enumerate(columns)
        if (names and names[k]) or not guess or filled(list(column))
    ]
    return names and [names[k] for k in used], [columns[k] for k in used], used


def _ends_early(row: list[Any], separator: str | None) -> bool:
    """Say whether a short row merely ends early, with no numbers under another separator."""
    cells = (cell for cell in row if isinstance(cell, str) and not numbers.looks_numeric(cell))
    return not any(
        sum(map(numbers.looks_numeric, cell.split(other))) > 1
        for cell in cells
        for other in "\t;,| "
        if other != separator
    )


def _names_rows(names: list[str], columns: list[tuple[Any, ...]]) -> bool:
    """Say whether the first column is R's or pandas's row names, or the labels of a matrix."""
    first = [str(cell) for cell in columns[0]]
    whole = all(
        not numbers.looks_numeric(cell) or cell.removesuffix(".0").isdigit() for cell in first
    )
    blank = names[0] in ("", "Unnamed: 0")
    return (blank and whole) or sorted(first) == sorted(names[1:])


def decimal_of(
    columns: Sequence[Sequence[Any]],
    lines: list[int],
    options: Options,
    separator: str | None,
    path: Path,
    notes: list[str],
) -> str:
    """Return the decimal mark: the one given, or the one under which the cells make sense."""
    if options.decimal is not None:
        return options.decimal
    if separator != ";" and not any(
        isinstance(cell, str) and "," in cell for column in columns for cell in column
    ):
        return "."
    # Only columns that are mostly numbers have a say.
    voters = (c for c in columns if 2 * sum(map(is_text, c[:20])) <= len(c[:20]))
    marked, boxes = [], []
    for column in voters:
        own = [
            (k, c) for k, c in zip(lines, column) if isinstance(c, str) and ("," in c or "." in c)
        ]
        if not _ticked(column):
            marked += [each for each in own if numbers.looks_numeric(each[1])]
        elif all(cell.count(",") < 2 for _, cell in own):
            boxes += own
    if marked or not boxes:
        return numbers.decimal_mark(marked, separator, path)
    what, other = ("ticked boxes", ",") if separator == "," else ("decimals", ".")
    notes.append(
        f"Cells such as {boxes[0][1]!r} in row {boxes[0][0]} could be decimals or lists of ticked "
        f"boxes, and were taken for {what}. If that is wrong, give decimal={other!r} (--decimal)."
    )
    return "." if other == "," else ","


def _ticked(column: Sequence[Any]) -> bool:
    """Say whether it holds lists such as "1,3", and otherwise only single boxes."""
    cells = (
        cell for cell in column if str(cell).lower() not in MISSING and not str(cell).isdigit()
    )
    first = next(cells, None)
    return isinstance(first, str) and ticks(first) and all(ticks(str(cell)) for cell in cells)


def parsed(column: Sequence[Any], decimal: str, codes: tuple[Any, ...]) -> Any:
    """Return a column as floats where its cells allow it.

    Other cells keep their text, for `select` to judge.
    """
    absent = MISSING | {str(code).lower() for code in codes}

    @functools.cache
    def value(cell: Any) -> Any:
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, int | float) else cell
        lower = cell.lower()
        if lower in absent:
            return np.nan
        if cell[0].isalpha() and not lower.startswith("inf"):
            return TRUTH.get(lower, cell)
        number = numbers.parse(cell, decimal)
        if number is None and numbers.looks_numeric(cell):
            return f"{cell} (in a file whose decimal mark is {decimal!r})"
        return cell if number is None else number

    values = list(map(value, column))
    floats = sum(isinstance(each, float) and each == each for each in values)
    texts = sum(not isinstance(each, float) for each in values)
    words = texts and sum(map(is_word, values))
    boxes = texts and _ticked(column)
    if texts and (not floats or words > floats or boxes):  # labels stay as they are written
        values = [
            np.nan if new != new and str(old).lower() not in _ANSWERS else old
            for new, old in zip(values, column)
        ]
    return np.array(values, dtype=object if texts else np.float64)


def exact(column: Sequence[Any], values: Array, labels: bool) -> Array:
    """Return the parsed values, unless floats would change what the column identifies.

    Whole numbers of over 15 digits stay whole. A column of `labels` stays text if two of its
    spellings, such as 1.1 and 1.10, are one number.
    """
    if values.dtype.kind != "f":
        return values
    seen = ~np.isnan(values)
    if (np.abs(values[seen]) >= 2.0**53).any():
        texts = [str(cell) for cell, present in zip(column, seen) if present]
        if all(_WHOLE.fullmatch(text) for text in texts):
            if seen.all() and np.abs(values).max() < 2.0**63:
                return np.array(list(map(int, texts)), np.int64)
            labels = True
    if labels and _merged(column):
        return np.where(seen, np.array([str(cell) for cell in column], object), np.nan)
    return values


def _merged(column: Sequence[Any]) -> tuple[str, str] | None:
    """Return two spellings that are one number, if there are any. 1 and 1.0 are one spelling."""
    spellings: dict[float, str] = {}
    for cell in dict.fromkeys(column):
        if isinstance(cell, str) and NUMBER.fullmatch(text := cell.replace(",", ".")):
            text = _ZERO_DECIMALS.sub("", text)
            if spellings.setdefault(float(text), text) != text:
                return spellings[float(text)], text
    return None


def without_codes(frame: pd.DataFrame, codes: tuple[Any, ...]) -> pd.DataFrame:
    """Return the frame with the user's codes for a missing value made missing."""
    numeric = [number for code in codes if (number := numbers.parse(str(code), ".")) is not None]
    return frame.mask(frame.isin([*codes, *numeric])) if codes else frame
