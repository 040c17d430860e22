"""What the rows are: whose, when, of what weight, and with which covariates.

This is made once. The estimate, its standard errors, the folds, the draws and the permutations all
take it from here.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files.attributes import IN_TIME
from .._types import Array
from . import times
from .layout import Layout
from .roles import Covariate, Roles


@dataclass(frozen=True)
class Rows:
    origin: Array  # their places in the input
    labels: pd.Index  # of the input's rows
    covariates: tuple[Covariate, ...] = ()
    weights: Array | None = None
    subject: Covariate | None = None
    subject_labels: Array | None = None  # by code
    series: Array | None = None  # for rows in time order, which are sorted by this and the next
    steps: Array | None = None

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
        )

    def with_covariate(self, covariate: Covariate) -> "Rows":
        return replace(self, covariates=(*self.covariates, covariate))

    @property
    def adjustments(self) -> list[Covariate]:
        """A subject's mean is removed as a group's is."""
        return [*filter(None, [self.subject]), *self.covariates]

    def past(self, lags: int) -> Array:
        """For each row that has them all: its position, and those of its lags."""
        assert self.series is not None and self.steps is not None
        keys = self.steps + self.series * (np.ptp(self.steps) + lags + 2)
        wanted = keys[:, None] - np.arange(lags + 1)
        places = keys.searchsorted(wanted - 1e-4)
        return places[(np.abs(keys[places] - wanted) < 1e-4).all(axis=1)]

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


def described(frame: pd.DataFrame, given: Roles, filled: Array, lags: int, by_index: bool) -> Rows:
    """The `filled` rows, which have values, in time order if the user has declared one.

    `by_index` lets an index of dates declare it. Without times, an empty row is a gap in time.
    """
    rows = Rows(np.arange(len(frame)), frame.index, tuple(given.covariates), given.weights)
    if given.subject is not None:
        name, column = given.subject
        _require_present("subject", name, column.isna().to_numpy(), rows, filled)
        codes, labels = pd.factorize(column)
        subject = Covariate(name, np.where(codes < 0, np.nan, codes), True)
        rows = replace(rows, subject=subject, subject_labels=np.asarray(labels, dtype=object))
        _require_distinct(rows.take(filled), column.iloc[filled])
    if given.time:
        return _by_time(rows, given.time, filled)
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    if not (lags or (by_index and (dated or frame.attrs.get(IN_TIME)))):
        return rows.take(filled)
    series, clock = _series(rows), np.arange(len(frame))
    if dated and not frame.index.hasnans and not frame.index.is_monotonic_decreasing:
        unique = not pd.MultiIndex.from_arrays([series, frame.index]).has_duplicates
        clock = frame.index.asi8 if unique else clock
    order = np.lexsort((clock, series))
    rows = replace(rows.take(order), series=series[order], steps=np.arange(len(frame), dtype=float))
    return rows.take(np.isin(order, filled))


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


def _by_time(rows: Rows, columns: list[tuple[Any, pd.Series]], filled: Array) -> Rows:
    values = [times.as_numbers(*each) for each in columns]
    for (name, _), each in zip(columns, values):
        _require_present("time", name, ~np.isfinite(each), rows, filled)
    rows, (*day, clock) = rows.take(filled), (each[filled] for each in values)
    # Groups that take turns are separate series only if their times say so.
    for interleaved in (False, True):
        whose = _series(rows, interleaved)
        order = np.lexsort((clock, *day, whose))
        ends = np.any([np.diff(each[order]) != 0 for each in (whose, *day)], axis=0)
        if not (twice := ~ends & (np.diff(clock[order]) == 0)).any():
            series = np.append(0, ends.cumsum())
            steps = times.in_steps(series, clock[order])
            return replace(rows.take(order), series=series, steps=steps)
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
