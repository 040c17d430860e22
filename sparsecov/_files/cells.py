"""What a cell or a row of a table looks like."""

from typing import Any

from . import numbers
from .text import MISSING, NEARLY, TRUTH, tidy

Row = tuple[int, list[Any]]  # numbered from 1, as in the file


def tidied(cell: Any) -> Any:
    return tidy(cell) if isinstance(cell, str) else "" if cell is None else cell


def filled(cells: list[Any]) -> int:
    return len(cells) - cells.count("")


def has_number(cells: list[Any]) -> bool:
    return any(map(numbers.looks_numeric, cells))


def is_text(cell: Any) -> bool:
    known = isinstance(cell, str) and (cell.lower() in MISSING or cell.lower() in TRUTH)
    return not (known or isinstance(cell, bool) or numbers.looks_numeric(cell))


def is_word(cell: Any) -> bool:
    """Text that is no number with a qualifier either, as "<0.1" is."""
    return isinstance(cell, str) and is_text(cell) and not NEARLY.fullmatch(cell)


def first_cell(cells: list[Any]) -> Any:
    return next(cell for cell in cells if cell != "")
