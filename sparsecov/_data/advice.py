"""The checks as the user sees them: what each found, where, against which limit, and the remedy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import listing
from .._types import Array
from . import normality
from .checks import ITEM_SKEWNESS, SERIAL, Findings
from .sample import Sample

_NOTABLE = 1.5  # a factor on the variance below which a named criterion barely changes its graph
_ONE_DEPARTURE, _MEAN_DEPARTURE = 0.3, 0.1  # the same for the columns' departures from normality
_NOT_ELLIPTICAL = 0.05  # the departure after weighting; a t on 3 degrees leaves up to 0.03
_MOSTLY = 0.5
_UNEVEN = 0.25  # of the mean count
_RANKED = ("spearman", "npn", "skeptic", "polychoric")
_ON_SOME_COLUMNS = ("tails", "serial correlation", "pair counts", "common factor")
_POLYCHORIC = "Use correlation='polychoric' if they are cuts of something continuous."


class Check(NamedTuple):
    check: str
    value: float
    passed: bool
    advice: str  # empty if it passed
    limit: float | None  # None if no one number decides


class Seen(NamedTuple):
    """What the advice needs to know beside the findings."""

    sample: Sample
    labels: pd.Index  # of the input's rows
    totals: tuple[float, bool]
    lags: int
    chosen: bool  # whether the default chose the correlation
    default: bool  # whether rho is "auto"

    def columns(self, which: Array) -> str:
        return listing(self.sample.variables.index[which], 5)

    def rows(self, which: Array) -> str:
        return listing(self.labels[self.sample.layout.origin[which]])


class _Verdict(NamedTuple):
    check: str
    value: float
    limit: float | None
    fault: str = ""
    remedy: str = ""
    mended: str = ""  # what was done about it
    matters: bool = True


def verdicts(found: Findings, seen: Seen) -> list[tuple[Check, bool]]:
    """Each check, and whether the user must hear of it."""
    p = len(seen.sample.variables)
    partly = f" (The check looked at {found.examined} of the {p:,} columns.)" * (found.examined < p)
    checks = []
    for name, value, limit, fault, remedy, mended, matters in _each(found, seen):
        advice = f"{fault} {mended or remedy}" if fault else ""
        if fault and name in _ON_SOME_COLUMNS:
            advice += partly
        urgent = bool(fault) and matters and not mended
        checks.append((Check(name, value, not fault, advice, limit), urgent))
    return checks


def cross_lagged(z: float, limit: float, pair: Array, seen: Seen) -> tuple[Check, bool]:
    advice = (z > limit) * (
        f"Some columns predict others a step later, most of all {seen.columns(pair[1:])} for "
        f"{seen.columns(pair[:1])} (z = {z:.1f}; the limit is {limit:.1f}). lags= removes only "
        "each column's own past, so such effects show as false edges. Use select_temporal()."
    )
    return Check("cross-lags", z, not advice, advice, limit), bool(advice)


def _each(found: Findings, seen: Seen) -> Iterator[_Verdict]:
    sample, (spread, closed) = seen.sample, seen.totals
    correlation, coarse = sample.correlation, len(found.coarse) / len(sample.variables)
    yield _tails(found, seen)
    yield _skew(found, seen, coarse >= _MOSTLY)
    yield _Verdict(
        "serial correlation", found.serial.factor, SERIAL,
        found.serial.dependent * (
            f"Each row resembles the one before, most of all in "
            f"{seen.columns(found.serial.columns)}. That makes correlations "
            f"{found.serial.factor:.2g} times as variable as in independent rows (the limit is "
            f"{SERIAL:g})."
        ),
        f"Use lags={seen.lags + 1} to remove it, with time= if the rows of one series do not "
        "follow each other." if sample.layout.in_time
        else "Use lags=1 or time= for a time series, and subject= or covariates= if the rows come "
        "in groups. If they were merely sorted, nothing is wrong.",
    )  # fmt: skip
    yield _Verdict(
        "few levels", coarse, _MOSTLY,
        (coarse >= _MOSTLY) * (
            f"{coarse:.0%} of the columns have only two or three values (the limit is "
            f"{_MOSTLY:.0%}), which weakens their correlations unevenly: "
            f"{seen.columns(found.coarse)}."
        ),
        _POLYCHORIC, "Polychoric correlations were used." * (correlation == "polychoric"),
    )  # fmt: skip
    yield _Verdict(
        "pair counts", found.overlap, _UNEVEN,
        (found.overlap < _UNEVEN) * (
            f"Some pairs share far fewer rows than others: {seen.columns(found.emptiest)} have "
            f"{found.overlap:.0%} of the mean count (the limit is {_UNEVEN:.0%})."
        ),
        "Use rho='auto' or missing='em', or leave out the emptiest columns.",
        "The default gives each pair its own n." if seen.default
        else "EM uses each pair's own rows." * sample.em,
    )  # fmt: skip
    yield _Verdict(
        "common factor", found.factor, None,
        found.dominant * (
            "Something common drives most of the columns, which shows as many false edges: the "
            f"first principal component has {found.factor:.0%} of the variance, and the leading "
            "ones are over twice as large as the next."
        ),
        "Use select_latent(), or if it was measured, name it in covariates=.",
        matters=not closed or correlation == "clr",
    )  # fmt: skip
    yield _Verdict(
        "composition", spread, None,
        closed * "The rows look like proportions or read counts, whose totals tie all the columns "
        "together.",
        "Use correlation='clr'.", "Log-ratios were used." * (correlation == "clr"),
    )  # fmt: skip


def _tails(found: Findings, seen: Seen) -> _Verdict:
    sample, outliers = seen.sample, found.outliers
    verdict = _Verdict("tails", outliers.factor, outliers.limit)
    if not outliers.heavy:
        return verdict
    fault = (
        f"Some rows lie far out, such as {seen.rows(outliers.rows)}. That makes correlations "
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
        mended = "The default's effective sample size allows for it." if seen.default else ""
    elif sample.correlation in _RANKED and not (seen.chosen and outliers.whole):
        mended = (
            "Ranks limit their effect. If those rows are outlying as a whole, "
            "correlation='robust' gives them less weight."
        )
    # Skewed columns have far values of their own, and their own advice.
    by_shape = _notably_skewed(found) and not outliers.whole
    matters = outliers.factor > _NOTABLE and not by_shape
    return verdict._replace(fault=fault, remedy=remedy, mended=mended, matters=matters)


def _notably_skewed(found: Findings) -> bool:
    """Whether the shapes of the columns, items aside, would change a named criterion's graph."""
    sizes, limits = (np.delete(each, found.items) for each in found.departures)
    if not len(sizes):
        return False
    one = (sizes > np.maximum(limits, _ONE_DEPARTURE)).any()
    return bool(one or sizes.mean() > max(limits.mean(), _MEAN_DEPARTURE))


def _skew(found: Findings, seen: Seen, coarse: bool) -> _Verdict:
    correlation, departures = seen.sample.correlation, found.departures
    worst = int(np.argmax(departures.sizes / departures.limits))
    verdict = _Verdict("skew", float(departures.sizes[worst]), float(departures.limits[worst]))
    ranked, faults = correlation in _RANKED, []
    if departures.skewed:
        faults.append(
            "Columns are skewed or have wild values, which distorts their correlations: "
            f"{seen.columns(departures.beyond())}. Normal scores would replace {verdict.value:.1%} "
            f"of the variance of {seen.columns(np.array([worst]))} (the limit is "
            f"{verdict.limit:.1%})."
        )
    if len(found.items):
        faults.append(
            f"{len(found.items)} of the columns with few levels have a skewness above "
            f"{ITEM_SKEWNESS:g}, which weakens their correlations: {seen.columns(found.items)}."
        )
    notable = _notably_skewed(found)
    if len(found.items) and not notable:
        mended = "Polychoric correlations were used." if correlation == "polychoric" else ""
        matters = not coarse and (seen.chosen or not ranked)
        return verdict._replace(
            fault=faults[-1], remedy=_POLYCHORIC, mended=mended, matters=matters
        )
    remedy = "Use correlation='npn', or take logarithms."
    if correlation == "clr":
        remedy = "Use rho='auto'."
    # Outlying rows distort every column, and have their own warning. So has what "robust" leaves.
    by_rows = seen.sample.robust or (found.outliers.whole and found.outliers.factor > _NOTABLE)
    excused = seen.totals[1] or correlation == "clr" or by_rows
    return verdict._replace(
        fault=" ".join(faults),
        remedy=remedy,
        mended="Their ranks were used." if ranked else "",
        matters=notable and not excused,
    )


def robust_cautions(sample: Sample) -> list[str]:
    """Say where the robust correlation does not suit the data: it assumes elliptical rows."""
    assert sample.discrete is not None
    names, continuous = sample.variables.index, np.flatnonzero(~sample.discrete)
    if not len(continuous):
        return [
            "correlation='robust' found no continuous column, and tied or discrete ones make no "
            "row an outlier. So no row was down-weighted. Use the default, or 'polychoric'."
        ]
    left = normality.departures(sample.scores.Z[:, continuous]).beyond(_NOT_ELLIPTICAL)
    if not len(left):
        return []
    return [
        "correlation='robust' assumes elliptical data, in which whole rows lie far out. These are "
        f"far from that: {listing(names[continuous[left]], 5)} stay skewed or wild after "
        "weighting. The weights can then make false edges. Use the default or correlation='npn', "
        "or take logarithms first."
    ]
