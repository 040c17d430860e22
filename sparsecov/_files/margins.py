"""What surrounds a table: preambles, titles, remarks, and further tables.

Below the header, a row with as many cells as the table is an observation, however empty. Only words
in its columns of numbers show it to be something else.
"""

import collections
import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import InputError, listing
from .cells import Row, filled, first_cell, has_number, is_text, is_word
from .footers import names_statistic
from .numbers import looks_numeric

MARKED_TABLE = re.compile(r"!\w+_table_(begin|end)")  # in GEO's series matrices and SOFT files
_MOST_ROWS = 30  # of titles, and of remarks below


class _Body(NamedTuple):
    """What the rows of a table look like."""

    width: int | None  # in cells; None in a sheet, whose rows end at their last value
    used: list[int]  # the columns that hold anything
    numeric: list[int]  # those that hold more numbers than words

    @classmethod
    def of(cls, rows: list[Row], padded: bool) -> "_Body":
        some = [row for _, row in rows if filled(row)]
        some = [row for row in some if has_number(row)] or some
        some = some[:: 1 + len(some) // 40]
        width = collections.Counter(map(len, some)).most_common(1)[0][0] if padded else None
        columns = list(itertools.zip_longest(*some, fillvalue=""))[:width]
        used = [k for k, column in enumerate(columns) if filled(list(column))]
        numeric = [
            k
            for k in used[:200]
            if sum(map(looks_numeric, columns[k])) > sum(map(is_word, columns[k]))
        ]
        return cls(width, used, numeric)

    def words(self, row: list[Any]) -> list[Any]:
        """Return the row's words that stand where the table has numbers."""
        return [row[k] for k in self.numeric if k < len(row) and is_word(row[k])]

    def foreign(self, row: list[Any]) -> bool:
        """Say whether the row cannot be an observation."""
        ragged = self.width is not None and len(row) != self.width
        stray = self.width is None and filled(row[self.used[-1] + 1 :]) == filled(row)
        return ragged or stray or bool(self.words(row))


def without_preamble(rows: list[Row], skip: int | None, path: Path, notes: list[str]) -> list[Row]:
    """Return the rows without what GCT, GEO and similar formats put around their tables."""
    if skip is None and len(rows) > 3 and rows[0][1][0] in ("#1.2", "#1.3"):  # GCT
        sizes = rows[1][1]
        annotations = int(float(sizes[3])) if filled(sizes) == 4 and has_number(sizes[3:]) else 0
        return [rows[2], *rows[3 + annotations :]]
    marks = [k for k, (_, row) in enumerate(rows) if MARKED_TABLE.fullmatch(str(row[0]))]
    if not marks:
        return rows
    if rows[marks[0]][1][0].endswith("end"):  # its beginning was skipped
        marks.insert(0, -1)
    if len(marks) > 2:
        notes.append(_more_tables([rows[k][0] + 1 for k in marks[2::2]], path))
    return rows[marks[0] + 1 : marks[1] if len(marks) > 1 else None]


def without_margins(
    rows: list[Row], skip: int | None, padded: bool, path: Path, notes: list[str]
) -> list[Row]:
    """Return the table without its titles, comments and footnotes.

    Rows of text files are `padded` to the table's width.
    """
    given = [k for k, row in rows if filled(row)]
    if not given:
        raise InputError(f"{path} holds no table. Check that it is the right file.")
    body = _Body.of(rows, padded)
    heading = (
        _header_row(rows, body)
        if skip is None
        else next(k for k, (n, _) in enumerate(rows) if n == given[0])
    )
    number, first = rows[heading]
    if first[0] == "#" and len(first) - 1 == body.width:  # NumPy writes its header as a comment
        first = first[1:]
    kept = [(number, first)] + [
        (k, row)
        for k, row in rows[heading + 1 :]
        if not (str(row[0]).startswith("#") and not has_number(row[1:]) and _comment(row, body))
    ]
    kept = kept[: _foot(kept, body)]
    if skipped := sorted({*given} - {k for k, _ in kept}):
        notes.append(
            f"Skipped the titles, remarks or totals in row {listing(skipped)} of {path.name}."
        )
    return kept


def _comment(row: list[Any], body: _Body) -> bool:
    """Say whether a row is a comment. A second row of names, such as #q2:types, is not."""
    return body.foreign(row) and (len(row) != body.width or 2 * filled(row) <= len(row) + 1)


def _header_row(rows: list[Row], body: _Body) -> int:
    """Find the header: the first of the fullest rows of words that stand above the numbers."""
    full = len(body.used)
    lead: list[int] = []
    sizes: list[int] = []

    def brief(row: list[Any]) -> bool:
        remark = str(row[0]).startswith("#") and body.width not in (None, len(row), len(row) - 1)
        return remark or (is_text(first_cell(row)) and filled(row) <= full / 2 + 0.5 < full)

    for place, (_, row) in enumerate(rows):
        comment = str(row[0]).startswith("#") and not has_number(row[1:2])
        if not filled(row):
            continue
        if len(lead) > _MOST_ROWS and not comment:
            return lead[0]
        if has_number(row) and not (comment and body.foreign(row)) and not brief(row):
            break
        # A header above row names lacks its corner.
        cornered = (row + [""] * (body.used[0] + 1))[body.used[0]] == "" or (
            len(row) + 1 == body.width and full > 2
        )
        size = sum(map(is_word, row)) if sizes and max(sizes) > full / 2 else filled(row)
        lead.append(place)
        sizes.append(0 if brief(row) and comment else min(size + cornered, full))
    else:
        place = lead[0]
    if not lead:
        return place
    best = lead[sizes.index(max(sizes))]
    lacks_names = max(sizes) < full and brief(rows[best][1])
    return place if lacks_names or body.words(rows[place][1]) == rows[place][1][1:] != [] else best


def _foot(rows: list[Row], body: _Body) -> int:
    """Return where the remarks start, and the statistics named in a column of numbers."""
    end, last = len(rows), len(rows)
    for place in range(len(rows) - 1, 0, -1):
        row = rows[place][1]
        if not filled(row):
            end = place if end == place + 1 < len(rows) else end
            continue
        label = first_cell(row)
        remark = is_text(label) and not has_number(row) and filled(row) < len(body.used)
        statistic = body.words(row)[:1] == [label] and names_statistic(label)
        if not (remark or statistic) or last - place > _MOST_ROWS:
            break
        # A sheet's rows have no shape, so there one remark speaks for those just above it.
        if body.foreign(row) or (body.width is None and end < len(rows)):
            end = place
    return end


def first_table(
    rows: list[Row], names: list[Any] | None, padded: bool, path: Path, notes: list[str]
) -> list[Row]:
    """Return the rows before a second table, less any repeats of the header.

    Another table starts after a title or a gap, with distinct words above the columns of numbers.
    The same header above rows that carry on as before is only a new page.
    """
    shown = [(k, row) for k, row in rows if filled(row)]
    if len(shown) < 3 or names is None:
        return rows
    body = _Body.of(shown, padded)
    starts = []
    end = rows[-1][0] + 1
    step = min(b[0] - a[0] for a, b in itertools.pairwise(shown[:50]))
    for k in range(1, len(shown) - 1) if body.numeric else ():
        row = shown[k][1]
        if row != names and (has_number(row[-3:]) or has_number(row) or not _heads(row, body)):
            continue
        heading = k
        while (
            heading > 1
            and filled(shown[heading - 1][1]) == 1
            and is_text(first_cell(shown[heading - 1][1]))
        ):
            heading -= 1
        apart = heading < k or shown[k][0] - shown[k - 1][0] > step
        anew = heading < k or row != names or not _carries_on(shown[:k], shown[k + 1][1], names)
        if apart and anew and has_number(shown[k + 1][1]):
            starts.append(shown[k][0])
            end = min(end, shown[heading - 1][0] + 1)
    if starts:
        notes.append(_more_tables(starts, path))
    if again := [k for k, row in rows if row == names and k < end and body.numeric]:
        notes.append(f"Skipped the repeated names in row {listing(again)}.")
    return [(k, row) for k, row in rows if k < end and k not in again]


def _heads(row: list[Any], body: _Body) -> bool:
    words = body.words(row)
    fits = len(row) == body.width or body.width is None
    enough = 2 * len(words) > len(body.numeric) if fits else len(words) > 1
    return enough and len(set(words)) == len(words) and sum(map(is_word, row)) > 1


def _more_tables(starts: list[int], path: Path) -> str:
    return (
        f"{path.name} has more tables, with their headers in row {listing(starts)}. Only the "
        f"first was read; skip={starts[0] - 1} (--skip) reads the next."
    )


def _carries_on(before: list[Row], row: list[Any], names: list[Any]) -> bool:
    if names[0] != "" and not is_text(row[0]):
        return True
    labels = [str(each[0]) for _, each in before]
    return str(row[0]) not in labels and 0 <= len(str(row[0])) - len(labels[-1]) <= 1
