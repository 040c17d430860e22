"""What the report says."""

import platform
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from .._graphs.layout import layout
from .._problem.sparse import Symmetric, stacked
from .._results import summary
from .._results.bootstrap import Bootstrap
from .._results.comparison import Comparison
from .._results.fit import Fit
from .._results.stability import Stability
from .._types import Array
from .._version import VERSION
from .page import bullets, facts, heading, paragraph, table, widget

_OF_THE_DATA = ("Variables", "Observations", "Correlation")
_CHARTED = 30


@dataclass
class Findings:
    fit: Fit
    seed: Any
    rows: int | None  # of the input
    notes: list[str]
    bootstrap: Bootstrap | None = None
    stability: Stability | None = None
    comparisons: list[Comparison] = field(default_factory=list)


def sections(found: Findings) -> list[tuple[str, list[str]]]:
    fit, said = found.fit, summary.facts(found.fit)
    nodes = pd.concat([fit.bridge().iloc[:, :3], fit.predictability(), fit.centrality()], axis=1)
    points = layout(fit._graph())
    given = [] if found.rows is None else [("Rows given", f"{found.rows:,}")]
    data = [facts(given + [fact for fact in said if fact[0] in _OF_THE_DATA])]
    notes = fit.notes + found.notes
    data.append(bullets(notes) if notes else paragraph("No row or column was left out."))
    checks = [table(fit.checks)] if len(fit.checks) else [paragraph("There are no rows to check.")]
    network = [
        _network(fit._graph(), fit, points, nodes),
        paragraph(
            "Blue edges are positive partial correlations, and orange ones negative. Colours of "
            "nodes are communities, and a ring is the share of the variance that the "
            "neighbours explain."
        ),
        facts(fact for fact in said if fact[0] not in _OF_THE_DATA),
    ]
    edges = fit.edges
    if found.bootstrap is not None:
        edges = found.bootstrap.edges[found.bootstrap.edges.partial_correlation != 0]
    parts = [
        ("Data", data),
        ("Checks", checks),
        ("Network", network),
        ("Edges", [table(edges)]),
        (
            "Variables",
            [
                table(
                    nodes.reset_index(drop=True).assign(variable=_names(fit))[["variable", *nodes]]
                )
            ],
        ),
    ]
    if found.bootstrap is not None and found.stability is not None:
        parts.append(("Stability", _stability(found.bootstrap, found.stability)))
    if found.comparisons:
        parts.append(
            (
                "Groups",
                [piece for each in found.comparisons for piece in _comparison(each, fit, points)],
            )
        )
    return [*parts, ("Methods", [paragraph(_methods(found))])]


def _names(fit: Fit) -> list[str]:
    return [str(name) for name in fit.variables]


def _network(
    graph: Symmetric,
    fit: Fit,
    points: Array,
    nodes: pd.DataFrame | None = None,
    widest: float = 0.0,
    title: str = "",
) -> str:
    order = np.argsort(np.abs(graph.values))
    edges = zip(
        graph.rows[order].tolist(),
        graph.cols[order].tolist(),
        graph.values[order].round(4).tolist(),
    )
    more = (
        {}
        if nodes is None
        else nodes[["community", "predictability", "strength"]].round(3).to_dict("list")
    )
    widest = max(widest, float(np.abs(graph.values).max(initial=1e-9)))
    return widget(
        "network",
        names=_names(fit),
        points=points.round(3),
        edges=list(edges),
        widest=widest,
        title=title,
        **more,
    )


def _stability(bootstrap: Bootstrap, stability: Stability) -> list[str]:
    by_share = stability.correlations.fillna(0).groupby("dropped")
    curves = {
        name: [
            by_share[name].mean().tolist(),
            *(by_share[name].quantile(q).tolist() for q in (0.05, 0.95)),
        ]
        for name in ("strength", "closeness", "betweenness", "edge")
    }
    verdicts = np.select(
        [stability.cs >= 0.5, stability.cs >= 0.25], ["good", "acceptable"], "do not interpret"
    )
    edges = bootstrap.edges.head(_CHARTED)
    central = bootstrap.centrality
    strong = central[central.measure == "strength"].nlargest(_CHARTED, "value")
    return [
        paragraph(
            "CS is the largest share of the rows that can be dropped while over 95% of the draws "
            "still correlate above 0.7 with the values from all the rows."
        ),
        table(
            pd.DataFrame(
                {
                    "measure": stability.cs.index,
                    "CS": stability.cs.to_numpy().round(2),
                    "by custom": verdicts,
                }
            )
        ),
        widget("curves", shares=list(by_share.groups), curves=curves),
        heading("The strongest edges, with 95% of the bootstrap draws"),
        widget(
            "intervals",
            names=[f"{a} \u2013 {b}" for a, b in zip(edges.source, edges.target)],
            rows=edges[["partial_correlation", "lower", "upper"]].to_numpy(),
        ),
        heading("Strength, with 95% of the bootstrap draws"),
        widget(
            "intervals",
            names=list(map(str, strong.variable)),
            rows=strong[["value", "lower", "upper"]].to_numpy(),
        ),
        table(central),
    ]


def _comparison(result: Comparison, whole: Fit, points: Array) -> list[str]:
    (a, first), (b, second) = result.fits.items()
    places = whole._details.variables.index.get_indexer(first._details.variables.index)
    widest = float(np.abs(stacked([first._graph(), second._graph()])[1]).max(initial=0))
    pictures = [
        _network(fit._graph(), fit, points[places], widest=widest, title=f"{name} (n = {fit.n:,})")
        for name, fit in result.fits.items()
    ]
    strengths = " and ".join(f"{strength:.4f}" for strength in result.strengths)
    labels = {"a": f"in {a}", "b": f"in {b}"}
    return [
        heading(f"{a} against {b}"),
        facts(
            [
                (
                    "Largest difference",
                    f"{result.max_difference:.4f} in one edge, p = {result.p_max:.3g}",
                ),
                ("Global strength", f"{strengths}, p = {result.p_strength:.3g}"),
            ]
        ),
        f'<div class="pair">{"".join(pictures)}</div>',
        bullets(first.notes + second.notes),
        table(result.edges.rename(columns=labels)),
        table(result.centrality.rename(columns=labels)),
    ]


def _methods(found: Findings) -> str:
    fit, details = found.fit, found.fit._details
    words = [
        f"We estimated a Gaussian graphical model of {fit.p:,} variables"
        + (f" from {fit.n:,} observations." if fit.n else "."),
        f"The correlations were {details.correlation}." if details.correlation else "",
        f"The penalty was {details.how}.",
        "The duality gap of the fit was "
        f"{fit.gap:.1e}{'' if fit.converged else ', which is above the tolerance'}.",
        "Communities were found by Louvain's method on absolute partial correlations.",
    ]
    if found.bootstrap is not None and found.stability is not None:
        words.append(
            f"Intervals are percentiles of {found.bootstrap.draws:,} bootstrap draws "
            f"({found.bootstrap.failed} more had no fit), and CS coefficients come from "
            f"{found.stability.draws:,} case-dropping draws ({found.stability.failed} more had "
            "no fit)."
        )
    for each in found.comparisons:
        words.append(
            f"The groups {' and '.join(map(str, each.fits))} were compared by "
            f"{each.permutations:,} permutations of their labels ({each.failed} more had no fit), "
            "with Westfall and Young's adjustment for single edges and centralities."
        )
    versions = ", ".join(
        f"{name} {metadata.version(name)}"
        for name in ("numpy", "scipy", "pandas", "numba", "networkx")
    )
    seed = (
        f"The seed was {found.seed:.0f}."
        if isinstance(found.seed, int | float)
        else "No fixed seed was used."
    )
    words.append(
        f"We used sparsecov {VERSION}, with Python {platform.python_version()}, {versions}. {seed}"
    )
    return " ".join(filter(None, words))
