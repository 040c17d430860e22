"""Reading dates and times of day, however they are spelled, and refusing what could be misread.

A spelling is judged on the whole column: 01/02/2024 is a date if another row holds 13/02/2024.
"""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._types import Array

DAY = 86_400.0  # seconds

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january", "feb february", "mar march", "apr april", "may", "jun june", "jul july",
            "aug august", "sep sept september", "oct october", "nov november", "dec december",
        ),
        1,
    )
    for name in names.split()
}  # fmt: skip
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?(?P<date>.*?)"
    r"(?:(?:^|,?\s+(?:at\s+)?|t)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:[a-z]{1,5})?\s*"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?"
)
_PIECES = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)")
_SPELLINGS_OF_DIGITS = {
    6: ("%Y%m", "%y%m%d", "%d%m%y", "%m%d%y"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    12: ("%Y%m%d%H%M",),
    14: ("%Y%m%d%H%M%S",),
}
_YEARS = (1800, 2200)


class Dates(NamedTuple):
    """Seconds since 1970, with NaN for what is missing. A time of day alone falls on day 0."""

    instants: Array  # in which an interval is the time that has passed
    local: Array  # on the clock of the place, which gives the hour and the day of the week
    dated: bool = True  # False for times of day alone


class AmbiguousError(InputError):
    """A column holds dates that can be read in more than one way."""

    of_order = False  # whether they are surely dates, and only the order of their parts is in doubt


def of_datetimes(column: pd.Series) -> Dates:
    """Convert a column that pandas holds as datetimes, with or without a time zone."""
    local = column.dt.tz_localize(None)
    instants = local if column.dt.tz is None else column.dt.tz_convert(None)
    return Dates(_seconds(instants), _seconds(local))


def _seconds(stamps: Any) -> Array:
    """Return the seconds since 1970 of dates that have no time zone."""
    elapsed = (pd.Series(stamps) - pd.Timestamp(0).as_unit("s")) / pd.Timedelta(seconds=1)
    return elapsed.to_numpy(float, na_value=np.nan)


def _ambiguous(name: Hashable, example: object, why: str) -> AmbiguousError:
    """Make the error for a column whose dates could be misread."""
    return AmbiguousError(
        f"time holds {listing([example])} in {listing([name])}, which is neither a number nor a "
        f"date that can be read in only one way: {why}. Write that column as 2024-01-31, convert "
        "it to dates, or number the occasions 1, 2, 3 and so on."
    )


def of_text(name: Hashable, column: pd.Series) -> Dates | None:
    """Read a column of text, or of Python's dates and times. Returns None if it is neither."""
    codes, texts = pd.factorize(column.map(str, na_action="ignore"))
    stamps = [_STAMP.fullmatch(text.strip().lower()) for text in texts]
    if not len(texts) or not all(stamps):
        return None
    parts = pd.DataFrame([stamp.groupdict() for stamp in stamps if stamp])
    hour, minute, second, hours, minutes = (
        parts[part].fillna("0").str.replace(",", ".").to_numpy(float)
        for part in ("hour", "minute", "second", "hours", "minutes")
    )
    half = parts.half.fillna("").str[:1].to_numpy()
    if ((hour > np.where(half == "", 24, 12)) | (minute > 59) | (second >= 61)).any():
        return None
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    local = 3600 * hour + 60 * minute + second
    if dated := bool((parts.date != "").any()):
        day_codes, days = pd.factorize(parts.date)
        midnights = _days(name, list(days))
        if midnights is None:
            return None
        local = local + midnights[day_codes]
    elif parts.hour.isna().any():
        return None
    offset = np.where(parts.sign == "-", -1, 1) * (3600 * hours + 60 * minutes)
    instants, local = (np.append(each, np.nan)[codes] for each in (local - offset, local))
    return Dates(instants, local, dated)


def _days(name: Hashable, texts: list[str]) -> Array | None:
    """Return the midnight of each distinct date, under the one order that suits all of them."""
    if all(text.isdigit() for text in texts):
        dates = of_numbers(name, np.array(texts, float))
        return None if dates is None else dates.local
    pieces = [[digits or word for digits, word in _PIECES.findall(text)] for text in texts]
    if any(len(each) not in (2, 3) for each in pieces):
        return None
    readings = {}
    for order in ("ymd", "dmy", "mdy"):
        days = [_date(each, order) for each in pieces]
        if all(day is not None for day in days):
            readings[order] = np.array(days, "M8[D]").astype(float) * DAY
    if not readings and all(len(each) == 2 and "".join(each).isdigit() for each in pieces):
        raise _ambiguous(name, texts[0], "it has no year")
    # With two digits, a day that is read as the year spreads the dates over decades.
    if "ymd" in readings and len(readings) > 1:
        first = np.ptp(readings["ymd"])
        last = np.ptp(list(readings.values())[1])
        if first > 5 * last:
            del readings["ymd"]
        elif last > 5 * first:
            readings = {"ymd": readings["ymd"]}
    return _only_reading(name, texts[0], list(readings.values()))


def _only_reading(name: Hashable, example: object, readings: list[Array]) -> Array | None:
    """Return the reading on which all orders agree, or None if there is none.

    It raises if two orders give different dates.
    """
    if any(not np.array_equal(each, readings[0]) for each in readings):
        error = _ambiguous(name, example, "its day, month and year could stand in another order")
        error.of_order = True
        raise error
    return readings[0] if readings else None


def _date(pieces: list[str], order: str) -> np.datetime64 | None:
    """Return the date that the pieces give in this order, or None if they give none.

    A year of four digits or a month's name settles the order by itself.
    """
    if len(pieces) == 3 and len(pieces[0]) == 4 and pieces[0].isdigit():
        order = "ymd"
    elif len(pieces) == 2:
        order = "ym" if len(pieces[0]) == 4 and pieces[0].isdigit() else "my"
    elif pieces[0] in _MONTHS:
        order = "mdy"
    elif pieces[1] in _MONTHS:
        order = "dmy"
    part = {"d": "1"} | dict(zip(order, pieces))
    month = str(_MONTHS.get(part["m"], part["m"]))
    digits = (part["y"] + month + part["d"]).isdigit() and len(month) <= 2 and len(part["d"]) <= 2
    if not digits or len(part["y"]) not in ((2, 4) if len(pieces) == 3 else (4,)):
        return None
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 1900 if year >= 69 else 2000  # as POSIX has it
    try:
        return np.datetime64(f"{year:04}-{int(month):02}-{int(part['d']):02}")
    except ValueError:
        return None


def of_numbers(name: Hashable, values: Array) -> Dates | None:
    """Read numbers such as 20240115 as dates. Returns None if they are plain numbers.

    Numbers that look like dates but do not say which, such as 15.01 or 240115, are refused.
    """
    distinct, codes = np.unique(values[np.isfinite(values)], return_inverse=True)
    if len(distinct) < 2 or distinct[0] < 1:
        return None
    if (distinct % 1).any():
        _refuse_day_and_month(name, distinct)
        return None
    width = len(f"{distinct[-1]:.0f}")
    width += width % 2  # a number has lost its leading zero
    if width not in _SPELLINGS_OF_DIGITS or distinct[0] < 10 ** (width - 2):
        return None
    texts = pd.Series([f"{value:0{width}.0f}" for value in distinct])
    readings = {}
    for spelling in _SPELLINGS_OF_DIGITS[width]:
        stamps = pd.to_datetime(texts, format=spelling, errors="coerce")
        if stamps.dt.year.between(*_YEARS).all() and (stamps.dt.strftime(spelling) == texts).all():
            readings[spelling] = _seconds(stamps)
    certain = [reading for spelling, reading in readings.items() if "%Y" in spelling]
    if readings and not certain and np.ptp(np.diff(distinct)) > 0:
        raise _ambiguous(name, texts[0], "it may be a date whose year has two digits")
    seconds = _only_reading(name, texts[0], certain)
    if seconds is None:
        return None
    local = np.full(len(values), np.nan)
    local[np.isfinite(values)] = seconds[codes]
    return Dates(local, local)


def _refuse_day_and_month(name: Hashable, distinct: Array) -> None:
    """Raise if these sorted numbers look like 15.01, 01.15 or 2024.01, which count no time."""
    before = np.floor(distinct)
    after = np.round(100 * (distinct % 1), 6)
    if (after % 1).any() or after.min() < 1 or before[0] == before[-1]:
        return
    even = np.ptp(np.round(np.diff(distinct), 6)) == 0 and len(distinct) > 2
    if not even and (after.max() <= 12 or (after.max() <= 31 and before[-1] <= 12)):
        raise _ambiguous(name, float(distinct[0]), "it looks like two parts of a date")
