"""How alike the default's graphs are under its two pilots, at the width where it changes."""

import sparsecov
from sparsecov import Auto, simulate

from . import data
from .timing import Tables


def run() -> Tables:
    truths = {name: getattr(simulate, name)(1500, seed=1000) for name in ("chain", "hub")}
    tables = {"ALL, 128 rows": data.probes(1500), "E. coli, 278 rows": data.e_coli(1500)}
    tables |= {f"{name}, 150 rows": truth.sample(150, 1001) for name, truth in truths.items()}
    rows = []
    for name, table in tables.items():
        fits = [sparsecov.select(table, Auto(pilot=each)) for each in ("glasso", "regressions")]
        truth = truths.get(name.partition(",")[0])
        f1 = [f"{sparsecov.edge_recovery(fit, truth).f1:.2f}" for fit in fits if truth]
        rows.append(
            {
                "1,500 columns of": name,
                "edges: glasso": f"{len(fits[0].edges):,}",
                "regressions": f"{len(fits[1].edges):,}",
                "agreement": f"{sparsecov.edge_recovery(fits[1], fits[0].precision).f1:.2f}",
                "F1 of each": ", ".join(f1),
            }
        )
    yield "pilots", rows
