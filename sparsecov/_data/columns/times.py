"""Any times as steps, whether they come from `time=`, an index or a file.

The step is the median interval between consecutive rows of a series. Two rows are one step apart
if their interval is from a half to one and a half steps, so late answers, months of unequal length
and a change to summer time lose no lag. If no date falls on a weekend, weekends do not count.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._files.text import MISSING
from ..._types import Array
from . import dates
from .dates import DAY

_UNITS = (
    ("year", 365.25 * DAY), ("month", 30.44 * DAY), ("week", 7 * DAY), ("day", DAY),
    ("hour", 3600.0), ("minute", 60.0), ("second", 1.0),
)  # fmt: skip
_MONDAY = 3  # days to add to those since 1970, so that weeks start on a Monday


class Clock(NamedTuple):
    """One column of times as numbers, with NaN for what is missing."""

    name: Any
    values: Array
    seconds: bool = False  # whether the values are seconds, and not in a unit of the user's
    local: Array | None = None  # the seconds on the clock of the place, for dates or times of day
    dated: bool = False

    def take(self, which: Array) -> "Clock":
        """Return the clock of some of the rows."""
        local = None if self.local is None else self.local[which]
        return self._replace(values=self.values[which], local=local)

    @property
    def hours(self) -> Array:
        """Each row's hour of the day, from 0 to 23."""
        if self.local is None:
            raise InputError(f"{listing([self.name])} holds no times of day, so it has no hour.")
        return self.local % DAY // 3600

    @property
    def weekdays(self) -> Array:
        """Each row's day of the week, from 0 for Monday. Plain numbers are taken to count days."""
        if self.dated and self.local is not None:
            return (self.local // DAY + _MONDAY) % 7
        return np.floor(self.values) % 7

    @property
    def skips_weekends(self) -> bool:
        """Whether these are dates of which none falls on a Saturday or a Sunday."""
        return self.dated and not (self.weekdays >= 5).any()

    @property
    def elapsed(self) -> Array:
        """The values, less all the weekends if no date falls on one."""
        if self.local is None or not self.skips_weekends:
            return self.values
        return self.values - 2 * DAY * ((self.local // DAY + _MONDAY) // 7)


def clock_of(name: Hashable, column: pd.Series) -> Clock:
    """Read a column of numbers, dates, times of day, periods or ordered labels."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = pd.Series(column.cat.categories)
        if column.dtype.ordered and pd.to_numeric(labels, errors="coerce").isna().any():
            return Clock(name, column.cat.codes.where(column.notna()).to_numpy(float))
        column = pd.Series(np.asarray(column))
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "m":
        return Clock(name, column.dt.total_seconds().to_numpy(float, na_value=np.nan), True)
    if column.dtype.kind == "M":
        return _of_dates(name, dates.of_datetimes(column))
    if column.dtype.kind not in "fiub":
        column = column.mask(column.astype(str).str.strip().str.lower().isin(MISSING))
        numbers = pd.to_numeric(column.map(str, na_action="ignore"), errors="coerce")
        unread = numbers.isna() & column.notna()
        if unread.any():
            return _of_dates(name, dates.of_text(name, column) or _refuse(name, column[unread]))
        column = numbers
    values = column.to_numpy(float, na_value=np.nan)
    spelled = dates.of_numbers(name, values)
    return Clock(name, values) if spelled is None else _of_dates(name, spelled)


def _of_dates(name: Hashable, read: dates.Dates) -> Clock:
    return Clock(name=name, values=read.instants, seconds=True, local=read.local, dated=read.dated)


def _refuse(name: Hashable, texts: pd.Series) -> dates.Dates:
    """Raise an error that quotes a cell which is no date, if one can be found among the first."""

    def readable(text: Any) -> bool:
        try:
            return dates.of_text(name, pd.Series([text])) is not None
        except dates.AmbiguousError:
            return True

    distinct = texts.drop_duplicates().tolist()
    example = next((text for text in distinct[:2000] if not readable(text)), distinct[0])
    raise InputError(
        f"time holds {listing([example])} in {listing([name])}, which is neither a number nor a "
        "date that is written like the others. Write that column as numbers, as 2024-01-31 or "
        "2024-01-31 09:00, or convert it to dates."
    )


def step_of(intervals: Array) -> float:
    """Return the median of the positive intervals.

    If over half of the occasions were missed, that is two steps or more. The intervals are then
    whole multiples of their lower quartile, which is returned instead.
    """
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return 1.0
    quartile, median = np.quantile(intervals, [0.25, 0.5], method="lower")
    multiples = intervals[intervals < 3.5 * quartile] / quartile
    if median > 1.5 * quartile and np.mean(np.abs(multiples - np.round(multiples)) < 0.25) > 0.9:
        return float(quartile)
    return float(median)


def in_steps(intervals: Array, step: float) -> Array:
    """Return each interval in whole steps. One of under half a step counts as 2: it is no lag."""
    ratios = np.round(intervals / step, 9)
    return np.where(np.abs(ratios - 1) <= 0.5, 1.0, np.maximum(np.round(ratios), 2.0))


def in_words(step: float, clock: Clock) -> str:
    """Describe a step of this clock, such as "2 hours"."""
    if not clock.seconds:
        return f"{step:.6g} in {listing([clock.name])}"
    weekdays = clock.skips_weekends and step < 4.5 * DAY
    if clock.skips_weekends and not weekdays:
        step *= 7 / 5
    unit, size = next((each for each in _UNITS if step >= 0.95 * each[1]), _UNITS[-1])
    count = float(f"{step / size:.2g}")
    words = f"{count:g} {unit}" + ("" if count == 1 else "s")
    return f"{words}, not counting weekends" if weekdays else words
