"""Removing covariates, and each column's own past, by least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._types import Array
from .correlations import standardized, unit
from .frames import FEWEST_ROWS
from .roles import Covariate


class Adjusted(NamedTuple):
    values: Array  # residuals, about the columns' means
    rows: Array  # those that have all their lags
    spent: int  # degrees of freedom, beyond the mean's
    gain: Array  # by which the lags' filter multiplies the variance of white noise


def grouping(covariates: Sequence[Covariate]) -> Array | None:
    """The codes of the covariate that has most groups."""
    codes = [np.unique(c.values, return_inverse=True)[1] for c in covariates if c.groups]
    return max(codes, key=np.max, default=None)


def adjusted(
    values: Array,
    covariates: Sequence[Covariate],
    lags: int,
    weights: Array | None,
    noise: Array | None = None,
) -> Adjusted:
    """`noise` is each column's variance of measurement error, which would flatten its lags."""
    mean, rows, spent = np.nanmean(values, axis=0), np.arange(len(values)), 0
    values, gain = values - mean, np.ones(len(mean))
    if covariates:
        values, spent = _residuals(values, covariates, unit(weights, len(values)))
    if lags:
        rows = _with_a_past(covariates, len(values), lags)
    spent += lags
    if len(rows) - spent < FEWEST_ROWS:
        causes = [f"lags={lags}"] * bool(lags) + [listing(c.name for c in covariates)] * bool(
            covariates
        )
        raise InputError(
            f"Adjusting for {' and '.join(causes)} leaves fewer than {FEWEST_ROWS} of the "
            f"{len(values):,} rows' degrees of freedom. Use fewer lags, covariates or groups."
        )
    if lags:
        values, gain = _innovations(values, rows, lags, unit(weights, len(values))[rows], noise)
    return Adjusted(values + mean, rows, spent, gain)


def _residuals(values: Array, covariates: Sequence[Covariate], weights: Array) -> tuple[Array, int]:
    """The largest grouping is removed by centring, so that it needs no column for each group."""
    groups = grouping(covariates)
    groups = np.zeros(len(values), np.intp) if groups is None else groups
    others = [np.empty((len(values), 0))]
    for _, column, grouped in covariates:
        if not grouped:
            others.append(standardized(column[:, None])[0])
        elif not np.array_equal(np.unique(column, return_inverse=True)[1], groups):
            others.append(pd.get_dummies(column).to_numpy(float))
    design, absent = np.hstack(others), np.isnan(values)
    patterns: dict[bytes, list[int]] = {}
    for j, key in enumerate(np.packbits(absent, axis=0).T):
        patterns.setdefault(key.tobytes(), []).append(j)
    out, spent = np.full(values.shape, np.nan), 0
    for columns in map(np.array, patterns.values()):
        rows = np.flatnonzero(~absent[:, columns[0]])
        both = _centred(
            np.hstack([values[np.ix_(rows, columns)], design[rows]]), groups[rows], weights[rows]
        )
        Y, X, root = both[:, : len(columns)], both[:, len(columns) :], np.sqrt(weights[rows, None])
        basis, sizes, _ = np.linalg.svd(X * root, full_matrices=False)
        basis = basis[:, sizes > 1e-8 * np.sqrt(len(rows))]
        out[np.ix_(rows, columns)] = Y - basis @ (basis.T @ (Y * root)) / root
        spent = max(spent, basis.shape[1] + len(np.unique(groups[rows])) - 1)
    return out, spent


def _centred(values: Array, groups: Array, weights: Array) -> Array:
    from scipy.sparse import csr_array

    shares = weights / np.bincount(groups, weights)[groups]
    return values - (csr_array((shares, (groups, np.arange(len(groups))))) @ values)[groups]


def _with_a_past(covariates: Sequence[Covariate], n: int, lags: int) -> Array:
    """The rows that follow enough others of their series. Each group in one stretch is a series."""
    first = np.arange(n) == 0
    for _, column, grouped in covariates:
        changes = np.append(True, np.diff(column) != 0)
        if grouped and changes.sum() == len(np.unique(column)):
            first |= changes
    began = np.maximum.accumulate(np.where(first, np.arange(n), 0))
    return np.flatnonzero(np.arange(n) - began >= lags)


def _innovations(
    values: Array, rows: Array, lags: int, weights: Array, noise: Array | None
) -> tuple[Array, Array]:
    """A residual is missing if the value or one of its lags is."""
    shifted = np.stack([values[rows - k] for k in range(lags + 1)], axis=2)  # row, column, lag
    used = weights[:, None] * ~np.isnan(shifted).any(axis=2)
    used /= np.maximum(used.sum(axis=0), 1e-300)
    shifted -= np.einsum("tj,tjk->jk", used, np.nan_to_num(shifted))
    filled = np.nan_to_num(shifted)
    moments = np.einsum("tj,tjk,tjl->jkl", used, filled, filled)
    past = moments[:, 1:, 1:]
    if noise is not None:  # at most what keeps the matrix well inside the cone
        room = 0.9 * np.linalg.eigvalsh(moments)[:, 0]
        past = past - np.minimum(noise, room)[:, None, None] * np.eye(lags)
    slopes = (np.linalg.pinv(past, hermitian=True) @ moments[:, 1:, :1])[:, :, 0]
    residuals = shifted[:, :, 0] - np.einsum("tjk,jk->tj", shifted[:, :, 1:], slopes)
    return residuals, 1 + (slopes**2).sum(axis=1)
