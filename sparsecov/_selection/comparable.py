"""The matrix on which the default compares likelihoods, where S itself will not do.

Two kinds of S need care.

Polychoric and Kendall's correlations estimate those of latent variables, of which the columns'
scores are noisy copies. The latent partial correlations vary more than those of the scores. But
those of the scores are biased, as a noisy variable no longer screens its neighbours off from each
other. So the two matrices are mixed, and the scores' share falls as the rows grow, faster than the
standard errors do. The extra variance of the latent share is counted in each pair's n.

A matrix that is built pair by pair can be indefinite, and its likelihood then has no maximum. Its
negative eigenvalues are made positive. That moves only the directions that are at fault, and only
by as much as they are, so one missing cell moves little.
"""

from typing import NamedTuple

import numpy as np

from .._data.columns import matrices
from .._data.correlations.pairwise import pairwise_pearson
from .._data.correlations.sample import Sample
from .._runtime import lapack
from .._runtime.threads import safe_for
from .._types import Array

# Rows for each variable at which half of the noise is left on. Simulated ordinal tables of 10 to 50
# variables had about as few wrong pairs with 40.
_HALF_NOISE = 20.0


class Latent(NamedTuple):
    """Correlations between those of the latent variables and those of their scores."""

    matrix: Array
    blur: Array  # for each variable, its factor on the variance of a partial correlation


def partly_latent(R: Array, sample: Sample, n: float) -> Latent:
    """Return the latent correlations R of n rows, with a share of the scores' noise left on."""
    scores = sample.scores
    p = len(R)
    assert scores.noise is not None
    share = 1 / (1 + (n / (_HALF_NOISE * p)) ** 2)
    widths = np.sqrt(1 + scores.noise)
    linear = np.nan_to_num(pairwise_pearson(scores.Z, sample.weights))
    R = share * linear * np.outer(widths, widths) + (1 - share) * R
    left_on = share * scores.noise
    spread = np.sqrt(1 + left_on)
    R = R / np.outer(spread, spread)
    np.fill_diagonal(R, 1.0)
    # Each variable's residual from the others, by a ridge regression, with and without the rest.
    valid = definite(R)
    X = lapack.inverse(valid + (p / n + 1e-6) * np.eye(p))
    taken_off = (scores.noise - left_on) / spread**2
    residual = np.maximum(np.einsum("ij,ij->i", X @ valid, X), 1e-300)
    return Latent(R, 1 + X**2 @ taken_off / residual)


def definite(R: Array) -> Array:
    """Return the correlation matrix with any negative eigenvalue made positive, and halved."""
    if not matrices.indefinite(R):
        return R
    with safe_for(len(R)):
        values, vectors = np.linalg.eigh(R)
    R = R + lapack.gram(vectors[:, values < 0] * np.sqrt(-1.5 * values[values < 0]))
    spread = np.sqrt(R.diagonal())
    return R / np.outer(spread, spread)
