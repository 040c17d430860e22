"""Giving the rows their subjects and their order in time."""

import contextlib
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, counted, listing
from ..._files.attributes import IN_TIME, MERGED
from ..._types import Array
from ..columns import dates, times
from ..columns.roles import Covariate, Roles
from ..columns.times import Clock
from .design import Cycle, Rows

_COLUMNS_SEARCHED = 20  # for dates that were not named as the time


def described(
    frame: pd.DataFrame, given: Roles, filled: Array, lags: bool, by_index: bool, notes: list[str]
) -> Rows:
    """Describe the rows that have values, which are at the positions `filled`.

    They are put in time order if the user has declared one, by `time` or by asking for `lags`. With
    `by_index`, an index of dates declares it too. Without times, an empty row is a missed occasion.
    """
    rows = Rows(np.arange(len(frame)), frame.index, tuple(given.covariates), given.weights)
    if given.subject is not None:
        rows = _with_subjects(rows, *given.subject, frame, filled, notes)
    if given.time:
        clocks = [times.clock_of(name, column) for name, column in given.time]
        return _by_time(rows, given.time, clocks, filled)
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) or frame.attrs.get(IN_TIME)
    if lags or (by_index and dated):
        return _by_index(rows, frame, filled, lags, notes)
    return rows.take(filled)


def _with_subjects(
    rows: Rows,
    name: Hashable,
    column: pd.Series,
    frame: pd.DataFrame,
    filled: Array,
    notes: list[str],
) -> Rows:
    """Check the column of subjects, and return the rows with its codes and labels."""
    _require_present("subject", name, column.isna().to_numpy(), rows, filled)
    _require_exact(name, column, frame, notes)
    codes, labels = pd.factorize(column)
    subject = Covariate(name, np.where(codes < 0, np.nan, codes), groups=True)
    rows = replace(rows, subject=subject, subject_labels=np.asarray(labels, dtype=object))
    _require_distinct(rows.take(filled), column.iloc[filled])
    return rows


def _by_index(rows: Rows, frame: pd.DataFrame, filled: Array, lags: bool, notes: list[str]) -> Rows:
    """Order the `filled` rows by the dates in the index, or else as they stand in each series."""
    series = _series(rows)
    index = frame.index.to_series(name=frame.index.name or "index")
    clock = _dates_in(index, required=True) if frame.index.dtype.kind in "MO" else None
    if clock is not None and np.isfinite(clock.values[filled]).all():
        occasions = pd.MultiIndex.from_arrays([series[filled], clock.values[filled]])
        if not occasions.has_duplicates:
            return _by_time(rows, [(index.name, index)], [clock], filled)
    order = np.argsort(series, kind="stable")
    if lags:
        notes += _unnamed_dates(frame, series[order], order)
    counts = np.arange(len(frame), dtype=float)
    rows = replace(rows.take(order), series=series[order], steps=counts, clock=counts)
    return rows.take(np.isin(order, filled))


def _dates_in(column: pd.Series, required: bool = False) -> Clock | None:
    """Return the column's dates, if that is what it holds. Ambiguous ones raise if `required`."""
    if isinstance(column.dtype, pd.CategoricalDtype) or not len(first := column.dropna()[:5]):
        return None
    try:
        with contextlib.suppress(dates.AmbiguousError):  # later rows may settle it
            if column.dtype.kind == "O" and not times.clock_of(column.name, first).dated:
                return None
        clock = times.clock_of(column.name, column)
    except InputError as error:
        if required and isinstance(error, dates.AmbiguousError) and error.of_order:
            raise
        return None
    return clock if clock.dated else None


def _unnamed_dates(frame: pd.DataFrame, series: Array, order: Array) -> list[str]:
    """Hold the order of the rows against any dates in the table, as no time was named.

    Dates that fall are an error, and dates that skip occasions get a note.
    """
    levels = (frame.index.get_level_values(k) for k in range(frame.index.nlevels))
    named = [(level.name or "index", level.to_series()) for level in levels]
    first = frame.iloc[0]
    kinds = np.array([dtype.kind for dtype in frame.dtypes])
    numbers = pd.to_numeric(first.where(np.isin(kinds, list("fiu"))), errors="coerce")
    likely = np.flatnonzero(np.isin(kinds, list("MO")) | (numbers.to_numpy(float) > 1e5))
    for name, column in [*named, *frame.iloc[:, likely[:_COLUMNS_SEARCHED]].items()]:
        clock = _dates_in(column)
        if clock is None:
            continue
        intervals = np.diff(clock.elapsed[order])[np.diff(series) == 0]
        if (intervals < 0).sum() > 3 * (intervals > 0).sum():
            raise InputError(
                f"The dates in {listing([name])} fall from row to row, so every lag would run "
                f"backwards. Give time={listing([name])}, or put the oldest row first."
            )
        breaks = np.count_nonzero(times.in_steps(intervals, times.step_of(intervals)) != 1)
        if breaks and (intervals > 0).mean() > 0.5:
            return [
                f"Consecutive rows were taken to be one step apart, but by the dates in "
                f"{listing([name])}, {breaks:,} are not. Give time={listing([name])} to use those."
            ]
    return []


def _require_exact(
    name: Hashable, column: pd.Series, frame: pd.DataFrame, notes: list[str]
) -> None:
    """Make sure that holding the subjects as floats has not merged some of them."""
    if column.dtype.kind != "f":
        return
    if merged := frame.attrs.get(MERGED, {}).get(name):
        raise InputError(
            f"The file had {listing(merged)} in {listing([name])}, which read() took for one "
            "number. Pass the file's name in place of the table, so that they stay two subjects."
        )
    if column.abs().max() > 2 ** (
        np.finfo(getattr(column.dtype, "numpy_dtype", column.dtype)).nmant + 1
    ):
        notes.append(
            f"The subjects in {listing([name])} are floats with more digits than a float holds, so "
            "some may have been merged. Read that column as text."
        )


def _require_present(role: str, name: Hashable, absent: Array, rows: Rows, filled: Array) -> None:
    """Raise if a row that has values lacks its subject or its time."""
    lacking = filled[absent[filled]]
    if len(lacking):
        raise InputError(
            f"The {role} {listing([name])} is missing in {counted(len(lacking), 'row')}: "
            f"{listing(rows.named(lacking))}. Fill it in, or leave those rows out."
        )


def _require_distinct(rows: Rows, column: pd.Series) -> None:
    """Raise if a covariate is the column of subjects again."""
    assert rows.subject is not None
    codes = rows.subject.values
    for covariate in rows.covariates:
        if covariate.groups:
            same = (pd.factorize(covariate.values)[0] == pd.factorize(codes)[0]).all()
        else:
            same = column.dtype.kind in "fiu" and np.array_equal(covariate.values, column)
        if same:
            raise InputError(
                f"The covariate {listing([covariate.name])} is the subject, whose mean is removed "
                "anyway. Leave it out of covariates."
            )


def _series(rows: Rows, interleaved: bool = True) -> Array:
    """Return a code for each row's series, which is the stretch within which lags are taken.

    A series ends with its subject, and with any group that stands in one stretch. Without subjects,
    groups that are `interleaved` within such stretches, as in a panel sorted by time, are also
    series.
    """

    def codes(covariate: Covariate) -> Array:
        """Number the groups from 0. A row without a group counts with its neighbours."""
        return pd.factorize(pd.Series(covariate.values).ffill().bfill())[0]

    series = np.zeros(len(rows.origin), np.intp) if rows.subject is None else codes(rows.subject)
    groupings = [codes(each) for each in rows.covariates if each.groups]
    for groups in groupings:
        if (np.diff(groups) >= 0).all():
            series = pd.factorize(series * (groups.max() + 1) + groups)[0]
    if rows.subject is None and interleaved:
        cells = [np.unique(series * (groups.max() + 1) + groups) for groups in groupings]
        nested = [groups for groups, met in zip(groupings, cells) if len(met) == groups.max() + 1]
        series = max([series, *nested], key=np.max)
    return series


def _by_time(
    rows: Rows, columns: list[tuple[Any, pd.Series]], clocks: list[Clock], filled: Array
) -> Rows:
    """Sort the `filled` rows by their one clock, or by the day and the beep, and count steps."""
    for clock in clocks:
        _require_present("time", clock.name, ~np.isfinite(clock.values), rows, filled)
    everyone = rows
    all_clocks = clocks
    rows = rows.take(filled)
    clocks = [clock.take(filled) for clock in clocks]
    # Groups that take turns are separate series only if their times say so.
    for interleaved in (False, True):
        order, ends, intervals = _in_order(_series(rows, interleaved), clocks)
        twice = ~ends & (intervals == 0)
        if not twice.any():
            # Occasions that went unanswered still show the schedule.
            _, all_ends, scheduled = _in_order(_series(everyone, interleaved), all_clocks)
            step = times.step_of(scheduled[~all_ends])
            clocks = [clock.take(order) for clock in clocks]
            return replace(
                rows.take(order),
                series=np.append(0, ends.cumsum()),
                steps=np.append(0, np.where(ends, 1, times.in_steps(intervals, step)).cumsum()),
                step=times.in_words(step, clocks[-1]),
                clock=_on_one_line(clocks),
                cycles=_cycles(clocks),
            )
    raise _repeated_time(rows, columns, order[int(np.argmax(twice)) + np.arange(2)])


def _repeated_time(rows: Rows, columns: list[tuple[Any, pd.Series]], both: Array) -> InputError:
    """Make the error for two rows of one series that have the same time."""
    when = listing(column.iloc[rows.origin[both[0]]] for _, column in columns)
    if rows.subject is None or rows.subject_labels is None:
        where = ""
        way_out = "If they are of different people, name those in subject=."
    else:
        label = rows.subject_labels[int(rows.subject.values[both[0]])]
        where = f" within the subject {listing([label])}"
        way_out = "Keep one of them, or give time as a pair such as ['day', 'beep']."
    return InputError(
        f"The time {when} repeats{where}, in the rows {listing(rows.named(both))}. {way_out}"
    )


def _in_order(whose: Array, clocks: list[Clock]) -> tuple[Array, Array, Array]:
    """Return the rows' order, and for each next row whether a series ends, and the interval."""
    *day, beep = clocks
    keys = [whose, *(_days(each) for each in day)]
    order = np.lexsort((beep.values, *keys[::-1]))
    ends = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return order, ends, np.diff(beep.elapsed[order])


def _days(day: Clock) -> Array:
    """Return the number of each row's day, whether the column holds dates or counts days."""
    return day.local // dates.DAY if day.dated and day.local is not None else day.values


def _on_one_line(clocks: list[Clock]) -> Array:
    """Return times from 0 for a trend. The beeps of a day are spread evenly over it."""
    *day, beep = clocks
    line = beep.values - beep.values.min()
    if day:
        days = _days(day[0])
        beeps = beep.values if beep.local is None else beep.local % dates.DAY
        distinct = np.unique(beeps)
        line = days - days.min() + distinct.searchsorted(beeps) / len(distinct)
    return line / (line.max() or 1.0)


def _cycles(clocks: list[Clock]) -> tuple[Cycle, ...]:
    """Return the cycles that these times can show."""
    first = clocks[0]
    last = clocks[-1]
    cycles = []
    if last.local is not None:
        cycles.append(Cycle("the time of day", f"hour({last.name})", last.hours))
    elif len(clocks) == 2:
        cycles.append(Cycle("the beeps of a day", f"factor({last.name})", last.values))
    if first.dated or len(clocks) == 2:
        cycles.append(Cycle("the days of the week", f"weekday({first.name})", first.weekdays))
    return tuple(cycles)
