"""A correlation table as papers print it: one triangle, stars, numbering, means beside it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import listing
from .cells import Cell, filled

_ENTRY = re.compile(r"([(\[]?)([+-]?)\s*(\d+[.,]?\d*|[.,]\d+)[)\]]?\s*([*\u2020\u2021+]*|[a-c]|ns)")
_NUMBERING = re.compile(r"\(?(\d+)(\.0|[.):])?")
_DASHES = {"-", "--", "---", "\u2013", "\u2014"}
_BLANKS = {"", "na", "nan", "."} | _DASHES
_LARGEST = 500  # variables


def _entry(cell: Cell) -> float | None:
    """NaN for a blank, and None for anything that is no entry."""
    if isinstance(cell, int | float):
        return float(cell)
    text = str(cell)
    if text.lower() in _BLANKS:
        return np.nan
    match = _ENTRY.fullmatch(text.replace("\u2013", "-"))
    return None if match is None else float(match[2] + match[3].replace(",", "."))


def _number(cell: Cell) -> int | None:
    match = _NUMBERING.fullmatch(str(cell))
    return None if match is None else int(match[1])


def matrix(rows: list[list[Any]], spaced: bool, notes: list[str]) -> pd.DataFrame | None:
    """Return the whole matrix, or None if these rows are not such a table."""
    if not 3 <= len(rows) <= _LARGEST + 20:
        return None
    for heading in range(min(6, len(rows) - 3)):
        square = _below(rows[heading], rows[heading + 1 :], spaced, notes)
        if square is not None:
            return square
    ragged = [[_entry(cell) for cell in row if cell != ""] for row in rows]
    if [len(row) for row in ragged] == list(range(1, len(rows) + 1)):  # as for LISREL and Mplus
        names = [f"V{k + 1}" for k in range(len(rows))]
        return _below(["", *names], [[name, *row] for name, row in zip(names, rows)], False, notes)
    return None


def of_frame(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame | None:
    """Return the same for a table that another program has read."""
    if len(frame) > _LARGEST or abs(frame.shape[0] - frame.shape[1]) > 8:
        return None
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    names = [str(name) for name in frame.columns]
    labelled = isinstance(cells[0][0], str) and _entry(cells[0][0]) is None
    if not labelled:
        labels = (
            names if frame.index.dtype.kind == "i" and len(frame) == len(names) else frame.index
        )
        names = ["", *names]
        cells = [[f"{label} ", *row] for label, row in zip(labels, cells)]
    cells = [
        [row[0], *(cell.strip() if isinstance(cell, str) else cell for cell in row[1:])]
        for row in cells
    ]
    return _below(names, cells, False, notes)


def _below(
    header: list[Any], rows: list[list[Any]], spaced: bool, notes: list[str]
) -> pd.DataFrame | None:
    """Return the matrix that stands below this header, or None if there is none."""
    header = header[: max((k + 1 for k, cell in enumerate(header) if cell != ""), default=0)]
    counted = [k for k, cell in enumerate(header) if _number(cell) is not None]
    numbered = len(counted) > 1 and [_number(header[k]) for k in counted] == list(
        range(1, len(counted) + 1)
    )
    if spaced:
        return _spaced(header, rows, counted if numbered else None, notes)
    places = counted if numbered else list(range(1, len(header)))
    body = [row for row in rows if filled(row[1:]) or (numbered and _NUMBERING.match(str(row[0])))]
    if numbered:
        body = [row for row in body if _NUMBERING.match(str(row[0]))] or body
    if len(places) < 2 or len(body) - len(places) not in (0, 1) or not places[0]:
        return None
    cells = [[row[k] if k < len(row) else "" for k in places] for row in body]
    cells = [row + [""] * (len(body) - len(row)) for row in cells]
    # The numbering may have a column of its own.
    labels = [row[1] if _number(row[0]) is not None and places[0] > 1 else row[0] for row in body]
    beside = [
        cell
        for k, cell in enumerate(header)
        if k not in places and k and _entry(body[0][k] if k < len(body[0]) else "") is not None
    ]
    square = _whole(cells, labels, numbered, notes)
    if square is not None and beside:
        notes.append(f"Left out {listing(beside)}, which stood beside the correlations.")
    return square


def _spaced(
    header: list[Any], rows: list[list[Any]], counted: list[int] | None, notes: list[str]
) -> pd.DataFrame | None:
    """Between spaces there are no empty cells, so the triangle shows in the rows' lengths."""
    labels, cells = [], []
    for row in rows:
        words = max((k + 1 for k, cell in enumerate(row) if _entry(cell) is None), default=0)
        if words < len(row) or (words and _number(row[0]) is not None):
            labels.append(" ".join(map(str, row[:words])))
            cells.append(row[words:])
    p = len(cells)
    lengths = [len(row) for row in cells]
    if p < 3 or not all(labels) or len(counted or header) not in (p - 1, p, p + 1):
        return None
    if lengths in (list(range(p, 0, -1)), list(range(p - 1, -1, -1))):
        cells = [[""] * (p - len(row)) + row for row in cells]
    elif lengths not in (list(range(1, p + 1)), list(range(p)), [p] * p):
        return None
    return _whole(
        [row + [""] * (p - len(row)) for row in cells], labels, counted is not None, notes
    )


def _whole(
    cells: list[list[Any]], labels: list[Any], numbered: bool, notes: list[str]
) -> pd.DataFrame | None:
    """Return the labelled matrix from one or both of its triangles, or None if they are none."""
    p = len(cells)
    entries = []
    for row in cells:
        entries.append([_entry(cell) for cell in row])
        if None in entries[-1]:
            return None
    values = np.array(entries, float)
    lower = values[np.tril_indices(p, -1)]
    upper = values.T[np.tril_indices(p, -1)]
    halved = np.isnan(lower).all() or np.isnan(upper).all()
    dressed = any(
        isinstance(c, str) and (c in _DASHES or c.endswith("*")) for row in cells for c in row
    )
    both = np.where(np.isnan(lower), upper, lower)
    if (
        p < 3
        or np.isnan(both).any()
        or not (halved or ((dressed or numbered) and (lower == upper).all()))
    ):
        return None
    reliable = np.array([str(row[k]).startswith(("(", "[")) for k, row in enumerate(cells)])
    diagonal = np.where(np.isnan(values.diagonal()) | reliable, 1.0, values.diagonal())
    values[np.tril_indices(p, -1)] = values.T[np.tril_indices(p, -1)] = both
    np.fill_diagonal(values, diagonal)
    if (diagonal <= 0).any() or (values**2 > 1.001 * np.outer(diagonal, diagonal)).any():
        return None
    if reliable.any():
        notes.append("Took the bracketed numbers on the diagonal for reliabilities, and used 1.")
    elif (diagonal < 1).any() and (diagonal <= 1).all() and (dressed or numbered):
        notes.append("Took the diagonal for variances. If it holds reliabilities, replace it by 1.")
    names = [
        re.sub(
            r"^\(?\d+[.):]\s*(?=\D)|^\d+\s+(?=\D)" if numbered else r"^\d+\.\s+",
            "",
            str(label).strip(),
        )
        for label in labels
    ]
    return pd.DataFrame(values, index=names, columns=names)
