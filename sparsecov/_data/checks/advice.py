"""The checks as the user sees them: what each found, where, against which limit, and the remedy."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import listing
from ..._types import Array
from ..correlations.sample import Sample
from . import normality
from .findings import ITEM_SKEWNESS, SERIAL, Findings, Totals

_NOTABLE = 1.5  # a factor on the variance below which a named criterion barely changes its graph
_ONE_DEPARTURE, _MEAN_DEPARTURE = 0.3, 0.1  # the same for the columns' departures from normality
_NOT_ELLIPTICAL = 0.05  # the departure after weighting; a t on 3 degrees leaves up to 0.03
_MOSTLY = 0.5
_UNEVEN = 0.25  # of the mean count
_RANKED = ("spearman", "npn", "skeptic", "polychoric")
_ON_SOME_COLUMNS = ("tails", "serial correlation", "pair counts", "common factor")
_POLYCHORIC = "Use correlation='polychoric' if they are cuts of something continuous."


class Check(NamedTuple):
    """One line of `Fit.checks`."""

    check: str
    value: float
    passed: bool
    advice: str  # empty if it passed
    limit: float | None  # None if no one number decides


class Context(NamedTuple):
    """What the advice needs to know beside the findings."""

    sample: Sample
    labels: pd.Index  # of the input's rows
    totals: Totals
    lags: int
    chosen: bool  # whether the default chose the correlation
    default: bool  # whether rho is "auto"

    def columns(self, which: Array) -> str:
        """Name some of the variables, for a message."""
        return listing(self.sample.variables.index[which], 5)

    def rows(self, which: Array) -> str:
        """Name some of the sample's rows by their labels in the input, for a message."""
        return listing(self.labels[self.sample.scheme.origin[which]])


class _Verdict(NamedTuple):
    """One check in words. It has passed if there is no fault."""

    check: str
    value: float
    limit: float | None
    fault: str = ""
    remedy: str = ""
    mended: str = ""  # what was done about it, which is said in place of the remedy
    matters: bool = True  # whether it would change this fit's graph enough for a warning


def verdicts(findings: Findings, context: Context) -> list[tuple[Check, bool]]:
    """Return each check, and whether the user must be warned of it."""
    p = len(context.sample.variables)
    checks = []
    for judge in (_tails, _skew, _serial, _few_levels, _pair_counts, _common_factor, _composition):
        verdict = judge(findings, context)
        advice = ""
        if verdict.fault:
            advice = f"{verdict.fault} {verdict.mended or verdict.remedy}"
            if verdict.check in _ON_SOME_COLUMNS and findings.examined < p:
                advice += f" (The check looked at {findings.examined} of the {p:,} columns.)"
        check = Check(
            verdict.check, verdict.value, passed=not advice, advice=advice, limit=verdict.limit
        )
        checks.append((check, bool(advice) and verdict.matters and not verdict.mended))
    return checks


def cross_lagged(z: float, limit: float, pair: Array, context: Context) -> tuple[Check, bool]:
    """Return the check for what `cross_lags` measured, and whether it calls for a warning."""
    advice = ""
    if z > limit:
        advice = (
            f"Some columns predict others a step later, most of all {context.columns(pair[1:])} "
            f"for {context.columns(pair[:1])} (z = {z:.1f}; the limit is {limit:.1f}). lags= "
            "removes only each column's own past, so such effects show as false edges. Use "
            "select_temporal()."
        )
    return Check("cross-lags", z, passed=not advice, advice=advice, limit=limit), bool(advice)


def _serial(findings: Findings, context: Context) -> _Verdict:
    """Judge whether each row resembles the one before."""
    serial = findings.serial
    verdict = _Verdict("serial correlation", serial.factor, SERIAL)
    if not serial.dependent:
        return verdict
    if context.sample.scheme.in_time:
        remedy = (
            f"Use lags={context.lags + 1} to remove it, with time= if the rows of one series do "
            "not follow each other."
        )
    else:
        remedy = (
            "Use lags=1 or time= for a time series, and subject= or covariates= if the rows come "
            "in groups. If they were merely sorted, nothing is wrong."
        )
    fault = (
        f"Each row resembles the one before, most of all in {context.columns(serial.columns)}. "
        f"That makes correlations {serial.factor:.2g} times as variable as in independent rows "
        f"(the limit is {SERIAL:g})."
    )
    return verdict._replace(fault=fault, remedy=remedy)


def _coarse_share(findings: Findings, context: Context) -> float:
    """Return the share of the columns that have only two or three values."""
    return len(findings.coarse) / len(context.sample.variables)


def _if_polychoric(context: Context) -> str:
    """Say what was done about few levels, if anything was."""
    polychoric = context.sample.correlation == "polychoric"
    return "Polychoric correlations were used." if polychoric else ""


def _few_levels(findings: Findings, context: Context) -> _Verdict:
    """Judge whether most columns have only two or three values."""
    share = _coarse_share(findings, context)
    verdict = _Verdict("few levels", share, _MOSTLY)
    if share < _MOSTLY:
        return verdict
    fault = (
        f"{share:.0%} of the columns have only two or three values (the limit is {_MOSTLY:.0%}), "
        f"which weakens their correlations unevenly: {context.columns(findings.coarse)}."
    )
    return verdict._replace(fault=fault, remedy=_POLYCHORIC, mended=_if_polychoric(context))


def _pair_counts(findings: Findings, context: Context) -> _Verdict:
    """Judge whether some pairs share far fewer rows than the others."""
    verdict = _Verdict("pair counts", findings.overlap, _UNEVEN)
    if findings.overlap >= _UNEVEN:
        return verdict
    fault = (
        f"Some pairs share far fewer rows than others: {context.columns(findings.emptiest)} have "
        f"{findings.overlap:.0%} of the mean count (the limit is {_UNEVEN:.0%})."
    )
    remedy = "Use rho='auto' or missing='em', or leave out the emptiest columns."
    mended = ""
    if context.default:
        mended = "The default gives each pair its own n."
    elif context.sample.em:
        mended = "EM uses each pair's own rows."
    return verdict._replace(fault=fault, remedy=remedy, mended=mended)


def _common_factor(findings: Findings, context: Context) -> _Verdict:
    """Judge whether something unmeasured drives most of the columns."""
    verdict = _Verdict("common factor", findings.factor, limit=None)
    if not findings.dominant:
        return verdict
    fault = (
        "Something common drives most of the columns, which shows as many false edges: the first "
        f"principal component has {findings.factor:.0%} of the variance, and the leading ones are "
        "over twice as large as the next."
    )
    remedy = "Use select_latent(), or if it was measured, name it in covariates=."
    # In raw read counts that something is the depth, which has its own advice.
    by_depth = context.totals.closed and context.sample.correlation != "clr"
    return verdict._replace(fault=fault, remedy=remedy, matters=not by_depth)


def _composition(findings: Findings, context: Context) -> _Verdict:
    """Judge whether the rows are proportions or read counts."""
    verdict = _Verdict("composition", context.totals.spread, limit=None)
    if not context.totals.closed:
        return verdict
    return verdict._replace(
        fault=(
            "The rows look like proportions or read counts, whose totals tie all the columns "
            "together."
        ),
        remedy="Use correlation='clr'.",
        mended="Log-ratios were used." if context.sample.correlation == "clr" else "",
    )


def _tails(findings: Findings, context: Context) -> _Verdict:
    """Judge whether some rows lie far out."""
    sample = context.sample
    outliers = findings.outliers
    verdict = _Verdict("tails", outliers.factor, outliers.limit)
    if not outliers.heavy:
        return verdict
    fault = (
        f"Some rows lie far out, such as {context.rows(outliers.rows)}. That makes correlations "
        f"{outliers.factor:.3g} times as variable as in Gaussian data (the limit is "
        f"{outliers.limit:.3g}), and can make false edges or hide true ones."
    )
    remedy = "Look at those rows, or use correlation='robust', which gives them less weight."
    mended = ""
    if sample.robust:
        weights = sample.tails.weights
        light = np.count_nonzero(weights < np.median(weights) / 2)
        mended = f"{light:,} of {len(weights):,} rows got less than half of the usual weight."
    elif sample.correlation == "clr":
        remedy = "Use rho='auto'."
        mended = "The default's effective sample size allows for it." if context.default else ""
    elif sample.correlation in _RANKED and not (context.chosen and outliers.whole):
        mended = (
            "Ranks limit their effect. If those rows are outlying as a whole, "
            "correlation='robust' gives them less weight."
        )
    # Skewed columns have far values of their own, and their own advice.
    by_shape = _notably_skewed(findings) and not outliers.whole
    matters = outliers.factor > _NOTABLE and not by_shape
    return verdict._replace(fault=fault, remedy=remedy, mended=mended, matters=matters)


def _notably_skewed(findings: Findings) -> bool:
    """Say whether the columns' shapes, items aside, would change a named criterion's graph."""
    sizes, limits = (np.delete(each, findings.items) for each in findings.departures)
    if not len(sizes):
        return False
    one = (sizes > np.maximum(limits, _ONE_DEPARTURE)).any()
    return bool(one or sizes.mean() > max(limits.mean(), _MEAN_DEPARTURE))


def _skew(findings: Findings, context: Context) -> _Verdict:
    """Judge whether the columns are far from normal, and whether anything has mended that."""
    correlation = context.sample.correlation
    departures = findings.departures
    worst = int(np.argmax(departures.sizes / departures.limits))
    verdict = _Verdict("skew", float(departures.sizes[worst]), float(departures.limits[worst]))
    ranked = correlation in _RANKED
    faults = []
    if departures.skewed:
        faults.append(
            "Columns are skewed or have wild values, which distorts their correlations: "
            f"{context.columns(departures.beyond())}. Normal scores would replace "
            f"{verdict.value:.1%} of the variance of {context.columns(np.array([worst]))} (the "
            f"limit is {verdict.limit:.1%})."
        )
    if len(findings.items):
        faults.append(
            f"{len(findings.items)} of the columns with few levels have a skewness above "
            f"{ITEM_SKEWNESS:g}, which weakens their correlations: "
            f"{context.columns(findings.items)}."
        )
    notable = _notably_skewed(findings)
    if len(findings.items) and not notable:
        coarse = _coarse_share(findings, context) >= _MOSTLY  # which has the same advice
        return verdict._replace(
            fault=faults[-1],
            remedy=_POLYCHORIC,
            mended=_if_polychoric(context),
            matters=not coarse and (context.chosen or not ranked),
        )
    remedy = "Use correlation='npn', or take logarithms."
    if correlation == "clr":
        remedy = "Use rho='auto'."
    # Outlying rows distort every column, and have their own warning. So has what "robust" leaves.
    by_rows = context.sample.robust or (
        findings.outliers.whole and findings.outliers.factor > _NOTABLE
    )
    excused = context.totals.closed or correlation == "clr" or by_rows
    return verdict._replace(
        fault=" ".join(faults),
        remedy=remedy,
        mended="Their ranks were used." if ranked else "",
        matters=notable and not excused,
    )


def robust_cautions(sample: Sample) -> list[str]:
    """Say where the robust correlation does not suit the data: it assumes elliptical rows."""
    assert sample.discrete is not None
    names = sample.variables.index
    continuous = np.flatnonzero(~sample.discrete)
    if not len(continuous):
        return [
            "correlation='robust' found no continuous column, and tied or discrete ones make no "
            "row an outlier. So no row was down-weighted. Use the default, or 'polychoric'."
        ]
    still_skewed = normality.departures(sample.scores.Z[:, continuous]).beyond(_NOT_ELLIPTICAL)
    if not len(still_skewed):
        return []
    return [
        "correlation='robust' assumes elliptical data, in which whole rows lie far out. These are "
        f"far from that: {listing(names[continuous[still_skewed]], 5)} stay skewed or wild after "
        "weighting. The weights can then make false edges. Use the default or correlation='npn', "
        "or take logarithms first."
    ]
