"""The unpenalised lagged effects, and the sampling variances of both networks.

Each variance is the Gaussian one, times what the rows show of heavy tails, missing values, levels
and differences between subjects, times what the correction for centring costs.
"""

import math

import numpy as np

from ..._data.correlations.sample import Sample
from ..._data.correlations.scores import unit_weights, weighted
from ..._data.sampling.variance import Sampling, between_subjects
from ..._runtime import lapack
from ..._selection.model import Model
from ..._types import Array
from .problem import Lagged
from .selection import Procedure
from .solver import Pair

_SPARE = 3  # rows, beyond one for each predictor


class Errors:
    """Measures the variances for the model of the rows beside their lags."""

    def __init__(self, model: Model, procedure: Procedure) -> None:
        assert model.sample is not None
        self._sample = model.sample
        self._n = model.n
        self._inflation = procedure.inflation
        self._lagged = procedure.lagged(model)
        self._centred = procedure.lagged(model, False) if procedure.correction else self._lagged
        scores = self._sample.scores.Z
        seen = np.maximum(np.mean(~np.isnan(scores), axis=0), 1e-300)
        # Rows whose mean products are the centred covariances, to first order.
        rows = np.nan_to_num(scores) * (np.sqrt(self._centred.whole().diagonal()) / seen)
        self._present, self._past = np.split(rows, [len(procedure.scale)], axis=1)

    def of_lags(self) -> dict[str, Array]:
        """Return the arrays that the tests of the lagged effects need; none if rows are too few."""
        p, q = self._lagged.cross.shape
        n = self._n
        if n < q + _SPARE or any(_singular(each.past) for each in (self._lagged, self._centred)):
            return {}
        B, gaussian, _ = _regression(self._lagged)
        centred, centred_gaussian, inverse = _regression(self._centred)
        residuals = self._present - self._past @ centred.T
        variances, df = _of_products(residuals, self._past @ inverse, self._sample)
        factor = np.maximum(n * variances / centred_gaussian * n / (n - q), 1.0)
        own = np.arange(q) % p == np.arange(p)[:, None]
        factor *= np.where(own, self._inflation.own, self._inflation.cross)
        errors = np.sqrt(gaussian * factor / (n - q))
        return {"unpenalised": B, "errors": errors, "df": np.array(min(df, n - q))}

    def of_contemporaneous(self, pair: Pair) -> Sampling:
        """Return the sampling variance of the residuals' covariance at the fit."""
        X = pair.X
        U = (self._present - self._past @ pair.B.T) @ X
        variances, df = _of_products(U, U, self._sample)
        inner = X @ self._centred.residual(pair.B) @ X
        gaussian = np.abs(np.outer(inner.diagonal(), inner.diagonal())) + inner**2 + 1e-300
        factor = np.maximum(self._n * variances / gaussian, 1.0) * self._inflation.contemporaneous
        return Sampling(self._n, subjects=factor, df=df)


def _singular(S: Array) -> bool:
    """Say whether S is too nearly singular for a regression on its variables."""
    return lapack.log_det(S - 1e-7 * np.diag(S.diagonal())) == -math.inf


def _regression(lagged: Lagged) -> tuple[Array, Array, Array]:
    """Return the least-squares B, its Gaussian variances for one row, and the lags' precision."""
    inverse = lapack.inverse(lagged.past)
    B = lagged.cross @ inverse
    left = np.maximum(lagged.residual(B).diagonal(), 1e-12)
    return B, np.outer(left, inverse.diagonal()), inverse


def _of_products(U: Array, V: Array, sample: Sample) -> tuple[Array, float]:
    """Return the sandwich variance of each entry of U'V / n, and its degrees of freedom."""
    U, V, n = weighted(U, sample.weights), weighted(V, sample.weights), len(U)
    subjects = sample.scheme.subjects
    if subjects is not None:
        return between_subjects(U, subjects, unit_weights(sample.weights, n), V)
    return ((U * U).T @ (V * V) / n - (U.T @ V / n) ** 2) / n, math.inf
