"""What the report says."""

from typing import Any

import numpy as np
import pandas as pd

from .._engine.stability import ENOUGH_DRAWS
from .._errors import counted
from .._graphs.layout import ALL_DRAWN_UP_TO, layout
from .._models.temporal.result import TemporalFit
from .._problem.sparse import Symmetric, stacked
from .._results import factor, summary
from .._results.bootstrap import Bootstrap
from .._results.citation import formatted
from .._results.comparison import Comparison
from .._results.evidence import NEGLIGIBLE
from .._results.fit import Fit
from .._results.methods import rows_of
from .._results.stability import Stability
from .._types import Array
from . import glossary
from .findings import LEAST_CS, Findings, in_plain_words
from .methods import methods
from .page import bullets, caption, cautions, facts, heading, paragraph, side_by_side, table, widget

_OF_THE_DATA = ("Variables", "Observations", "Correlation", "Checks")
_CHARTED, _MOST_OTHERS = 30, 50
_TESTED = {"verdict": "verdict", "partial_lower": "CI_lower", "partial_upper": "CI_upper"}


def sections(findings: Findings) -> list[tuple[str, list[str]]]:
    """Return each section's title and its pieces of HTML."""
    fit = findings.fit
    said = summary.facts(findings.fit)
    nodes = pd.concat([fit.bridge().iloc[:, :3], fit.predictability(), fit.centrality()], axis=1)
    given = [] if findings.rows is None else [("Rows given", f"{findings.rows:,}")]
    data = [facts(given + [fact for fact in said if fact[0] in _OF_THE_DATA])]
    notes = fit.notes + findings.notes
    data.append(bullets(notes) if notes else paragraph("No row or column was left out."))
    if findings.first_row is not None:
        data.append(
            caption(
                "Rows are numbered as in a spreadsheet, whose data start in row "
                f"{findings.first_row}."
            )
        )
    checks = table(fit.checks, "Checks") if len(fit.checks) else paragraph("There are no rows.")
    points = layout(fit._graph(), ALL_DRAWN_UP_TO)
    network = [
        _network(fit._graph(), fit, points, "The network", nodes, evidence=findings.evidence),
        caption(glossary.NETWORK),
        cautions([factor.caution(fit, nodes.community.to_numpy())]),
    ]
    variables = nodes.reset_index(drop=True).assign(variable=_names(fit))[["variable", *nodes]]
    parts = {
        "Network": network,
        **_edges(findings),
        "Variables": [table(variables, "Variables")],
    }
    if findings.temporal is not None:
        parts["In time"] = _in_time(findings.temporal, findings)
    if findings.bootstrap is not None and findings.stability is not None:
        parts["Stability"] = _stability(findings.bootstrap, findings.stability)
    for each in findings.comparisons:
        parts.setdefault("Groups", []).extend(_comparison(each, findings.group))
    text = methods(findings)
    parts |= {"Data": data, "Checks": [checks]}
    parts["Methods"] = [
        *map(paragraph, text.paragraphs),
        heading("The fit"),
        facts(fact for fact in said if fact[0] not in _OF_THE_DATA),
        caption(glossary.SOLVER),
        heading("References"),
        bullets(formatted(text.keys, "text").splitlines()),
        widget("file", label="BibTeX", name="references.bib", text=formatted(text.keys, "bibtex")),
    ]
    rest = [
        (name, [cautions(findings.warnings.get(name, ())), *own]) for name, own in parts.items()
    ]
    return [("Findings", in_plain_words(findings)), *rest]


def _edges(findings: Findings) -> dict[str, list[str]]:
    """Return the section of the edges and, if there are any, that of other notable pairs."""
    edges = findings.fit.edges
    evidence = findings.evidence
    if findings.bootstrap is not None:
        edges = findings.bootstrap.edges[findings.bootstrap.edges.partial_correlation != 0]
    parts = {"Edges": [table(_judged(edges, evidence), "Edges")]}
    if evidence is None:
        return parts
    others = evidence[~evidence.selected & (evidence.verdict != NEGLIGIBLE)]
    if len(others):
        shown = others.head(_MOST_OTHERS).rename(columns=_TESTED)
        words = (
            f"Not in the network, yet not shown to be negligible: {counted(len(others), 'pair')}."
        )
        if len(shown) < len(others):
            words += f" These {len(shown)} have the most evidence."
        columns = ["source", "target", "partial_correlation", *_TESTED.values()]
        parts["Other pairs"] = [paragraph(words), table(shown[columns], "Other pairs")]
    return parts


def _judged(edges: pd.DataFrame, evidence: pd.DataFrame | None) -> pd.DataFrame:
    """Return the edges with their verdicts and confidence intervals, right after their values."""
    if evidence is None:
        return edges
    keys = [name for name in ("source", "target", "lag") if name in edges]
    tests = evidence[[*keys, *_TESTED]].rename(columns=_TESTED)
    drawn = [name for name in ("frequency", "lower", "upper") if name in edges]
    order = [*edges.columns.drop(drawn), *_TESTED.values(), *drawn]
    return edges.merge(tests, "left", keys)[order]


def _names(fit: Fit) -> list[str]:
    return [str(name) for name in fit.variables]


def _network(
    graph: Symmetric,
    fit: Fit,
    points: Array,
    title: str,
    nodes: pd.DataFrame | None = None,
    widest: float = 0.0,
    evidence: pd.DataFrame | None = None,
    **more: Any,
) -> str:
    """Return a variable whose place is NaN is not drawn.

    `evidence` has the verdicts of this graph.
    """
    drawn = ~np.isnan(points[:, 0])
    order = np.argsort(np.abs(graph.values))
    ends = ((drawn.cumsum() - 1)[each[order]].tolist() for each in (graph.rows, graph.cols))
    if nodes is not None:
        more |= nodes[drawn][["community", "predictability", "strength"]].round(3).to_dict("list")
    if evidence is not None:
        own = evidence[evidence.selected]
        names = fit.variables
        verdicts = dict(zip(zip(own.source, own.target), own.verdict))
        more["verdicts"] = [verdicts[names[graph.rows[k]], names[graph.cols[k]]] for k in order]
    return widget(
        "network",
        title=title,
        names=np.array(_names(fit), object)[drawn].tolist(),
        points=points[drawn].round(3),
        edges=list(zip(*ends, graph.values[order].round(4).tolist())),
        widest=max(widest, float(np.abs(graph.values).max(initial=1e-9))),
        lone=int((~drawn).sum()),
        **more,
    )


def _in_time(fit: TemporalFit, findings: Findings) -> list[str]:
    """Return the parts of the section on the lagged and contemporaneous networks."""
    whole = fit.contemporaneous
    points = layout(fit._together(), ALL_DRAWN_UP_TO)
    tested = findings.temporal_evidence
    drawn = findings.temporal_bootstrap
    pictures = []
    evidence = [None if tested is None else tested[tested.lag == k + 1] for k in range(fit.lags)]
    evidence += [findings.contemporaneous_evidence, None]
    for k, (title, graph) in enumerate(fit._graphs().items()):
        alone = np.isnan(points[:, 0])
        graph = graph.only(~(alone[graph.rows] | alone[graph.cols]))
        pictures.append(
            _network(
                graph,
                whole,
                points,
                title.capitalize(),
                evidence=evidence[k],
                directed=k < fit.lags,
            )
        )
    lagged = fit.temporal
    together = whole.edges
    if drawn is not None and drawn.temporal is not None:
        lagged = drawn.temporal[drawn.temporal.partial_directed_correlation != 0]
        together = drawn.edges[drawn.edges.partial_correlation != 0]
    tables = {
        "Lagged effects": _judged(lagged, tested),
        "Contemporaneous edges": _judged(together, findings.contemporaneous_evidence),
    }
    tables |= {"Edges between subjects": fit.between.edges} if fit.between else {}
    return [
        paragraph(glossary.IN_TIME),
        side_by_side(pictures),
        facts(fact for fact in fit._said() if fact[0] not in ("Variables", "Correlation")),
        *(piece for each in tables.items() for piece in _titled(*each)),
    ]


def _titled(title: str, frame: pd.DataFrame) -> list[str]:
    return [heading(title), table(frame, title)]


def _stability(bootstrap: Bootstrap, stability: Stability) -> list[str]:
    """Return the parts of the section on what the resampling studies showed."""
    by_share = stability.correlations.fillna(0).groupby("dropped")
    curves = {
        name: [
            by_share[name].mean().tolist(),
            stability._lowest[name].tolist(),
            by_share[name].quantile(0.95).tolist(),
        ]
        for name in ("strength", "closeness", "betweenness", "edge")
    }
    verdicts = np.select(
        [
            np.full(len(stability.cs), stability.draws < ENOUGH_DRAWS),
            stability.cs >= 0.5,
            stability.cs >= LEAST_CS,
        ],
        ["too few draws to rate", "good", "acceptable"],
        "do not interpret",
    )
    cs = stability.cs.round(2).rename_axis("measure").reset_index(name="CS")
    edges = bootstrap.edges.head(_CHARTED)
    central = bootstrap.centrality
    strong = central[central.measure == "strength"].nlargest(_CHARTED, "value")
    members, counts = bootstrap.communities
    numbers = ", ".join(f"{count} in {share:.0%}" for count, share in counts.nlargest(5).items())
    return [
        heading("Correlation-stability coefficients"),
        table(cs.assign(**{"by custom": verdicts}), "Correlation-stability coefficients"),
        widget("curves", title="Stability", shares=list(by_share.groups), curves=curves),
        caption(glossary.CURVES),
        heading(f"The {len(edges)} strongest edges, with 95% of the bootstrap draws"),
        widget(
            "intervals",
            title="Edge intervals",
            names=[f"{a} \u2013 {b}" for a, b in zip(edges.source, edges.target)],
            rows=edges[["partial_correlation", "lower", "upper"]].to_numpy(),
        ),
        caption(glossary.INTERVALS),
        heading(f"The {len(strong)} variables of most strength, with 95% of the bootstrap draws"),
        widget(
            "intervals",
            title="Strength intervals",
            names=list(map(str, strong.variable)),
            rows=strong[["value", "lower", "upper"]].to_numpy(),
        ),
        caption(glossary.INTERVALS),
        *_titled("Centralities, with 95% of the bootstrap draws", central),
        *_titled(
            "How often each variable stays with its community",
            members.reset_index(names="variable"),
        ),
        paragraph(f"The draws' numbers of communities were {numbers}."),
    ]


def _comparison(result: Comparison, group: str) -> list[str]:
    """Return the parts of the section that compares one pair of groups."""
    (a, first), (b, second) = result.fits.items()
    keys, values = stacked([first._graph(), second._graph()])
    both = Symmetric(np.zeros(first.p), *np.divmod(keys, first.p), np.abs(values).mean(axis=0))
    points = layout(both, ALL_DRAWN_UP_TO)
    widest = float(np.abs(values).max(initial=0))
    pictures = [
        _network(fit._graph(), fit, points, f"{group}: {name} ({rows_of(fit)})", widest=widest)
        for name, fit in result.fits.items()
    ]
    strengths = " and ".join(f"{strength:.4f}" for strength in result.strengths)
    largest = f"{result.max_difference:.4f} in one edge, p = {result.p_max:.3g}"
    labels = {"a": f"in {a}", "b": f"in {b}"}
    pair = f"{a} less {b}"
    return [
        heading(f"{group}: {a} against {b}"),
        facts(
            [
                ("Largest difference", largest),
                ("Global strength", f"{strengths}, p = {result.p_strength:.3g}"),
            ]
        ),
        side_by_side(pictures),
        caption(glossary.GROUPS),
        *_titled(f"Differences of edges, {pair}", result.edges.rename(columns=labels)),
        *_titled(f"Differences of centralities, {pair}", result.centrality.rename(columns=labels)),
    ]
