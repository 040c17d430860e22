"""How often `compare` rejects at the 5% level, with and without a true difference."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sparsecov

from . import irregular
from .timing import Tables

_PERMUTATIONS = 19  # the fewest at which a p-value can reach 5%, and then does so exactly
UNLIKE = {
    "sizes": "size: 80 and 400 rows",
    "means": "their means, by about 1.5 SD",
    "scales": "their scales",
    "gaps": "missing: 30% of the smaller one's cells",
    "weights": "row weights, in the smaller one",
    "thresholds": "the thresholds of ordinal items",
    "subjects": "15 subjects each, whose networks vary",
}


def _rejects(seed: int, sizes: tuple[int, int], paired: bool, change: float) -> list[bool]:
    truth, draw = irregular.truth(seed, 8), np.random.default_rng([seed, 5])
    precision = truth.precision.copy()
    if change:  # of one pair's partial correlation, towards zero and beyond
        i, j = np.unravel_index(np.argmax(np.abs(np.triu(precision, 1))), precision.shape)
        step = np.sign(precision[i, j]) * change * np.sqrt(precision[i, i] * precision[j, j])
        precision[i, j] = precision[j, i] = precision[i, j] - step
        if np.linalg.eigvalsh(precision)[0] < 0.05:
            return _rejects(seed + 10**6, sizes, paired, change)
    a = truth.sample(sizes[0], draw)
    b = draw.multivariate_normal(np.zeros(8), np.linalg.inv(precision), sizes[1])
    b = 0.6 * a + 0.8 * b if paired else b
    found = sparsecov.compare(a, b, "ebic", _PERMUTATIONS, paired, seed=seed, n_jobs=1)
    return [found.p_max <= 0.05, found.p_strength <= 0.05, (found.edges.p_adjusted <= 0.05).any()]


def unlike(design: str, draw: np.random.Generator) -> tuple[Any, Any, dict[str, Any]]:
    """Two samples of one network that differ in something else, and the options for them."""
    truth = sparsecov.simulate.chain(8, strength=0.4)

    def rows(n: int) -> pd.DataFrame:
        return pd.DataFrame(truth.sample(n, draw)).add_prefix("v")

    def person(label: int) -> pd.DataFrame:
        """Whose own network differs from the common one."""
        mixing = np.eye(8) + draw.normal(0, 0.06, (8, 8))
        return pd.DataFrame(truth.sample(40, draw) @ mixing + draw.normal(size=8)).assign(id=label)

    match design:
        case "sizes":
            return rows(80), rows(400), {}
        case "means":
            return rows(200), rows(200) + 2, {}
        case "scales":
            return rows(200), rows(200) * np.arange(1, 9), {}
        case "gaps":
            return rows(100).mask(draw.random((100, 8)) < 0.3), rows(400), {}
        case "weights":
            a, b = rows(150).assign(w=draw.lognormal(0, 1, 150)), rows(600).assign(w=1.0)
            return a, b, {"row_weights": "w"}
        case "thresholds":
            a, b = np.digitize(rows(100), [0.5, 1.2, 1.9]), np.digitize(rows(500), [-1, 0, 1])
            return a, b, {"correlation": "polychoric"}
    a, b = (pd.concat(map(person, range(k, k + 15)), ignore_index=True) for k in (0, 15))
    return a, b, {"subject": "id"}


def false_alarms(design: str, seed: int, rho: str = "auto") -> list[bool]:
    warnings.simplefilter("ignore", sparsecov.DataWarning)
    a, b, options = unlike(design, np.random.default_rng([seed, 6]))
    found = sparsecov.compare(a, b, rho, _PERMUTATIONS, seed=seed, n_jobs=1, **options)
    return [found.p_max <= 0.05, found.p_strength <= 0.05]


def run() -> Tables:
    rows = []
    for design, words in UNLIKE.items():
        found = np.mean(Parallel(-1)(delayed(false_alarms)(design, k) for k in range(400)), axis=0)
        shares = (f"{share:.1%}" for share in found)
        rows.append(
            {"the samples differ in": words}
            | dict(zip(("largest difference", "global strength"), shares))
        )
    yield "false-alarms", rows
    rows = []
    for sizes, paired, change, runs in (
        ((200, 200), False, 0, 1000), ((100, 300), False, 0, 1000), ((200, 200), True, 0, 1000),
        ((200, 200), False, 0.3, 100), ((800, 800), False, 0.15, 100),
        ((800, 800), False, 0.3, 100),
    ):  # fmt: skip
        found = Parallel(-1)(delayed(_rejects)(seed, sizes, paired, change) for seed in range(runs))
        shares = (f"{share:.1%}" for share in np.mean(found, axis=0))
        row = {
            "rows": f"{sizes[0]} and {sizes[1]}" + ", paired" * paired,
            "one edge differs by": change,
            "runs": runs,
        }
        rows.append(
            row | dict(zip(("largest difference", "global strength", "any adjusted edge"), shares))
        )
    yield "comparison", rows
