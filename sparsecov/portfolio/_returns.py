"""Checking a table of returns."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.columns.containers import as_frame
from .._data.variables import Variables, floats
from .._errors import DataWarning, InputError, listing, warn

_GAP = 10  # times the usual step between dates; holidays and closures stay below it


def checked(returns: Any) -> pd.DataFrame:
    """Simple returns as floats, oldest first."""
    returns = as_frame(returns)
    frame = (
        returns if isinstance(returns, pd.DataFrame) else pd.DataFrame(floats(returns, "returns"))
    )
    Variables.of(frame.columns, frame.shape[1])
    frame = _dated(frame)
    if others := [name for name, dtype in frame.dtypes.items() if dtype.kind not in "fiu"]:
        raise InputError(f"Column {listing(others)} holds no returns. Put dates in the index.")
    frame = pd.DataFrame(floats(frame, "returns"), frame.index, frame.columns)
    if frame.empty:
        raise InputError("returns is empty. Pass one row per date and one column per asset.")
    _refuse(
        frame,
        ~np.isfinite(frame),
        "is missing or infinite. Fill the gap, or drop that date or asset; after pct_change(), "
        "drop the first row.",
    )
    if (
        len(frame) > 5
        and (levels := (frame > 0).all() & ((frame.median() > 0.5) | _drifts(frame))).any()
    ):
        raise InputError(
            f"Column {listing(frame.columns[levels])} is always positive, like prices or gross "
            "returns. Pass simple returns: prices.pct_change().dropna()."
        )
    _refuse(
        frame, frame < -1, "is a loss of more than 100%. If these are percentages, divide by 100."
    )
    return frame


def _drifts(frame: pd.DataFrame) -> pd.Series:
    """Say whether a column moves far less from one date to the next than returns would."""
    return (frame.diff().std() < 0.3 * frame.std()) & (frame.median() > 0.02)


def _refuse(frame: pd.DataFrame, bad: pd.DataFrame, problem: str) -> None:
    if bad.any(axis=None):
        row, column = np.argwhere(bad.to_numpy())[0]
        raise InputError(
            f"The return of {listing([frame.columns[column]])} at {frame.index[row]} {problem}"
        )


def _dated(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the returns with their dates as the index, after checking those."""
    if (
        isinstance(frame.index, pd.RangeIndex)
        and frame.shape[1]
        and frame.dtypes.iloc[0].kind not in "fiu"
    ):
        frame = frame.set_index(frame.columns[0])
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    elif frame.index.dtype.kind not in "Mfiu":
        try:
            frame = frame.set_axis(pd.to_datetime(frame.index, format="ISO8601"))
        except (ValueError, TypeError):
            raise InputError(
                "The index of returns must hold dates. Convert it with pandas.to_datetime."
            ) from None
    dates = frame.index
    if not (dates.is_unique and dates.is_monotonic_increasing):
        raise InputError(
            "The dates of returns must rise and not repeat. Sort them with sort_index()."
        )
    if dates.dtype.kind == "M" and len(dates) > 2:
        steps = dates[1:] - dates[:-1]
        if steps.max() > max(_GAP * steps.median(), pd.Timedelta(days=5)):
            k = int(steps.argmax())
            warn(
                f"The returns have a gap from {dates[k]:%Y-%m-%d} to {dates[k + 1]:%Y-%m-%d}. "
                "The rows on either side were treated as consecutive.",
                DataWarning,
            )
    return frame


def periods_per_year(dates: pd.Index) -> float:
    """252, 52, 12 and so on if the dates come near that rate; 1 if there are no dates."""
    if dates.dtype.kind != "M":
        return 1.0
    steps = (dates[1:] - dates[:-1]) / pd.Timedelta(days=365.25)
    rate = 1 / float(np.mean(steps[steps <= max(_GAP * np.median(steps), 5 / 365)]))
    usual = min((1, 2, 4, 12, 26, 52, 252, 365), key=lambda count: abs(np.log(rate / count)))
    return float(usual) if abs(rate / usual - 1) < 0.15 else rate
