"""Many subjects' series under the group penalty alone, and its cross-validation."""

import math
from typing import Any

import numpy as np

from ..._data.columns.observations import FEWEST_ROWS
from ..._data.variables import floats
from ..._errors import InputError, NoSolutionError
from ..._problem.moments import largest_off_diagonal
from ..._runtime import lapack
from ..._runtime.workers import Workers
from ..._selection.held_out import Folds
from ..._types import Array
from .api import solve_joint
from .result import JointFit

_STEPS, _HALVINGS = 14, 2  # alpha is halved so many times at most, and then so is that step
_ROUGH = 1e-5  # the tol of fits that are only compared


def checked(subjects: Any) -> list[Array]:
    """Return the subjects' series as arrays of floats, and raise unless all can be used."""
    listed = isinstance(subjects, list | tuple) or getattr(subjects, "ndim", 0) == 3
    series = [floats(rows, "Each subject") for rows in subjects] if listed else []
    if len(series) < 2 or any(rows.ndim != 2 for rows in series):
        raise InputError(
            "Pass a list of two or more subjects, each an array with one time point in a row. For "
            "one subject, use SparseCovariance."
        )
    for k, rows in enumerate(series):
        if rows.shape[1] != series[0].shape[1] or len(rows) < FEWEST_ROWS:
            raise InputError(
                f"Subject {k} has the shape {rows.shape}. Each needs {series[0].shape[1]} columns, "
                f"as the first has, and {FEWEST_ROWS} or more rows."
            )
        if not np.isfinite(rows).all() or not np.ptp(rows, axis=0).all():
            raise InputError(
                f"Subject {k} has a missing or infinite value, or a constant column. Remove that, "
                "or use sparsecov.select_joint."
            )
    return series


def covariances(series: list[Array]) -> list[Array]:
    """Return each subject's covariance matrix, with the divisor n."""
    return [lapack.gram((rows - rows.mean(axis=0)).T) / len(rows) for rows in series]


def _shares(series: list[Array]) -> Array:
    """Return each subject's share of all the rows."""
    return np.array([len(rows) for rows in series]) / sum(map(len, series))


def solved(Ss: list[Array], series: list[Array], alpha: float, **options: Any) -> JointFit:
    """Return the fit of these covariances under the group penalty `alpha` alone."""
    return solve_joint(Ss, 0, alpha, "group", _shares(series), **options)


class _Fold:
    """Holds out the stretch of this number, out of `count`, from every subject's series."""

    def __init__(self, series: list[Array], number: int, count: int) -> None:
        masks = [np.arange(len(rows)) * count // len(rows) == number for rows in series]
        self._training = [rows[~mask] for rows, mask in zip(series, masks)]
        self._covariances = covariances(self._training)
        self._sizes = [int(mask.sum()) for mask in masks]
        self._products = [
            lapack.gram((rows[mask] - training.mean(axis=0)).T)
            for rows, mask, training in zip(series, masks, self._training)
        ]
        self._last: JointFit | None = None
        self.size = sum(self._sizes)

    def deviance(self, rho: float, other: float) -> float:
        """Return minus twice the held-out log-likelihood at alpha = `other`; rho is always 0."""
        try:
            fit = solved(
                self._covariances, self._training, other, tol=_ROUGH, start=self._last, n_jobs=1
            )
        except NoSolutionError:
            return math.inf
        self._last = fit
        constant = fit.p * math.log(2 * math.pi)
        return sum(
            lapack.inner(products, part.precision) + n * (constant - lapack.log_det(part.precision))
            for products, n, part in zip(self._products, self._sizes, fit.fits.values())
        )


def cross_validated(series: list[Array], count: int, n_jobs: int | None) -> tuple[Array, Array]:
    """Return the alphas that were tried, largest first, and their held-out log-likelihood a row."""
    if min(map(len, series)) < max(count, 2 * FEWEST_ROWS):
        raise InputError(f"A subject has too few rows for {count} folds. Give alpha as a number.")
    p = series[0].shape[1]
    folds = Folds([_Fold(series, number, count) for number in range(count)], Workers(n_jobs), p)
    weighted = np.array(covariances(series)) * _shares(series)[:, None, None]
    largest = largest_off_diagonal(np.linalg.norm(weighted, axis=0)) or 1.0
    scores: dict[float, float] = {}

    def score(halvings: float) -> float:
        if halvings not in scores:
            scores[halvings] = -folds.at(0.0, largest / 2**halvings).score / 2
        return scores[halvings]

    best = 0.0
    while best < _STEPS and score(best) < score(best + 1):
        best += 1
    for width in 0.5 ** np.arange(1, _HALVINGS + 1):
        best = max((best, max(best - width, 0), best + width), key=score)
    tried = sorted(scores)
    return largest / 2 ** np.array(tried), np.array([scores[halvings] for halvings in tried])
