"""How far an estimate is from the truth.

The losses compare covariance matrices, and `edge_recovery` compares graphs. Either
argument may also be a fit or a `simulate.Truth`. Labelled arguments are aligned by label.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ._data.variables import Variables, floats
from ._errors import InputError
from ._runtime import lapack
from ._types import Array

__all__ = ["Recovery", "edge_recovery", "frobenius_loss", "kl_loss", "l2_loss", "spectral_loss"]

# A matrix, or anything that has `covariance` and `precision`, such as a fit or a truth.
Compared: TypeAlias = Any


def _aligned(estimate: Compared, truth: Compared, view: str) -> tuple[Array, Array]:
    """Return both arguments' attribute `view`, or themselves, as matrices in one order."""
    estimate = getattr(estimate, view, estimate)
    truth = getattr(truth, view, truth)
    labels = estimate.columns if isinstance(estimate, pd.DataFrame) else None
    variables = Variables.of(labels, len(np.atleast_1d(floats(estimate, "estimate"))))
    pair = variables.square(estimate, "estimate"), variables.square(truth, "truth")
    if len(variables) != np.shape(truth)[0]:
        raise InputError("The truth has variables that the estimate lacks. Pass the same ones.")
    if not all(np.isfinite(matrix).all() for matrix in pair):
        raise InputError("The estimate and the truth must have no missing or infinite entries.")
    return pair


def _relative(estimate: Compared, truth: Compared) -> Array:
    """Return truth^-1 estimate, for the two covariance matrices."""
    estimate, truth = _aligned(estimate, truth, "covariance")
    if lapack.log_det(truth) == -np.inf:
        raise InputError("The truth must be a positive definite covariance matrix.")
    return lapack.inverse(truth) @ estimate


def l2_loss(estimate: Compared, truth: Compared) -> float:
    """Give the normalised L2 loss of Wang, Sun and Toh: ``|truth^-1 estimate - I|_F / p``.

    Parameters
    ----------
    estimate, truth : covariance matrix, Fit or Truth
        Of the same variables.

    Returns
    -------
    float

    Examples
    --------
    >>> from sparsecov import l2_loss
    >>> round(l2_loss([[2, 0], [0, 1]], [[1, 0], [0, 1]]), 12)
    0.5
    """
    ratio = _relative(estimate, truth)
    return float(np.linalg.norm(ratio - np.eye(len(ratio))) / len(ratio))


def kl_loss(estimate: Compared, truth: Compared) -> float:
    """Give the Kullback-Leibler divergence of the estimated model from the true one.

    With M = estimate^-1 truth, it is (trace M - log det M - p) / 2.

    Parameters
    ----------
    estimate, truth : covariance matrix, Fit or Truth
        Of the same variables.

    Returns
    -------
    float
        In nats for each row.

    Examples
    --------
    >>> import sparsecov
    >>> round(sparsecov.kl_loss([[2, 0], [0, 1]], [[1, 0], [0, 1]]), 4)
    0.0966
    """
    estimate, truth = _aligned(estimate, truth, "covariance")
    log_ratio = lapack.log_det(truth) - lapack.log_det(estimate)
    if not np.isfinite(log_ratio):
        raise InputError("The estimate and the truth must be positive definite covariances.")
    return (lapack.inner(lapack.inverse(estimate), truth) - log_ratio - len(truth)) / 2


def frobenius_loss(estimate: Compared, truth: Compared) -> float:
    """Give the Frobenius norm of the difference. Pass precisions to compare those.

    Parameters
    ----------
    estimate, truth : covariance matrix, Fit or Truth
        Of the same variables.

    Returns
    -------
    float

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.frobenius_loss([[2, 0], [0, 1]], [[1, 0], [0, 1]])
    1.0
    """
    return float(np.linalg.norm(np.subtract(*_aligned(estimate, truth, "covariance"))))


def spectral_loss(estimate: Compared, truth: Compared) -> float:
    """Give the largest singular value of the difference. Pass precisions to compare those.

    Parameters
    ----------
    estimate, truth : covariance matrix, Fit or Truth
        Of the same variables.

    Returns
    -------
    float

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.spectral_loss([[2, 0], [0, 1]], [[1, 0], [0, 1]])
    1.0
    """
    return float(np.linalg.norm(np.subtract(*_aligned(estimate, truth, "covariance")), 2))


class Recovery(NamedTuple):
    """Edges found and missed. A ratio with nothing to count is 1, and such an MCC is 0.

    Examples
    --------
    >>> import sparsecov
    >>> truth = sparsecov.simulate.chain(10)
    >>> fit = sparsecov.select(truth.sample(500))
    >>> sparsecov.edge_recovery(fit, truth).true_positives
    9
    """

    precision: float
    recall: float
    f1: float
    mcc: float
    true_positives: int
    false_positives: int
    false_negatives: int


def edge_recovery(estimate: Compared, truth: Compared) -> Recovery:
    """Score the estimated edges: their precision, recall, F1 and Matthews's correlation.

    Parameters
    ----------
    estimate, truth : precision matrix, adjacency matrix, Fit or Truth
        An edge is an entry off the diagonal that is not exactly zero.

    Returns
    -------
    Recovery

    Examples
    --------
    >>> import sparsecov
    >>> truth = sparsecov.simulate.chain(10)
    >>> fit = sparsecov.select(truth.sample(500))
    >>> sparsecov.edge_recovery(fit, truth).recall
    1.0
    """
    matrices = _aligned(estimate, truth, "precision")
    upper = np.triu_indices(len(matrices[0]), 1)
    fitted, real = (((matrix != 0) | (matrix.T != 0))[upper] for matrix in matrices)
    tp, fp, fn = (int(np.sum(mask)) for mask in (fitted & real, fitted & ~real, ~fitted & real))
    tn = len(real) - tp - fp - fn
    margins = float((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))
    return Recovery(
        precision=tp / (tp + fp) if tp + fp else 1.0,
        recall=tp / (tp + fn) if tp + fn else 1.0,
        f1=2 * tp / (2 * tp + fp + fn) if tp + fp + fn else 1.0,
        mcc=(tp * tn - fp * fn) / margins**0.5 if margins else 0.0,
        true_positives=tp,
        false_positives=fp,
        false_negatives=fn,
    )
