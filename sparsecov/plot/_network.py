"""The graph of a fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from .._arguments import flag, is_number, number, whole
from .._errors import InputError, listing
from .._graphs.layout import layout
from .._problem import screening
from .._problem.sparse import NO_INDEX, Symmetric
from .._types import Array
from ._style import COLOURS, INK, NEGATIVE, POSITIVE, VERBATIM, axes, by_sign, short
from ._subjects import Fit

_ALL_LABELS_UP_TO, _SOME_LABELS = 60, 30
_INSIDE_UP_TO = 5  # characters of the longest name
_MOST_NODES = 3000
_COMPONENTS = 12
_DASHES = (0, (3, 2))


def network(
    fit: Fit,
    ax: Any = None,
    *,
    labels: bool | None = None,
    minimum: float = 0.0,
    positions: Mapping[Any, Any] | None = None,
    groups: Mapping[Any, Any] | None = None,
    predictability: bool = False,
    components: int | str | None = None,
    evidence: bool = False,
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
        Colours the nodes; for example, by ``fit.communities()``.
    predictability : bool
        Draw each variable's R^2 as a ring around it.
    components : int or "all"
        Draw so many of the largest components. By default all up to 60 variables, and beyond
        that the 12 largest, less the lone pairs if there is anything larger.
    evidence : bool
        Draw as dashed the edges that `Fit.evidence` does not call present.
    """
    graph = above(fit._graph(), minimum)
    shown, points = placed(graph, fit.variables, positions, components)
    rings = fit.predictability().to_numpy() if predictability else None
    dashed = fit._doubtful() if flag(evidence, "evidence") else None
    return draw(graph, fit.variables, shown, points, ax, labels, groups, rings, dashed=dashed)


def above(graph: Symmetric, minimum: float) -> Symmetric:
    return graph.only(np.abs(graph.values) >= number(minimum, "minimum", 0, 1))


def placed(
    graph: Symmetric, names: list[Any], positions: Mapping[Any, Any] | None, components: Any
) -> tuple[Array, Array]:
    """The variables to draw, and every variable's place."""
    p = len(names)
    parts = screening.split(screening.components(p, graph.rows, graph.cols), 1)[1]
    everything = components == "all" or (
        components is None and (p <= _ALL_LABELS_UP_TO or positions is not None)
    )
    if components is None and not everything:
        parts = ([part for part in parts if len(part) > 2] or parts)[:_COMPONENTS]
    elif not everything:
        parts = parts[: whole(components, "components")]
    shown = np.sort(np.concatenate([NO_INDEX, *parts]))
    shown = np.arange(p) if (everything or not parts) and p <= _MOST_NODES else shown
    if len(shown) > _MOST_NODES:
        raise InputError(
            f"{len(shown):,} connected variables are too many to draw. Raise minimum, "
            "or use to_networkx() and a graph viewer."
        )
    points = np.zeros((p, 2))
    if positions is not None:
        points[shown] = _looked_up(positions, [names[i] for i in shown], "positions")
    elif len(shown):
        points[shown] = layout(graph.within(shown))
    return shown, points


def draw(
    graph: Symmetric, names: list[Any], shown: Array, points: Array, ax: Any, labels: bool | None,
    groups: Mapping[Any, Any] | None = None, rings: Array | None = None, widest: float = 0.0,
    what: str = "partial correlation", directed: bool = False, dashed: Array | None = None,
) -> Any:  # fmt: skip
    """`widest` is the value that gets the widest line, if no edge here is larger.

    A `directed` graph's edges run from its rows to its columns, which may be the same. `dashed`
    lists the doubtful edges, each as row * p + column.
    """
    graph = graph.only(np.isin(graph.rows, shown) & np.isin(graph.cols, shown))
    graph = graph.only(np.argsort(np.abs(graph.values)))  # the strongest are drawn last
    size = np.abs(graph.values)
    strength = np.bincount(np.append(graph.rows, graph.cols), np.tile(size, 2), len(names))
    ax = axes(ax, (7, 7) if len(shown) <= _ALL_LABELS_UP_TO else (10, 10))
    crowding = min(1.0, math.sqrt(30 / max(len(shown), 1)))
    relative = size / size.max(initial=max(widest, 1e-300))
    lines = LineCollection(
        np.stack([points[graph.rows], points[graph.cols]], axis=1),
        colors=by_sign(graph.values),
        linewidths=0.3 + 6 * crowding * relative,
        zorder=1,
    )
    doubtful = np.isin(graph.rows * len(names) + graph.cols, [] if dashed is None else dashed)
    if doubtful.any():
        lines.set_linestyle([_DASHES if each else "solid" for each in doubtful])
    if len(size):
        # In a crowd, all but the strongest edges fade quickly.
        ink = (size / size[-min(len(size), len(shown) // 2 + 1)]).clip(max=1) ** (1 / crowding**0.8)
        ink *= min(1.0, size[-1] / widest) if widest else 1.0
        faintest = max(0.25 * crowding, min(0.4, 2 * (len(shown) / len(size)) ** 2))
        lines.set_alpha(faintest + (0.9 - faintest) * ink)
    every = labels or (labels is None and len(shown) <= _ALL_LABELS_UP_TO)
    longest = max((len(str(names[i])) for i in shown), default=0)
    inside = bool(every) and longest <= _INSIDE_UP_TO and len(shown) <= _ALL_LABELS_UP_TO
    area = ((12 + 3.6 * max(longest, 2)) * crowding) ** 2 if inside else 170 * crowding**1.7
    if directed:
        _arrows(ax, graph, points, lines, math.sqrt(area) / 2, doubtful)
    else:
        ax.add_collection(lines)
    key = [Line2D([], [], color=c, lw=3) for c in (POSITIVE, NEGATIVE)]
    captions, fill = ["positive", "negative"], ["white"] * len(shown)
    if dashed is not None:
        key.append(Line2D([], [], color=INK, lw=1.5, linestyle=_DASHES))
        captions.append("not shown to be present")
    if groups is not None:
        member = _looked_up(groups, [names[i] for i in shown], "groups")
        kinds = list(dict.fromkeys(member))
        kinds = sorted(kinds) if all(map(is_number, kinds)) else kinds
        palette = COLOURS if len(kinds) <= len(COLOURS) else colormaps["tab20"].colors
        colour = {g: palette[k % len(palette)] for k, g in enumerate(kinds)}
        fill = [colour[g] for g in member]
        key += [
            Line2D([], [], marker="o", ls="", mfc=c, mec=INK) for c in list(colour.values())[:20]
        ]
        captions += [short(g) for g in list(colour)[:20]]
    ax.scatter(
        *points[shown].T, s=area, c=fill, edgecolors=INK, linewidths=0.3 + 0.7 * crowding, zorder=2
    )
    ax.collections[-1].set_clip_on(False)
    if rings is not None:
        area = (math.sqrt(area) + 2 + 4 * crowding) ** 2
        for i in shown:
            arc = Path.arc(90 - 360 * max(rings[i], 1e-3), 90)
            ax.plot(
                *points[i],
                marker=MarkerStyle(arc).scaled(np.abs(arc.vertices).max()),
                ms=0.92 * math.sqrt(area),
                mfc="none",
                mec=INK,
                mew=0.5 + 2.5 * crowding,
                zorder=2,
            )
        key.append(Line2D([], [], color=INK, lw=3))
        captions.append("ring: variance explained")
    if inside:
        for i, ground in zip(shown, fill):
            ax.annotate(
                str(names[i]), points[i], ha="center", va="center", fontsize=8.5 * crowding,
                color="white" if ground == "#000000" else "black", **VERBATIM,
            )  # fmt: skip
    elif every or labels is None:
        for i in shown if every else shown[_prominent(points[shown], strength[shown])]:
            ax.annotate(
                short(names[i]), points[i], xytext=(0, math.sqrt(area) / 2 + 1),
                textcoords="offset points", ha="center", va="bottom", fontsize=6 + 3 * crowding,
                path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
                **VERBATIM,
            )  # fmt: skip
    left = len(names) - len(shown)
    hidden = f"\nnot shown: {left:,} variables, alone or in smaller components" if left else ""
    legend = ax.legend(
        key, captions, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=min(len(key), 4),
        frameon=False, title=f"{what} (widest {size.max(initial=0):.2f}){hidden}",
    )  # fmt: skip
    for text in legend.get_texts():
        text.set(**VERBATIM)
    ax.margins(0.08)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def _arrows(
    ax: Any, graph: Symmetric, points: Array, like: Any, radius: float, doubtful: Array
) -> None:
    """In the colours and widths of the lines. They bend, so that two opposite ones both show."""
    styles = zip(like.get_edgecolor(), like.get_linewidth(), doubtful)
    for source, target, (colour, width, dashed) in zip(graph.rows, graph.cols, styles):
        if source == target:
            away = points[source] - points.mean(axis=0)
            away *= 1.25 * radius / (np.linalg.norm(away) or 1.0)
            shifted = offset_copy(
                ax.transData, ax.figure, *(away if away.any() else (0, radius)), "points"
            )
            ax.scatter(
                *points[source], s=(1.6 * radius) ** 2, facecolors="none", edgecolors=[colour],
                linewidths=0.7 * width, linestyles="dashed" if dashed else "solid",
                transform=shifted, zorder=1, clip_on=False,
            )  # fmt: skip
            continue
        arrow = FancyArrowPatch(
            points[source], points[target], arrowstyle="-|>", connectionstyle="arc3,rad=0.12",
            shrinkA=radius, shrinkB=radius + 1, mutation_scale=8 + 2 * width, lw=0.7 * width,
            color=colour, zorder=1, joinstyle="miter", linestyle=_DASHES if dashed else "solid",
        )  # fmt: skip
        ax.add_artist(arrow)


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
