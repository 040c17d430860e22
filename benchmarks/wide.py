"""Time and peak memory on tables with far more variables than rows."""

import tempfile
from pathlib import Path

import numpy as np

import sparsecov
from sparsecov._types import Array

from . import data, peers
from .timing import Tables, in_new_process

_FACTS = """{"edges": len(result.edges), "converged": result.converged, "largest": int(np.bincount(
    connected_components(result.precision_sparse)[1]).max())}"""
_SETUP = """rows = np.load({!r})
from scipy.sparse.csgraph import connected_components
sparsecov.select(rows[:, :70])"""
_BIG_QUIC = """function(x, rho, seconds) {
  job <- parallel::mcparallel(system.time(BigQuic::BigQuic(scale(x), lambda = rho, use_ram = TRUE)))
  done <- parallel::mccollect(job, wait = FALSE, timeout = seconds)
  tools::pskill(job$pid, tools::SIGKILL)
  if (is.null(done)) paste("over", seconds) else sprintf("%.3g", done[[1]][["elapsed"]])
}"""


def job(name: str, rows: Array, rho: object, folder: str) -> dict:
    np.save(file := str(Path(folder, "rows.npy")), rows)
    given = (_SETUP.format(file), f"sparsecov.select(rows, {rho!r})", _FACTS)
    ours = in_new_process(*given)
    assert ours["converged"], name
    row = {
        "data": name,
        "rho": rho,
        "largest component": f"{ours['largest']:,}",
        "edges": f"{ours['edges']:,}",
    }
    row |= {"seconds": f"{ours['seconds']:.3g}", "GB": f"{ours['GB']:.2f}"}
    print(row, flush=True)
    return row


def _quality() -> list[dict]:
    """The default at growing p: on halves of ALL's samples, and on a simulated chain."""
    rows = []
    for p in (1000, 2000, 4000):
        a, b = (sparsecov.select(data.probes(p)[first::2]) for first in (0, 1))
        both = len(a.edges.merge(b.edges, on=["source", "target"]))
        edges = len(a.edges) + len(b.edges)
        rows.append(
            {
                "data": f"halves of ALL, {p:,} probes",
                "edges a variable": f"{edges / 2 / p:.2f}",
                "F1": f"{2 * both / edges:.2f}",
            }
        )
    for name, table, steps in (
        ("chain", data.chain(20_000, 400), [1]),
        ("grid", data.grid(141, 400), [1, 140, 141, 141 * 140]),
    ):
        edges, p = sparsecov.select(table).edges, table.shape[1]
        true = (edges.target - edges.source).isin(steps).sum()
        score = 2 * true / (len(edges) + (p - 1 if name == "chain" else 2 * p))
        rows.append(
            {
                "data": f"{name}, p = {p:,}, n = 400",
                "edges a variable": f"{len(edges) / p:.2f}",
                "F1": f"{score:.2f}",
            }
        )
    return rows


def run() -> Tables:
    with tempfile.TemporaryDirectory() as folder:
        jobs = [
            job("ALL, 12,625", data.probes(), 0.6, folder),
            job("ALL, 2,000", data.probes(2000), "auto", folder),
            job("ALL, 5,000", data.probes(5000), "auto", folder),
            job("ALL, 12,625", data.probes(), "auto", folder),
            job("HSMM, 26,531", data.single_cells(), "auto", folder),
        ]
        yield "wide", jobs
        yield "wide-quality", _quality()
        jobs = []
        for name, rows in (
            ("chain", lambda: data.chain(10_000, 500)), ("grid", lambda: data.grid(100, 500)),
            ("chain", lambda: data.chain(100_000, 500)), ("grid", lambda: data.grid(317, 500)),
        ):  # fmt: skip
            row = job(name, rows(), 0.3, folder)
            setup = _SETUP.format(str(Path(folder, "rows.npy")))
            screening = in_new_process(setup, "sparsecov.select(rows, 0.99)")["seconds"]
            jobs.append(row | {"over screening alone": f"{float(row['seconds']) / screening:.2g}"})
        installed = peers.installed("BigQuic")
        jobs[0]["BigQuic's seconds"] = (
            data.in_r(_BIG_QUIC, data.chain(10_000, 500), 0.3, 30) if installed else "not installed"
        )
        yield "components", jobs
