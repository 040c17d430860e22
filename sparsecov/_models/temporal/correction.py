"""What removing the bias of centring costs in precision, and what it means for `between`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._data.correlations.centring import Centring
from ..._data.correlations.sample import Sample
from ..._data.correlations.scores import weighted
from ..._types import Array

# The jackknife's groups of subjects, and the variables on which it runs. Its ratios are pooled
# over all pairs, so more of either would change them little.
_GROUPS, _VARIABLES = 20, 8


class Inflation(NamedTuple):
    """The factors by which the correction multiplies the variance of each kind of effect."""

    own: float = 1.0
    cross: float = 1.0
    contemporaneous: float = 1.0
    of_means: float = 0.0  # the variance of a correlation in the within-person part of the means


@dataclass(frozen=True)
class Correction:
    """The correction for one table of rows and lags. It serves that table's folds and draws too."""

    centring: Centring
    noise: Array  # each variable's measurement error, as a share of its latent variance
    missing_odds: Array  # each variable's missing cells for one that is observed

    @classmethod
    def of(cls, centring: Centring, sample: Sample) -> "Correction":
        """Return the correction for a `sample` of the rows without their lags beside them."""
        absent = np.isnan(sample.values).mean(axis=0)
        noise = np.zeros(len(absent)) if sample.latent is None else sample.scores.noise
        assert noise is not None
        return cls(centring, noise, absent / (1 - absent))

    def applied(self, S: Array) -> Array:
        """Return the covariances of the rows and their lags without the bias of centring."""
        noise = self.noise * S.diagonal()[: len(self.noise)]
        return self.centring.corrected(S, noise, self.missing_odds)

    def inflation(self, stacked: Sample) -> Inflation:
        """Compare the jackknife variances of the corrected and the centred estimates."""
        p = len(self.noise)
        Z = weighted(stacked.scores.Z * stacked.scores.scale, stacked.weights)
        seen = 1.0 * ~np.isnan(Z)
        Z = np.nan_to_num(Z)
        Z /= np.resize(np.sqrt(np.mean(Z[:, :p] ** 2, axis=0)) + 1e-300, Z.shape[1])
        by_own_lag = np.argsort(np.einsum("ij,ij->j", Z[:, :p], Z[:, p : 2 * p]))
        spaced = by_own_lag[np.linspace(0, p - 1, min(p, _VARIABLES)).round().astype(np.intp)]
        columns = (spaced + np.arange(0, Z.shape[1], p)[:, None]).ravel()
        Z, seen = Z[:, columns], seen[:, columns]
        groups = _groups(stacked.scheme.groups, np.einsum("ij,ij->i", Z, Z))
        sums, counts = (
            np.array([each[rows].T @ each[rows] for rows in groups]) for each in (Z, seen)
        )
        left_out = (sums.sum(axis=0) - sums) / np.maximum(counts.sum(axis=0) - counts, 1)
        corrected = self.centring.corrected(left_out, missing_odds=self.missing_odds[spaced])
        with np.errstate(all="ignore"):
            ratios = _spread(corrected, len(spaced)) / _spread(left_out, len(spaced))
            within = self.centring.within_means(corrected)
            variances = np.abs(within.mean(axis=0).diagonal())
            errors = (len(groups) - 1) * within.var(axis=0) / np.outer(variances, variances)
        factors = np.maximum(np.nan_to_num(ratios, nan=1.0, posinf=1.0), 1.0).tolist()
        of_means = np.nan_to_num(np.triu(errors, 1)).sum() / max(math.comb(len(spaced), 2), 1)
        return Inflation(*factors)._replace(of_means=float(of_means))


def _groups(subjects: Array | None, sizes: Array) -> list[Array]:
    """Deal the subjects' rows into groups, by their values, so that their order does not matter."""
    assert subjects is not None
    whose = np.unique(subjects, return_inverse=True)[1]
    places = np.argsort(np.argsort(np.bincount(whose, sizes)))
    count = min(_GROUPS, len(places))
    return [np.flatnonzero(places[whose] % count == group) for group in range(count)]


def _spread(moments: Array, p: int) -> Array:
    """Return the variance over a stack of moments of the three kinds of effect.

    Each effect is in units of the standard error that it would have from one independent row.
    """
    inverse = np.linalg.pinv(moments[:, p:, p:], hermitian=True)
    B = moments[:, :p, p:] @ inverse
    residual = moments[:, :p, :p] - B @ moments[:, p:, :p]
    variances = np.abs(residual.mean(axis=0).diagonal())
    lagged = B.var(axis=0) / np.outer(variances, np.abs(inverse.mean(axis=0).diagonal()))
    own = np.arange(B.shape[2]) % p == np.arange(p)[:, None]
    together = residual.var(axis=0) / np.outer(variances, variances)
    return np.array([lagged[own].sum(), lagged[~own].sum(), np.triu(together, 1).sum()])
