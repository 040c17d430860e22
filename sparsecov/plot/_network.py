"""The graph of a fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from .._arguments import number
from .._errors import InputError, listing, optional
from .._problem import screening
from .._problem.sparse import Symmetric
from .._types import Array
from ._style import INK, NEGATIVE, POSITIVE, VERBATIM, axes, by_sign, short
from ._subjects import Fit

_ALL_LABELS_UP_TO, _SOME_LABELS = 60, 30
_MOST_NODES = 3000
_ROUNDS = 300
_GROUP_COLOURS = ("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#999999")


def network(
    fit: Fit,
    ax: Any = None,
    *,
    labels: bool | None = None,
    minimum: float = 0.0,
    positions: Mapping[Any, Any] | None = None,
    groups: Mapping[Any, Any] | None = None,
) -> Any:
    """Draw the graph: an edge's colour is its sign, and its width its partial correlation.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib Axes
    labels : bool
        By default every variable is named up to 60, and the best connected beyond.
    minimum : float
        Hide edges with a smaller absolute partial correlation.
    positions : mapping from variable to (x, y)
        By default a force-directed layout, which is the same on every run.
    groups : mapping from variable to group
        Colours the nodes.
    """
    X, names = fit._details.X, fit.variables
    graph = X._replace(values=X.partial_correlations())
    graph = graph.only(np.abs(graph.values) >= number(minimum, "minimum", 0, 1))
    graph = graph.only(np.argsort(np.abs(graph.values)))  # the strongest are drawn last
    size = np.abs(graph.values)
    strength = np.bincount(np.append(graph.rows, graph.cols), np.tile(size, 2), fit.p)
    shown = np.flatnonzero(strength) if fit.p > _MOST_NODES else np.arange(fit.p)
    if len(shown) > _MOST_NODES:
        raise InputError(
            f"{len(shown):,} connected variables are too many to draw. Raise minimum, "
            "or use to_networkx() and a graph viewer."
        )
    points = np.zeros((fit.p, 2))
    if positions is not None:
        points[shown] = _looked_up(positions, [names[i] for i in shown], "positions")
    elif len(shown):
        points[shown] = _layout(graph.within(shown))

    ax = axes(ax, (7, 7) if fit.p <= _ALL_LABELS_UP_TO else (10, 10))
    crowding = min(1.0, math.sqrt(30 / max(len(shown), 1)))
    relative = size / size.max(initial=1e-300)
    lines = LineCollection(
        np.stack([points[graph.rows], points[graph.cols]], axis=1),
        colors=by_sign(graph.values),
        linewidths=0.3 + 6 * crowding * relative,
        zorder=1,
    )
    if len(size):
        # In a crowd, all but the strongest edges fade quickly.
        ink = (size / size[-min(len(size), len(shown) // 2 + 1)]).clip(max=1) ** (1 / crowding**0.8)
        faintest = 0.25 * crowding
        lines.set_alpha(faintest + (0.9 - faintest) * ink)
    ax.add_collection(lines)
    key = [Line2D([], [], color=c, lw=3) for c in (POSITIVE, NEGATIVE)]
    captions, fill = ["positive", "negative"], ["white"] * len(shown)
    if groups is not None:
        member = _looked_up(groups, [names[i] for i in shown], "groups")
        colour = {g: _GROUP_COLOURS[k % 7] for k, g in enumerate(dict.fromkeys(member))}
        fill = [colour[g] for g in member]
        key += [Line2D([], [], marker="o", ls="", mfc=c, mec=INK) for c in colour.values()]
        captions += [short(g) for g in colour]
    area = 170 * crowding**1.7
    ax.scatter(
        *points[shown].T, s=area, c=fill, edgecolors=INK, linewidths=0.3 + 0.7 * crowding, zorder=2
    )
    every = labels or (labels is None and len(shown) <= _ALL_LABELS_UP_TO)
    if every or labels is None:
        for i in shown if every else _prominent(points, strength):
            ax.annotate(
                short(names[i]), points[i], xytext=(0, math.sqrt(area) / 2 + 1),
                textcoords="offset points", ha="center", va="bottom", fontsize=6 + 3 * crowding,
                path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
                **VERBATIM,
            )  # fmt: skip
    legend = ax.legend(
        key, captions, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=min(len(key), 4),
        frameon=False, title=f"partial correlation (widest {size.max(initial=0):.2f})",
    )  # fmt: skip
    for text in legend.get_texts():
        text.set(**VERBATIM)
    ax.margins(0.08)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def _looked_up(mapping: Mapping[Any, Any], names: list[Any], what: str) -> list[Any]:
    if absent := [name for name in names if name not in mapping]:
        raise InputError(f"{what} lacks {listing(absent)}. Give every variable.")
    return [mapping[name] for name in names]


def _prominent(points: Array, strength: Array) -> list[int]:
    """The best connected variables whose labels would not collide."""
    room = np.ptp(points, axis=0).max() * np.array([0.1, 0.03])
    chosen: list[int] = []
    for i in np.argsort(-strength, kind="stable")[: 10 * _SOME_LABELS].tolist():
        if (
            len(chosen) < _SOME_LABELS
            and (np.abs(points[chosen] - points[i]) > room).any(axis=1).all()
        ):
            chosen.append(i)
    return chosen


def _layout(graph: Symmetric) -> Array:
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
    networkx = optional("networkx", "plot")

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
