"""Many subjects' series under the group penalty alone, and its cross-validation."""

import functools
import math
from typing import Any

import numpy as np

from ..._data.frames import FEWEST_ROWS
from ..._data.variables import floats
from ..._errors import InputError, NoSolutionError
from ..._problem.moments import largest_off_diagonal
from ..._runtime import lapack
from ..._runtime.workers import Workers
from ..._types import Array
from .api import solve_joint
from .result import JointFit

_STEPS, _HALVINGS = 14, 2  # alpha is halved so many times at most, and then so is that step
_ROUGH = 1e-5  # the tol of fits that are only compared


def checked(subjects: Any) -> list[Array]:
    listed = isinstance(subjects, list | tuple) or getattr(subjects, "ndim", 0) == 3
    series = [floats(each, "Each subject") for each in subjects] if listed else []
    if len(series) < 2 or any(each.ndim != 2 for each in series):
        raise InputError(
            "Pass a list of two or more subjects, each an array with one time point in a row. For "
            "one subject, use SparseCovariance."
        )
    for k, each in enumerate(series):
        if each.shape[1] != series[0].shape[1] or len(each) < FEWEST_ROWS:
            raise InputError(
                f"Subject {k} has the shape {each.shape}. Each needs {series[0].shape[1]} columns, "
                f"as the first has, and {FEWEST_ROWS} or more rows."
            )
        if not np.isfinite(each).all() or not np.ptp(each, axis=0).all():
            raise InputError(
                f"Subject {k} has a missing or infinite value, or a constant column. Remove that, "
                "or use sparsecov.select_joint."
            )
    return series


def covariances(series: list[Array]) -> list[Array]:
    return [lapack.gram((each - each.mean(axis=0)).T) / len(each) for each in series]


def _shares(series: list[Array]) -> Array:
    return np.array([len(each) for each in series]) / sum(map(len, series))


def solved(Ss: list[Array], series: list[Array], alpha: float, **options: Any) -> JointFit:
    return solve_joint(Ss, 0, alpha, "group", _shares(series), **options)


class _Fold:
    def __init__(self, series: list[Array], number: int, count: int) -> None:
        held = [np.arange(len(each)) * count // len(each) == number for each in series]
        self._series = [each[~mask] for each, mask in zip(series, held)]
        self._Ss, self._start = covariances(self._series), None
        self._held = [
            (lapack.gram((each[mask] - train.mean(axis=0)).T), mask.sum())
            for each, mask, train in zip(series, held, self._series)
        ]

    def log_likelihood(self, alpha: float) -> float:
        try:
            fit = solved(self._Ss, self._series, alpha, tol=_ROUGH, start=self._start, n_jobs=1)
        except NoSolutionError:
            return -math.inf
        self._start, constant = fit, fit.p * math.log(2 * math.pi)  # type: ignore[assignment]
        return (
            -sum(
                lapack.inner(squares, part.precision)
                + n * (constant - lapack.log_det(part.precision))
                for (squares, n), part in zip(self._held, fit.fits.values())
            )
            / 2
        )


def _advance(alpha: float, fold: _Fold) -> tuple[float, _Fold]:
    return fold.log_likelihood(alpha), fold


def cross_validated(series: list[Array], count: int, n_jobs: Any) -> tuple[Array, Array]:
    """The alphas tried, largest first, and their held-out log-likelihood a row."""
    if min(map(len, series)) < max(count, 2 * FEWEST_ROWS):
        raise InputError(f"A subject has too few rows for {count} folds. Give alpha as a number.")
    folds, workers = [_Fold(series, k, count) for k in range(count)], Workers(n_jobs)
    weighted = np.array(covariances(series)) * _shares(series)[:, None, None]
    largest, scores = largest_off_diagonal(np.linalg.norm(weighted, axis=0)) or 1.0, {}

    @functools.cache
    def score(step: float) -> float:
        found, folds[:] = zip(
            *workers.map(_advance, largest / 2**step, folds, size=len(weighted[0]))
        )
        scores[step] = sum(found) / sum(map(len, series))
        return scores[step]

    best = 0.0
    while best < _STEPS and score(best) < score(best + 1):
        best += 1
    for width in 0.5 ** np.arange(1, _HALVINGS + 1):
        best = max((best, max(best - width, 0), best + width), key=score)
    steps = sorted(scores)
    return largest / 2 ** np.array(steps), np.array([scores[step] for step in steps])
