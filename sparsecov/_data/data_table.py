"""The usable columns and rows of the data, with their roles, before any correlation."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._errors import InputError, counted, listing
from .._inputs import ColumnsLike, TableLike
from .._types import Array
from .checks.suspicions import suspicions
from .columns.containers import table_of
from .columns.observations import FEWEST_ROWS, observations, require_rows
from .columns.roles import Covariate, ordinal_mask, roles
from .correlations import compositions
from .correlations.scores import MOST_LEVELS, count_levels
from .rows.design import Rows
from .rows.time_order import described
from .treatment import Treatment
from .variables import Variables

_MOST_DECLARED = 50  # levels of an ordinal column; with more it is as good as continuous
_FEWEST_FOR_A_TREND = 5  # rows a subject; a line leaves too little of fewer to estimate a lag


def pairwise_note(cells: str) -> str:
    """Return the note on pairwise deletion. `cells` says which values are missing."""
    return (
        f"The data have {cells}; each pair uses the rows that have both (pairwise), and n is the "
        "mean number of those."
    )


@dataclass
class DataTable:
    """The numbers, their variables and their rows. Its methods narrow it down, and add notes."""

    values: Array
    variables: Variables
    ordinal: Array
    parts: Array  # each column's composition
    rows: Rows
    notes: list[str]
    levels: dict[int, list[str]] = field(default_factory=dict)  # of ordered columns, by position
    missing: str | None = None  # what was done about missing values, if there are any
    missing_cells: int = 0

    @classmethod
    def of(cls, data: TableLike, how: Treatment, notes: list[str]) -> "DataTable":
        """Read the data, give the columns their roles, and drop the rows that cannot be used."""
        frame, variables = table_of(data)
        given = roles(
            frame,
            variables,
            notes,
            covariates=how.covariates,
            row_weights=how.row_weights,
            subject=how.subject,
            time=how.time,
        )
        usable = observations(frame, given.variables, notes)
        notes += suspicions(usable, frame.index)
        lagged = bool(how.lags or how.series)
        rows = described(frame, given, usable.rows, lagged, how.default, notes)
        values = usable.values
        if rows.series is not None:  # the rows have been put in time order
            values = values[usable.rows.searchsorted(rows.origin)]
        parts = np.full(len(usable.variables), compositions.NO_PART)
        table = cls(
            values=values,
            variables=usable.variables,
            ordinal=usable.ordered,
            parts=parts,
            rows=rows,
            notes=notes,
        )
        for position in usable.variables.kept[usable.ordered].tolist():
            table.levels[position] = list(map(str, frame.dtypes.iloc[position].categories))
        for k, covariate in enumerate(rows.covariates):
            absent = np.isnan(table.rows.covariates[k].values)
            table.drop_rows(absent, f"a missing {listing([covariate.name])}")
        if table.rows.weights is not None:
            table.drop_rows(table.rows.weights == 0, "a weight of 0")
        return table

    def keep_columns(self, which: Array, why: str) -> None:
        """Keep the marked columns. `why` says what the others are, such as "constant"."""
        if which.all():
            return
        if not which.any():
            raise InputError(f"Every column is {why}, so none is left to model.")
        self.notes.append(f"Left out {listing(self.variables.index[~which])}: {why}.")
        self.values = np.ascontiguousarray(self.values[:, which])
        self.ordinal, self.parts = self.ordinal[which], self.parts[which]
        self.variables = self.variables.keeping(which)

    def drop_rows(self, which: Array, why: str) -> None:
        """Drop the marked rows, and any column that is then constant. `why` follows "for"."""
        if which.any():
            self.notes.append(f"Dropped {which.sum():,} of {len(which):,} rows for {why}.")
            require_rows(int((~which).sum()), f"After dropping rows for {why}, the data have")
            self.values, self.rows = self.values[~which], self.rows.take(~which)
            spread = np.fmax.reduce(self.values, axis=0) - np.fmin.reduce(self.values, axis=0)
            self.keep_columns(spread > 0, "constant in the rest")

    def drop_lone_rows(self) -> None:
        """Drop the subjects who have one row, which is their mean and says nothing else."""
        if self.rows.subject is not None:
            codes = self.rows.subject.values.astype(np.intp)
            lone = np.bincount(codes)[codes] == 1
            if lone.all():
                raise InputError(
                    f"Each subject in {listing([self.rows.subject.name])} has one row, so nothing "
                    "varies within subjects. Leave out subject=."
                )
            self.drop_rows(lone, "being their subject's only one")

    def settle_means(self, means: str, detrend: bool) -> None:
        """Mark which means and trends the rows of a series are to lose."""
        rows = self.rows
        whose = np.zeros(len(self.values)) if rows.subject is None else rows.subject.values
        _, firsts, whose, sizes = np.unique(
            whose, return_index=True, return_inverse=True, return_counts=True
        )
        if means == "corrected" and len(sizes) > 1 and np.median(sizes) <= 2:
            means = "pooled"
            self.notes.append(
                "Most subjects have only two rows, in which a person's level cannot be told from "
                "their lags. So means='pooled' was used: the cross-lagged panel network. Its "
                "effects mix differences between people with change within them."
            )
        if means == "pooled" and len(sizes) == 1:
            raise InputError(
                "means='pooled' takes each wave's mean over the subjects. Name them in subject=, "
                "or leave out means."
            )
        if detrend and (means == "pooled" or np.median(sizes) < _FEWEST_FOR_A_TREND):
            raise InputError(
                f"detrend=True fits a line to each subject's rows, which takes "
                f"{_FEWEST_FOR_A_TREND} rows a subject and does not go with means='pooled'. Leave "
                "it out; means='pooled' removes any trend that all subjects share."
            )
        self.rows = replace(rows, centred=means != "pooled", detrended=detrend)
        if means == "pooled":
            assert rows.clock is not None and rows.steps is not None
            # Subjects who are seen on dates of their own count waves from their first.
            shared = len(np.unique(rows.clock)) <= 2 * sizes.max()
            waves = rows.clock if shared else rows.steps - rows.steps[firsts][whose]
            self.rows = self.rows.with_covariate(Covariate("wave", waves, True))

    def settle_missing(self, missing: str, correlation: str) -> bool:
        """Deal with missing values as asked. Returns whether EM is to be used."""
        absent = np.isnan(self.values)
        notes = self.notes
        if not absent.any():
            return False
        columns = listing(self.variables.index[absent.any(axis=0)])
        cells = f"{counted(int(absent.sum()), 'missing value')} in {columns}"
        if missing == "raise":
            raise InputError(
                f"The data have {cells}. Fill them in, or use missing='pairwise', 'drop' or 'em'."
            )
        if missing == "em" and correlation in ("skeptic", "polychoric", "clr"):
            notes.append(
                f"EM needs a score for each cell, which {correlation} lacks; pairwise was used."
            )
            missing = "pairwise"
        self.missing = missing
        self.missing_cells = int(absent.sum())
        if missing == "drop":
            complete = np.count_nonzero(~absent.any(axis=1))
            if complete < FEWEST_ROWS:
                raise InputError(
                    f"Only {complete} rows are complete, because of {cells}. "
                    "Use missing='pairwise' or 'em', or leave out the emptiest columns."
                )
            self.drop_rows(absent.sum(axis=1) > 0, cells)
        elif missing == "em":
            notes.append(f"The data have {cells}; EM uses every observed value.")
        else:
            notes.append(pairwise_note(cells))
        return missing == "em"

    def take_log_ratios(self) -> None:
        """Replace each composition by its centred log-ratios.

        If its zeros are many, the rows' depth becomes a covariate of its columns.
        """
        numbers = np.unique(self.parts[self.parts != compositions.NO_PART]).tolist()
        if not numbers:
            raise InputError("None of the columns in clr_parts holds numbers that vary.")
        for part in numbers:
            amounts = self.values[:, self.parts == part]
            has_any = (amounts != 0).any(axis=1, where=~np.isnan(amounts))
            self.drop_rows(~has_any, "having only zeros")
        self.values = self.values.copy()
        for part in numbers:
            members = self.parts == part
            self.values[:, members], zero = compositions.log_ratios(
                self.values[:, members], self.variables.index[members], self.notes
            )
            if zero is not None and np.ptp(zero) > 0:
                name = "the rows' depth"
                if len(numbers) > 1:
                    name += f" in composition {part + 1}"
                self.rows = self.rows.with_covariate(Covariate(name, zero, False, part))

    def mark_ordinal(self, given: ColumnsLike) -> None:
        """Mark the ordinal columns: those that are `given`, or else those with few levels."""
        values = self.values
        levels = count_levels(self.values, _MOST_DECLARED)
        if given is not None:
            ordinal = ordinal_mask(given, self.variables)
            many = ordinal & (levels > _MOST_DECLARED)
            if many.any():
                raise InputError(
                    f"ordinal includes {listing(self.variables.index[many])}, with over "
                    f"{_MOST_DECLARED} distinct values. Leave it out of ordinal, or group its "
                    "values."
                )
        else:
            # Values that repeat are levels, whether or not their codes are whole numbers.
            repeated = np.count_nonzero(~np.isnan(values), axis=0) >= 2 * levels
            ordinal = (levels <= MOST_LEVELS) & (
                repeated | (np.nan_to_num(values) % 1 == 0).all(axis=0)
            )
        self.ordinal = ordinal | self.ordinal
        if not self.ordinal.any():
            self.notes.append(
                f"No column is ordinal (an ordered category, or at most {MOST_LEVELS} distinct "
                "values), so the correlations are Pearson's. Name the ordinal ones in ordinal=."
            )
