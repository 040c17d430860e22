"""Where a graph's variables go."""

import math

import numpy as np

from .._problem import screening
from .._problem.sparse import Symmetric
from .._runtime.threads import checkpoint
from .._types import Array
from . import communities

ALL_DRAWN_UP_TO = 60  # variables; beyond, a picture leaves out those without an edge
_ROUNDS, _PUSHES = 300, 60
_ROOM = 1.15  # times 1 / sqrt(p): the least distance; an even grid would have 2
_BETWEEN = 0.1  # the share of its pull that an edge between two communities keeps
_EMBEDDED_FROM = 100  # variables; springs pull more than that into a ball


def layout(graph: Symmetric, all_up_to: float = math.inf) -> Array:
    """Return the p x 2 places of the variables: each component by itself, largest first.

    Beyond `all_up_to` variables, those without an edge get NaN, unless no variable has one.
    """
    p = len(graph.diagonal)
    isolated, parts = screening.split(screening.components(p, graph.rows, graph.cols), 1)
    parts += list(isolated[:, None]) if p <= all_up_to or not parts else []
    widths = [1.0 + 1.3 * math.sqrt(len(part) - 1) for part in parts]
    row_width = 1.1 * math.sqrt(sum(width**2 for width in widths))
    points = np.full((p, 2), np.nan)
    x = 0.0
    top = 0.0
    height = 0.0
    for part, width in zip(parts, widths):
        if x and x + width > row_width:
            x = 0.0
            top = top - height
            height = 0.0
        local = _connected(graph.within(part)) * (width - 1) / 2 if len(part) > 1 else 0.0
        points[part] = local + np.array([x + width / 2, top - width / 2])
        x = x + width
        height = max(height, width)
    return points


def _connected(graph: Symmetric) -> Array:
    """Return a connected graph's force-directed layout within the square from -1 to 1."""
    p = len(graph.diagonal)
    size = np.abs(graph.values)
    # Stressing the strong edges keeps many weak ones from pulling all into one ball.
    pull = (size / np.sort(size)[-min(p, len(size))]).clip(0.2, 1.5) ** 2
    points = (_by_springs if p < _EMBEDDED_FROM else _by_neighbours)(graph._replace(values=pull))
    # Loosely tied variables drift far out; draw them in so that the core has room.
    points -= np.median(points, axis=0)
    radius = np.linalg.norm(points, axis=1, keepdims=True) + 1e-12
    edge = 1.3 * np.quantile(radius, 0.85)
    points *= np.tanh(radius / edge) / radius
    points = _spread(points / np.abs(points).max(), _ROOM / math.sqrt(p))
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points / np.abs(points).max()


def _spread(points: Array, least: float) -> Array:
    """Push apart the points that are closer than `least`, so that short edges can be seen."""
    from scipy.spatial import KDTree

    for _ in range(_PUSHES):
        i, j = KDTree(points).query_pairs(least, output_type="ndarray").T
        along = points[j] - points[i]
        length = np.linalg.norm(along, axis=1, keepdims=True) + 1e-12
        push = along * (least / length - 1) * 0.4
        np.subtract.at(points, i, push)
        np.add.at(points, j, push)
    return points


def _by_springs(pulls: Symmetric) -> Array:
    import networkx

    p = len(pulls.diagonal)
    edges = networkx.empty_graph(p)
    edges.add_weighted_edges_from(zip(pulls.rows.tolist(), pulls.cols.tolist(), pulls.values))
    places = networkx.spring_layout(edges, k=1.5 / math.sqrt(p), iterations=_ROUNDS, seed=0)
    return np.array([places[i] for i in range(p)])


def _by_neighbours(pulls: Symmetric) -> Array:
    """Return a layout in which both forces fade with distance, as in t-SNE.

    Clusters then come apart and keep their room.
    """
    p = len(pulls.diagonal)
    _, rows, cols, pull = pulls
    labels = communities.found(pulls, starts=1)
    pull = pull * np.where(labels[rows] == labels[cols], 1.0, _BETWEEN)
    totals = np.bincount(np.append(rows, cols), np.tile(pull, 2), p)
    pull = (pull / totals[rows] + pull / totals[cols]) / 2
    points = np.random.default_rng(0).normal(0, 0.01, (p, 2))
    speed = np.zeros((p, 2))
    near = np.empty((p, p), np.float32)
    for step in range(_ROUNDS):
        checkpoint()
        lengths = (points**2).sum(axis=1, keepdims=True)
        left = np.hstack([-2 * points, lengths + 1, 0 * lengths + 1])
        right = np.hstack([points, 0 * lengths + 1, lengths])
        np.reciprocal(
            np.matmul(left.astype(np.float32), right.T.astype(np.float32), out=near), out=near
        )
        total = float(near.sum()) - p
        sums = np.square(near, out=near) @ right[:, :3].astype(np.float32)
        force = (sums[:, 2:] * points - sums[:, :2]) * (p / total)
        along = points[cols] - points[rows]
        squared = (along**2).sum(axis=1)  # the pull also fades close by, so that no nodes overlap
        along *= (pull * squared / (1 + squared) ** 2 * (4 if step < _ROUNDS / 3 else 1))[:, None]
        np.add.at(force, rows, along)
        np.subtract.at(force, cols, along)
        speed = 0.8 * speed + force * (0.25 if step < _ROUNDS / 3 else 1)
        points += speed
    return points
