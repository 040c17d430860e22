"""Simulated rows that are not independent and Gaussian. The tests draw from here too."""

from typing import Any

import numpy as np
import pandas as pd

from sparsecov import simulate
from sparsecov._types import Array

CHANGES = {
    "none": "independent Gaussian rows",
    "tails": "heavy tails (t on 4 degrees)",
    "outliers": "2% outlying rows",
    "skew": "exp of every value",
    "series": "AR(1) rows, 0.7, with `time=`",
    "lags": "the same, `lags=1`",
    "five": "five levels, polychoric",
    "binary": "binary, polychoric",
    "missing": "30% of cells missing",
    "shift": "a shifted half",
    "covariates": "the same, `covariates=`",
    "factors": "three hidden factors",
}


def truth(seed: int, p: int = 50, edges: bool = True) -> simulate.Truth:
    """Three edges a variable on average, of weight 0.25 to 0.5 and either sign."""
    draw, shape = np.random.default_rng([seed, 1]), (p, p)
    weights = (draw.random(shape) < 3 / p) * draw.uniform(0.25, 0.5, shape)
    A = np.triu(weights * draw.choice([-1, 1], shape), 1) * edges
    A = A + A.T
    A += (0.2 - np.linalg.eigvalsh(A)[0]) * np.eye(p)
    covariance = np.linalg.inv(A)
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    return simulate.Truth(A * scale, covariance / scale)


def changed(
    model: simulate.Truth, change: str, seed: int, n: int = 600
) -> tuple[Array, dict[str, Any]]:
    """The rows, and the options that go with them."""
    draw = np.random.default_rng([seed, 2])
    rows, options = model.sample(n, draw), {}
    p = rows.shape[1]
    if change == "tails":
        rows /= np.sqrt(draw.chisquare(4, (n, 1)) / 4)
    elif change == "outliers":
        rows[draw.choice(n, n // 50, replace=False)] = 6 * draw.standard_normal((n // 50, p))
    elif change == "skew":
        rows = np.exp(rows)
    elif change in ("series", "lags"):
        for t in range(1, n):
            rows[t] = 0.7 * rows[t - 1] + 0.51**0.5 * rows[t]
        options = {"lags": 1} if change == "lags" else {"time": np.arange(n)}
    elif change in ("five", "binary"):
        cuts = (
            draw.normal(0.5, 0.8, (4, p)) if change == "five" else draw.uniform(-0.3, 1.2, (1, p))
        )
        rows, options = 1.0 * (rows[:, None] > cuts).sum(axis=1), {"correlation": "polychoric"}
    elif change == "missing":
        rows[draw.random(rows.shape) < 0.3] = np.nan
    elif change in ("shift", "covariates"):
        later = np.arange(n) >= n // 2
        rows += np.outer(later, draw.normal(0, 1.2, p))
        options = {"covariates": pd.DataFrame({"later": later})} if change == "covariates" else {}
    elif change == "factors":
        rows += draw.standard_normal((n, 3)) @ draw.normal(0, 0.6, (3, p))
    return rows, options


def counts(logs: Array, seed: int, depth: float = 20_000) -> Array:
    """Reads of the amounts with these logs, which differ in mean, at random depths."""
    draw = np.random.default_rng([seed, 3])
    amounts = np.exp(logs + draw.normal(0, 1, logs.shape[1]))
    totals = np.rint(depth * draw.lognormal(0, 0.7, len(logs))).astype(int)
    return draw.multinomial(totals, amounts / amounts.sum(axis=1, keepdims=True))
