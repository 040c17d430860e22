"""Charts of a fit, a path or a bootstrap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from .._arguments import choice, whole
from .._errors import InputError
from .._graphs import communities
from .._problem.sparse import stacked_partial_correlations
from .._types import Axes
from ._style import INK, NEGATIVE, POSITIVE, VERBATIM, axes, by_sign, open_frame, short
from ._subjects import Bootstrap, Fit

_TICKS_UP_TO = 50
_CELLS_SHOW_UP_TO = 300  # variables; beyond, a lone cell is under a pixel, and gets a marker
_MOST_LINES = 300


def _rho_axis(ax: Axes, rhos: Any) -> None:
    rhos = np.asarray(rhos)
    if rhos.min() > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if rhos.max() < 500 * rhos.min() else (1,))
        )
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlabel("rho")


def heatmap(fit: Fit, ax: Axes | None = None, *, matrix: str = "partial_correlation") -> Axes:
    """Draw a matrix, with exact zeros in white and the diagonal in grey.

    Above 50 variables, they are ordered by community, and the larger communities are outlined.

    Parameters
    ----------
    fit : Fit
        What to draw.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    matrix : {"partial_correlation", "precision", "covariance"}
        Which of the fit's matrices.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks())
    >>> ax = sparsecov.plot.heatmap(fit)
    """
    choice(matrix, "matrix", ("partial_correlation", "precision", "covariance"))
    values = np.ma.masked_array(np.asarray(getattr(fit, matrix)), np.eye(fit.p, dtype=bool))
    if fit.p > _TICKS_UP_TO:
        labels = communities.found(fit._graph())
        values = values[np.ix_(*[np.argsort(labels, kind="stable")] * 2)]
    sizes = np.abs(values.compressed())
    # With many variables the cells are tiny, and a few strong edges would bleach the rest.
    share = 1.0 if fit.p <= _TICKS_UP_TO else 0.9
    limit = float(np.quantile(sizes[sizes > 0], share)) if sizes.any() else 1.0
    colours = LinearSegmentedColormap.from_list("signs", [NEGATIVE, "white", POSITIVE], 255)
    ax = axes(ax, (7, 6))
    image = ax.imshow(values, cmap=colours.with_extremes(bad="0.85"), vmin=-limit, vmax=limit)
    ax.figure.colorbar(
        image,
        ax=ax,
        label=matrix.replace("_", " "),
        shrink=0.8,
        extend="neither" if share == 1 else "both",
    )
    if fit.p <= _TICKS_UP_TO:
        names = [short(name) for name in fit.variables]
        ax.set_xticks(range(fit.p), names, rotation=90, fontsize=8, **VERBATIM)
        ax.set_yticks(range(fit.p), names, fontsize=8, **VERBATIM)
        return ax
    i, j = np.nonzero(values.filled(0))
    if fit.p > _CELLS_SHOW_UP_TO and len(i) < 50 * fit.p:
        ax.scatter(j, i, 1.5, values[i, j], marker="s", lw=0, cmap=colours, vmin=-limit, vmax=limit)
    counts = np.bincount(labels)[1:]
    ticks = {}
    for number, (count, end) in enumerate(zip(counts, counts.cumsum() - 0.5), 1):
        if count >= 0.02 * fit.p:
            ax.add_patch(Rectangle((end - count,) * 2, count, count, fill=False, ec=INK, lw=0.5))
        if count >= 0.04 * fit.p:
            ticks[end - count / 2] = number
    ax.set_xticks(list(ticks), ticks.values(), fontsize=7)
    ax.set_yticks(list(ticks), ticks.values(), fontsize=7)
    ax.set_xlabel(f"{fit.p:,} variables, by community")
    return ax


def criterion(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw the score of each rho that was tried, and mark the one chosen.

    Parameters
    ----------
    fit : Fit
        One whose rho was chosen by a search.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks())
    >>> ax = sparsecov.plot.criterion(fit)
    """
    scores = fit.scores.dropna()
    if scores.empty:
        raise InputError("This fit's rho was not searched for. Use a criterion such as rho='bic'.")
    ax = open_frame(axes(ax))
    ax.plot(scores.rho, scores.score, "o-", color=POSITIVE, markersize=3)
    label = f"chosen: rho = {fit.rho:.3g}"
    ax.axvline(fit.rho, color=NEGATIVE, linestyle="--", label=label)
    _rho_axis(ax, scores.rho)
    ax.set_ylabel(fit._details.score)
    ax.legend(frameon=False)
    return ax


def path(fits: Sequence[Fit], ax: Axes | None = None) -> Axes:
    """Draw each edge's partial correlation against rho; of very many, the 300 strongest.

    Parameters
    ----------
    fits : list of Fit
        From `sparsecov.path`.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> ax = sparsecov.plot.path(sparsecov.path(sparsecov.datasets.marks()))
    """
    if isinstance(fits, Fit) or not len(fits) or any(np.ndim(fit.rho) for fit in fits):
        raise InputError("This draws the list of fits that path() returns for numeric rhos.")
    rhos = [fit.rho for fit in fits]
    keys, values = stacked_partial_correlations([fit._details.X for fit in fits])
    values = values[:, np.argsort(np.abs(values).max(axis=0))[-_MOST_LINES:]]
    ax = open_frame(axes(ax))
    for line, colour in zip(values.T, by_sign(values.sum(axis=0))):
        ax.plot(rhos, line, color=colour, linewidth=1, alpha=0.9 if len(keys) < 30 else 0.4)
    ax.axhline(0, color=INK, linewidth=0.8)
    _rho_axis(ax, rhos)
    ax.set_ylabel("partial correlation")
    return ax


def convergence(fits: Fit | Sequence[Fit], ax: Axes | None = None, *, x: str = "iteration") -> Axes:
    """Draw the duality gap of each fit's largest block. The fits need ``history=True``.

    Parameters
    ----------
    fits : Fit, or a list of them
        One line is drawn for each.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    x : {"iteration", "time"}
        What the gap is drawn against.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.solve(sparsecov.datasets.marks().corr(), 0.1, history=True)
    >>> ax = sparsecov.plot.convergence(fit)
    """
    choice(x, "x", ("iteration", "time"))
    fits = [fits] if isinstance(fits, Fit) else fits
    if any(fit.history is None for fit in fits):
        raise InputError("The fit has no history. Fit it again with history=True.")
    ax = open_frame(axes(ax))
    for k, fit in enumerate(fits):
        rows: Any = fit.history
        rows = rows[(rows.block == 0) & np.isfinite(rows.gap.astype(float))]
        style = {"marker": "os^Dv"[k % 5], "markersize": 4, "markevery": max(1, len(rows) // 12)}
        ax.semilogy(rows[x], rows.gap.clip(lower=1e-16), label=fit.solver, **style)
    if x == "iteration":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="seconds" if x == "time" else x, ylabel="duality gap")
    ax.legend(frameon=False)
    return ax


def intervals(result: Bootstrap, ax: Axes | None = None, *, top: int = 30) -> Axes:
    """Draw the strongest edges' bootstrap intervals, and how often each was chosen.

    Parameters
    ----------
    result : Bootstrap
        What to draw.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    top : int
        How many edges.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20)
    >>> ax = sparsecov.plot.intervals(result)
    """
    every = result.edges.assign(link="\u2013")
    lagged = result.temporal
    if lagged is not None:
        arrows = [f"\u2192{f' ({lag})' if lagged.lag.max() > 1 else ''}" for lag in lagged.lag]
        lagged = lagged.rename(columns={"partial_directed_correlation": "partial_correlation"})
        every = pd.concat([every, lagged.assign(link=arrows)])
        every = every.sort_values("partial_correlation", key=np.abs, ascending=False, kind="stable")
    edges = every.head(whole(top, "top")).sort_values("partial_correlation")
    place = np.arange(len(edges))
    colours = by_sign(edges.partial_correlation.to_numpy())
    ax = open_frame(axes(ax, (7, 1.5 + 0.22 * len(edges))))
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.hlines(place, edges.lower, edges.upper, colors=colours, linewidth=2, alpha=0.5)
    ax.scatter(edges.partial_correlation, place, c=colours, s=20, zorder=3)
    names = [
        f"{short(edge.source)} {edge.link} {short(edge.target)}" for edge in edges.itertuples()
    ]
    ax.set_yticks(place, names, fontsize=8, **VERBATIM)
    right = ax.secondary_yaxis("right")
    right.set_yticks(place, [f"{share:.0%}" for share in edges.frequency], fontsize=8, **VERBATIM)
    right.set_ylabel("draws with the edge")
    if len(edges) < len(every):
        ax.set_title(f"the {len(edges)} strongest of {len(every):,} pairs", fontsize=10)
    ax.set_xlabel(f"partial correlation, and the middle {100 * result.level:g}% of the draws")
    return ax
