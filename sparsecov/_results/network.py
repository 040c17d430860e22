"""A fit's graph in networkx."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .fit import Fit


def to_networkx(fit: "Fit") -> Any:
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(fit.variables)
    for source, target, value in fit.edges.itertuples(index=False):
        size = abs(value)
        graph.add_edge(source, target, partial_correlation=value, weight=size, distance=1 / size)
    return graph
