"""What the pictures share."""

from typing import Any

import numpy as np

from .._types import Array

POSITIVE, NEGATIVE, INK = "#0072B2", "#D55E00", "#333333"  # from Okabe and Ito's palette
# For users' names, which must never be typeset as mathematics or passed to TeX.
VERBATIM = {"parse_math": False, "usetex": False}


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def by_sign(values: Array) -> list[str]:
    return np.where(values >= 0, POSITIVE, NEGATIVE).tolist()


def short(name: Any, most: int = 28) -> str:
    text = str(name)
    return text if len(text) <= most else f"{text[: most - 1]}\u2026"


def open_frame(ax: Any) -> Any:
    ax.spines[["top", "right"]].set_visible(False)
    return ax
