"""sparsecov against glasso, on real and simulated problems."""

import pandas as pd

import sparsecov
from sparsecov import rbridge

from . import data
from .timing import Tables


def run() -> Tables:
    real = {
        "marks": sparsecov.datasets.marks(),
        "breast cancer": sparsecov.datasets.breast_cancer(),
        "bfi": data.bfi(),
        "spi": data.spi(),
        "stocks": data.stocks()[:, :150],
        "stocks, 60 days": data.stocks()[:60, :100],
        "ALL": data.probes(150),
    }
    options = {"rhos": (0.5, 0.2, 0.05, 0.01), "max_time": 120}
    designs, sizes = rbridge._compare._DESIGNS, ((500, 40), (60, 60), (20, 50))
    runs = pd.concat(
        rbridge.validate(
            real, designs=designs, sizes=sizes, penalize_diagonal=diagonal, **options
        ).assign(diagonal=diagonal)
        for diagonal in (True, False)
    )
    source = runs.problem.isin(real).map({True: "real", False: "simulated"})
    groups = source + (runs.n <= runs.p).map({True: ", n <= p", False: ", n > p"})
    yield (
        "validation",
        [
            {
                "problems": name,
                "runs": len(each),
                "agree": (each.verdict == "agree").sum(),
                "our largest gap / p": f"{(each.gap / each.p).max():.0e}",
                "glasso's": f"{(each.glasso_gap / each.p).max():.0e}",
                "runs with a differing edge": (each.differing_edges > 0).sum(),
            }
            for name, each in runs.groupby(groups.to_numpy())
        ],
    )
    odd = runs[(runs.verdict != "agree") | (runs.differing_edges > 0)]
    yield (
        "disagreements",
        [
            {
                "problem": f"{row.problem}, n = {row.n}, p = {row.p}",
                "rho": row.rho,
                "diagonal penalised": row.diagonal,
                "verdict": row.message or row.verdict,
                "our gap": f"{row.gap:.0e}",
                "glasso's": f"{row.glasso_gap:.0e}",
                "largest difference": f"{row.max_difference:.0e}",
                "edges that differ": row.differing_edges,
            }
            for row in odd.itertuples()
        ]
        or [{"problem": "none"}],
    )
