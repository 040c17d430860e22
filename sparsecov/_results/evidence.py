"""Whether each pair is present, negligible or undecided.

A pair that a graph leaves out may have no edge, or too few rows to show one. Two tests tell these
apart: that of zero, and two one-sided tests of a size below which an edge would not matter.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import number
from .._errors import DataWarning, warn
from .._types import Array
from .details import Fitted
from .inference import Estimates, adjusted
from .methods import ATTRIBUTE, Methods, is_recorded

PRESENT, NEGLIGIBLE, UNDECIDED = ("present", "negligible", "undecided")
_ROWS_A_VARIABLE = 3  # with fewer, docs/uncertainty.md's table has intervals that are too short


class Standard(NamedTuple):
    """The size below which a partial correlation is negligible, and the false discovery rate."""

    negligible: float = 0.1
    level: float = 0.05

    @classmethod
    def of(cls, negligible: float, level: float) -> "Standard":
        """Check the user's arguments."""
        level = number(level, "level, the false discovery rate such as 0.05,", 0, 0.5, strict=True)
        return cls(number(negligible, "negligible", 0, 1, strict=True), level)

    def p_negligible(self, estimates: Estimates) -> Array:
        """Return each pair's adjusted p-value for the hypothesis that it is not negligible."""
        beyond = (np.abs(estimates.fisher) - math.atanh(self.negligible)) / estimates.fisher_error
        return adjusted(estimates.below(beyond), "fdr_bh", estimates.family)

    def present(self, estimates: Estimates) -> Array:
        """Mark the pairs whose test of zero rejects."""
        return adjusted(estimates.p_value, "fdr_bh", estimates.family) <= self.level

    def verdicts(self, estimates: Estimates, p_negligible: Array | None = None) -> Array:
        """Return each pair's verdict. `p_negligible` may be given if it is already at hand."""
        if p_negligible is None:
            p_negligible = self.p_negligible(estimates)
        small = p_negligible <= self.level
        return np.select([self.present(estimates), small], [PRESENT, NEGLIGIBLE], UNDECIDED)

    def table(self, estimates: Estimates, ends: dict[str, Any]) -> pd.DataFrame:
        """Return the table of tests, with the verdicts."""
        p_negligible = self.p_negligible(estimates)
        verdicts = self.verdicts(estimates, p_negligible).astype(object)
        return estimates.table(
            ends, 1 - self.level, "fdr_bh", p_negligible=p_negligible, verdict=verdicts
        )

    def describe(self, text: Methods, lagged: bool = False) -> None:
        """Add the paragraph on how the verdicts were reached."""
        if lagged:
            text.add("We tested every lagged effect by its unpenalised estimate.")
        else:
            text.add(f"We tested every pair by its de-biased estimate{text.cited('jankova2015')}.")
        text.add(
            "It was called present if it differed from zero; else negligible if two one-sided "
            f"tests put its partial {'directed ' if lagged else ''}correlation between "
            f"-{self.negligible:g} and {self.negligible:g}; and else undecided."
        )
        text.add(
            f"Each family of tests was held to a false discovery rate of {100 * self.level:g}%"
            f"{text.cited('benjamini1995')}."
        )

    def described(self, table: pd.DataFrame, result: Any, lagged: bool = False) -> pd.DataFrame:
        """Give the table what `methods_text` and `citation` need, and return it."""
        text = Methods()
        if is_recorded(result):
            text.of(result)
        self.describe(text, lagged)
        table.attrs[ATTRIBUTE] = [text.paragraphs, text.keys]
        return table


def doubtful(estimates: Estimates, p: int, level: bool | float) -> Array:
    """Return the edges that are not present, each as row * p + column.

    `level` is a picture's argument ``evidence``: the false discovery rate, or True for the usual.
    """
    standard = Standard()
    if not isinstance(level, bool | np.bool_):
        name = "evidence, if it is not True or False,"
        standard = Standard(level=number(level, name, 0, 0.5, strict=True))
    marked = estimates.selected & ~standard.present(estimates)
    return (estimates.rows * p + estimates.cols)[marked]


def cautions(fit: Fitted, estimates: Estimates, predictors: int | None = None) -> list[str]:
    """Say why the verdicts of this fit may be wrong more often than their level allows.

    `predictors` is how many variables each estimate adjusts for, if not the fit's.
    """
    n = fit._require_n()
    predictors = predictors or fit.p
    account = fit._details.account
    failed = {name for name, _, passed, *_ in fit._details.checks if not passed}
    notes = []
    if n < _ROWS_A_VARIABLE * predictors:
        notes.append(
            f"{n:,} rows are fewer than {_ROWS_A_VARIABLE} for each of {predictors:,} variables. "
            "The intervals of edges are then too short, so some verdicts are too sure. Read them "
            "as hints, or use fewer variables."
        )
    if "common factor" in failed:
        notes.append(
            "Something common drives most of the variables. A pair can then be present only "
            "because both measure it, and many such pairs make the intervals too short. If it was "
            "measured, name it in covariates=."
        )
    if "serial correlation" in failed and account is not None and not account.serial:
        notes.append(
            "Each row resembles the one before, but the verdicts take the rows as independent, so "
            "they may be too sure. Give time= or subject=, unless the rows were merely sorted."
        )
    if len(estimates.rows) < estimates.family:
        notes.append("All pairs would not fit in memory, so only the edges have a verdict.")
    return notes


def announce(words: list[str]) -> None:
    """Warn of each caution."""
    for caution in words:
        warn(caution, DataWarning)
