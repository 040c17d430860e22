"""Type aliases for every layer. Those that need pandas are in `_inputs.py`."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | np.random.Generator | None
# Facts that are saved as JSON, such as a fit's record of what was run.
Record: TypeAlias = dict[str, Any]
# A SciPy sparse matrix or array of any format. SciPy publishes no type that covers them.
SparseMatrix: TypeAlias = Any


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:  # Matplotlib is optional
    Axes = Figure = Any
# One set of axes for each panel, a figure to put them in, or None for a new figure.
AxesLike: TypeAlias = Sequence[Axes] | Figure | None
