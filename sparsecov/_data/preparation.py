"""From the data and the data options to a checked `Sample`, with the correlation that suits it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arguments import whole
from .._errors import InputError, listing
from .._inputs import MatrixLike, TableLike
from .._problem.moments import Dense
from .._runtime import memory
from .._runtime.threads import BlasLimit
from .._types import Array
from .account import Account
from .checks import normality
from .checks.advice import Check, Context, cross_lagged, robust_cautions, verdicts
from .checks.findings import Findings, Totals, composition, cross_lags, examine
from .columns import matrices
from .columns.observations import require_rows
from .columns.roles import Covariate
from .correlations import adjustment, compositions
from .correlations.sample import Estimate, Latent, Sample
from .correlations.scores import mid_ranks, normal_scores, standardized
from .data_table import DataTable
from .description import description, why_chosen
from .rows.design import Rows
from .treatment import Treatment
from .variables import Variables

_WIDE_FROM = 1500  # variables; a stored S is a little faster below, and takes 18 MB
_EXPLAINED = "explained entirely by the subjects, covariates or lags"


class Prepared(NamedTuple):
    """The sample that is to be correlated, and what a fit will say about it."""

    sample: Sample
    checks: list[tuple[Check, bool]]  # each, and whether it calls for a warning
    words: str  # for the summary: which correlation, why, and after what adjustments
    account: Account
    table: DataTable | None = None  # the values before they were transformed and adjusted
    step: str = ""  # for the summary, if lags were taken


def prepared(data: TableLike, how: Treatment, notes: list[str]) -> Prepared:
    """Read, transform, adjust and check the data. What the user should know is added to `notes`."""
    correlation = how.correlation_asked_for()
    lags = whole(how.lags, "lags", 0)
    _require_room_for_lags(data, how.series.lags if how.series else lags, bool(how.series))

    table = DataTable.of(data, how, notes)
    em = table.settle_missing(how.missing, correlation)
    totals = _settle_columns(table, correlation, how)
    table.drop_lone_rows()
    if how.series:
        table.settle_means(how.series.means, how.series.detrend)

    sample, findings, why = _examined_sample(table, correlation, lags, how)
    # The default takes no notice of an order that was not declared.
    ordered = sample.scheme.in_time or not how.default
    independent = not (ordered and findings.serial.noticeable) and sample.scheme.subjects is None
    sample = replace(sample, em=em, regular=findings.regular and independent, ordered=ordered)
    if correlation == "robust":
        sample = replace(sample, robust=True, discrete=findings.discrete)
        notes += robust_cautions(sample)

    chosen = correlation == "auto"
    context = Context(
        sample=sample,
        labels=table.rows.labels,
        totals=totals,
        lags=lags,
        chosen=chosen,
        default=how.default,
    )
    checks = verdicts(findings, context)
    if lags:
        z, limit, pair = cross_lags(sample.scores.Z, table.rows, sample.scheme)
        checks.append(cross_lagged(z, limit, pair, context))
    return Prepared(
        sample=sample,
        checks=checks,
        words=description(sample, table.rows, lags, why),
        account=Account.of(table, sample, lags, chosen),
        table=table,
        step=table.rows.lags_in_words(lags) if lags else "",
    )


def _settle_columns(table: DataTable, correlation: str, how: Treatment) -> Totals:
    """Take log-ratios or mark the ordinal columns, and return what the row totals were before."""
    if correlation == "clr":
        table.parts = compositions.parts_of(
            how.clr_parts, table.variables, table.values, table.notes
        )
    amounts = table.values if how.clr_parts is None else table.values[:, table.parts == 0]
    totals = composition(amounts)
    if correlation == "clr":
        table.take_log_ratios()
    if correlation == "polychoric":
        table.mark_ordinal(how.ordinal)
    return totals


def _examined_sample(
    table: DataTable, correlation: str, lags: int, how: Treatment
) -> tuple[Sample, Findings, str]:
    """Return the sample, what the checks saw, and why "auto" chose as it did, if it had to."""
    first = "pearson" if correlation in ("auto", "robust") else correlation
    sample = _sample(table, first, lags, how)
    findings = _examined(sample, table)
    if correlation != "auto":
        return sample, findings, ""
    why = why_chosen(findings.departures.skewed, how.normal_scores)
    if findings.departures.skewed or how.normal_scores:
        columns = len(table.variables)
        sample = _sample(table, "npn", lags, how)
        if len(table.variables) < columns:  # adjusting left nothing of a column's scores
            findings = _examined(_sample(table, first, lags, how), table)
    return sample, findings, why


def _require_room_for_lags(data: TableLike, lags: int, modelled: bool) -> None:
    """Raise unless the rows fit in memory with their lags beside them, and the working copies."""
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if lags and len(shape) == 2:
        copies = 10 if modelled else 4
        memory.require_bytes(
            8.0 * copies * shape[0] * shape[1] * (lags + 1),
            f"Taking {lags:,} lags of {shape[0]:,} rows needs about {{}} of memory",
            "Use fewer lags, rows or variables.",
        )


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
        return examine(values, table.values, departures, sample.scheme.groups)


def _sample(table: DataTable, correlation: str, lags: int, how: Treatment) -> Sample:
    """Return the table's sample under this correlation, adjusted as its rows and `lags` ask."""
    rows = table.rows
    _, mean, scale = standardized(table.values, rows.weights)
    extreme = ~((scale > 1e-150) & (scale < 1e150))
    if extreme.any():
        raise InputError(
            f"The variance of {listing(table.variables.index[extreme])} is beyond the range of "
            "floating point. Rescale that column."
        )
    sample = Sample(
        values=table.values,
        variables=table.variables,
        ordinal=table.ordinal,
        scale=scale,
        scheme=rows.scheme(),
        correlation=correlation,
        standardize=how.standardize,
        wide=_is_wide(table.values, how),
        centre=how.centre,
        weights=rows.weights,
        parts=table.parts,
    )
    if not (rows.adjustments or lags or rows.detrended):
        return sample

    # Each column is transformed first, since a covariate would break its ties.
    scores, noise = transformed(table, correlation, mean, scale)
    if correlation == "spearman":
        rows = _with_ranked_covariates(rows)
    residuals = adjustment.adjusted(scores, rows, table.parts, lags, noise)
    scale_left = standardized(residuals.values)[2]
    varies = scale_left > 1e-7 * standardized(scores)[2]
    if not varies.all():
        _drop_explained(table, varies, lags, how)
        return _sample(table, correlation, lags, how)

    has_values = ~np.isnan(residuals.values).all(axis=1)
    kept = residuals.rows[has_values]
    after = residuals.values[has_values]
    require_rows(len(kept), "With all their lags, the data have")
    if lags and 2 * len(kept) < len(table.values):
        _note_few_lagged(table, len(kept))
    if noise is None:
        sample = replace(sample, values=after, scale=scale_left)
    else:  # ordinal columns keep their levels, beside their scores
        levels = np.where(np.isnan(after), np.nan, table.values[kept])
        latent = Latent(scores[kept], after, noise * residuals.gain)
        sample = replace(sample, values=levels, latent=latent)
    rows = rows.take(kept)
    return replace(
        sample,
        scheme=rows.scheme(),
        wide=_is_wide(after, how),
        weights=rows.weights,
        free=max(1 - residuals.spent / len(kept), 1 / len(kept)),
        scored=True,
    )


def _is_wide(values: Array, how: Treatment) -> bool:
    """Say whether the table has so many columns that S is better never formed."""
    n, p = values.shape
    return not how.dense and p >= max(_WIDE_FROM, n)


def _with_ranked_covariates(rows: Rows) -> Rows:
    """Add each quantity's ranks as a covariate, since a column's ranks are linear only in those."""
    for covariate in rows.covariates:
        if not covariate.groups:
            ranks = mid_ranks(covariate.values[:, None], rows.weights)[:, 0]
            rows = rows.with_covariate(Covariate(covariate.name, ranks, groups=False))
    return rows


def _drop_explained(table: DataTable, varies: Array, lags: int, how: Treatment) -> None:
    """Drop the columns of which adjusting leaves nothing, or raise if a lagged model needs them."""
    rows = table.rows
    by_subjects = rows.subject is not None and not (rows.covariates or lags or rows.detrended)
    if by_subjects and how.series:
        raise InputError(
            f"{listing(table.variables.index[~varies])} is constant within every subject, "
            "so it has no lagged or contemporaneous effects. Leave it out."
        )
    table.keep_columns(varies, "constant within every subject" if by_subjects else _EXPLAINED)


def _note_few_lagged(table: DataTable, kept: int) -> None:
    note = (
        f"Only {kept:,} of {len(table.values):,} rows have all their lags, and the rest were left "
        "out. If the times are irregular, give time as whole numbers that count the occasions."
    )
    if note not in table.notes:  # the sample may be made twice
        table.notes.append(note)


def transformed(
    table: DataTable, correlation: str, mean: Array, scale: Array
) -> tuple[Array, Array | None]:
    """Return the n x p scores that are adjusted, and the variance of ordinal columns' noise.

    Ranks and normal scores are given the columns' `mean` and `scale`. The noise is None unless the
    correlation is polychoric.
    """
    values = table.values
    weights = table.rows.weights
    if correlation == "polychoric":
        from .correlations.polychoric import scores

        return scores(values, table.ordinal, weights)
    if correlation in ("spearman", "npn", "skeptic"):
        transform = mid_ranks if correlation == "spearman" else normal_scores
        return mean + scale * standardized(transform(values, weights))[0], None
    return values, None


def from_covariance(
    cov: MatrixLike, n: int | None, standardize: bool, notes: list[str]
) -> tuple[Estimate, Variables]:
    """Return the estimate and the variables of a matrix that the user gave as cov=."""
    S, variables = matrices.covariance(cov, "cov", notes)
    varies = S.diagonal() > 0
    if not varies.all():
        if not varies.any():
            raise InputError("Every variance in cov is 0. Pass a covariance or correlation matrix.")
        notes.append(f"Left out {listing(variables.index[~varies])}: constant, with variance 0.")
        S = S[np.ix_(varies, varies)]
        variables = variables.keeping(varies)
    units = np.ones(len(S))
    if standardize:
        units = np.sqrt(S.diagonal())
        S /= np.outer(units, units)
        np.fill_diagonal(S, 1.0)
    return Estimate(Dense(S), units, n), variables
