"""What surrounds a table: preambles, titles, remarks, footers, and further tables."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .cells import Row, filled, first_cell, has_number, is_text

_SURE = re.compile(
    r"((grand|sub|column|overall) ?)?(totals?|sum|means?|average|avg|median|summe|gesamt|mittelwert"
    r"|moyenne|somme|promedio)( ?[(/±].*)?"
)
# These can be an observation's name as well, so they count only after one of the above.
_LIKELY = re.compile(
    r"m|n|count|s\.?d|std?\.? ?(dev\w*|err\w*)?|stdev\S*|standard (deviation|error)|s\.?e\.?m?"
    r"|var(iance)?|min(imum)?|max(imum)?|range|iqr|cv|mode|skew(ness)?|kurtosis|missing|q[13]|\d\d%"
)
_LONGEST_FOOTER = 8


def without_preamble(rows: list[Row], skip: int | None) -> list[Row]:
    """Less what the formats of expression data put around their tables, by their own rules."""
    if skip is None and len(rows) > 3 and rows[0][1][0] in ("#1.2", "#1.3"):  # GCT
        sizes = rows[1][1]
        annotations = int(float(sizes[3])) if filled(sizes) == 4 and has_number(sizes[3:]) else 0
        return [rows[2], *rows[3 + annotations :]]
    if any(str(row[0]).startswith("!series_matrix_table_") for _, row in rows[:300] + rows[-1:]):
        return [(k, row) for k, row in rows if not str(row[0]).startswith("!")]  # GEO
    return rows


def without_margins(rows: list[Row], skip: int | None, path: Path, notes: list[str]) -> list[Row]:
    """Less the titles, comments and footnotes, which are emptier than the table's rows."""
    if not rows:
        raise InputError(f"{path} holds no table. Check that it is the right file.")
    usual = float(np.median([filled(row) for _, row in rows[len(rows) // 3 :]]))

    def short(row: list[Any]) -> bool:
        # A header above row names has one cell less.
        cornered = filled(row) == usual - 1 and (row[0] == "" or usual > 2)
        return is_text(first_cell(row)) and filled(row) <= usual / 2 + 0.5 < usual and not cornered

    def comment(row: list[Any]) -> bool:
        marked = str(row[0]).startswith("#") and is_text(row[0]) and filled(row) < usual
        # An observation may be called #4, and lack a value.
        return marked and not (
            len(row) >= usual and re.fullmatch(r"#\S+", row[0]) and has_number(row[1:])
        )

    # NumPy writes its header as a comment, which between spaces makes one cell too many.
    top = next((k for k, (_, row) in enumerate(rows) if not str(row[0]).startswith("#")), 0)
    if (
        top
        and rows[top - 1][1][0] == "#"
        and filled(rows[top - 1][1]) == usual + 1
        and has_number(rows[top][1])
    ):
        rows = [*rows[: top - 1], (rows[top - 1][0], rows[top - 1][1][1:]), *rows[top:]]
    kept = [(k, row) for k, row in rows if not comment(row)] or rows
    if skip is None:
        # The header is the first row of text that is as full as the data, or nearly.
        names = [k for k, (_, row) in enumerate(kept[:30]) if not has_number(row)]
        top = max(names, key=lambda k: (min(filled(kept[k][1]), usual), -k), default=0)
        above = [row for _, row in kept[:top]]
        if all(short(row) or (not has_number(row) and filled(row) < usual - 1) for row in above):
            kept = kept[top:]
        while len(kept) > 1 and short(kept[0][1]) and filled(kept[1][1]) > filled(kept[0][1]) - 1:
            kept = kept[1:]
    while len(kept) > 1 and short(kept[-1][1]) and not has_number(kept[-1][1]):
        kept.pop()
    if skipped := sorted({k for k, _ in rows} - {k for k, _ in kept}):
        notes.append(f"Skipped the titles or remarks in row {listing(skipped)} of {path.name}.")
    return kept


def first_table(
    rows: list[Row], names: list[Any] | None, path: Path, notes: list[str]
) -> list[Row]:
    """The rows before a second table, which starts with a header after a title or a gap.

    The same header above rows that carry on as before is only a new page.
    """
    if len(rows) < 3 or names is None:
        return rows
    step, full = min(b[0] - a[0] for a, b in itertools.pairwise(rows[:50])), filled(rows[0][1])
    starts, end = [], len(rows)
    for k in range(1, len(rows) - 1):
        row = rows[k][1]
        if is_text(row[-1] or row[len(row) // 2]) or filled(row) <= 1 or row == names:
            heads = row == names or (sum(map(is_text, row)) > 1 and not has_number(row))
            if not (heads and has_number(rows[k + 1][1])):
                continue
            top = k
            while (
                top > 1
                and filled(rows[top - 1][1]) <= 1 < full
                and is_text(first_cell(rows[top - 1][1]))
            ):
                top -= 1
            apart = top < k or rows[k][0] - rows[k - 1][0] > step
            if apart and (
                top < k or row != names or not _carries_on(rows[:k], rows[k + 1][1], names)
            ):
                starts.append(rows[k][0])
                end = min(end, top)
    if starts:
        notes.append(
            f"{path.name} has more tables, with their headers in row {listing(starts)}. Only the "
            f"first was read; skip={starts[0] - 1} (--skip) reads the next."
        )
    return rows[:end]


def _carries_on(before: list[Row], row: list[Any], names: list[Any]) -> bool:
    if names[0] != "" and not is_text(row[0]):
        return True
    labels = [str(each[0]) for _, each in before]
    return str(row[0]) not in labels and 0 <= len(str(row[0])) - len(labels[-1]) <= 1


def without_summaries(rows: list[Row], names: list[Any] | None, notes: list[str]) -> list[Row]:
    """Less repeated headers, and labelled rows of statistics at the foot."""
    kept = [(k, row) for k, row in rows if row != names]
    for place in range(len(kept) - 1, 0, -1):
        label = str(first_cell(kept[place][1])).lower().rstrip(":. ")
        if _SURE.fullmatch(label) or (
            label in ("n", "count") and place == len(kept) - 1 < len(rows) - 1
        ):
            kept = kept[:place]
        elif not _LIKELY.fullmatch(label):
            break
    if skipped := sorted({k for k, _ in rows} - {k for k, _ in kept}):
        notes.append(f"Skipped the totals, statistics or repeated names in row {listing(skipped)}.")
    return kept


def without_totals(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Less the last rows, if their values are the sums, means or deviations of the others."""
    numeric = np.flatnonzero([dtype.kind == "f" for dtype in frame.dtypes.iloc[:40]])[-12:]
    if len(numeric) < 2:
        return frame
    values = frame.iloc[:, numeric].to_numpy()
    for count in range(min(_LONGEST_FOOTER, len(values) - 4), 0, -1):
        # Footers are rare, so a column or two rule most counts out.
        if _summarise(values[-count:, -2:], values[:-count, -2:]) and _summarise(
            values[-count:], values[:-count]
        ):
            notes.append(
                f"Skipped the last {f'{count} rows' if count > 1 else 'row'} of the table: "
                "the values are the sums, means or standard deviations of the rows above."
            )
            return frame.iloc[:-count]
    return frame


def _summarise(footer: Any, body: Any) -> bool:
    body = pd.DataFrame(body)
    total, spread, counts = body.sum().to_numpy(), body.std().to_numpy(), body.count().to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = [total, total / counts, spread, spread * np.sqrt(1 - 1 / counts)]

    def matches(row: Any) -> bool:
        used = ~np.isnan(row) & (spread > 0)
        # By chance, a row is this near to a statistic in about one column of a hundred.
        near = 0.01 * spread[used]
        enough = used.sum() >= min(3, len(row))
        return (
            enough
            and any((np.abs(row[used] - each[used]) <= near).all() for each in statistics)
            and not any((body.to_numpy()[:, used] == row[used]).all(axis=1))
        )

    return all(map(matches, footer))
