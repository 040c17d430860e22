"""How often the de-biased 95% intervals hold the true value."""

import numpy as np

import sparsecov
from sparsecov import simulate

from .timing import Tables


def run() -> Tables:
    rows = []
    for n in (40, 75, 150, 400, 1000):
        row = {"n": n}
        for family in ("chain", "random", "hub", "band", "cluster"):
            covered = []
            for seed in range(2000, 2020):
                truth = getattr(simulate, family)(50, seed=seed)
                table = sparsecov.select(truth.sample(n, seed + 100)).inference(adjust="none")
                real = truth.precision[table.source, table.target]
                inside = (table.lower <= real) & (real <= table.upper)
                covered.append([inside[real != 0].mean(), inside[real == 0].mean()])
            row[family] = " / ".join(f"{100 * share:.1f}" for share in np.mean(covered, axis=0))
        rows.append(row)
    yield "coverage", rows
