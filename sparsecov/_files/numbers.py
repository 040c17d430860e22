"""Numbers as people write them: decimal commas, grouped digits, percentages, money."""

import re
from collections.abc import Iterable
from pathlib import Path

from .._errors import InputError
from .text import NUMBER, tidy

_MONEY = "$\u20ac\u00a3\u00a5"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-]?)\s*(?P<before>[{_MONEY}]?)\s*(?P<late>-?)"
    rf"(?P<digits>[\d.,][\d.,'\u2019 \u00a0\u202f\u2009]*?(?:[eE][+-]?\d+)?)"
    rf"\s*(?P<after>[%{_MONEY}]?)(?P<last>-?)(?(open)\))"
)


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<g>[{group}'\u2019 \u00a0\u202f\u2009])\d{{3}}(?:(?P=g)\d{{3}})*"
    return re.compile(
        rf"((?:{grouped}|\d+)(\{decimal}\d*)?|\{decimal}\d+)([eE][+-]?\d+)?", re.ASCII
    )


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


def parse(text: str, decimal: str) -> float | None:
    """Return the number in a tidied cell, or None."""
    if NUMBER.fullmatch(text) and (decimal == "." or "." not in text):
        return float(text)
    match = _DRESSED.fullmatch(text)
    if match is None or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    value = float(re.sub(rf"[^\d{decimal}eE+-]", "", match["digits"]).replace(",", "."))
    negatives = [match["open"], match["sign"] == "-", match["late"], match["last"]]
    if sum(map(bool, negatives)) > 1:
        return None
    return (-value if any(negatives) else value) / (100 if match["after"] == "%" else 1)


def looks_numeric(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    text = tidy(cell)
    return parse(text, ".") is not None or parse(text, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, str]], separator: str | None, path: Path) -> str:
    """Return the one mark under which the cells make sense. 1,234 alone could be either."""
    proof: dict[str, tuple[int, str]] = {}
    votes = {".": 0, ",": 0}
    ambiguous = None
    for row, text in cells:
        point, comma = parse(text, "."), parse(text, ",")
        if (point is None) != (comma is None):
            mark = "." if comma is None else ","
            proof.setdefault(mark, (row, text))
            votes[mark] += 1
        elif point != comma and (ambiguous is None or "," in text):
            ambiguous = row, text
    if len(proof) == 2 and ambiguous is not None:
        (row, text), (other_row, other) = proof.values()
        raise InputError(
            f"{path} mixes decimal marks: {text!r} in row {row}, and {other!r} in row {other_row}. "
            "Make them agree, or give decimal."
        )
    if proof:
        return max(votes, key=lambda mark: votes[mark])
    # Three decimals after a point are everyday; only a file that shows other signs of
    # continental habits (semicolons) makes them doubtful.
    if ambiguous is not None and ("," in ambiguous[1] or separator == ";"):
        raise InputError(
            f"{path} has {ambiguous[1]!r} in row {ambiguous[0]}, which could be a decimal or "
            "thousands. Give decimal='.' or decimal=',' (on the command line, --decimal)."
        )
    return "."
