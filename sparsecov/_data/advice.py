"""The checks as the user sees them: what each found, where, against which limit, and the remedy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import listing
from .._types import Array
from .checks import ITEM_SKEWNESS, SERIAL, Findings
from .sample import Sample

_NOTABLE = 1.5  # a factor on the variance below which a named criterion barely changes its graph
_HOPELESS = 3.0  # and above which allowing for it leaves little power
_MOSTLY = 0.5
_UNEVEN = 0.25  # of the mean count
_RANKED = ("spearman", "npn", "skeptic", "polychoric")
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
    return [
        (
            Check(name, value, not fault, fault and f"{fault} {mended or remedy}{partly}", limit),
            bool(fault) and matters and not mended,
        )
        for name, value, limit, fault, remedy, mended, matters in _each(found, seen)
    ]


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
        "serial correlation", found.serial, SERIAL,
        found.dependent * (
            f"Each row resembles the one before, most of all in "
            f"{seen.columns(found.serial_columns)}. That makes correlations {found.serial:.2g} "
            f"times as variable as in independent rows (the limit is {SERIAL:g})."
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
    sample, verdict = seen.sample, _Verdict("tails", found.tails, found.tails_limit)
    if not found.heavy:
        return verdict
    mended = ""
    if sample.robust:
        weights = sample.tails.weights
        light = np.count_nonzero(weights < np.median(weights) / 2)
        mended = f"{light:,} of {len(weights):,} rows got less than half of the usual weight."
    elif sample.correlation in _RANKED:
        mended = "Ranks limit their effect."
    elif seen.default and found.tails < _HOPELESS:
        mended = "The default's effective sample size allows for it."
    return verdict._replace(
        fault=f"Some rows lie far out, such as {seen.rows(found.far_rows)}. That makes "
        f"correlations {found.tails:.3g} times as variable as in Gaussian data (the limit is "
        f"{found.tails_limit:.3g}), and can make false edges.",
        remedy="Use correlation='robust'." if sample.correlation != "clr" else "Use rho='auto'.",
        mended=mended,
        matters=found.tails > _NOTABLE and not (found.skewed and sample.correlation == "pearson"),
    )


def _skew(found: Findings, seen: Seen, coarse: bool) -> _Verdict:
    correlation, verdict = seen.sample.correlation, _Verdict("skew", found.skew, found.skew_limit)
    ranked, fault = correlation in _RANKED, ""
    if len(found.items):
        fault = (
            f"{len(found.items)} of the columns with few levels have a skewness above "
            f"{ITEM_SKEWNESS:g}, which weakens their correlations: {seen.columns(found.items)}."
        )
    if found.skewed:
        fault = (
            "Columns are skewed or have wild values, which distorts their correlations: "
            f"{seen.columns(found.skewed_columns)}. On average, normal scores miss "
            f"{found.skew:.1%} of a column's variance (the limit is {found.skew_limit:.1%}). "
            f"{fault}"
        ).strip()
        clr = correlation == "clr"
        return verdict._replace(
            fault=fault,
            remedy="Use rho='auto'." if clr else "Use correlation='npn', or take logarithms.",
            mended="Their ranks were used." * ranked,
            matters=not (seen.totals[1] or clr),
        )
    mended = "Polychoric correlations were used." * (correlation == "polychoric")
    return verdict._replace(
        fault=fault, remedy=_POLYCHORIC, mended=mended, matters=not (coarse or ranked)
    )
