"""Removing covariates, subjects' means and each column's own past, by least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._types import Array
from .centring import Centring
from .correlations import standardized, unit
from .frames import FEWEST_ROWS
from .roles import Covariate
from .rows import Rows, largest_grouping


class Adjusted(NamedTuple):
    values: Array  # residuals, about the columns' means
    rows: Array  # those that have all their lags
    spent: int  # degrees of freedom, beyond the mean's
    gain: Array  # by which the lags' filter multiplies the variance of white noise


def adjusted(values: Array, rows: Rows, parts: Array, lags: int, noise: Array | None) -> Adjusted:
    """`noise` is each column's variance of measurement error, which would flatten its lags."""
    mean, weights = np.nanmean(values, axis=0), unit(rows.weights, len(values))
    values, gain, spent = values - mean, np.ones(len(mean)), 0
    covariates, shrunk = rows.adjustments, np.ones(len(mean))
    if covariates or rows.detrended:
        values, spent, shrunk = _residuals(values, covariates, parts, weights, rows)
    past = rows.past(lags) if lags else np.arange(len(values))[:, None]
    spent += lags
    if lags and not len(past) and len(values) > lags:
        raise InputError(
            f"No {lags + 1} rows of one series are each a step apart, as lags={lags} needs. Use "
            "fewer lags, or give time as whole numbers that count the occasions."
        )
    if len(past) - spent < FEWEST_ROWS:
        causes = [f"lags={lags}"] * bool(lags) + [listing(c.name for c in covariates)] * bool(
            covariates
        )
        raise InputError(
            f"Adjusting for {' and '.join(causes)} leaves fewer than {FEWEST_ROWS} of the "
            f"{len(values):,} rows' degrees of freedom. Use fewer lags, covariates or groups."
        )
    if lags:
        centring = Centring.of(rows, past) if rows.centred_within_subjects else None
        values, gain = _innovations(values, past, weights[past[:, 0]], noise, centring)
        if centring is not None:
            # What is left of a subject's mean is the same in all their innovations, so centring
            # those takes it out exactly.
            usable = rows.take(past[:, 0])
            values = _residuals(
                values * shrunk, usable.adjustments[:1], parts, weights[past[:, 0]], usable
            )[0]
    return Adjusted(values + mean, past[:, 0], spent, gain)


def _residuals(
    values: Array, covariates: Sequence[Covariate], parts: Array, weights: Array, design: Rows
) -> tuple[Array, int, Array]:
    """Return the residuals, the degrees of freedom spent, and each column's divisor.

    The residuals are divided by that for the degrees of freedom that they lack, so that their
    variance is unbiased. The largest grouping is removed by centring, so that it needs no column
    for each group. If the `design` has each subject's trend removed, that grouping is the subjects.
    """
    groups = largest_grouping(filter(None, [design.subject]) if design.detrended else covariates)
    groups = np.zeros(len(values), np.intp) if groups is None else groups
    others: list[tuple[int | None, Array]] = [(None, np.empty((len(values), 0)))]
    for _, column, grouped, part in covariates:
        if not grouped:
            others.append((part, standardized(column[:, None])[0]))
        elif not np.array_equal(np.unique(column, return_inverse=True)[1], groups):
            others.append((part, pd.get_dummies(column).to_numpy(float)))
    absent = np.isnan(values)
    patterns: dict[tuple[bytes, int], list[int]] = {}
    for j, key in enumerate(np.packbits(absent, axis=0).T):
        patterns.setdefault((key.tobytes(), parts[j]), []).append(j)
    out, spent, divisors = np.full(values.shape, np.nan), 0, np.ones(values.shape[1])
    for (_, own), listed in patterns.items():
        columns = np.array(listed)
        if not len(rows := np.flatnonzero(~absent[:, columns[0]])):
            continue
        regressors = [each[rows] for part, each in others if part in (None, own)]
        w, members = weights[rows], groups[rows]
        both = np.hstack([values[np.ix_(rows, columns)], *regressors])
        both, leverage = _less_slopes(both, np.ones(len(rows)), members, w)
        if design.trend is not None:
            times = _less_slopes(design.trend[rows, None], np.ones(len(rows)), members, w)[0]
            both, more = _less_slopes(both, np.round(times[:, 0], 14), members, w)
            leverage += more
        Y, X, root = both[:, : len(columns)], both[:, len(columns) :], np.sqrt(w[:, None])
        basis, sizes, _ = np.linalg.svd(X * root, full_matrices=False)
        basis = basis[:, sizes > 1e-8 * np.sqrt(len(rows))]
        spent = max(spent, basis.shape[1] + round(leverage.sum()) - 1)
        leverage += (basis**2).sum(axis=1) - w / w.sum()
        divisors[columns] = np.sqrt(max(1 - float(w @ leverage / w.sum()), 1 / len(rows)))
        out[np.ix_(rows, columns)] = (Y - basis @ (basis.T @ (Y * root)) / root) / divisors[columns]
    return out, spent, divisors


def _less_slopes(
    values: Array, regressor: Array, groups: Array, weights: Array
) -> tuple[Array, Array]:
    """Return the residuals from one slope on the regressor in each group, and the leverages."""
    from scipy.sparse import csr_array

    squares = np.maximum(np.bincount(groups, weights * regressor**2), 1e-300)
    shares = weights * regressor / squares[groups]
    slopes = csr_array((shares, (groups, np.arange(len(groups))))) @ values
    return values - regressor[:, None] * slopes[groups], shares * regressor


def _innovations(
    values: Array, past: Array, weights: Array, noise: Array | None, centring: Centring | None
) -> tuple[Array, Array]:
    """Return each column's residuals from its own lags, and their gain for white noise.

    A residual is missing if the value or one of its lags is.
    """
    shifted = np.stack([values[rows] for rows in past.T], axis=2)  # row, column, lag
    used = weights[:, None] * ~np.isnan(shifted).any(axis=2)
    used /= np.maximum(used.sum(axis=0), 1e-300)
    shifted -= np.einsum("tj,tjk->jk", used, np.nan_to_num(shifted))
    filled = np.nan_to_num(shifted)
    moments = np.einsum("tj,tjk,tjl->jkl", used, filled, filled)
    error = np.zeros(len(moments))
    if noise is not None:  # at most what keeps the matrix well inside the cone
        error = np.minimum(noise, 0.9 * np.linalg.eigvalsh(moments)[:, 0])
        moments -= error[:, None, None] * np.eye(past.shape[1])
    if centring is not None:
        absent = np.isnan(values).mean(axis=0)[:, None]
        moments = centring.corrected(moments, error[:, None], absent / (1 - absent))
    slopes = (np.linalg.pinv(moments[:, 1:, 1:], hermitian=True) @ moments[:, 1:, :1])[:, :, 0]
    residuals = shifted[:, :, 0] - np.einsum("tjk,jk->tj", shifted[:, :, 1:], slopes)
    return residuals, 1 + (slopes**2).sum(axis=1)
