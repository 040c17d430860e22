"""Where a graph's variables go."""

import math

import numpy as np

from .._problem import screening
from .._problem.sparse import Symmetric
from .._types import Array

_ROUNDS = 300


def layout(graph: Symmetric) -> Array:
    """Each component by itself, largest first, in rows."""
    p = len(graph.diagonal)
    isolated, parts = screening.split(screening.components(p, graph.rows, graph.cols), 1)
    parts += list(isolated[:, None])
    widths = [1.0 + 1.3 * math.sqrt(len(part) - 1) for part in parts]
    row_width = max(widths[0], math.sqrt(sum(width**2 for width in widths)))
    points, x, top, height = np.zeros((p, 2)), 0.0, 0.0, 0.0
    for part, width in zip(parts, widths):
        if x and x + width > row_width:
            x, top, height = 0.0, top - height, 0.0
        local = _springs(graph.within(part)) * (width - 1) / 2 if len(part) > 1 else 0.0
        points[part] = local + np.array([x + width / 2, top - width / 2])
        x, height = x + width, max(height, width)
    return points


def _springs(graph: Symmetric) -> Array:
    """A connected graph's force-directed layout within the square from -1 to 1."""
    import networkx

    p = len(graph.diagonal)
    size = np.abs(graph.values)
    # Stressing the strong edges keeps many weak ones from pulling all into one ball.
    pull = (size / np.sort(size)[-min(p, len(size))]).clip(0.2, 1.5) ** (2 if p < 100 else 4)
    edges = networkx.empty_graph(p)
    edges.add_weighted_edges_from(zip(graph.rows.tolist(), graph.cols.tolist(), pull))
    rounds = _ROUNDS if p < 500 else 50
    found = networkx.spring_layout(edges, k=1.5 / math.sqrt(p), iterations=rounds, seed=0)
    points = np.array([found[i] for i in range(p)])
    # Loosely tied variables drift far out; draw them in so that the core has room.
    points -= np.median(points, axis=0)
    radius = np.linalg.norm(points, axis=1, keepdims=True) + 1e-12
    edge = 1.3 * np.quantile(radius, 0.85)
    points *= np.tanh(radius / edge) / radius
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points / np.abs(points).max()
