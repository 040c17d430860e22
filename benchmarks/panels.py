"""Panels of a few rows a subject: the bias of centring, and what removing it costs."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sparsecov
from sparsecov._types import Array

from .timing import Tables


def panel(
    subjects: int, rows: int, seed: int, own: float = 0.4, between: float = 1.5
) -> tuple[pd.DataFrame, Array, Array]:
    """Return a stationary panel of four variables, its B, and the precision of its residuals.

    There are two cross-lags of 0.25 and a chain of 0.3. The subjects' means are independent.
    """
    draw, B = np.random.default_rng(seed), own * np.eye(4)
    B[[1, 3], [0, 2]] = 0.25
    X = np.eye(4) - 0.3 * (np.eye(4, k=1) + np.eye(4, k=-1))
    x = draw.multivariate_normal(np.zeros(4), np.linalg.inv(X), (subjects, rows + 30))
    for t in range(1, rows + 30):
        x[:, t] += x[:, t - 1] @ B.T
    x = x[:, 30:] + draw.normal(0, between, (subjects, 1, 4))
    ids, times = np.indices((subjects, rows)).reshape(2, -1)
    return pd.DataFrame(x.reshape(-1, 4)).add_prefix("v").assign(id=ids, t=times), B, X


def _trial(subjects: int, rows: int, seed: int) -> list[float]:
    warnings.simplefilter("ignore")
    table, B, X = panel(subjects, rows, seed)
    centred, fit = (
        sparsecov.select_temporal(table, subject="id", time="t", means=means, n_jobs=1)
        for means in ("centred", "corrected")
    )
    truth = B.diagonal() / np.sqrt(np.diag(np.linalg.inv(X)) * np.diag(X) + B.diagonal() ** 2)
    drawn = sparsecov.bootstrap(fit, draws=100).temporal
    own = drawn[drawn.source == drawn.target].set_index("source").reindex(fit.variables)
    return [
        np.diag(centred.coefficients).mean(),
        np.diag(fit.coefficients).mean(),
        np.count_nonzero(fit.coefficients.to_numpy()[B == 0]),
        ((own.lower <= truth) & (truth <= own.upper)).mean(),
    ]


def run() -> Tables:
    table = []
    for subjects, rows in ((300, 3), (2000, 3), (300, 4), (100, 10), (60, 20), (30, 60)):
        trials = Parallel(-1)(delayed(_trial)(subjects, rows, seed) for seed in range(1000, 1030))
        centred, corrected, false, covered = np.mean(trials, axis=0)
        table.append(
            {
                "subjects x rows": f"{subjects:,} x {rows}",
                'own lag, "centred"': f"{centred:.2f}",
                '"corrected"': f"{corrected:.2f}",
                "false cross-lags": f"{false:.1f}",
                "intervals that cover": f"{covered:.0%}",
            }
        )
    yield "panels", table
