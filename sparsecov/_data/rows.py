"""What the rows are: whose, when, of what weight, and with which covariates.

This is made once. The estimate, its standard errors, the folds, the draws and the permutations all
take it from here.
"""

import contextlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files.attributes import IN_TIME, MERGED
from .._types import Array
from . import dates, times
from .layout import Layout
from .roles import Covariate, Roles
from .times import Clock

_COLUMNS_SEARCHED = 20  # for dates that were not named as the time


class Cycle(NamedTuple):
    """Each row's phase in the day or the week."""

    what: str
    covariate: str  # that removes it
    phases: Array


@dataclass(frozen=True)
class Rows:
    origin: Array  # their places in the input
    labels: pd.Index  # of the input's rows
    covariates: tuple[Covariate, ...] = ()
    weights: Array | None = None
    subject: Covariate | None = None
    subject_labels: Array | None = None  # by code
    series: Array | None = None  # for rows in time order, which are sorted by this and the next
    steps: Array | None = None  # whole numbers
    step: str = "one row"  # in words
    clock: Array | None = None  # the time on one line, across a subject's days
    cycles: tuple[Cycle, ...] = ()
    centred: bool = True  # whether each subject's mean is removed
    detrended: bool = False  # and each subject's line

    def take(self, which: Array) -> "Rows":
        def some(array: Any) -> Any:
            return None if array is None else array[which]

        return replace(
            self,
            origin=self.origin[which],
            covariates=tuple(each._replace(values=each.values[which]) for each in self.covariates),
            weights=some(self.weights),
            subject=self.subject and self.subject._replace(values=self.subject.values[which]),
            series=some(self.series),
            steps=some(self.steps),
            clock=some(self.clock),
            cycles=tuple(each._replace(phases=each.phases[which]) for each in self.cycles),
        )

    def with_covariate(self, covariate: Covariate) -> "Rows":
        return replace(self, covariates=(*self.covariates, covariate))

    @property
    def adjustments(self) -> list[Covariate]:
        """A subject's mean is removed as a group's is."""
        if self.subject is None or not self.centred:
            return list(self.covariates)
        return [self.subject, *self.covariates]

    @property
    def trend(self) -> Array | None:
        """The times on which each subject has a slope of their own, if they have."""
        return self.clock if self.detrended else None

    @property
    def centred_within_subjects(self) -> bool:
        """Whether there are several subjects, each of whom has lost their mean."""
        return self.subject is not None and self.centred and bool(np.ptp(self.subject.values) > 0)

    def past(self, lags: int) -> Array:
        """For each row that has them all: its position, and those of its lags."""
        assert self.series is not None and self.steps is not None
        usable = np.arange(lags, len(self.steps))
        together = self.series[usable] == self.series[usable - lags]
        usable = usable[together & (self.steps[usable] - self.steps[usable - lags] == lags)]
        return usable[:, None] - np.arange(lags + 1)

    def lags_in_words(self, lags: int) -> str:
        """Say what the step is, and how many rows lack a lag and why."""
        assert self.series is not None
        count, usable = len(self.series), len(self.past(lags))
        first = int(np.minimum(np.unique(self.series, return_counts=True)[1], lags).sum())
        causes = [f"{first:,} at the start of a series, such as a subject or a day"]
        if later := count - usable - first:
            causes.append(f"{later:,} after an interval that is not one step")
        lacking = f"{count - usable:,} of {count:,} rows lack a lag"
        return f"{self.step}; {lacking} ({', and '.join(causes)})"

    def layout(self) -> Layout:
        in_time = self.series is not None
        if self.subject is None:
            return Layout(self.origin, largest_grouping(self.covariates), in_time)
        return Layout(
            self.origin, self.subject.values.astype(np.intp), in_time, self.subject_labels
        )

    def named(self, which: Array) -> pd.Index:
        return self.labels[self.origin[which]]


def largest_grouping(covariates: Any) -> Array | None:
    """The codes of the covariate that has most groups."""
    codes = [np.unique(c.values, return_inverse=True)[1] for c in covariates if c.groups]
    return max(codes, key=np.max, default=None)


def described(
    frame: pd.DataFrame, given: Roles, filled: Array, lags: int, by_index: bool, notes: list[str]
) -> Rows:
    """The `filled` rows, which have values, in time order if the user has declared one.

    `by_index` lets an index of dates declare it. Without times, an empty row is a gap in time.
    """
    rows = Rows(np.arange(len(frame)), frame.index, tuple(given.covariates), given.weights)
    if given.subject is not None:
        name, column = given.subject
        _require_present("subject", name, column.isna().to_numpy(), rows, filled)
        _require_exact(name, column, frame, notes)
        codes, labels = pd.factorize(column)
        subject = Covariate(name, np.where(codes < 0, np.nan, codes), True)
        rows = replace(rows, subject=subject, subject_labels=np.asarray(labels, dtype=object))
        _require_distinct(rows.take(filled), column.iloc[filled])
    if given.time:
        return _by_time(rows, given.time, [times.clock_of(*each) for each in given.time], filled)
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    if not (lags or (by_index and (dated or frame.attrs.get(IN_TIME)))):
        return rows.take(filled)
    series, index = _series(rows), frame.index.to_series(name=frame.index.name or "index")
    clock = _dates_in(index, required=True) if frame.index.dtype.kind in "MO" else None
    if clock is not None and np.isfinite(clock.values[filled]).all():
        moments = pd.MultiIndex.from_arrays([series[filled], clock.values[filled]])
        if not moments.has_duplicates:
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

    Dates that fall are an error, and dates with gaps get a note.
    """
    levels = (frame.index.get_level_values(k) for k in range(frame.index.nlevels))
    named = [(level.name or "index", level.to_series()) for level in levels]
    first = frame.iloc[0]
    kinds = np.array([dtype.kind for dtype in frame.dtypes])
    numbers = pd.to_numeric(first.where(np.isin(kinds, list("fiu"))), errors="coerce")
    likely = np.flatnonzero(np.isin(kinds, list("MO")) | (numbers.to_numpy(float) > 1e5))
    for name, column in [*named, *frame.iloc[:, likely[:_COLUMNS_SEARCHED]].items()]:
        if (clock := _dates_in(column)) is None:
            continue
        intervals = np.diff(clock.elapsed[order])[np.diff(series) == 0]
        if (intervals < 0).sum() > 3 * (intervals > 0).sum():
            raise InputError(
                f"The dates in {listing([name])} fall from row to row, so every lag would run "
                f"backwards. Give time={listing([name])}, or put the oldest row first."
            )
        breaks = np.count_nonzero(times.counted(intervals, times.step_of(intervals)) != 1)
        if breaks and (intervals > 0).mean() > 0.5:
            return [
                f"Consecutive rows were taken to be one step apart, but by the dates in "
                f"{listing([name])}, {breaks:,} are not. Give time={listing([name])} to use those."
            ]
    return []


def _require_exact(name: Any, column: pd.Series, frame: pd.DataFrame, notes: list[str]) -> None:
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


def _require_present(role: str, name: Any, absent: Array, rows: Rows, filled: Array) -> None:
    if len(lacking := filled[absent[filled]]):
        raise InputError(
            f"The {role} {listing([name])} is missing in {len(lacking):,} "
            f"row{'s' * (len(lacking) > 1)}: {listing(rows.named(lacking))}. Fill it in, or leave "
            "those rows out."
        )


def _require_distinct(rows: Rows, column: pd.Series) -> None:
    assert rows.subject is not None
    codes = rows.subject.values
    for each in rows.covariates:
        if each.groups:
            same = (pd.factorize(each.values)[0] == pd.factorize(codes)[0]).all()
        else:
            same = column.dtype.kind in "fiu" and np.array_equal(each.values, column)
        if same:
            raise InputError(
                f"The covariate {listing([each.name])} is the subject, whose mean is removed "
                "anyway. Leave it out of covariates."
            )


def _series(rows: Rows, interleaved: bool = True) -> Array:
    """A code for each stretch of rows within which lags are taken.

    A series ends with its subject, and with any group that stands in one stretch. Without subjects,
    groups that are `interleaved` within such stretches, as in a panel sorted by time, are also
    series.
    """

    def codes(covariate: Covariate) -> Array:
        """A row without one counts with its neighbours."""
        return pd.factorize(pd.Series(covariate.values).ffill().bfill())[0]

    found = np.zeros(len(rows.origin), np.intp) if rows.subject is None else codes(rows.subject)
    groupings = [codes(each) for each in rows.covariates if each.groups]
    for groups in groupings:
        if (np.diff(groups) >= 0).all():
            found = pd.factorize(found * (groups.max() + 1) + groups)[0]
    if rows.subject is None and interleaved:
        cells = [np.unique(found * (groups.max() + 1) + groups) for groups in groupings]
        nested = [groups for groups, met in zip(groupings, cells) if len(met) == groups.max() + 1]
        found = max([found, *nested], key=np.max)
    return found


def _by_time(
    rows: Rows, columns: list[tuple[Any, pd.Series]], clocks: list[Clock], filled: Array
) -> Rows:
    """Sort the `filled` rows by their one clock, or by the day and the beep, and count steps."""
    for clock in clocks:
        _require_present("time", clock.name, ~np.isfinite(clock.values), rows, filled)
    everyone, all_clocks = rows, clocks
    rows, clocks = rows.take(filled), [clock.take(filled) for clock in clocks]
    # Groups that take turns are separate series only if their times say so.
    for interleaved in (False, True):
        order, ends, intervals = _in_order(_series(rows, interleaved), clocks)
        if not (twice := ~ends & (intervals == 0)).any():
            # Occasions that went unanswered still show the schedule.
            _, all_ends, scheduled = _in_order(_series(everyone, interleaved), all_clocks)
            step = times.step_of(scheduled[~all_ends])
            clocks = [clock.take(order) for clock in clocks]
            return replace(
                rows.take(order),
                series=np.append(0, ends.cumsum()),
                steps=np.append(0, np.where(ends, 1, times.counted(intervals, step)).cumsum()),
                step=times.in_words(step, clocks[-1]),
                clock=_on_one_line(clocks),
                cycles=_cycles(clocks),
            )
    both = order[int(np.argmax(twice)) + np.arange(2)]
    when = listing(column.iloc[rows.origin[both[0]]] for _, column in columns)
    if rows.subject is None or rows.subject_labels is None:
        where, way_out = "", "If they are of different people, name those in subject=."
    else:
        label = rows.subject_labels[int(rows.subject.values[both[0]])]
        where = f" within the subject {listing([label])}"
        way_out = "Keep one of them, or give time as a pair such as ['day', 'beep']."
    raise InputError(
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
    return day.local // dates.DAY if day.dated and day.local is not None else day.values


def _on_one_line(clocks: list[Clock]) -> Array:
    """Return times from 0 for a trend. The beeps of a day are spread evenly over it."""
    *day, beep = clocks
    line = beep.values - beep.values.min()
    if day:
        days, beeps = _days(day[0]), beep.values if beep.local is None else beep.local % dates.DAY
        distinct = np.unique(beeps)
        line = days - days.min() + distinct.searchsorted(beeps) / len(distinct)
    return line / (line.max() or 1.0)


def _cycles(clocks: list[Clock]) -> tuple[Cycle, ...]:
    """Return the cycles that these times can show."""
    first, last, cycles = clocks[0], clocks[-1], []
    if last.local is not None:
        cycles.append(Cycle("the time of day", f"hour({last.name})", last.hours))
    elif len(clocks) == 2:
        cycles.append(Cycle("the beeps of a day", f"factor({last.name})", last.values))
    if first.dated or len(clocks) == 2:
        cycles.append(Cycle("the days of the week", f"weekday({first.name})", first.weekdays))
    return tuple(cycles)
