"""The checks as the user sees them: what each found, and what mends it."""

from typing import NamedTuple

from .checks import Findings

_NOTABLE = 1.5  # a factor on the variance below which a named criterion barely changes its graph
_HOPELESS = 3.0  # and above which allowing for it in the tests leaves them little power
_MOSTLY = 0.5
_UNEVEN = 0.25  # of the mean count
_RANKED = ("spearman", "npn", "skeptic", "polychoric")


class Check(NamedTuple):
    check: str
    value: float
    passed: bool
    advice: str  # empty if it passed


def verdicts(
    found: Findings, totals: tuple[float, bool], correlation: str, robust: bool, lags: int,
    by_em: bool, default: bool,
) -> list[tuple[Check, bool]]:  # fmt: skip
    """Each check, and whether the user must hear of it. `default` says that rho is "auto"."""
    ranked = correlation in _RANKED
    scores = "correlation='npn'" if correlation != "clr" else "rho='auto', which allows for it"
    rows = [
        (
            "tails", found.tails, found.heavy,
            f"Some rows lie far out, which makes correlations {found.tails:.2g} times as variable "
            "as in Gaussian data, and can make false edges.",
            "Use correlation='robust'." if correlation != "clr" else "Use rho='auto'.",
            "Those rows were down-weighted." if robust
            else "Ranks limit their effect." if ranked
            else "The default's tests allow for it." if default and found.tails < _HOPELESS
            else "",
            found.tails > _NOTABLE and not (found.skewed and correlation == "pearson"),
        ),
        (
            "skew", found.skew, found.skewed,
            "Columns are skewed or have wild values, which distorts their correlations.",
            f"Use {scores}, or take logarithms." if correlation != "clr" else f"Use {scores}.",
            "Their ranks were used." if ranked else "",
            not totals[1] and correlation != "clr",
        ),
        (
            "serial correlation", found.serial, found.dependent,
            "Each row resembles the one before, so the rows hold less information than their "
            f"number suggests, by a factor of about {found.serial:.2g}.",
            f"Use lags={lags + 1} for a time series, or covariates= if they come in groups.",
            "", True,
        ),
        (
            "few levels", found.coarse, found.coarse >= _MOSTLY,
            f"{found.coarse:.0%} of the columns have only two or three values, which weakens "
            "their correlations unevenly.",
            "Use correlation='polychoric' if they are cuts of something continuous.",
            "Polychoric correlations were used." if correlation == "polychoric" else "", True,
        ),
        (
            "pair counts", found.overlap, found.overlap < _UNEVEN,
            "Some pairs share far fewer rows than others, and one n cannot speak for them all.",
            "Use rho='auto' or missing='em', or leave out the emptiest columns.",
            "The default's tests use each pair's own rows." if default
            else "EM uses each pair's own rows." if by_em else "",
            True,
        ),
        (
            "common factor", found.factor, found.dominant,
            f"Something common drives most of the columns (the first component has "
            f"{found.factor:.0%} of the variance), and the graph has to mimic it with many edges.",
            "Use select_latent(), or if it was measured, name it in covariates=.",
            "", not totals[1] or correlation == "clr",
        ),
        (
            "composition", totals[0], totals[1],
            "The rows look like proportions or read counts, whose totals tie all the columns "
            "together.",
            "Use correlation='clr'.",
            "Log-ratios were used." if correlation == "clr" else "", True,
        ),
    ]  # fmt: skip
    return [
        (
            Check(name, value, not failed, f"{fault} {mended or remedy}" if failed else ""),
            failed and matters and not mended,
        )
        for name, value, failed, fault, remedy, mended, matters in rows
    ]
