"""Pictures of several panels: a graph and its factors, and the graphs of several groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from .._errors import InputError
from .._graphs import communities
from .._inputs import CommunitiesLike
from .._problem.sparse import Symmetric, stacked_partial_correlations
from .._types import AxesLike
from ._look import Colours, LayoutLike, Look, Texts
from ._network import above, draw, network, placed
from ._style import NEGATIVE, POSITIVE, VERBATIM, panels, short
from ._subjects import Fit

_TICKS_UP_TO = 60


def factors(fit: Any, axes: AxesLike = None, **options: Any) -> list[Any]:
    """Draw a `LatentFit`'s graph, and beside it each variable's correlation with each factor.

    Parameters
    ----------
    fit : LatentFit
        What to draw.
    axes : list of matplotlib Axes, or Figure, optional
        One for each panel; by default a new figure.
    **options
        Of `network`. With `groups`, the loadings are sorted by group.

    Returns
    -------
    list of matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select_latent(sparsecov.datasets.marks(), 0.1, rank=1)
    >>> network, loadings = sparsecov.plot.factors(fit)
    """
    if options.get("evidence"):
        raise InputError("A graph given hidden factors has no tests. Leave out evidence.")
    left, right = panels(axes, 2, 7, 7, width_ratios=(2, 1))
    network(fit._parts[0], left, **options).set_title("the graph, given the factors")
    if not fit.rank:
        right.text(0.5, 0.5, "no hidden factor", ha="center")
        right.set_axis_off()
        return [left, right]
    values = np.asarray(fit.loadings) / np.sqrt(np.diag(fit.covariance))[:, None]
    order = np.arange(fit.p)
    ticks = {}
    groups = options.get("groups")
    if groups is not None:
        members = communities.given(groups, fit.variables).astype(str)
        labels, codes = np.unique(members.tolist(), return_inverse=True)
        order = np.argsort(codes, kind="stable")
        ticks = {
            float(np.mean(np.flatnonzero(codes[order] == k))): label
            for k, label in enumerate(labels)
        }
    elif fit.p > _TICKS_UP_TO:
        order = np.argsort(-values[:, min(1, fit.rank - 1)], kind="stable")
    if fit.p <= _TICKS_UP_TO:
        ticks = {k: fit.variables[i] for k, i in enumerate(order)}
    colours = LinearSegmentedColormap.from_list("", [NEGATIVE, "white", POSITIVE])
    limit = np.abs(values).max()
    image = right.imshow(
        values[order], cmap=colours, vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest"
    )
    right.figure.colorbar(image, ax=right, label="correlation with the factor", shrink=0.6)
    right.set_yticks(list(ticks), [short(name) for name in ticks.values()], fontsize=8, **VERBATIM)
    marked = range(0, fit.rank, 1 + fit.rank // 13)
    right.set_xticks(marked, [k + 1 for k in marked])
    right.set(xlabel="factor", title="loadings")
    return [left, right]


def side_by_side(
    fits: Mapping[Any, Fit],
    axes: AxesLike = None,
    *,
    labels: Texts | None = None,
    minimum: float = 0.0,
    positions: Mapping[Any, Any] | None = None,
    groups: CommunitiesLike | None = None,
    components: int | str | None = None,
    evidence: bool | float = False,
    layout: LayoutLike | None = None,
    colours: Colours | None = None,
    edge_colours: Sequence[Any] = (POSITIVE, NEGATIVE),
    edge_labels: bool = False,
    wordings: Texts | None = None,
    titles: Sequence[Any] = (),
) -> list[Any]:
    """Draw fits of the same variables on one layout and one scale, and then their differences.

    The last panel has the first fit less the second or, of more than two, each edge's range.

    Parameters
    ----------
    fits : mapping from title to Fit
        Fits of the same variables.
    axes : list of matplotlib Axes, or Figure, optional
        One more than the fits; by default a new figure.
    labels, minimum, positions, groups, components, evidence
        As in `network`.
    layout, colours, edge_colours, edge_labels, wordings
        Likewise.
    titles : list
        Of the first panels, in place of their own.

    Returns
    -------
    list of matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> marks = sparsecov.datasets.marks()
    >>> fits = {name: sparsecov.select(marks, name) for name in ("auto", "bic")}
    >>> len(sparsecov.plot.side_by_side(fits))
    3
    """
    first = next(iter(fits.values()))
    look = Look(
        labels=labels,
        groups=groups,
        colours=colours,
        edge_colours=edge_colours,
        edge_labels=edge_labels,
        wordings=wordings,
    )
    keys, values = stacked_partial_correlations([fit._details.X for fit in fits.values()])

    def graph(row: Any) -> Symmetric:
        whole = Symmetric(np.zeros(first.p), keys // first.p, keys % first.p, row)
        return above(whole.only(row != 0), minimum)

    together = graph(np.abs(values).mean(axis=0))
    shown, points = placed(together, first.variables, positions, components, layout)
    own = [short(name) for name in [*titles, *list(fits)[len(titles) :]][: len(fits)]]
    two = len(fits) == 2
    frames = panels(axes, len(fits) + 1, 5.5, 5.5)
    own += titles[len(fits) :] or [f"{own[0]} less {own[1]}" if two else "range over the groups"]
    rows = [*values, values[0] - values[1] if two else np.ptp(values, axis=0)]
    doubts = [fit._doubtful(evidence) if evidence else None for fit in fits.values()]
    widest = np.abs(values).max(initial=0)
    for ax, title, row, dashed in zip(frames, own, rows, [*doubts, None]):
        last = ax is frames[-1]
        draw(
            graph(row),
            first.variables,
            shown,
            points,
            ax,
            look,
            widest=widest,
            what="difference" if last else "partial correlation",
            dashed=dashed,
            ranked_by=together,
            last=last,
        )
        ax.set_title(title, **VERBATIM)
    return frames


def temporal(
    fit: Any,
    axes: AxesLike = None,
    *,
    labels: Texts | None = None,
    minimum: float = 0.0,
    positions: Mapping[Any, Any] | None = None,
    groups: CommunitiesLike | None = None,
    evidence: bool | float = False,
    layout: LayoutLike | None = None,
    colours: Colours | None = None,
    edge_colours: Sequence[Any] = (POSITIVE, NEGATIVE),
    edge_labels: bool = False,
    wordings: Texts | None = None,
    titles: Sequence[Any] = (),
) -> list[Any]:
    """Draw a `TemporalFit`'s networks on one layout: each lag, the contemporaneous, the between.

    An arrow points from the earlier variable to the later, and a loop is a variable's own lag.

    Parameters
    ----------
    fit : TemporalFit
        What to draw.
    axes : list of matplotlib Axes, or Figure, optional
        One for each panel; by default a new figure.
    labels, minimum, positions, groups, evidence
        As in `network`.
    layout, colours, edge_colours, edge_labels, wordings
        Likewise.
    titles : list
        Of the first panels, in place of their own.

    Returns
    -------
    list of matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> rows = sparsecov.simulate.chain(3).sample(500)
    >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
    >>> fit = sparsecov.select_temporal(rows)
    >>> lagged, contemporaneous = sparsecov.plot.temporal(fit)
    """
    names = fit.variables
    graphs = fit._graphs()
    together = fit._together()
    look = Look(
        labels=labels,
        groups=groups,
        colours=colours,
        edge_colours=edge_colours,
        edge_labels=edge_labels,
        wordings=wordings,
    )
    shown, points = placed(together, names, positions, None, layout)
    frames = panels(axes, len(graphs), 5.5, 5.5)
    doubts = fit._doubtful(evidence) if evidence else [None] * len(graphs)
    for k, (ax, (title, graph)) in enumerate(zip(frames, graphs.items())):
        what = "partial directed correlation" if k < fit.lags else "partial correlation"
        draw(
            above(graph, minimum),
            names,
            shown,
            points,
            ax,
            look,
            what=what,
            directed=k < fit.lags,
            dashed=doubts[k],
            ranked_by=together,
            last=ax is frames[-1],
        )
        ax.set_title(titles[k] if k < len(titles) else title, **VERBATIM)
    return frames
