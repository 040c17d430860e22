"""What a study found, and its methods section."""

import platform
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

from .._models.temporal.result import TemporalFit
from .._results.bootstrap import Bootstrap
from .._results.comparison import Comparison
from .._results.fit import Fit
from .._results.methods import Methods
from .._results.stability import Stability
from .._version import VERSION


@dataclass
class Findings:
    fit: Fit
    seed: Any
    rows: int | None  # of the input
    notes: list[str]
    group: str = "group"  # the name of that column
    bootstrap: Bootstrap | None = None
    stability: Stability | None = None
    comparisons: list[Comparison] = field(default_factory=list)
    temporal: TemporalFit | None = None
    temporal_bootstrap: Bootstrap | None = None
    warnings: dict[str, list[str]] = field(default_factory=dict)  # by section


def methods(found: Findings) -> tuple[list[str], list[str]]:
    """The paragraphs, and the keys of their references."""
    text, paragraphs = Methods(), []
    for part in (_network, _in_time, _stability, _groups, _software):
        part(text, found)
        paragraphs.append(" ".join(text.sentences))
        text.sentences.clear()
    return list(filter(None, paragraphs)), text.keys


def _network(text: Methods, found: Findings) -> None:
    text.of_fit(found.fit).add(
        "Communities were found by Louvain's method{} on absolute partial correlations, and bridge "
        "centralities{} were taken between them.", "blondel2008", "jones2021",
    )  # fmt: skip


def _in_time(text: Methods, found: Findings) -> None:
    if (fit := found.temporal) is None:
        return
    text.add(f"The lagged and contemporaneous networks came from a model of order {fit.lags}.")
    text.of_fit(fit.contemporaneous).add("That gap is of each network given the other.")
    if fit.between is not None:
        text.add(f"The {fit.between.n:,} subjects' means were fitted by the {fit.between.method}.")
    if found.temporal_bootstrap is not None:
        units = (
            "subjects"
            if "subjects" in fit.contemporaneous._details.correlation
            else "blocks of time"
        )
        text.add(f"Its intervals came from {_count(found.temporal_bootstrap)} draws of {units}.")


def _count(result: Any) -> str:
    done = result.permutations if isinstance(result, Comparison) else result.draws
    return f"{done:,}" + f" (and {result.failed:,} that had no fit)" * bool(result.failed)


def _stability(text: Methods, found: Findings) -> None:
    if found.bootstrap is not None and found.stability is not None:
        text.add(
            f"Intervals are the middle 95% of {_count(found.bootstrap)} bootstrap draws, and "
            f"correlation-stability coefficients came from {_count(found.stability)} case-dropping "
            "draws{}. The communities' stability was their recurrence among the bootstrap draws{}.",
            "epskamp2018", "christensen2021",
        )  # fmt: skip


def _groups(text: Methods, found: Findings) -> None:
    for each in found.comparisons:
        sizes = (
            f"{name} ({fit.n:,} observations, {len(fit.edges):,} edges)"
            for name, fit in each.fits.items()
        )
        penalty = "as given" if found.fit._details.how == "given" else "of their own"
        text.add(
            f"By {found.group}, the networks of {' and '.join(sizes)} were each estimated as "
            f"above, with the same kind of correlation and a penalty {penalty}, and compared by "
            f"{_count(each)} permutations{text.cited('borkulo2023')}."
        )
    if found.comparisons:
        text.add(
            "Each group was standardised before its rows were permuted. The tests of single edges, "
            "and of each centrality, were adjusted by the step-down method{}.", "westfall1993",
        )  # fmt: skip


def _software(text: Methods, found: Findings) -> None:
    names = ("numpy", "scipy", "pandas", "numba", "networkx")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    text.add(f"We used sparsecov {VERSION}, with Python {platform.python_version()}, {versions}.")
    fixed = isinstance(found.seed, int | float)
    text.add(f"The seed was {found.seed:.0f}." if fixed else "No fixed seed was used.")
