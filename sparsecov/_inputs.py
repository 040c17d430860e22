"""Names for the kinds of argument that users pass, and for what they get back.

They are apart from `_types.py` because they import pandas, which the solvers do without.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from ._types import Array, FilePath

# Observations in rows. Frames of Polars and Arrow, AnnData and sparse matrices serve too.
TableLike: TypeAlias = pd.DataFrame | ArrayLike | Mapping[str, ArrayLike] | FilePath
# A matrix over the variables. A frame is matched to them by its labels.
MatrixLike: TypeAlias = pd.DataFrame | ArrayLike | FilePath
# One or more columns: their labels, their positions, or their values for every row.
ColumnsLike: TypeAlias = Hashable | Sequence[Hashable] | pd.Series | pd.DataFrame | ArrayLike
# Pairs of variables: listed by label or by position, or marked in a p x p mask.
PairsLike: TypeAlias = Iterable[Sequence[Hashable]] | MatrixLike
# A label for each variable, by name or in order, or lists of members.
CommunitiesLike: TypeAlias = Mapping[Any, Any] | Sequence[Any] | pd.Series
# One entry for each group, by the group's name or in order.
ByGroup: TypeAlias = Mapping[Any, Any] | Sequence[Any] | pd.Series | Array

PenaltyLike: TypeAlias = float | MatrixLike
EigenvalueBounds: TypeAlias = Sequence[float | None]  # (low, high)
CovarianceBounds: TypeAlias = Sequence[float | MatrixLike | None]  # (lower, upper)
EqualEdgesLike: TypeAlias = Sequence[PairsLike]
TransformLike: TypeAlias = Sequence[MatrixLike]  # (A, B, weight)

# A result's matrix: a frame if the input had labels, and else an array. The second is written as
# Any, so that a user's type checker does not ask which it is at every use.
Labelled: TypeAlias = pd.DataFrame | Any
