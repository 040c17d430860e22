"""From the data and the data options to a checked `Sample`, with the correlation that suits it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import choice, whole
from .._errors import InputError, listing
from .._problem.moments import Dense
from .._runtime import memory
from .._runtime.threads import BlasLimit
from .._types import Array
from . import adjustment, compositions, correlations, matrices, normality
from .account import Account
from .advice import Check, Seen, cross_lagged, robust_cautions, verdicts
from .checks import Findings, composition, cross_lags, examine
from .frames import require_rows
from .roles import Covariate
from .sample import Estimate, Latent, Sample
from .table import DataTable
from .variables import Variables

CORRELATIONS = ("auto", "pearson", "spearman", "npn", "skeptic", "polychoric", "robust", "clr")
MISSING = ("pairwise", "drop", "em", "raise")

_WIDE_FROM = 1500  # variables; a stored S is a little faster below, and takes 18 MB
_EXPLAINED = "explained entirely by the subjects, covariates or lags"
NAMES = {
    "pearson": "Pearson's",
    "spearman": "Spearman's",
    "npn": "of normal scores",
    "skeptic": "from Kendall's tau",
    "polychoric": "polychoric",
    "clr": "of centred log-ratios",
}


class Series(NamedTuple):
    """The options of a model that takes lags of its own; `select_temporal` has their meanings."""

    lags: int
    means: str
    detrend: bool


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
    subject: Any = None
    time: Any = None
    clr_parts: Any = None
    default: bool = False  # whether rho is "auto"
    dense: bool = False  # whether a p x p argument is given anyway
    centre: bool = True
    normal_scores: bool = False  # whether another group, or all of them together, needed these
    series: Series | None = None  # if the model will take lags of its own


class Prepared(NamedTuple):
    sample: Sample
    checks: list[tuple[Check, bool]]  # each, and whether it calls for a warning
    words: str  # for the summary: which correlation, why, and after what adjustments
    account: Account
    table: DataTable | None = None
    step: str = ""  # for the summary, if lags were taken


def prepared(data: Any, how: Treatment, notes: list[str]) -> Prepared:
    correlation, lags = _correlation(how), whole(how.lags, "lags", 0)
    _require_room_for_lags(data, how.series.lags if how.series else lags, bool(how.series))
    given = {name: getattr(how, name) for name in ("covariates", "row_weights", "subject", "time")}
    table = DataTable.of(data, given, lags or bool(how.series), how.default, notes)
    em = table.settle_missing(how.missing, correlation)
    if correlation == "clr":
        table.parts = compositions.parts_of(how.clr_parts, table.variables, table.values, notes)
    totals = composition(
        table.values if how.clr_parts is None else table.values[:, table.parts == 0]
    )
    if correlation == "clr":
        table.take_log_ratios()
    if correlation == "polychoric":
        table.mark_ordinal(how.ordinal)
    table.drop_lone_rows()
    if how.series:
        table.settle_means(how.series.means, how.series.detrend)
    first = "pearson" if correlation in ("auto", "robust") else correlation
    sample = _sample(table, first, lags, how)
    found, why = _examined(sample, table), ""
    if correlation == "auto":
        why = why_chosen(found.departures.skewed, how.normal_scores)
        if found.departures.skewed or how.normal_scores:
            columns = len(table.variables)
            sample = _sample(table, "npn", lags, how)
            if len(table.variables) < columns:  # adjusting left nothing of a column's scores
                found = _examined(_sample(table, first, lags, how), table)
    # The default takes no notice of an order that was not declared.
    ordered = sample.layout.in_time or not how.default
    independent = not (ordered and found.serial.noticeable) and sample.layout.subjects is None
    sample = replace(sample, em=em, regular=found.regular and independent, ordered=ordered)
    if correlation == "robust":
        sample = replace(sample, robust=True, discrete=found.discrete)
        notes += robust_cautions(sample)
    seen = Seen(sample, table.rows.labels, totals, lags, correlation == "auto", how.default)
    checks = verdicts(found, seen)
    if lags:
        checks.append(cross_lagged(*cross_lags(sample.scores.Z, table.rows, sample.layout), seen))
    step = table.rows.lags_in_words(lags) if lags else ""
    account = Account.of(table, sample, lags, correlation == "auto")
    return Prepared(sample, checks, _words(sample, table, lags, why), account, table, step)


def _require_room_for_lags(data: Any, lags: int, modelled: bool) -> None:
    """Raise unless the rows fit in memory with their lags beside them, and the working copies."""
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if lags and len(shape) == 2:
        copies = 10 if modelled else 4
        memory.require_bytes(
            8.0 * copies * shape[0] * shape[1] * (lags + 1),
            f"Taking {lags:,} lags of {shape[0]:,} rows needs about {{}} of memory",
            "Use fewer lags, rows or variables.",
        )


def _correlation(how: Treatment) -> str:
    correlation = choice(how.correlation, "correlation", CORRELATIONS)
    choice(how.missing, "missing", MISSING)
    for option, implied in (("ordinal", "polychoric"), ("clr_parts", "clr")):
        if getattr(how, option) is not None:
            if correlation not in ("auto", implied):
                raise InputError(
                    f"{option} is for {implied} correlations, but the other options ask for "
                    f"{correlation!r}. Drop one of them."
                )
            correlation = implied
    return "pearson" if correlation == "auto" and not how.default else correlation


def why_chosen(skewed: bool, for_others: bool = False) -> str:
    """Say, for the summary, why the default took normal scores or Pearson's correlation."""
    if skewed:
        return " (as some columns are not normal)"
    if for_others:
        return " (in all groups alike, as some columns are not normal)"
    return " (as normal scores would change no column much)"


def _examined(sample: Sample, table: DataTable) -> Findings:
    """Run the checks on the adjusted values.

    A column departs from normality only if it does so both before and after adjusting. A covariate
    or a subject's mean can explain its shape, and adjusting breaks up the ties of a binary column.
    """
    values = sample.values if sample.latent is None else sample.latent.after
    with BlasLimit(1):
        departures = normality.departures(values)
        if sample.scored and departures.skewed:
            departures = departures.least_with(normality.departures(table.values))
        return examine(values, table.values, departures, sample.layout.groups)


def _sample(table: DataTable, correlation: str, lags: int, how: Treatment) -> Sample:
    """Each column is transformed, and only then adjusted: a covariate would break its ties."""
    values, rows = table.values, table.rows
    _, mean, scale = correlations.standardized(values, rows.weights)
    if (extreme := ~((scale > 1e-150) & (scale < 1e150))).any():
        raise InputError(
            f"The variance of {listing(table.variables.index[extreme])} is beyond the range of "
            "floating point. Rescale that column."
        )
    free, latent, adjusting = 1.0, None, bool(rows.adjustments or lags or rows.detrended)
    if adjusting:
        source, noise = transformed(table, correlation, mean, scale)
        if (
            correlation == "spearman"
        ):  # ranks are no linear function of a covariate, but of its ranks
            for each in [each for each in rows.covariates if not each.groups]:
                ranks = correlations.ranks(each.values[:, None], rows.weights)[:, 0]
                rows = rows.with_covariate(Covariate(each.name, ranks, False))
        after, kept, spent, gain = adjustment.adjusted(source, rows, table.parts, lags, noise)
        left = correlations.standardized(after)[2]
        if not (varies := left > 1e-7 * correlations.standardized(source)[2]).all():
            within = rows.subject is not None and not (rows.covariates or lags or rows.detrended)
            if within and how.series:
                raise InputError(
                    f"{listing(table.variables.index[~varies])} is constant within every subject, "
                    "so it has no lagged or contemporaneous effects. Leave it out."
                )
            table.keep_columns(varies, "constant within every subject" if within else _EXPLAINED)
            return _sample(table, correlation, lags, how)
        seen = ~np.isnan(after).all(axis=1)
        kept, after = kept[seen], after[seen]
        require_rows(len(kept), "With all their lags, the data have")
        if (
            lags
            and 2 * len(kept) < len(values)
            and (note := _few_lagged(kept, values)) not in table.notes
        ):
            table.notes.append(note)
        free, rows = max(1 - spent / len(kept), 1 / len(kept)), rows.take(kept)
        if noise is None:
            values, scale = after, left
        else:
            values = np.where(np.isnan(after), np.nan, values[kept])
            latent = Latent(source[kept], after, noise * gain)
    wide = not how.dense and values.shape[1] >= max(_WIDE_FROM, len(values))
    return Sample(
        values, table.variables, table.ordinal, scale, rows.layout(), correlation,
        standardize=how.standardize, wide=wide, centre=how.centre, weights=rows.weights, free=free,
        latent=latent, parts=table.parts, scored=adjusting,
    )  # fmt: skip


def _few_lagged(kept: Array, values: Array) -> str:
    return (
        f"Only {len(kept):,} of {len(values):,} rows have all their lags, and the rest were left "
        "out. If the times are irregular, give time as whole numbers that count the occasions."
    )


def transformed(
    table: DataTable, correlation: str, mean: Array, scale: Array
) -> tuple[Array, Array | None]:
    """The scores that are adjusted, and for ordinal columns the variance of their noise."""
    values, weights = table.values, table.rows.weights
    if correlation == "polychoric":
        from .polychoric import scores

        return scores(values, table.ordinal, weights)
    if correlation in ("spearman", "npn", "skeptic"):
        transform = correlations.ranks if correlation == "spearman" else correlations.normal_scores
        return mean + scale * correlations.standardized(transform(values, weights))[0], None
    return values, None


def _words(sample: Sample, table: DataTable, lags: int, why: str) -> str:
    name, rows = NAMES[sample.correlation], table.rows
    if sample.correlation == "polychoric" and not sample.ordinal.all():
        name += f" for {sample.ordinal.sum()} ordinal columns"
    if sample.correlation == "skeptic" and sample.scored:
        name = f"{NAMES['npn']}, as Kendall's tau cannot be adjusted"
    if sample.correlation == "clr" and table.parts.any():
        sizes = np.bincount(table.parts[table.parts != compositions.NO_PART])
        name += f" of {' and '.join(map(str, sizes[sizes > 0]))} parts"
    if sample.robust:
        name = "robust, with outlying rows down-weighted"
    parts = [name + why]
    if rows.subject is not None:
        count = len(np.unique(rows.subject.values))
        subjects = f"{count:,} subjects" if count > 1 else "1 subject"
        parts.append(f"within {subjects}" if rows.centred else f"pooled over {subjects}")
    if rows.detrended:
        parts.append("less a linear trend" + (" for each" if rows.subject is not None else ""))
    if covariates := rows.covariates:
        each = [
            f"{name} ({len(np.unique(column)):,} groups)" if grouped else str(name)
            for name, column, grouped, _ in covariates
        ]
        more = f" and {len(each) - 8} more" if len(each) > 8 else ""
        parts.append(f"adjusted for {', '.join(each[:8])}{more}")
    if rows.series is not None:
        count = len(np.unique(rows.series))
        within = f", within {count:,} series" * (count > 1)
        what = f"less each column's autoregression of order {lags}" if lags else "in time order"
        if lags and rows.centred_within_subjects:
            within += ", corrected for centring"
        parts.append(what + within)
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
