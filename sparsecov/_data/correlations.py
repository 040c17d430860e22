"""Correlation matrices of columns with missing values. NaN marks a pair that has none."""

import numpy as np
import pandas as pd

from .. import _native
from .._runtime import lapack
from .._runtime.threads import checkpoint
from .._types import Array


def standardized(values: Array) -> tuple[Array, Array, Array]:
    """Z-scores with the divisor n, and the means and scales. A constant has scale 0."""
    present = ~np.isnan(values)
    complete = present.all()
    count = len(values) if complete else np.maximum(present.sum(axis=0), 1)
    Z = values.copy() if complete else np.where(present, values, 0.0)
    mean = np.zeros(values.shape[1])
    for _ in range(2):  # the second pass removes the rounding of a large mean
        shift = Z.sum(axis=0) / count
        np.subtract(Z, shift, out=Z, where=True if complete else present)
        mean += shift
    with np.errstate(over="ignore"):
        scale = np.sqrt(np.einsum("ij,ij->j", Z, Z) / count)
    scale[scale <= np.finfo(float).eps * np.abs(mean) / len(values)] = 0.0
    Z /= np.where(scale > 0, scale, np.inf)
    return (Z if complete else np.where(present, Z, np.nan)), mean, scale


def pairwise(Z: Array) -> Array:
    """Pearson's correlation, with each pair's own rows, means and variances."""
    present = (~np.isnan(Z)).astype(np.float64)
    Z = np.nan_to_num(Z)
    with np.errstate(divide="ignore", invalid="ignore"):
        counts, sums, squares = lapack.gram(present.T), Z.T @ present, (Z * Z).T @ present
        spread = squares - sums * sums / counts
        spread[spread <= 1e-12 * squares] = np.nan
        return (lapack.gram(Z.T) - sums * sums.T / counts) / np.sqrt(spread * spread.T)


def ranks(values: Array) -> Array:
    return pd.DataFrame(values).rank().to_numpy()


def normal_scores(values: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(ranks(values) / (np.count_nonzero(~np.isnan(values), axis=0) + 1))


def codes(values: Array) -> tuple[Array, Array]:
    """Each column's distinct values numbered from 0 (-1 if missing), p x n, and their count."""
    dense = pd.DataFrame(values).rank(method="dense").fillna(0).to_numpy()
    numbered = np.ascontiguousarray(dense.T, dtype=np.int32) - 1
    return numbered, numbered.max(axis=1).astype(np.intp) + 1


def spearman(values: Array) -> Array:
    numbered, levels = codes(values)
    out, work = np.zeros((len(levels),) * 2), np.empty((2, len(values)))
    for i in range(len(levels)):
        checkpoint()
        _native.ranks.spearman(numbered, levels, i, work, out[i])
    return out + out.T


def skeptic(values: Array) -> Array:
    """sin(pi tau / 2), which is the correlation of the latent normal variables."""
    numbered, levels = codes(values)
    out, work = np.zeros((len(levels),) * 2), np.empty((3, len(values) + 1), np.intp)
    for i in range(len(levels)):
        checkpoint()
        _native.ranks.kendall(numbered, levels, i, np.argsort(numbered[i]), work, out[i])
    return np.sin(np.pi / 2 * (out + out.T))
