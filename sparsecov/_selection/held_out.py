"""The score of cross-validation, for every model."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._runtime.workers import ALONE, Workers


class HeldOut(NamedTuple):
    """The held-out deviance for each row: overall, its standard error, and in each fold."""

    score: float
    std_error: float
    by_fold: tuple[float, ...]

    @classmethod
    def of(cls, deviances: Sequence[float], sizes: Sequence[int]) -> "HeldOut":
        """Pool the folds' total deviances, which are over these numbers of rows."""
        by_fold = np.divide(deviances, sizes)
        error = 0.0
        if len(by_fold) > 1:
            with np.errstate(invalid="ignore"):  # a fold without a solution scores infinity
                error = float(by_fold.std(ddof=1) / math.sqrt(len(by_fold)))
        return cls(sum(deviances) / sum(sizes), error, tuple(by_fold))


class Fold(Protocol):
    """One split of the rows, for a model with two penalties. It keeps its own warm start."""

    @property
    def size(self) -> int:
        """The number of held-out rows."""

    def deviance(self, rho: float, other: float) -> float:
        """Fit the training rows at these penalties, and return the held-out rows' deviance."""


class Folds:
    """Cross-validates one pair of penalties after another, on these workers.

    `p` is the number of variables, which tells the workers whether threads are worth their cost.
    """

    def __init__(self, folds: Sequence[Fold], workers: Workers = ALONE, p: int = 0) -> None:
        self._folds = folds
        self._workers = workers
        self._p = p

    def at(self, rho: float, other: float) -> HeldOut:
        """Return the held-out score of these penalties."""
        results = self._workers.map(_advance, (rho, other), self._folds, size=self._p)
        self._folds = [fold for _, fold in results]
        deviances = [deviance for deviance, _ in results]
        return HeldOut.of(deviances, [fold.size for fold in self._folds])


def _advance(penalties: tuple[float, float], fold: Fold) -> tuple[float, Fold]:
    """Return the fold's deviance and the fold, since another process changes only a copy."""
    return fold.deviance(*penalties), fold
