"""Type aliases for every layer. Those that need pandas are in `_inputs.py`."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | np.random.Generator | None
# Facts that are saved as JSON, such as a fit's record of what was run.
Record: TypeAlias = dict[str, Any]
# A SciPy sparse matrix or array of any format. SciPy publishes no type that covers them.
SparseMatrix: TypeAlias = Any
