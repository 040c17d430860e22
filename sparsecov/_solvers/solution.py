"""What a solver returns."""

from dataclasses import dataclass
from typing import Any

from .._problem.sparse import Symmetric


@dataclass(slots=True)
class Solution:
    """The certified answer to a whole problem."""

    X: Symmetric
    objective: float
    log_det: float
    gap: float
    converged: bool
    n_iter: int
    solver: str  # the method that finished the largest block
    history: list[dict[str, Any]]
