"""How often `compare` rejects at the 5% level, with and without a true difference."""

import numpy as np
from joblib import Parallel, delayed

import sparsecov

from . import irregular
from .timing import Tables

_PERMUTATIONS = 19  # the fewest at which a p-value can reach 5%, and then does so exactly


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


def run() -> Tables:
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
