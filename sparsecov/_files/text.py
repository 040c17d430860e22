"""Telling numbers, missing values and labels apart in a column of text."""

import datetime
import decimal
import numbers
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._types import Array

MISSING = frozenset({
    "", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "(null)",
    "#n/a", "#na", "#n/a n/a", "#null!", "\\n", ".", "..", "-", "--", "?", "\u2013", "\u2014",
    "._", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),  # Stata's and SAS's kinds
})  # fmt: skip
TRUTH = {"true": 1.0, "false": 0.0}
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
# A number with a qualifier, a unit or odd punctuation. It marks a column as one of numbers.
NEARLY = re.compile(
    r"[<>~=\u2264\u2265\u2248$\u20ac\u00a3(\s]*[+-]?[\d.,']*\d(\s\d{3})*([.,]\d*)?(e[+-]?\d+)?"
    r"(\s*[%*)\u20ac]+|\s+[^\W\d]{1,4}(/\w{1,3})?)?",
    re.IGNORECASE,
)
_BELOW_LIMIT = re.compile(
    r"([<\u2264]|(below|under|less than)\b).*|b?l?lo[dq]|b[dq]l|blq|blod|n\.?d\.?|trace"
    r"|(not |un)detect(ed|able)",
    re.IGNORECASE,
)
_ABOVE_LIMIT = re.compile(r"([>\u2265]|(above|over|more than)\b).*|a?uloq|alq", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}\.\d{1,2}\.\d{2,4}")
_BOXES = re.compile(r"[1-9]\d?(,[1-9]\d?)+", re.ASCII)
_IDENTIFIES = re.compile(r"(?i:(^|[\W_]|sample)id)$|[a-z]I[Dd]$")
_FULL_WIDTH = {0xFF00 + ord(mark) - 0x20: mark for mark in "0123456789.,+-"}
_PLAIN = str.maketrans({"\u2212": "-", "\u200b": None, "\ufeff": None}) | _FULL_WIDTH


def ticks(text: str) -> bool:
    """Say whether this could list the ticked boxes of a question, as "1,3" or "2,4,5" does."""
    boxes = list(map(int, text.split(","))) if _BOXES.fullmatch(text) else []
    return bool(boxes) and boxes == sorted(set(boxes))


def tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_PLAIN)).strip()


def _as_number(cell: Any) -> float | None:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        text = tidy(cell).lower()
        if text in MISSING:
            return np.nan
        return float(text) if NUMBER.fullmatch(text) else TRUTH.get(text)
    if isinstance(cell, numbers.Real | decimal.Decimal | np.bool_):
        return float(cell)
    return np.nan if cell is None or cell is pd.NA or cell is pd.NaT else None


def _way_out(texts: Sequence[str]) -> str:
    """Say what to do about these cells. One that is beyond a limit must not become missing."""
    for pattern, side, instead in (
        (_BELOW_LIMIT, "below", "a low number, such as half of the limit"),
        (_ABOVE_LIMIT, "above", "a high number, such as the limit"),
    ):
        if censored := next(filter(pattern.fullmatch, texts), None):
            return (
                f"If {censored!r} is a value {side} a limit of measurement, replace it with "
                f"{instead}. Treating it as missing would weaken the column's edges."
            )
    return (
        "Replace that with a number, name it in na (--na) if it means missing, or leave the "
        "column out."
    )


def numbers_in(cells: Sequence[Any], column: Any, row_name: Callable[[int], str]) -> Array | str:
    """Return the column as floats, or else what it holds: "labels" or "dates".

    A column of numbers with some text in it is neither, and raises an error. Identifiers, free text
    and ticked boxes are labels, though some of them may be numbers.
    """
    parsed = [_as_number(cell) for cell in cells]
    stray = [k for k, value in enumerate(parsed) if value is None]
    if not stray:
        return np.array(parsed, dtype=np.float64)
    plain = [value for value in parsed if value is not None and value == value]
    texts = [tidy(str(cells[k])) for k in stray]
    nearly = [text for text in texts if NEARLY.fullmatch(text) and not _DATE.fullmatch(text)]
    by_cells = len(plain) + len(nearly) >= len(texts) - len(nearly)
    by_values = len({*plain, *nearly}) >= max(2, len(set(texts) - set(nearly)))
    kinds = len(set(texts) - set(nearly))
    free = kinds > max(3, (len(plain) + len(texts)) / 10) or _IDENTIFIES.search(str(column))
    boxes = all(map(ticks, texts)) and all(value % 1 == 0 for value in plain)
    if (by_cells or by_values) and not (free or boxes):
        others = f" (and {len(stray) - 1:,} more like it)" if len(stray) > 1 else ""
        raise InputError(
            f"Column {listing([column])} holds numbers, but {row_name(stray[0])} "
            f"is {texts[0]!r}{others}. {_way_out(texts)}"
        )
    dated = isinstance(cells[stray[0]], datetime.date | datetime.time | np.datetime64)
    return "dates" if dated else "labels"
