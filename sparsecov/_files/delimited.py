"""From the bytes of a text file to rows of cells: encoding and separator."""

import codecs
import collections
import csv
import io
import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._errors import InputError, listing
from .numbers import looks_numeric
from .text import MISSING, tidy

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ("\t", ";", ",", "|", " ")  # in order of preference among equally good ones
_MARKED = re.compile(r"^!\w+_table_begin", re.MULTILINE)  # GEO's formats, which use tabs
_CELLS = 40  # of each line
_SAMPLE_LENGTH = 2_000_000  # characters
_SAMPLE = 200  # lines that the separator is judged on


def decoded(content: bytes, encoding: str | None, path: Path, notes: list[str]) -> str:
    """Return a file's text, in the given encoding or the one that its bytes suggest."""
    name = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    if name is None and content[:2000].count(0) > len(content[:2000]) / 5:
        name = (
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(name or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if name is not None:
            raise InputError(
                f"{path} is not valid {name} at byte {error.start}. Give the right encoding."
            ) from None
        text = content.decode("utf-8", errors="replace")
        damaged = text.count("\ufffd")
        if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * damaged:
            notes.append(f"{path.name} has {damaged} bytes that are not UTF-8; they were replaced.")
        else:
            text = content.decode("cp1252", errors="replace")
            example = re.findall(r"[\w ]{0,12}[^\x00-\x7f]+\w{0,12}", text)[0].strip()
            notes.append(
                f"{path.name} is not UTF-8, and was read as Windows-1252. "
                f"If {example!r} is not as written, give its encoding."
            )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file, or needs its encoding. Save it as CSV.")
    return text


def _split(text: str, separator: str, strict: bool = False) -> Any:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _merit(text: str, separator: str) -> tuple[float, int]:
    """Return the share of cells that are numbers or missing, and the rows' usual width."""
    try:
        rows = [row for row in itertools.islice(_split(text, separator), _SAMPLE) if any(row)]
    except csv.Error:
        return 0.0, 0
    if not rows:
        return 0.0, 0
    widths = collections.Counter(map(len, rows))
    width = max(widths, key=lambda width: widths[width] * width)
    usual = [row[:_CELLS] for row in rows if len(row) == width]
    full = len(rows[0])
    headed = max(widths) == full > 2 and widths[full] > 2 and not any(map(looks_numeric, rows[0]))
    if headed and separator != " ":
        # Shorter rows merely lack their last cells, which count as missing. Between spaces, an
        # absent cell could be any.
        padded = [(row + [""] * full)[: min(full, _CELLS)] for row in rows if len(row) > 1]
        width = full
        usual = padded
    good = sum(
        looks_numeric(cell) or tidy(cell).lower() in MISSING for row in usual for cell in row
    )
    # A separator that splits the data but not the header has split numbers in two.
    headed = any(
        len(row) >= width - 1 and len(row) > 1
        for row in rows[:20]
        if not any(map(looks_numeric, row))
    )
    headless = all(any(map(looks_numeric, row)) for row in rows[:20])
    trust = 1.0 if headed or headless or width == 1 else 0.5
    return trust * good / (len(rows) * len(usual[0])), width


def cells(
    text: str, sep: str | None, skip: int | None, path: Path, notes: list[str]
) -> tuple[list[list[Any]], str]:
    """Return the rows, blank ones too, and the separator."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        sep = sep or declared[1]
        text = text[declared.end() :]
    if sep is None and (
        text.startswith(("#1.2", "#1.3")) or _MARKED.search(text, 0, _SAMPLE_LENGTH)
    ):
        sep = "\t"
    if sep is None:
        body = text.split("\n", skip)[-1] if skip else text
        merits = {each: _merit(body[:_SAMPLE_LENGTH], each) for each in _SEPARATORS if each in body}
        best = max(merits.values(), default=(0.0, 0))[0]
        good = [
            each for each, (merit, width) in merits.items() if merit >= 0.9 * best and width > 1
        ]
        if good == [","] and _merit(body[:_SAMPLE_LENGTH], "\t")[0] > best:
            good = []  # one column with decimal commas
        sep = good[0] if good else "\t"
    sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(sep, sep)
    if not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n':
        raise InputError(f"sep must be one character, 'tab' or 'space', not {listing([sep])}.")
    reader = _split(text, sep)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None
    if broken := [k for k, row in enumerate(rows, 1) if "\n" in "".join(row)]:
        _check_quotes(text, sep, [(k, rows[k - 1]) for k in broken], path, notes)
    return rows, sep


def _check_quotes(
    text: str, separator: str, broken: list[tuple[int, list[str]]], path: Path, notes: list[str]
) -> None:
    """Look for stray quotes, which would swallow the lines after or between them."""
    number = 0
    try:
        for number, _ in enumerate(_split(text, separator, strict=True), 1):  # noqa: B007
            pass
    except csv.Error:
        if number + 1 in dict(broken):
            raise InputError(
                f"{path} has a quote in row {number + 1} that is not closed. Close it."
            ) from None
    for number, row in broken:
        numeric = [k for k, cell in enumerate(row) if looks_numeric(cell)]
        inside = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
        if len(numeric) > 1 and any(
            len(line) == len(row) and all(looks_numeric(line[k]) for k in numeric)
            for line in inside
        ):
            notes.append(
                f"A quoted cell in row {number} of {path.name} holds what looks like further rows. "
                "If its quotes are stray, remove them."
            )
            return
