"""The private half of a fit."""

import math
from dataclasses import dataclass, field
from typing import Any

from .._data.variables import Variables
from .._problem.moments import Moments
from .._problem.sparse import Symmetric
from .._types import Array


@dataclass(frozen=True, eq=False)
class FitDetails:
    """What a fit keeps beside its public numbers. X and S are on the scale that was solved."""

    X: Symmetric
    units: Array
    variables: Variables
    log_det: float
    tol: float
    moments: Moments | None  # None for wide data once saved
    deviance: float = math.nan  # n (<S, X> - log det X), or its observed-data form under EM
    counts: Array | None = None  # of each variable's values in that deviance, if not all n
    mean: Array | None = None
    how: str = "given"
    score: str = ""
    standardized: bool = False
    scores: dict[str, list[Any]] = field(default_factory=dict)
    history: list[dict[str, Any]] | None = None
