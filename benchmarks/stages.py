"""What each of the default's stages adds."""

import itertools
from typing import Any

import numpy as np

import sparsecov
from sparsecov import Auto, simulate

from . import real
from .timing import Tables

_FAMILIES = ("chain", "random", "hub", "band", "cluster", "grid", "scale_free")
_STAGES: dict[str, Any] = {
    "the graphical lasso by BIC": "bic",
    "with adaptive weights, by BIC": Auto(gamma=0, threshold=0),
    "by EBIC(0.15)": Auto(threshold=0),
    "and thresholded: the default": Auto(),
}


def run() -> Tables:
    rows, tables = [], [table for table, _ in real.sets().values()]
    for name, rho in _STAGES.items():
        simulated, predicted = [], []
        for family, n, seed in itertools.product(_FAMILIES, (150, 400), range(1000, 1005)):
            truth = getattr(simulate, family)(100, seed=seed)
            fit = sparsecov.select(truth.sample(n, seed + 1000), rho)
            found = sparsecov.edge_recovery(fit, truth)
            simulated.append([*found[:3], sparsecov.kl_loss(fit, truth)])
        for table in tables:
            first, second = real.halves(table, 1000)
            fit = sparsecov.select(first / first.std(axis=0), rho, correlation="pearson")
            predicted.append([real.held_out(fit.precision, first, second), len(fit.edges) / fit.p])
        titles = (
            "precision",
            "recall",
            "F1",
            "KL loss",
            "real: held-out",
            "real: edges a variable",
        )
        values = [*np.mean(simulated, axis=0), *np.mean(predicted, axis=0)]
        digits = (2, 2, 2, 2, 3, 1)
        rows.append(
            {"estimator": name} | {t: f"{v:.{d}f}" for t, v, d in zip(titles, values, digits)}
        )
    yield "stages", rows
