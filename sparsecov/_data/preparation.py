"""From the data and the data options to a checked `Sample`, with the correlation that suits it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import choice, whole
from .._errors import InputError, listing
from .._problem.moments import Dense
from .._runtime.threads import BlasLimit
from .._types import Array
from . import adjustment, compositions, correlations, matrices
from .advice import Check, verdicts
from .checks import MOST_LEVELS, composition, examine, sketch, wild_columns
from .frames import FEWEST_ROWS, observations, require_rows, table_of
from .layout import Layout
from .roles import Covariate, ordinal_mask, roles
from .sample import Estimate, Latent, Sample
from .suspicions import suspicions
from .variables import Variables

CORRELATIONS = ("auto", "pearson", "spearman", "npn", "skeptic", "polychoric", "robust", "clr")
MISSING = ("pairwise", "drop", "em", "raise")

_WIDE_FROM = 1500  # variables; a stored S is a little faster below, and takes 18 MB
_MOST_DECLARED = 50  # levels of an ordinal column; with more it is as good as continuous
_NAMES = {
    "pearson": "Pearson's",
    "spearman": "Spearman's",
    "npn": "of normal scores",
    "skeptic": "from Kendall's tau",
    "polychoric": "polychoric",
    "clr": "of centred log-ratios",
}


@dataclass(frozen=True)
class Treatment:
    """The data options, and what the caller knows of the fit to come."""

    correlation: Any = "pearson"
    missing: Any = "pairwise"
    standardize: bool = True
    ordinal: Any = None
    covariates: Any = None
    row_weights: Any = None
    lags: Any = 0
    default: bool = False  # whether rho is "auto"
    dense: bool = False  # whether a p x p argument is given anyway
    centre: bool = True


class Prepared(NamedTuple):
    sample: Sample
    checks: list[tuple[Check, bool]]  # each, and whether it calls for a warning
    words: str  # for the summary: which correlation, why, and after what adjustments


@dataclass
class _Table:
    values: Array
    variables: Variables
    ordinal: Array
    covariates: list[Covariate]
    weights: Array | None
    rows: Array  # their places in the input

    def keep_rows(self, which: Array) -> None:
        self.values, self.rows = self.values[which], self.rows[which]
        self.covariates = [each._replace(values=each.values[which]) for each in self.covariates]
        self.weights = None if self.weights is None else self.weights[which]

    def keep_columns(self, which: Array, why: str, notes: list[str]) -> None:
        if which.all():
            return
        if not which.any():
            raise InputError(f"Every column is {why}, so none is left to model.")
        notes.append(f"Left out {listing(self.variables.index[~which])}: {why}.")
        self.values, self.ordinal = np.ascontiguousarray(self.values[:, which]), self.ordinal[which]
        self.variables = self.variables.keeping(which)

    def drop_rows(self, which: Array, why: str, notes: list[str]) -> None:
        if which.any():
            notes.append(f"Dropped {which.sum():,} of {len(which):,} rows for {why}.")
            require_rows(int((~which).sum()), f"After dropping rows for {why}, the data have")
            self.keep_rows(~which)
            spread = np.fmax.reduce(self.values, axis=0) - np.fmin.reduce(self.values, axis=0)
            self.keep_columns(spread > 0, "constant in the rest", notes)


def prepared(data: Any, how: Treatment, notes: list[str]) -> Prepared:
    correlation = _correlation(how)
    lags = whole(how.lags, "lags", 0)
    table = _table(data, how, lags, notes)
    em = _missing(table, how.missing, correlation, lags, notes)
    totals = composition(table.values)
    if correlation == "clr":
        table.drop_rows(
            ~(table.values != 0).any(axis=1, where=~np.isnan(table.values)),
            "having only zeros",
            notes,
        )
        table.values, zero = compositions.log_ratios(table.values, table.variables)
        if zero is not None and np.ptp(zero) > 0:
            table.covariates.append(Covariate("the rows' depth", zero, False))
    if correlation == "polychoric":
        table.ordinal = _ordinal(table, how.ordinal, notes)
    robust = correlation == "robust"
    first = "pearson" if correlation in ("auto", "robust") else correlation
    sample, looked_at = _sample(table, first, lags, how, notes)
    with BlasLimit(1):
        found, why = examine(looked_at), ""
    if correlation == "auto":
        robust = found.heavy
        if found.skewed:
            sample = _sample(table, "npn", lags, how, notes)[0]
            with BlasLimit(1):
                robust = examine(correlations.normal_scores(sketch(sample.values))).heavy
        faults = ["skew"] * found.skewed + ["heavy tails"] * robust
        why = f" (the checks found {' and '.join(faults) or 'no skew or heavy tails'})"
    sample = replace(sample, robust=robust, em=em, regular=found.regular)
    checks = verdicts(found, totals, sample.correlation, robust, lags, em, how.default)
    return Prepared(sample, checks, _words(sample, table.covariates, lags, why))


def _correlation(how: Treatment) -> str:
    correlation = choice(how.correlation, "correlation", CORRELATIONS)
    choice(how.missing, "missing", MISSING)
    if how.ordinal is not None:
        if correlation not in ("auto", "polychoric"):
            raise InputError(
                f"ordinal is for polychoric correlations, but correlation is {correlation!r}. "
                "Drop one of them."
            )
        return "polychoric"
    return "pearson" if correlation == "auto" and not how.default else correlation


def _table(data: Any, how: Treatment, lags: int, notes: list[str]) -> _Table:
    frame, variables = table_of(data)
    variables, covariates, weights = roles(frame, variables, how.covariates, how.row_weights, notes)
    found = observations(frame, variables, notes, keep_empty=lags > 0)
    notes += suspicions(found)
    table = _Table(found.values, found.variables, found.ordered, [], None, found.rows)
    table.covariates = [each._replace(values=each.values[found.rows]) for each in covariates]
    table.weights = None if weights is None else weights[found.rows]
    for k in range(len(covariates)):
        name, column, _ = table.covariates[k]
        _set_aside(table, np.isnan(column), f"a missing {listing([name])}", lags, notes)
    if table.weights is not None:
        _set_aside(table, table.weights == 0, "a weight of 0", lags, notes)
    return table


def _set_aside(table: _Table, rows: Array, why: str, lags: int, notes: list[str]) -> None:
    """Drop rows or, in a time series, leave gaps in their places."""
    if not lags:
        table.drop_rows(rows, why, notes)
    elif rows.any():
        notes.append(f"Left gaps in the series for the {rows.sum():,} rows with {why}.")
        require_rows(int((~rows).sum()), f"Without the rows with {why}, the data have")
        table.values = np.where(rows[:, None], np.nan, table.values)
        # The gaps take their neighbours' covariates and weights, which then enter no sum.
        near = np.maximum.accumulate(np.where(rows, np.argmin(rows), np.arange(len(rows))))
        table.covariates = [
            each._replace(values=np.where(rows, each.values[near], each.values))
            for each in table.covariates
        ]
        table.weights = (
            None if table.weights is None else np.where(rows, table.weights[near], table.weights)
        )


def _missing(table: _Table, missing: str, correlation: str, lags: int, notes: list[str]) -> bool:
    """Deal with missing values as asked. Returns whether EM is to be used."""
    absent = np.isnan(table.values)
    if not absent.any():
        return False
    columns = listing(table.variables.index[absent.any(axis=0)])
    cells = f"{absent.sum():,} missing value{'s' if absent.sum() > 1 else ''} in {columns}"
    if missing == "raise":
        raise InputError(
            f"The data have {cells}. Fill them in, or use missing='pairwise', 'drop' or 'em'."
        )
    if missing == "em" and correlation in ("skeptic", "polychoric", "clr"):
        notes.append(
            f"EM needs a score for each cell, which {correlation} lacks; pairwise was used."
        )
        missing = "pairwise"
    if missing == "drop":
        if (complete := np.count_nonzero(~absent.any(axis=1))) < FEWEST_ROWS:
            raise InputError(
                f"Only {complete} rows are complete, because of {cells}. "
                "Use missing='pairwise' or 'em', or leave out the emptiest columns."
            )
        _set_aside(table, absent.sum(axis=1) > 0, cells, lags, notes)
    elif missing == "em":
        notes.append(f"The data have {cells}; EM uses every observed value.")
    else:
        notes.append(
            f"The data have {cells}; each pair uses the rows that have both "
            "(pairwise), and n is the mean number of those."
        )
    return missing == "em"


def _ordinal(table: _Table, given: Any, notes: list[str]) -> Array:
    values, levels = table.values, correlations.levels(table.values, _MOST_DECLARED)
    if given is not None:
        ordinal = ordinal_mask(given, table.variables)
        if (many := ordinal & (levels > _MOST_DECLARED)).any():
            raise InputError(
                f"ordinal includes {listing(table.variables.index[many])}, with over "
                f"{_MOST_DECLARED} distinct values. Leave it out of ordinal, or group its values."
            )
    else:
        # Values that repeat are levels, whether or not their codes are whole numbers.
        repeated = np.count_nonzero(~np.isnan(values), axis=0) >= 2 * levels
        ordinal = (levels <= MOST_LEVELS) & (
            repeated | (np.nan_to_num(values) % 1 == 0).all(axis=0)
        )
    if not (ordinal := ordinal | table.ordinal).any():
        notes.append(
            f"No column is ordinal (an ordered category, or at most {MOST_LEVELS} distinct "
            "values), so the correlations are Pearson's. Name the ordinal ones in ordinal=."
        )
    return ordinal


def _sample(
    table: _Table, correlation: str, lags: int, how: Treatment, notes: list[str]
) -> tuple[Sample, Array]:
    """The sample after its adjustments, and the sketch of it that the checks look at."""
    values, weights, rows = table.values, table.weights, np.arange(len(table.values))
    Z, mean, scale = correlations.standardized(values, weights)
    if (extreme := ~((scale > 1e-150) & (scale < 1e150))).any():
        raise InputError(
            f"The variance of {listing(table.variables.index[extreme])} is beyond the range of "
            "floating point. Rescale that column."
        )
    free, latent, looked_at = 1.0, None, sketch(values, wild_columns(Z))
    del Z
    if table.covariates or lags:
        source, noise = values, None
        if correlation == "polychoric":
            from .polychoric import scores

            source, noise = scores(values, table.ordinal, weights)
        elif correlation in ("spearman", "npn", "skeptic"):  # a slope on skewed values fits badly
            source = correlations.standardized(correlations.normal_scores(values, weights))[0]
            source = mean + scale * source
        after, rows, spent, gain = adjustment.adjusted(
            source, table.covariates, lags, weights, noise
        )
        Z, _, left = correlations.standardized(after)
        if not (varies := left > 1e-7 * correlations.standardized(source)[2]).all():
            table.keep_columns(varies, "explained entirely by the covariates or lags", notes)
            return _sample(table, correlation, lags, how, notes)
        seen = ~np.isnan(after).all(axis=1)
        rows, after = rows[seen], after[seen]
        require_rows(len(rows), "With all their lags, the data have")
        free, weights = (
            max(1 - spent / len(rows), 1 / len(rows)),
            None if weights is None else weights[rows],
        )
        if noise is None:
            values, scale = after, left
        else:
            values = np.where(np.isnan(after), np.nan, values[rows])
            latent = Latent(source[rows], after, noise * gain * free)
        looked_at = sketch(after, wild_columns(Z))
    groups = adjustment.grouping(table.covariates)
    layout = Layout(table.rows[rows], None if groups is None else groups[rows], lags > 0)
    wide = not how.dense and values.shape[1] >= max(_WIDE_FROM, len(values))
    sample = Sample(
        values, table.variables, table.ordinal, scale, layout, correlation,
        standardize=how.standardize, wide=wide, centre=how.centre, weights=weights, free=free,
        latent=latent,
    )  # fmt: skip
    return sample, looked_at


def named_correlation(sample: Sample) -> str:
    words = _NAMES[sample.correlation]
    if sample.correlation == "polychoric" and not sample.ordinal.all():
        words += f" for {sample.ordinal.sum()} ordinal columns"
    if sample.robust:
        words = "robust" if sample.correlation == "pearson" else f"{words}, robust"
        words += ", with outlying rows down-weighted"
    return words


def _words(sample: Sample, covariates: list[Covariate], lags: int, why: str) -> str:
    parts = [named_correlation(sample) + why]
    if covariates:
        each = [
            f"{name} ({len(np.unique(column)):,} groups)" if grouped else str(name)
            for name, column, grouped in covariates
        ]
        more = f" and {len(each) - 8} more" if len(each) > 8 else ""
        parts.append(f"adjusted for {', '.join(each[:8])}{more}")
    if lags:
        parts.append(f"less each column's autoregression of order {lags}")
    if sample.weights is not None:
        parts.append(f"{len(sample.values):,} weighted rows")
    return "; ".join(parts)


def from_covariance(
    cov: Any, n: int | None, standardize: bool, notes: list[str]
) -> tuple[Estimate, Variables]:
    S, variables = matrices.covariance(cov, "cov", notes)
    if not (varies := S.diagonal() > 0).all():
        if not varies.any():
            raise InputError("Every variance in cov is 0. Pass a covariance or correlation matrix.")
        notes.append(f"Left out {listing(variables.index[~varies])}: constant, with variance 0.")
        S, variables = S[np.ix_(varies, varies)], variables.keeping(varies)
    units = np.ones(len(S))
    if standardize:
        units = np.sqrt(S.diagonal())
        S /= np.outer(units, units)
        np.fill_diagonal(S, 1.0)
    return Estimate(Dense(S), units, n), variables
