"""What the pictures share."""

import math
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array, Axes

POSITIVE, NEGATIVE, INK = "#0072B2", "#D55E00", "#333333"  # from Okabe and Ito's palette
COLOURS = ("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#999999")
# For users' names, which must never be typeset as mathematics or passed to TeX.
VERBATIM = {"parse_math": False, "usetex": False}


def axes(ax: Axes, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def by_sign(values: Array) -> list[str]:
    return np.where(values >= 0, POSITIVE, NEGATIVE).tolist()


def short(name: Any, most: int = 28) -> str:
    text = str(name)
    return text if len(text) <= most else f"{text[: most - 1]}\u2026"


def open_frame(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(
    given: Any, count: int, width: float, height: float, columns: int | None = None, **options: Any
) -> list[Any]:
    """Return so many axes of that size: the user's, or new ones in their figure or a new one."""
    if given is not None and not hasattr(given, "add_gridspec"):
        flat = list(np.ravel(given))
        if len(flat) < count:
            raise InputError(f"This picture has {count} panels. Pass so many axes, or a figure.")
        return flat[:count]
    if given is None:
        from matplotlib import pyplot

        given = pyplot.figure(layout="constrained")
    columns = columns or (count if count <= 3 else math.ceil(math.sqrt(count)))
    rows = math.ceil(count / columns)
    given.set_size_inches(width * columns, height * rows)
    grid = given.add_gridspec(rows, columns, **options)
    return [given.add_subplot(grid[k]) for k in range(count)]
