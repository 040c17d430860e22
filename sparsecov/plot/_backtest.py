"""Charts of a backtest."""

from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .._types import Axes
from ._style import INK, NEGATIVE, POSITIVE, VERBATIM, axes, open_frame, short

_COLOURS = (POSITIVE, NEGATIVE, "#009E73", "#E69F00", "#CC79A7", INK, "#56B4E9", "#999999")
_TITLES = {
    "wealth": "wealth after costs",
    "turnover": "turnover",
    "short_side": "size of the short side",
    "return": "realised return",
    "risk": "realised risk",
    "sharpe": "Sharpe ratio, with two standard errors",
}


def draw(result: Any, what: str, ax: Axes) -> Axes:
    """Draw a `sparsecov.portfolio.Backtest`."""
    ax = open_frame(axes(ax, (7.5, 4.2)))
    table = result.table
    names = [short(name) for name in table.index]
    colours = [_COLOURS[k % len(_COLOURS)] for k in range(len(names))]
    if what in ("return", "risk", "sharpe"):
        errors = 2 * table.sharpe_se if what == "sharpe" else None
        ax.barh(range(len(names)), table[what], xerr=errors, color=colours, ecolor="0.4")
        ax.set_yticks(range(len(names)), names, **VERBATIM)
        ax.invert_yaxis()
        ax.set_xlabel(_TITLES[what])
        return ax
    frame = getattr(result, what)
    lines = [
        ax.plot(frame.index, frame[name], color=c, lw=1.1)[0] for name, c in zip(frame, colours)
    ]
    if what == "wealth" and (frame > 0).all(axis=None):
        ax.set_yscale("log")
        if frame.max(axis=None) > 5 * frame.min(axis=None):
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            ax.yaxis.set_minor_formatter(NullFormatter())
        else:
            ax.set_yscale("linear")
    ax.set_ylabel(_TITLES[what])
    legend = ax.legend(
        lines, names, frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1)
    )
    for text in legend.get_texts():
        text.set(**VERBATIM)
    return ax
