"""What a cell or a row of a table looks like."""

from typing import Any, TypeAlias

from . import numbers
from .text import MISSING, NEARLY, TRUTH, tidy

Row = tuple[int, list[Any]]  # numbered from 1, as in the file


# What a reader gives for one cell: text, a number, a date, or "" for a blank.
Cell: TypeAlias = Any


def tidied(cell: Cell) -> Any:
    return tidy(cell) if isinstance(cell, str) else "" if cell is None else cell


def filled(cells: list[Any]) -> int:
    return len(cells) - cells.count("")


def has_number(cells: list[Any]) -> bool:
    return any(map(numbers.looks_numeric, cells))


def is_text(cell: Cell) -> bool:
    known = isinstance(cell, str) and (cell.lower() in MISSING or cell.lower() in TRUTH)
    return not (known or isinstance(cell, bool) or numbers.looks_numeric(cell))


def is_word(cell: Cell) -> bool:
    """Text that is no number with a qualifier either, as "<0.1" is."""
    return isinstance(cell, str) and is_text(cell) and not NEARLY.fullmatch(cell)


def first_cell(cells: list[Any]) -> Any:
    return next(cell for cell in cells if cell != "")
