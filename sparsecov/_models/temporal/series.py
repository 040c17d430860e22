"""From a study's rows to a table of each row beside its lags."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._data.correlations import compositions
from ..._data.correlations.sample import Latent
from ..._data.data_table import DataTable
from ..._data.variables import Variables
from ..._errors import InputError
from ..._problem.problem import Constraints
from ..._selection.model import Model
from ..._types import Array

_SPARE = 5  # rows, beyond one for each lag


def with_lags(model: Model, table: DataTable, lags: int) -> tuple[Model, Array]:
    """Return the model of the (lags + 1) p columns, and the positions of its rows and lags."""
    sample = model.sample
    past = table.rows.past(lags)
    count = len(table.values)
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
        sample.take(past[:, 0]),
        values=beside(sample.values),
        ordinal=wider(sample.ordinal),
        variables=Variables(names, np.arange(len(names)), True),
        scale=wider(sample.scale),
        latent=latent,
        discrete=wider(sample.discrete),
        standardize=True,
        parts=np.where(parts == compositions.NO_PART, parts, parts + shifts),
    )
    whole = replace(
        model,
        sample=stacked,
        estimate=stacked.estimate(),
        names=names,
        constraints=Constraints(),
        dependences=(),
        was_repaired=False,
    )
    return whole, past
