"""A fit's graph in networkx."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._errors import optional

if TYPE_CHECKING:
    from .fit import Fit


def to_networkx(fit: "Fit") -> Any:
    graph = optional("networkx", "plot").Graph()
    graph.add_nodes_from(fit.variables)
    for source, target, value in fit.edges.itertuples(index=False):
        size = abs(value)
        graph.add_edge(source, target, partial_correlation=value, weight=size, distance=1 / size)
    return graph


def centrality(fit: "Fit") -> pd.DataFrame:
    networkx, graph = optional("networkx", "plot"), to_networkx(fit)
    measures = {
        "degree": dict(graph.degree()),
        "strength": dict(graph.degree(weight="weight")),
        "expected_influence": dict(graph.degree(weight="partial_correlation")),
        "closeness": networkx.closeness_centrality(graph, distance="distance"),
        "betweenness": networkx.betweenness_centrality(graph, weight="distance", normalized=False),
    }
    columns = {name: [values[node] for node in graph] for name, values in measures.items()}
    return pd.DataFrame(columns, index=fit._details.variables.index.copy())
