"""What the rows are: whose, when, of what weight, and with which covariates.

This is made once. The estimate, its standard errors, the folds, the draws and the permutations all
take it from here.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._types import Array
from ..columns.roles import Covariate
from .resampling import ResamplingScheme


class Cycle(NamedTuple):
    """Each row's phase in the day or the week."""

    what: str
    covariate: str  # that removes it
    phases: Array


@dataclass(frozen=True)
class Rows:
    """All that is known of each row apart from its values. Every array has one entry a row."""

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
        """Return the same facts for some of the rows, given as positions or as a mask."""

        def taken(array: Array | None) -> Array | None:
            return None if array is None else array[which]

        return replace(
            self,
            origin=self.origin[which],
            covariates=tuple(
                column._replace(values=column.values[which]) for column in self.covariates
            ),
            weights=taken(self.weights),
            subject=self.subject and self.subject._replace(values=self.subject.values[which]),
            series=taken(self.series),
            steps=taken(self.steps),
            clock=taken(self.clock),
            cycles=tuple(column._replace(phases=column.phases[which]) for column in self.cycles),
        )

    def with_covariate(self, covariate: Covariate) -> "Rows":
        """Return these rows with one more covariate to adjust for."""
        return replace(self, covariates=(*self.covariates, covariate))

    @property
    def adjustments(self) -> list[Covariate]:
        """The covariates, after the subject if each subject's mean is to be removed."""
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
        """Return a line for each row that has all its lags: its position, and then theirs."""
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

    def scheme(self) -> ResamplingScheme:
        """Return the scheme by which these rows are resampled."""
        in_time = self.series is not None
        if self.subject is None:
            return ResamplingScheme(self.origin, largest_grouping(self.covariates), in_time)
        return ResamplingScheme(
            self.origin, self.subject.values.astype(np.intp), in_time, self.subject_labels
        )

    def named(self, which: Array) -> pd.Index:
        """Return the input's labels of some of the rows, for a message."""
        return self.labels[self.origin[which]]


def largest_grouping(covariates: Iterable[Covariate]) -> Array | None:
    """Return the codes of the covariate that has most groups, or None if none has groups."""
    codes = [np.unique(c.values, return_inverse=True)[1] for c in covariates if c.groups]
    return max(codes, key=np.max, default=None)
