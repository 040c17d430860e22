"""What a study found, and the opening section that says so in plain words."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._engine.stability import ENOUGH_DRAWS
from .._errors import counted, joined
from .._models.temporal.result import TemporalFit
from .._results.bootstrap import Bootstrap
from .._results.comparison import Comparison
from .._results.evidence import NEGLIGIBLE, PRESENT, UNDECIDED, Standard
from .._results.fit import Fit
from .._results.methods import rows_of
from .._results.stability import Stability
from .page import bullets, heading, paragraph

STANDARD = Standard()
LEAST_CS = 0.25  # by custom
_NAMED = 5  # pairs


@dataclass
class Findings:
    """All the results that one report shows. Those that were not computed are None."""

    fit: Fit
    seed: Any
    rows: int | None  # of the input
    notes: list[str]
    group: str = "group"  # the name of that column
    first_row: int | None = None  # the number of the first row, if they are numbered
    evidence: pd.DataFrame | None = None
    bootstrap: Bootstrap | None = None
    stability: Stability | None = None
    comparisons: list[Comparison] = field(default_factory=list)
    temporal: TemporalFit | None = None
    temporal_evidence: pd.DataFrame | None = None
    contemporaneous_evidence: pd.DataFrame | None = None
    temporal_bootstrap: Bootstrap | None = None
    warnings: dict[str, list[str]] = field(default_factory=dict)  # by section


def in_plain_words(findings: Findings) -> list[str]:
    """Return the pieces of the first section."""
    fit = findings.fit
    pieces = [
        paragraph(
            f"This study has {counted(fit.p, 'variable')} and {rows_of(fit)}. For each of the "
            f"{math.comb(fit.p, 2):,} pairs, it asks whether the two go together once all the "
            "other variables are held fixed. The size of that link is their partial correlation, "
            "which runs from -1 to 1."
        )
    ]
    if findings.evidence is not None:
        pieces += [
            bullets(_verdicts(findings.evidence, "pair")),
            paragraph(_drawn(findings.evidence)),
        ]
        if strongest := _strongest(findings.evidence, "{} and {}"):
            pieces += [heading("The strongest links"), bullets(strongest)]
    lagged = findings.temporal_evidence
    if lagged is not None:
        across = lagged[lagged.source != lagged.target]
        pieces += [
            heading("Which variable predicts another at a later time?"),
            bullets(_verdicts(across, "effect") + _strongest(across, "{} predicts {}")),
        ]
    if findings.comparisons:
        pieces.append(heading("Do the groups differ?"))
        pieces += [paragraph(_difference(each, findings)) for each in findings.comparisons]
    return [*pieces, heading("What to be careful of"), bullets(_cautions(findings))]


def _verdicts(table: pd.DataFrame, noun: str) -> list[str]:
    meanings = {
        PRESENT: "The data show a link, though it may be small. About "
        f"{STANDARD.level:.0%} of these, at most, are expected to be chance.",
        NEGLIGIBLE: f"Any link is smaller than {STANDARD.negligible:g}.",
        UNDECIDED: "The rows are too few to say. That is not evidence of no link.",
    }
    counts = {verdict: int((table.verdict == verdict).sum()) for verdict in meanings}
    return [
        f"{counted(count, noun)} {'is' if count == 1 else 'are'} {verdict}."
        + (f" {meanings[verdict]}" if count else "")
        for verdict, count in counts.items()
    ]


def _drawn(table: pd.DataFrame) -> str:
    present = table.verdict == PRESENT
    words = f"The network below draws {counted(int(table.selected.sum()), 'link')}, as its edges."
    if dashed := int((table.selected & ~present).sum()):
        words += (
            f" Of those, {dashed:,} could not be shown to be present: do not rely on a dashed one."
        )
    if left_out := int((present & ~table.selected).sum()):
        words += f" It leaves out {counted(left_out, 'present pair')}, listed under Other pairs."
    return words


def _strongest(table: pd.DataFrame, pattern: str) -> list[str]:
    present = table[table.verdict == PRESENT]
    top = present.loc[present.partial_correlation.abs().nlargest(_NAMED).index]
    return [
        f"{pattern.format(pair.source, pair.target)}: {pair.partial_correlation:+.2f} (95% "
        f"confidence interval {pair.partial_lower:.2f} to {pair.partial_upper:.2f}). More of one "
        f"goes with {'more' if pair.partial_correlation > 0 else 'less'} of the other."
        for pair in top.itertuples()
    ]


def _difference(result: Comparison, findings: Findings) -> str:
    """Say in a sentence whether two groups differ.

    Each pair of groups has two overall tests, and the level is divided among them all.
    """
    level = STANDARD.level / (2 * len(findings.comparisons))
    groups = f"By {findings.group}, the networks of {joined(list(map(str, result.fits)))}"
    tests = (
        f"p = {result.p_max:.2g} for the largest difference of an edge, and p = "
        f"{result.p_strength:.2g} for the total strength; {level:.2g} is the limit for "
        f"{2 * len(findings.comparisons)} tests"
    )
    if 1 / (result.permutations + 1) > level:
        return (
            f"{groups} cannot be told apart by only {result.permutations} permutations. Use more."
        )
    if min(result.p_max, result.p_strength) > level:
        return (
            f"{groups} were not shown to differ ({tests}). That does not show that they are equal."
        )
    edges = result.edges[result.edges.p_adjusted <= STANDARD.level]
    named = [f"{a} \u2013 {b}" for a, b in zip(edges.source[:_NAMED], edges.target[:_NAMED])]
    which = "No single edge was shown to differ."
    if named:
        more = f", and {len(edges) - _NAMED:,} more" if len(edges) > _NAMED else ""
        which = f"What differs is {joined(named)}{more}."
    return f"{groups} differ ({tests}). {which}"


def _cautions(findings: Findings) -> list[str]:
    """Return the sentences on what the reader should not conclude."""
    words = [
        "A link is not a cause. Something that was not measured may drive both variables, and "
        "adding or removing a variable can change every link."
    ]
    words += findings.warnings.get("Findings", [])
    words += [check[3] for check in findings.fit._details.checks if check[3] in findings.fit.notes]
    stability = findings.stability
    if stability is not None and stability.draws >= ENOUGH_DRAWS:
        usual = stability.cs[["strength", "closeness", "betweenness"]]
        if shaky := usual.index[usual < LEAST_CS].tolist():
            words.append(
                f"Do not rank the variables by {joined(shaky)}: the order changes too much when "
                "some rows are left out."
            )
    if not findings.fit.converged:
        words.append("The solver stopped early, so the numbers are not as exact as was asked.")
    if other := len([note for note in findings.fit.notes + findings.notes if note not in words]):
        words.append(
            f"See Data for {counted(other, 'note')} on how the table was read and treated."
        )
    return words
