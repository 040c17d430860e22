"""Large text files: the top and the tail give the layout, and pandas parses the body.

This serves a body of like lines. On any sign of something else it gives up, and the whole file is
then read cell by cell, which is slow and says what is wrong.
"""

import codecs
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, silenced
from .._types import Array
from . import delimited, grid
from .cells import tidied
from .text import MISSING, NUMBER

FROM = 2**17  # bytes
_HEAD, _TAIL = 2**15, 2**12  # bytes, but at least so many lines:
_HEAD_LINES, _TAIL_LINES = 12, 4
_FOOTER_LINES = 14  # of a table that is not very wide
_CHUNK = 2**22


class _Census(NamedTuple):
    lines: int
    separators: int
    blank: int  # lines
    long: bool  # whether a number has so many digits that pandas's fast parser loses some
    marks: bool  # whether there is a point or a comma


def table(
    file: Path,
    sep: str | None,
    encoding: str | None,
    options: grid.Options,
    path: Path,
    notes: list[str],
) -> pd.DataFrame | None:
    """Read a large text file with a fast parser, or return None if it needs the careful one."""
    own: list[str] = []
    try:
        with file.open("rb") as stream:
            frame = _table(stream, sep, encoding, options, path, own)
    except (InputError, ValueError, LookupError):  # pandas's and Unicode's errors among them
        return None
    if frame is not None:
        notes += own
    return frame


def _table(
    stream: IO[bytes],
    sep: str | None,
    encoding: str | None,
    options: grid.Options,
    path: Path,
    notes: list[str],
) -> pd.DataFrame | None:
    """Work out the layout from the file's two ends, and parse the rest at once if it agrees."""
    encoding = codecs.lookup(encoding or "utf-8").name.removesuffix("-sig")
    head, tail = _ends(stream, options.skip or 0)
    if not tail or b"\0" in head[0] or encoding.startswith(("utf-16", "utf-32")):
        return None
    text = b"".join(head + tail).decode(encoding).lstrip("\ufeff")
    cells, separator = delimited.cells(text, sep, options.skip, path, notes)
    if len(cells) != len(head) + len(tail):
        return None
    mark = separator.encode(encoding)
    census = _census(stream, mark, encoding)
    numbers = [*range(1, len(head) + 1), *range(census.lines - len(tail) + 1, census.lines + 1)]
    arrangement = grid.layout(
        grid.tidy_rows(list(zip(numbers, cells)), options), options, separator, path, notes
    )
    first, last = arrangement.lines[0], arrangement.lines[-1]
    inside = {k: len(row) for k, row in zip(numbers, cells) if first <= k <= last and row}
    widths = set(inside.values())
    count = last - first + 1 - census.blank
    count += sum(not row for k, row in zip(numbers, cells) if not first <= k <= last)
    if (
        arrangement.lines != [*inside]
        or not first <= len(head) - 3 < len(head) < last
        or len(widths) > 1
    ):
        return None
    (width,) = widths
    columns = arrangement.columns[arrangement.by_name :]
    if (
        separator == ";"
        and census.marks
        and not any("," in c or "." in c for each in columns for c in each)
    ):
        return None  # the decimal mark has yet to show itself
    decimal = grid.decimal_of(columns, arrangement.lines, options, separator, path, notes)
    absent = {*MISSING, *(str(code).lower() for code in options.na)}
    absent = {spell(word) for word in absent for spell in (str, str.upper, str.title)} | {"NaN"}
    names = arrangement.names or [""] * len(arrangement.used)
    plain = {
        place
        for place, name, column in zip(
            arrangement.used[arrangement.by_name :], names[arrangement.by_name :], columns
        )
        if any(column)
        and name not in options.labels
        and not any(len(c) > 15 and c.lstrip("-").isdigit() for c in column)
        and all(c in absent or NUMBER.fullmatch(c.replace(decimal, ".")) for c in column)
    }
    stream.seek(
        sum(map(len, head[: first - 1])) or (3 if head[0].startswith(codecs.BOM_UTF8) else 0)
    )
    words = [k for k in range(width) if k not in plain]
    with silenced():
        body = pd.read_csv(
            stream,
            sep=separator,
            header=None,
            nrows=count,
            decimal=decimal,
            dtype={k: np.float64 if k in plain else object for k in range(width)},
            na_values=list(absent) if not words else dict.fromkeys(plain, absent),
            keep_default_na=False,
            skipinitialspace=separator != " ",
            skip_blank_lines=True,
            encoding=encoding,
            float_precision="round_trip" if census.long else None,
        )
    if body.shape != (count, width) or not plain:
        return None
    if census.long and (body[sorted(plain)].abs().max() >= 2.0**53).any():
        return None  # long identifiers, which the first and last lines did not show
    texts = {k: body.pop(k).fillna("").tolist() for k in words}
    # pandas pads a short line, so count: every separator must be accounted for.
    around = sum(
        line.count(mark) for k, line in zip(numbers, head + tail) if not first <= k <= last
    )
    quoted = sum("".join(column).count(separator) for column in texts.values())
    if census.separators != around + quoted + (width - 1) * len(body):
        return None
    labels = list(map(tidied, texts.pop(arrangement.used[0]))) if arrangement.by_name else []
    for k, column in texts.items():
        if k in arrangement.used:
            cells = list(map(tidied, column))
            named = names[arrangement.used.index(k)] in options.labels
            values = grid.exact(cells, grid.parsed(cells, decimal, options.na), named)
            body.insert(int((body.columns < k).sum()), k, values)
        elif any(map(tidied, column)):
            return None
    return grid.finished(body, arrangement, labels, options, notes)


def _ends(stream: IO[bytes], skip: int) -> tuple[list[bytes], list[bytes]]:
    """Return the first and the last lines; no last ones if they would meet."""
    head: list[bytes] = []
    size = count = 0
    while (count < _HEAD_LINES or size < _HEAD) and (line := stream.readline(_CHUNK)):
        head.append(line)
        if len(head) > skip and line.strip() and not line.startswith((b"!", b"#", b"^")):
            size = size + len(line)
            count = count + 1
    position = stream.tell()
    usual = size // max(count, 1)
    wanted = max(_TAIL, usual * (_FOOTER_LINES if usual < _HEAD else _TAIL_LINES))
    if stream.seek(0, 2) - wanted <= position:
        return head, []
    stream.seek(-wanted, 2)
    return head, stream.readlines()[1:]


def _census(stream: IO[bytes], mark: bytes, encoding: str) -> _Census:
    """Count the whole file's lines and separators, to hold the fast parser's result against."""
    stream.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    before = b"\n"
    lines = separators = blank = 0
    long = marks = False
    while chunk := stream.read(_CHUNK) + stream.readline():
        if not chunk.isascii() or decoder.getstate()[0]:
            decoder.decode(chunk)
        codes = np.frombuffer(chunk, np.uint8)
        ends = np.flatnonzero(codes == 10)
        lengths = np.diff(ends, prepend=-1) - (codes[ends - 1] == 13)
        lines = lines + len(ends)
        blank = blank + int(np.count_nonzero(lengths <= 1))
        separators += int(np.count_nonzero(codes == mark[0]))
        long = long or _has_long_number(codes, mark)
        marks = marks or b"." in chunk or b"," in chunk
        before = chunk[-1:]
    return _Census(
        lines=lines + (before != b"\n"), separators=separators, blank=blank, long=long, marks=marks
    )


def _has_long_number(codes: Array, mark: bytes) -> bool:
    """Say whether 17 digits and decimal marks stand in a row."""
    run = (codes - np.uint8(44) <= 13) & (codes != mark[0]) & (codes != 45)
    for shift in (1, 2, 4, 8, 1):
        run = run[shift:] & run[:-shift]
    return bool(run.any())
