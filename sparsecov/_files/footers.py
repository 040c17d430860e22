"""Rows of statistics below a table. They are left out only if their values prove it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import listing
from .._types import Array

_NAMES = {
    "sum": "totals?|sum|summe|gesamt|somme",
    "mean": "means?|average|avg|mittelwert|moyenne|promedio",
    "median": "median",
}
_SURE = {
    name: re.compile(rf"((grand|sub|column|overall) ?)?({words})( ?[(/±].*)?")
    for name, words in _NAMES.items()
}
# These can be an observation's name as well, so they count only beside one of the above.
_LIKELY = re.compile(
    r"m|n|count|s\.?d|std?\.? ?(dev\w*|err\w*)?|stdev\S*|standard (deviation|error)|s\.?e\.?m?"
    r"|var(iance)?|min(imum)?|max(imum)?|range|iqr|cv|mode|skew(ness)?|kurtosis|missing|q[13]|\d\d%"
)
_LONGEST, _COLUMNS = 8, 12  # rows of a footer; and the columns that are looked at
_NEAR = 0.01  # standard deviations


def _plain(label: Any) -> str:
    return str(label).lower().rstrip(":. ")


def _sure(label: Any) -> str | None:
    return next((name for name, words in _SURE.items() if words.fullmatch(_plain(label))), None)


def names_statistic(label: Any) -> bool:
    return bool(_sure(label) or _LIKELY.fullmatch(_plain(label)))


def without_footer(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return the frame without any totals or means that stand below the observations."""
    kinds = np.array([dtype.kind for dtype in frame.dtypes])
    if not (kinds == "f").any() or len(frame) < 3:
        return frame
    values = frame.iloc[:, np.flatnonzero(kinds == "f")[:200][-_COLUMNS:]].to_numpy()
    labels = [frame.iloc[:, k] for k in np.flatnonzero(kinds == "O")[:2]]
    if frame.index.dtype.kind == "O":
        labels.append(frame.index.to_series())
    last = np.flatnonzero(~np.isnan(values).all(axis=1))[-_LONGEST:]
    if len(last) < 3:
        return frame
    start = next(
        (
            k
            for each in labels
            if (k := _labelled(values, each, last[2 * (len(last) < _LONGEST) :], notes))
        ),
        None,
    )
    start = start or _unlabelled(values, last[-1], labels, notes)
    if start is None:
        return frame
    while frame.iloc[start - 1].isna().all():
        start -= 1
    return frame.iloc[:start]


def _labelled(values: Array, labels: pd.Series, last: Array, notes: list[str]) -> int | None:
    """Return where a labelled footer starts. A label that several rows share is a group's."""
    footer: list[int] = []
    for k in last[::-1].tolist():
        if not names_statistic(labels.iloc[k]) or (labels == labels.iloc[k]).sum() > 1:
            break
        footer.insert(0, k)
    for first, start in enumerate(footer):
        rows = footer[first:]
        statistics = _Statistics(values[:start])
        proven = [
            _equals(values[k], statistics[name], statistics["sd"])
            for k in rows
            if (name := _sure(labels.iloc[k]))
        ]
        if proven and all(proven):
            names = listing(labels.iloc[rows])
            notes.append(
                f"Skipped the last rows, {names}: they are totals or statistics of the rest."
            )
            return start
    if doubtful := [labels.iloc[k] for k in footer if _sure(labels.iloc[k])]:
        notes.append(
            f"The row {listing(doubtful)} was kept, as its values are not that statistic of the "
            "rows above. Delete it if it is no observation."
        )
    return None


def _unlabelled(values: Array, last: int, labels: list[pd.Series], notes: list[str]) -> int | None:
    """Look for a footer without labels, by its sums.

    An observation may happen to equal the means, but none lies as far out as a sum.
    """
    row, body = values[last], values[:last]
    named = any(
        isinstance(each.iloc[last], str) and not each.iloc[last].isdigit() for each in labels
    )
    if last < 4 or np.count_nonzero(row == row) < 2 or named:
        return None
    statistics = _Statistics(body)
    equal = [
        name
        for name in ("sum", "mean", "sd")
        if _equals(row, statistics[name], statistics["sd"], False)
    ]
    if not equal or (body == row).all(axis=1).any():
        return None
    if "sum" in equal and not (np.abs(row) <= np.fmax.reduce(np.abs(body), axis=0)).any():
        notes.append("Skipped the last row: its values are the sums of the rows above.")
        return last
    what = {"sum": "sums", "mean": "means", "sd": "standard deviations"}[equal[-1]]
    notes.append(
        f"The last row equals the {what} of the rows above. It was kept; delete it if it is no "
        "observation."
    )
    return None


class _Statistics(dict[str, Array]):
    """Each computed when first asked for."""

    def __init__(self, body: Array) -> None:
        self._body = pd.DataFrame(body, copy=False)

    def __missing__(self, name: str) -> Array:
        with np.errstate(all="ignore"):
            self[name] = getattr(self._body, "std" if name == "sd" else name)().to_numpy()
        return self[name]


def _equals(row: Array, statistic: Array, spread: Array, rounded: bool = True) -> bool:
    """Say whether a row equals the statistic in every column that varies.

    A labelled row may be `rounded` to one or two decimals.
    """
    used = ~np.isnan(row) & (spread > 0)
    row = row[used]
    statistic = statistic[used]
    near = np.abs(row - statistic) <= _NEAR * spread[used]
    for digits in (1, 2) if rounded else ():
        near |= row == statistic.round(digits)
    return bool(used.any() and near.all())
