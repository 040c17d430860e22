"""From a study's rows to a table of each row beside its lags, with what is amiss in the series."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._data import compositions
from ..._data.correlations import standardized
from ..._data.sample import Latent, Sample
from ..._data.table import DataTable
from ..._data.variables import Variables
from ..._errors import InputError, listing
from ..._problem.problem import Constraints
from ..._selection.model import Model
from ..._types import Array

_SPARE = 5  # rows, beyond one for each lag
_FEWEST_SUBJECTS = 20  # for a network of their means
# Dickey and Fuller's 5% point of T (1 - slope) is 14 for one series, and falls to 3 for many.
_UNIT_ROOT, _PERSISTENT = (3.0, 11.0), 0.7
_TREND, _TREND_LEVEL = 0.1, 0.01  # the share of the variance that matters, and the test's level


def with_lags(model: Model, table: DataTable, lags: int) -> tuple[Model, Array]:
    """The model of (lags + 1) p columns, and the positions of its rows and their lags."""
    sample, past, count = model.sample, table.rows.past(lags), len(table.values)
    assert sample is not None and table.rows.series is not None
    if not len(table.rows.past(1)):
        raise InputError(
            "No two rows are one step apart within a subject and a day, so nothing has a lag. "
            "Check time and subject. With one row a day, give the day alone as time."
        )
    if len(past) < lags + _SPARE:
        raise InputError(
            f"The series is too short for lags={lags}: {len(past)} of its {count:,} rows have all "
            f"their lags, and {lags + _SPARE} are needed. Use fewer lags, or more rows."
        )

    def wider(values: Any) -> Any:
        return values if np.ndim(values) == 0 else np.tile(values, lags + 1)

    def beside(values: Array) -> Array:
        return values[past].reshape(len(past), -1)

    names = [f"{name} (lag {k})" if k else name for k in range(lags + 1) for name in model.names]
    parts = wider(sample.parts)
    shifts = np.repeat(np.arange(lags + 1), model.p) * (parts.max() + 1)
    latent = sample.latent
    if latent is not None:
        before = None if latent.before is None else beside(latent.before)
        latent = Latent(before, beside(latent.after), wider(latent.noise))
    stacked = replace(
        sample.rows(past[:, 0]), values=beside(sample.values), ordinal=wider(sample.ordinal),
        variables=Variables(names, np.arange(len(names)), True), scale=wider(sample.scale),
        latent=latent, discrete=wider(sample.discrete), standardize=True,
        parts=np.where(parts == compositions.NO_PART, parts, parts + shifts),
    )  # fmt: skip
    whole = replace(
        model, sample=stacked, estimate=stacked.estimate(), names=names, constraints=Constraints(),
        dependences=(), was_repaired=False,
    )  # fmt: skip
    return whole, past


def drifts(sample: Sample, table: DataTable) -> list[str]:
    """Notes on the columns that have a trend or a unit root."""
    from scipy.special import ndtri

    (now, before), rows = table.rows.past(1).T, table.rows
    Z, (n, p) = np.nan_to_num(standardized(sample.values)[0]), sample.values.shape
    whose = (
        np.zeros(n, np.intp)
        if rows.subject is None
        else np.unique(rows.subject.values, return_inverse=True)[1]
    )
    place = pd.Series(np.arange(n)).groupby(whose).cumcount().to_numpy()
    clock = standardized((place - (np.bincount(whose)[whose] - 1) / 2)[:, None])[0][:, 0]
    trend = clock @ Z / np.sqrt(n * np.maximum((Z * Z).sum(axis=0), 1e-300))

    def slopes(values: Array) -> Array:
        squares = (values[before] ** 2 * (values[now] != 0)).sum(axis=0)
        return (values[now] * values[before]).sum(axis=0) / np.maximum(squares, 1e-300)

    slope, memory = slopes(Z), slopes((Z - np.outer(clock, trend)) * (Z != 0)).clip(0, 0.999)
    z = np.abs(trend) * np.sqrt(n * (1 - memory) / (1 + memory) / np.maximum(1 - trend**2, 1e-12))
    trending = (trend**2 > _TREND) & (z > -ndtri(_TREND_LEVEL / (2 * p)))
    subjects = whose.max() + 1
    limit = _UNIT_ROOT[0] + _UNIT_ROOT[1] / math.sqrt(subjects)
    wandering = (slope > _PERSISTENT) & (n / subjects * (1 - slope) < limit) & ~trending
    names, notes = sample.variables.index, []
    if trending.any():
        notes.append(
            f"There is a trend over time in {listing(names[trending])}, which makes false lagged "
            "effects. Remove it by naming the time, or a count of the rows, in covariates=."
        )
    if wandering.any():
        notes.append(
            f"A unit root cannot be ruled out in {listing(names[wandering])}, whose own lag has a "
            f"slope of up to {slope[wandering].max():.2f}. That makes false lagged effects. "
            "Fit the differences between consecutive rows."
        )
    return notes


def means(table: DataTable) -> pd.DataFrame | None:
    """Each subject's, of the columns that were not centred already. None if they are too few."""
    if table.rows.subject is None:
        return None
    frame = pd.DataFrame(table.values, columns=table.variables.index)
    found = frame.groupby(table.rows.subject.values).mean()
    found = found.loc[:, (found.std() > 1e-6 * frame.std()).to_numpy()]
    return found if len(found) >= _FEWEST_SUBJECTS and found.shape[1] > 1 else None
