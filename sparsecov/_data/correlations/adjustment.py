"""Removing covariates, subjects' means and each column's own past, by least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._types import Array
from ..columns.observations import FEWEST_ROWS
from ..columns.roles import Covariate
from ..rows.design import Rows, largest_grouping
from .centring import Centring
from .scores import standardized, unit_weights


class Adjusted(NamedTuple):
    """The columns after adjusting, and what that has cost."""

    values: Array  # residuals, about the columns' means
    rows: Array  # those that have all their lags
    spent: int  # degrees of freedom, beyond the mean's
    gain: Array  # by which the lags' filter multiplies the variance of white noise


def adjusted(values: Array, rows: Rows, parts: Array, lags: int, noise: Array | None) -> Adjusted:
    """Remove from the n x p values all that `rows` asks for, and then each column's own lags.

    `parts` has each column's composition. `noise` has each column's variance of measurement error,
    which would flatten its lags, or is None.
    """
    p = values.shape[1]
    mean = np.nanmean(values, axis=0)
    values = values - mean
    weights = unit_weights(rows.weights, len(values))
    spent = 0
    divisors = np.ones(p)
    if rows.adjustments or rows.detrended:
        values, spent, divisors = _residuals(values, rows.adjustments, parts, weights, rows)
    past = rows.past(lags) if lags else np.arange(len(values))[:, None]
    kept = past[:, 0]
    _require_enough_left(rows, len(kept), spent + lags, lags)
    if not lags:
        return Adjusted(values + mean, kept, spent, gain=np.ones(p))

    centring = Centring.of(rows, past) if rows.centred_within_subjects else None
    values, gain = _innovations(values, past, weights[kept], noise, centring)
    if centring is not None:
        # What is left of a subject's mean is the same in all their innovations, so centring
        # those takes it out exactly.
        usable = rows.take(kept)
        subject = usable.adjustments[:1]
        values = _residuals(values * divisors, subject, parts, weights[kept], usable)[0]
    return Adjusted(values + mean, kept, spent + lags, gain)


def _require_enough_left(rows: Rows, usable: int, spent: int, lags: int) -> None:
    """Raise unless the `usable` rows have some degrees of freedom beyond those `spent`."""
    n = len(rows.origin)
    if lags and not usable and n > lags:
        raise InputError(
            f"No {lags + 1} rows of one series are each a step apart, as lags={lags} needs. Use "
            "fewer lags, or give time as whole numbers that count the occasions."
        )
    if usable - spent < FEWEST_ROWS:
        causes = [f"lags={lags}"] if lags else []
        if rows.adjustments:
            causes.append(listing(covariate.name for covariate in rows.adjustments))
        raise InputError(
            f"Adjusting for {' and '.join(causes)} leaves fewer than {FEWEST_ROWS} of the "
            f"{n:,} rows' degrees of freedom. Use fewer lags, covariates or groups."
        )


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
    other_regressors: list[tuple[int | None, Array]] = [(None, np.empty((len(values), 0)))]
    for _, column, grouped, part in covariates:
        if not grouped:
            other_regressors.append((part, standardized(column[:, None])[0]))
        elif not np.array_equal(np.unique(column, return_inverse=True)[1], groups):
            other_regressors.append((part, pd.get_dummies(column).to_numpy(float)))
    # Columns that lack the same rows, and are of one composition, share one regression.
    absent = np.isnan(values)
    patterns: dict[tuple[bytes, int], list[int]] = {}
    for j, key in enumerate(np.packbits(absent, axis=0).T):
        patterns.setdefault((key.tobytes(), parts[j]), []).append(j)
    out = np.full(values.shape, np.nan)
    spent = 0
    divisors = np.ones(values.shape[1])
    for (_, composition), listed in patterns.items():
        columns = np.array(listed)
        rows = np.flatnonzero(~absent[:, columns[0]])
        if not len(rows):
            continue
        regressors = [
            regressor[rows] for part, regressor in other_regressors if part in (None, composition)
        ]
        w = weights[rows]
        members = groups[rows]
        both = np.hstack([values[np.ix_(rows, columns)], *regressors])
        both, leverage = _less_slopes(both, np.ones(len(rows)), members, w)
        if design.trend is not None:
            times = _less_slopes(design.trend[rows, None], np.ones(len(rows)), members, w)[0]
            both, more = _less_slopes(both, np.round(times[:, 0], 14), members, w)
            leverage += more
        Y = both[:, : len(columns)]
        X = both[:, len(columns) :]
        root = np.sqrt(w[:, None])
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
