"""The network of the subjects' means.

A mean of a few rows still holds some of their noise, and with it a part of the within-person
networks. Where the bias of centring is corrected, that part is taken out of the means' covariance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._engine.options import Options, completed
from ..._engine.plan import plan
from ..._engine.prepare import prepare
from ..._errors import DataWarning, silenced
from ..._results.fit import Fit
from ..._selection.criterion import Criterion
from ..._selection.cv import CV
from ..._types import Array

FEWEST_SUBJECTS = 20
FEWEST_ROWS = 5  # for each subject; with fewer, too much of the within-person part stays behind
_LEAST_LEFT = 0.01  # of the means' variance in any direction


class Within(NamedTuple):
    """The part of the covariance of the subjects' means that comes from within them."""

    covariance: Array
    error: float  # the sampling variance of one of its correlations


def network(
    values: pd.DataFrame,
    subjects: Array,
    within: Within | None,
    criterion: Criterion,
    options: Options,
) -> Fit | None:
    """Fit the graph of the means, less the part from `within`. None if they are too few."""
    means = values.groupby(subjects).mean()
    varies = (means.std() > 1e-6 * values.std()).to_numpy()  # others were centred already
    means = means.loc[:, varies]
    inflation = 1.0
    if len(means) < FEWEST_SUBJECTS or means.shape[1] < 2:
        return None
    if within is not None:
        means, inflation = _without(means, within.covariance[np.ix_(varies, varies)], within.error)
    shared_options = completed(
        {name: options.get(name) for name in ("seed", "tol", "n_jobs")}, "select"
    )
    rho = replace(criterion, folds=5) if isinstance(criterion, CV) else criterion
    with silenced(DataWarning):  # its own notes have them
        study = prepare(means, shared_options, rho)
        assert study.model.sample is not None
        study.model = replace(study.model, sample=replace(study.model.sample, inflation=inflation))
        return plan(study, rho).fit(study)


def _without(means: pd.DataFrame, within: Array, error: float) -> tuple[pd.DataFrame, float]:
    """Shrink the means until their covariance has lost `within`.

    Also returns the factor by which that raises the variance of their correlations.
    """
    from scipy.linalg import eigh

    centred = (means - means.mean()) / (spread := means.std())
    Z = centred.fillna(0.0).to_numpy()
    S = Z.T @ Z / (len(Z) - 1) + 1e-9 * np.eye(Z.shape[1])
    # In each of these directions, the means have the variance 1, of which `within` has a share.
    shares, directions = eigh(within / np.outer(spread, spread), S)
    left = np.clip(1 - shares, _LEAST_LEFT, 1.0)
    shrunk = (Z @ directions * np.sqrt(left)) @ (S @ directions).T
    ratio = float(np.mean(Z.var(axis=0) / shrunk.var(axis=0)))
    inflation = ratio**2 + len(Z) * error * (ratio - 1) ** 2
    shrunk = pd.DataFrame(shrunk, means.index, means.columns).where(means.notna())
    return shrunk * spread + means.mean(), max(inflation, 1.0)
