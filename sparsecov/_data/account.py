"""The facts about the data that a fit keeps, for its methods text and its predictions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .correlations.sample import Sample
from .data_table import DataTable


class Account(NamedTuple):
    """What was done to the rows. It is saved by field name, so no field may be renamed."""

    rows_given: int
    rows: int  # that are behind S
    correlation: str
    chosen: bool = False  # whether the default chose that correlation
    ordinal: int = 0  # columns, under the polychoric correlation
    missing: str | None = None  # "pairwise", "em" or "drop"; None if no value is missing
    missing_cells: int = 0
    subjects: int = 0
    centred: bool = False  # within subjects
    detrended: bool = False
    covariates: Sequence[str] = ()
    weighted: bool = False
    lags: int = 0  # of each column's own autoregression, which was removed
    serial: bool = False  # whether standard errors allow for serial correlation
    levels: Sequence[tuple[int, list[str]]] = ()  # each ordered column's position and levels

    @classmethod
    def of(cls, table: DataTable, sample: Sample, lags: int, chosen: bool) -> "Account":
        """Collect the facts of a table, and of the sample that was made from it."""
        rows = table.rows
        correlation = "robust" if sample.robust else sample.correlation
        if correlation == "skeptic" and sample.scored:
            correlation = "npn"  # Kendall's tau cannot be adjusted
        subjects = 0 if rows.subject is None else len(np.unique(rows.subject.values))
        return cls(
            rows_given=len(rows.labels),
            rows=len(sample.values),
            correlation=correlation,
            chosen=chosen,
            ordinal=int(sample.ordinal.sum()) if correlation == "polychoric" else 0,
            missing=table.missing,
            missing_cells=table.missing_cells,
            subjects=subjects,
            centred=bool(subjects and rows.centred),
            detrended=rows.detrended,
            covariates=[str(covariate.name) for covariate in rows.covariates],
            weighted=sample.weights is not None,
            lags=lags,
            serial=sample.ordered or subjects > 1,
            levels=list(table.levels.items()),
        )

    @property
    def adjustments(self) -> list[str]:
        """Name what makes the fitted values differ from those in the user's table."""
        made = {
            "log-ratios": self.correlation == "clr",
            "subjects' means": self.centred,
            "covariates": bool(self.covariates),
            "lags": bool(self.lags),
        }
        return [name for name, applies in made.items() if applies]
