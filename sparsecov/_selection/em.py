"""The EM algorithm for rows with missing values (Dempster, Laird and Rubin).

Each E-step replaces S by its expectation given the observed values, and each M-step solves the
model's own problem for that S.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._data.correlations.incomplete import Incomplete
from .._steps.protocol import Settings
from .._types import Array

T = TypeVar("T")


class Maximum(NamedTuple, Generic[T]):
    """What an M-step gives for one sample."""

    fit: T
    precision: Array
    log_det: float


class Converged(NamedTuple, Generic[T]):
    """Where EM ended for one sample."""

    fit: T
    S: Array  # which that fit solves
    mean: Array | None = None  # None for complete rows, as is the deviance
    deviance: float | None = None  # of the observed values
    settled: bool = True


def expectation_maximisation(
    samples: Sequence[Incomplete | None],
    matrices: Sequence[Array],
    maximise: Callable[[list[Array], int], Sequence[Maximum[T]]],
    settings: Settings,
    steps: int,
    enough: float,
    means: Sequence[Array] | None = None,
) -> list[Converged[T]]:
    """Run EM from these matrices S, and return where it ended for each sample.

    A sample that is None has no missing values. `maximise` gets the samples' present S and the
    step's number. EM ends when no correlation moves by more than `enough`, or after `steps`.
    """
    matrices = list(matrices)
    means = [np.zeros(len(S)) for S in matrices] if means is None else list(means)
    for step in range(steps):
        ends = []
        for k, (rows, best) in enumerate(zip(samples, maximise(matrices, step))):
            S = matrices[k]
            if rows is None:
                ends.append(Converged(best.fit, S))
                continue
            expected = rows.expected(means[k], best.precision, best.log_det)
            scale = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
            settled = bool((np.abs(expected.S - S) <= enough * scale).all())
            ends.append(
                Converged(
                    fit=best.fit, S=S, mean=means[k], deviance=expected.deviance, settled=settled
                )
            )
            matrices[k] = expected.S
            means[k] = expected.mean
        if all(end.settled for end in ends) or settings.expired():
            break
    return ends
