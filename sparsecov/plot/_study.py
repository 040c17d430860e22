"""Charts of a network study: centralities, their stability, and their differences."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from .._arguments import choice, whole
from .._errors import InputError
from .._graphs.centralities import MEASURES
from .._types import Axes, AxesLike
from ._style import COLOURS, INK, NEGATIVE, POSITIVE, VERBATIM, axes, open_frame, panels, short

_USUAL = ("strength", "closeness", "betweenness")


def _listed(measures: str | Sequence[str], known: Sequence[str]) -> list[str]:
    return [
        choice(each, "A measure", known)
        for each in ([measures] if isinstance(measures, str) else measures)
    ]


def centrality(
    result: Any, axes: AxesLike = None, *, measures: Sequence[str] = _USUAL, top: int = 40
) -> list[Any]:
    """Draw a `Fit`'s centralities, or a `Bootstrap`'s with their intervals.

    Parameters
    ----------
    result : Fit or Bootstrap
        What to draw.
    axes : list of matplotlib Axes, or Figure, optional
        One for each panel; by default a new figure.
    measures : list of str
        Columns of `Fit.centrality`.
    top : int
        So many variables are shown, ordered by the first measure.

    Returns
    -------
    list of matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks())
    >>> axes = sparsecov.plot.centrality(fit, measures=["strength"])
    """
    measures = _listed(measures, MEASURES)
    fit = getattr(result, "fit", result)
    values = fit.centrality()
    order = np.argsort(-values[measures[0]].to_numpy(), kind="stable")[: whole(top, "top")][::-1]
    frames = panels(axes, len(measures), 2.8, 1.2 + 0.2 * len(order), columns=len(measures))
    place = np.arange(len(order))
    for ax, measure in zip(frames, measures):
        if fit is not result:
            ends = result.centrality[result.centrality.measure == measure].iloc[order]
            ax.hlines(place, ends.lower, ends.upper, color=POSITIVE, linewidth=2, alpha=0.4)
        open_frame(ax).scatter(values[measure].iloc[order], place, color=POSITIVE, s=18, zorder=3)
        names = [short(fit.variables[i]) if ax is frames[0] else "" for i in order]
        ax.set_yticks(place, names, fontsize=8, **VERBATIM)
        ax.set_xlabel(measure.replace("_", " "))
        ax.grid(axis="y", color="0.93")
        ax.locator_params(axis="x", nbins=3)
        ax.set_ylim(-0.7, len(order) - 0.3)
    if len(order) < fit.p:
        title = f"the top {len(order)} of {fit.p:,} by {measures[0].replace('_', ' ')}"
        frames[0].set_title(title, fontsize=10)
    return frames


def stability(
    result: Any, ax: Axes | None = None, *, measures: Sequence[str] | None = None
) -> Axes:
    """Draw the correlation with the full data's values that 95% of the draws exceed, and the mean.

    The CS coefficient, which is ringed, is the last share at which the solid line is above 0.7.

    Parameters
    ----------
    result : Stability
        What to draw.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    measures : list of str, optional
        Which of the result's measures.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.stability(sparsecov.datasets.marks(), 0.2, draws=200)
    >>> ax = sparsecov.plot.stability(result)
    """
    usual = (*_USUAL, "edge", "bridge_strength", "in_strength", "out_strength")
    measures = [name for name in usual if name in result.cs] if measures is None else measures
    ax = open_frame(axes(ax))
    means = result.correlations.fillna(0).groupby("dropped").mean()
    colours = itertools.cycle((*COLOURS[:4], POSITIVE, NEGATIVE, INK))
    for measure, colour in zip(_listed(measures, result.cs.index), colours):
        lowest = result._lowest[measure]
        cs = result.cs[measure]
        label = f"{measure.replace('_', ' ')} (CS {cs:.2f})"
        ax.plot(lowest, color=colour, marker="o", markersize=3, label=label)
        ax.plot(means[measure], color=colour, linestyle=":")
        if cs:
            ax.scatter(cs, lowest[cs], s=90, facecolors="none", edgecolors=colour)
    ax.axhline(0.7, color=INK, linestyle="--", linewidth=0.8)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="rows dropped", ylabel="correlation: 5% point, and mean (dotted)")
    ax.set_ylim(min(0, ax.get_ylim()[0]), 1.02)
    ax.legend(frameon=False, loc="lower left")
    return ax


def differences(
    result: Any, ax: Axes | None = None, *, what: str = "strength", top: int = 40
) -> Axes:
    """Draw a `Bootstrap`'s grid of which edges or centralities differ, largest first.

    Parameters
    ----------
    result : Bootstrap
        What to draw.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    what, top
        As in `Bootstrap.differences`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20)
    >>> ax = sparsecov.plot.differences(result, what="edge")
    """
    table = result.differences(what, top)
    if table.empty:
        raise InputError("There are fewer than two to compare. Use a smaller rho.")
    names = pd.Index(
        [table["first"].iloc[0], *table["second"].drop_duplicates()], tupleize_cols=False
    )
    grid = np.full((len(names),) * 2, np.nan)
    i, j = np.triu_indices(len(names), 1)
    grid[i, j] = grid[j, i] = table.differs
    ax = axes(ax, (7.5, 7.5))
    ax.pcolormesh(
        grid, cmap=ListedColormap(["0.88", INK]), vmin=0, vmax=1, edgecolors="white", linewidth=0.5
    )
    ticks = np.arange(len(names)) + 0.5
    labels = [short(name) for name in names]
    ax.set_xticks(ticks, labels, rotation=90, fontsize=7, **VERBATIM)
    ax.set_yticks(ticks, labels, fontsize=7, **VERBATIM)
    ax.set(aspect="equal", ylim=(len(names), 0), frame_on=False)
    key = [Patch(color=INK, label="differ"), Patch(color="0.88", label="not shown to differ")]
    ax.legend(
        handles=key,
        title=what.replace("_", " "),
        ncols=2,
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
    )
    return ax


def sample_size(result: Any, ax: Axes | None = None) -> Axes:
    """Draw a `SampleSize`: each measure's mean, and the share of the studies that reach the target.

    The planned size is where that share, the black line, reaches the assurance.

    Parameters
    ----------
    result : SampleSize
        What to draw.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import sparsecov
    >>> plan = sparsecov.sample_size([[0, 0.3], [0.3, 0]], n=[30, 300], draws=20)
    >>> ax = sparsecov.plot.sample_size(plan)
    """
    ax = open_frame(axes(ax))
    table = result.table.set_index("n")
    for measure, colour, marker in zip(table.columns.drop("reached"), COLOURS, "os^D"):
        ax.plot(table[measure], color=colour, marker=marker, markersize=4, label=f"mean {measure}")
    label = f"studies with {result.measure} of {result.target:g} or more"
    ax.plot(table.reached, color=INK, marker=".", linewidth=2, label=label)
    ax.axhline(result.assurance, color=INK, linestyle=":", linewidth=0.8)
    if result.n is not None:
        ax.axvline(result.n, color=INK, linestyle="--", linewidth=0.8)
        ax.set_title(f"{result.n:,} rows")
    ax.set(xlabel="rows", ylim=(0, 1.02))
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    return ax
