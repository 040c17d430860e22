"""The graph of a fit."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from .._arguments import choice, number, whole
from .._errors import InputError
from .._graphs.layout import layout as by_springs
from .._inputs import CommunitiesLike
from .._problem import screening
from .._problem.sparse import NO_INDEX, Symmetric
from .._types import Array, Axes
from ._look import Colours, LayoutLike, Look, Texts, by_variable, looked_up
from ._style import INK, NEGATIVE, POSITIVE, VERBATIM, axes, short
from ._subjects import Fit

_ALL_LABELS_UP_TO, _SOME_LABELS = 60, 30
_LOOP = 8.0  # the radius of an own lag's loop, in points
_INSIDE_UP_TO = 5  # characters of the longest name
_MOST_NODES = 3000
_COMPONENTS = 12
_PLACES = "_sparsecov_places"  # the attribute of the axes that holds them
_DASHES = (0, (3, 2))
_DASHED_RING = Path.make_compound_path(*(Path.arc(k, k + 35) for k in range(0, 360, 60)))


def network(
    fit: Fit,
    ax: Axes | None = None,
    *,
    labels: Texts | None = None,
    minimum: float = 0.0,
    positions: Mapping[Any, Any] | None = None,
    groups: CommunitiesLike | None = None,
    predictability: bool = False,
    components: int | str | None = None,
    evidence: bool | float = False,
    layout: LayoutLike | None = None,
    colours: Colours | None = None,
    edge_colours: Sequence[Any] = (POSITIVE, NEGATIVE),
    edge_labels: bool = False,
    wordings: Texts | None = None,
) -> Axes:
    """Draw the graph: an edge's colour is its sign, and its width its partial correlation.

    Parameters
    ----------
    fit : Fit
        What to draw.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    labels : bool, list, or mapping from variable to text
        By default every variable is named up to 60, and the best connected beyond.
    minimum : float
        Hide edges with a smaller absolute partial correlation.
    positions : mapping from variable to (x, y)
        By default a force-directed layout, which is the same on every run.
    groups : mapping from variable to group, or from group to its members
        Colours the nodes; for example, by ``fit.communities()``.
    predictability : bool
        Draw each variable's R^2 as a ring around it.
    components : int or "all"
        Draw so many of the largest components. By default all up to 60 variables, and beyond
        that the 12 largest, less the lone pairs if there is anything larger.
    evidence : bool or float
        Draw as dashed the edges that `Fit.evidence` does not call present. A number is the
        false discovery rate, in place of 0.05.
    layout : "spring", "circle", a (p, 2) array, or the axes of an earlier picture
        In place of `positions`.
    colours : list, or mapping from group to colour
        Of the groups. Without groups, one colour for all nodes.
    edge_colours : two colours
        Of positive and of negative edges.
    edge_labels : bool
        Write each edge's value on it.
    wordings : list, or mapping from variable to text
        The items' full wordings, for a legend beside the graph.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks())
    >>> ax = sparsecov.plot.network(fit, evidence=True, predictability=True)
    """
    graph = above(fit._graph(), minimum)
    look = Look(
        labels=labels,
        groups=groups,
        colours=colours,
        edge_colours=edge_colours,
        edge_labels=edge_labels,
        wordings=wordings,
    )
    shown, points = placed(graph, fit.variables, positions, components, layout)
    rings = fit.predictability().to_numpy() if predictability else None
    dashed = fit._doubtful(evidence) if evidence else None
    return draw(graph, fit.variables, shown, points, ax, look, rings, dashed=dashed)


def above(graph: Symmetric, minimum: float) -> Symmetric:
    return graph.only(np.abs(graph.values) >= number(minimum, "minimum", 0, 1))


def placed(
    graph: Symmetric,
    names: list[Any],
    positions: Mapping[Any, Any] | None,
    components: Any,
    layout: LayoutLike | None = None,
) -> tuple[Array, Array]:
    """Return the variables to draw, and every variable's place."""
    p = len(names)
    if layout is not None and positions is not None:
        raise InputError("layout and positions both place the variables. Drop one.")
    if earlier := getattr(
        layout[0] if isinstance(layout, list) and layout else layout, _PLACES, None
    ):
        shown = np.flatnonzero([name in earlier for name in names])
        points = np.zeros((p, 2))
        if not len(shown):
            raise InputError("That picture has none of these variables. Leave out layout.")
        points[shown] = [earlier[names[i]] for i in shown]
        return shown, points
    positions = positions if layout is None else _positions(layout, names)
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
        points[shown] = looked_up(positions, [names[i] for i in shown], "positions")
    elif len(shown):
        points[shown] = by_springs(graph.within(shown))
    return shown, points


def _positions(layout: Any, names: list[Any]) -> Mapping[Any, Any] | None:
    """Return the places that a layout gives; None for the usual ones."""
    if isinstance(layout, str):
        if choice(layout, "layout", ("spring", "circle")) == "spring":
            return None
        angles = 2 * np.pi * np.arange(len(names)) / len(names)
        layout = np.column_stack([np.sin(angles), np.cos(angles)])
    if isinstance(layout, Mapping):
        return layout
    if np.shape(layout) != (len(names), 2):
        raise InputError(f"layout must be 'spring', 'circle', or {len(names)} rows of x and y.")
    return dict(zip(names, np.asarray(layout, float)))


def positions(picture: Any) -> dict[Any, tuple[float, float]]:
    """Return where a picture of a network put each variable, for the `positions` of another.

    Parameters
    ----------
    picture : matplotlib Axes, or a list of them
        What a function that drew a network returned.

    Returns
    -------
    dict
        From each variable to its (x, y).

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks())
    >>> list(sparsecov.plot.positions(fit.plot()))
    ['mechanics', 'vectors', 'algebra', 'analysis', 'statistics']
    """
    places = getattr(np.ravel(picture)[0], _PLACES, None)
    if places is None:
        raise InputError("positions takes what a network's plot() returned.")
    return dict(places)


def draw(
    graph: Symmetric,
    names: list[Any],
    shown: Array,
    points: Array,
    ax: Axes,
    look: Look,
    rings: Array | None = None,
    widest: float = 0.0,
    what: str = "partial correlation",
    directed: bool = False,
    dashed: Array | None = None,
    ranked_by: Symmetric | None = None,
    last: bool = True,
) -> Axes:
    """Draw one network. `widest` is the value that gets the widest line, if no edge is larger.

    A `directed` graph's edges run from its rows to its columns, which may be the same. `dashed`
    lists the doubtful edges, each as row * p + column. In a crowd, the variables that are strongest
    in `ranked_by` are named, so that panels can agree. Only the `last` panel has the wordings.
    """
    graph = graph.only(np.isin(graph.rows, shown) & np.isin(graph.cols, shown))
    graph = graph.only(np.argsort(np.abs(graph.values)))  # the strongest are drawn last
    size = np.abs(graph.values)
    ranked = graph if ranked_by is None else ranked_by
    ends = np.append(ranked.rows, ranked.cols)
    texts = look.texts(names)
    strength = np.bincount(ends, np.tile(np.abs(ranked.values), 2), len(names))
    labels = look.labels if look.labels is None or np.isscalar(look.labels) else None
    ax = axes(ax, (7, 7) if len(shown) <= _ALL_LABELS_UP_TO else (10, 10))
    crowding = min(1.0, math.sqrt(30 / max(len(shown), 1)))
    relative = size / size.max(initial=max(widest, 1e-300))
    lines = LineCollection(
        np.stack([points[graph.rows], points[graph.cols]], axis=1),
        colors=[look.edge_colours[int(value < 0)] for value in graph.values],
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
    longest = max((len(texts[i]) for i in shown), default=0)
    inside = bool(every) and longest <= _INSIDE_UP_TO and len(shown) <= _ALL_LABELS_UP_TO
    area = ((12 + 3.6 * max(longest, 2)) * crowding) ** 2 if inside else 170 * crowding**1.7
    sides = _free_sides(ranked, points) if every else np.ones(len(names))
    if directed:
        _arrows(ax, graph, points, lines, math.sqrt(area) / 2, doubtful, sides, _LOOP * crowding)
    else:
        ax.add_collection(lines)
    key = [Line2D([], [], color=c, lw=3) for c in look.edge_colours]
    captions = ["positive", "negative"]
    fills, colour = look.fills(names, shown)
    if dashed is not None:
        key.append(Line2D([], [], color=INK, lw=1.5, linestyle=_DASHES))
        captions.append("not shown to be present")
    key += [Line2D([], [], marker="o", ls="", mfc=c, mec=INK) for c in list(colour.values())[:20]]
    captions += [short(group) for group in list(colour)[:20]]
    ax.scatter(
        *points[shown].T, s=area, c=fills, edgecolors=INK, linewidths=0.3 + 0.7 * crowding, zorder=2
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
    named = shown if every else shown[_prominent(points[shown], strength[shown])]
    if inside:
        for i, ground in zip(shown, fills):
            dark = np.dot(to_rgb(ground), (0.3, 0.6, 0.1)) < 0.4
            ax.annotate(
                texts[i],
                points[i],
                ha="center",
                va="center",
                fontsize=8.5 * crowding,
                color="white" if dark else "black",
                **VERBATIM,
            )
    elif every or labels is None:
        looped = np.isin(np.arange(len(names)), graph.rows[graph.rows == graph.cols])
        for i in named:
            distance = math.sqrt(area) / 2 + 1 + (1.7 * _LOOP * crowding if looped[i] else 0)
            ax.annotate(
                short(texts[i]),
                points[i],
                xytext=(0, sides[i] * distance),
                textcoords="offset points",
                ha="center",
                va="bottom" if sides[i] > 0 else "top",
                fontsize=6 + 3 * crowding,
                path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
                **VERBATIM,
            )
    if look.edge_labels:
        _write_values(ax, graph, points, look, directed)
    if look.wordings is not None and last:
        wordings = by_variable(look.wordings, names, "wordings")
        _list_wordings(
            ax, [f"{texts[i]}: {wordings[names[i]]}" for i in named if names[i] in wordings]
        )
    setattr(ax, _PLACES, {names[i]: tuple(points[i].tolist()) for i in shown})
    left = len(names) - len(shown)
    hidden = f"\nnot shown: {left:,} variables, alone or in smaller components" if left else ""
    legend = ax.legend(
        key,
        captions,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=min(len(key), 4),
        frameon=False,
        title=f"{what} (widest {size.max(initial=0):.2f}){hidden}",
    )
    for text in legend.get_texts():
        text.set(**VERBATIM)
    if len(shown):  # room for the labels; an equal aspect would take mere margins back
        room = 0.07 * np.ptp(points[shown], axis=0).max()
        ax.update_datalim([points[shown].min(axis=0) - room, points[shown].max(axis=0) + room])
    ax.margins(0.01)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def _free_sides(graph: Symmetric, points: Array) -> Array:
    """Return where each node's edges leave more room for its label: 1 above it, or -1 below."""
    along = points[graph.cols] - points[graph.rows]
    rise = np.abs(graph.values) * np.sin(np.arctan2(along[:, 1], along[:, 0]))
    upwards = np.bincount(graph.rows, rise, len(points))
    upwards -= np.bincount(graph.cols, rise, len(points))
    return np.where(upwards > 0, -1, 1)


def _write_values(ax: Axes, graph: Symmetric, points: Array, look: Look, directed: bool) -> None:
    """Write each edge's value at its middle."""
    for source, target, value in zip(graph.rows, graph.cols, graph.values):
        along = points[target] - points[source]
        bend = 0.06 * np.array([along[1], -along[0]]) if directed else 0.0
        ax.annotate(
            f"{value:.2f}",
            points[source] + along / 2 + bend,
            ha="center",
            va="center",
            fontsize=7,
            xytext=(0, -22 if source == target else 0),
            textcoords="offset points",
            color=look.edge_colours[int(value < 0)],
            bbox={"fc": "white", "ec": "none", "pad": 0.5},
        )


def _list_wordings(ax: Axes, entries: list[str]) -> None:
    lines = [
        line for entry in entries for line in textwrap.wrap(entry, 42, subsequent_indent="    ")
    ]
    ax.text(
        1.02,
        0.5,
        "\n".join(lines),
        transform=ax.transAxes,
        va="center",
        fontsize=min(8, 330 / max(len(lines), 1)),
        **VERBATIM,
    )


def _arrows(
    ax: Axes,
    graph: Symmetric,
    points: Array,
    like: LineCollection,
    radius: float,
    doubtful: Array,
    sides: Array,
    loop: float,
) -> None:
    """Draw directed edges in the lines' colours and widths.

    They bend, so that two opposite ones both show. A loop lies on its node's side in `sides`.
    `radius` is a node's and `loop` a loop's, both in points.
    """
    styles = zip(like.get_edgecolor(), like.get_linewidth(), doubtful)
    for source, target, (colour, width, dashed) in zip(graph.rows, graph.cols, styles):
        if source == target:
            height = sides[source] * (radius + 0.4 * loop)
            shifted = offset_copy(ax.transData, ax.figure, 0, height, "points")
            ax.plot(
                *points[source],
                marker=_DASHED_RING if dashed else "o",
                ms=2 * loop,
                mfc="none",
                mec=colour,
                mew=0.5 * width,
                transform=shifted,
                zorder=1,
                clip_on=False,
            )
            continue
        arrow = FancyArrowPatch(
            points[source],
            points[target],
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.12",
            shrinkA=radius,
            shrinkB=radius + 1,
            mutation_scale=12 + 2 * width,
            lw=0.7 * width,
            color=colour,
            zorder=1,
            joinstyle="miter",
            linestyle=_DASHES if dashed else "solid",
        )
        ax.add_artist(arrow)


def _prominent(points: Array, strength: Array) -> list[int]:
    """Return the best connected variables whose labels would not collide."""
    room = np.ptp(points, axis=0).max() * np.array([0.1, 0.03])
    chosen: list[int] = []
    for i in np.argsort(-strength, kind="stable")[: 10 * _SOME_LABELS].tolist():
        if (
            len(chosen) < _SOME_LABELS
            and (np.abs(points[chosen] - points[i]) > room).any(axis=1).all()
        ):
            chosen.append(i)
    return chosen
