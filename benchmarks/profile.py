"""Where the time goes, beside what the machine can do."""

import collections
import functools
import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

import sparsecov
from sparsecov._native import columns
from sparsecov._problem import certificate
from sparsecov._runtime import lapack
from sparsecov._runtime.threads import BlasLimit

from . import data
from .timing import Tables, in_new_process, in_turns, once

_RHO = 0.4


def _split(job: Callable[[], Any], repeats: int) -> tuple[float, dict[str, float]]:
    """The job's seconds, and those spent in sweeps and in certificates."""
    spent: dict[str, float] = collections.defaultdict(float)

    def clocked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            spent[name] += (time.perf_counter() - began) / repeats
            return result

        return call

    job()
    with (
        mock.patch.object(columns, "update", clocked("sweeps", columns.update)),
        mock.patch.object(certificate, "certify", clocked("certificates", certificate.certify)),
    ):
        return sum(once(job) for _ in range(repeats)) / repeats, spent


def run() -> Tables:
    sizes, shares = [], []
    jobs = {}
    for p in (500, 3000):
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, data.probes(p))
            facts = '{"edges": len(result.edges), "sweeps": result.n_iter}'
            result = in_new_process(
                f"rows = np.load({file.name!r})", f"sparsecov.select(rows, {_RHO})", facts
            )
        del result["added"]
        sizes.append(
            {"p": p, **result, "seconds": f"{result['seconds']:.3g}", "GB": f"{result['GB']:.2f}"}
        )
        jobs[f"ALL, p = {p}"] = (
            functools.partial(sparsecov.select, data.probes(p), _RHO, n_jobs=1),
            1 + 3000 // p,
        )
    yield "sizes", sizes
    for name, (job, repeats) in jobs.items():
        seconds, spent = _split(job, repeats)
        spent["the rest"] = seconds - sum(spent.values())
        shares.append(
            {"job": name, "seconds": f"{seconds:.3g}"}
            | {k: f"{v / seconds:.0%}" for k, v in spent.items()}
        )
    yield "shares", shares

    large, A = np.ones(10**8, np.float32), np.eye(3000) + 1
    with BlasLimit(1):
        reading, factoring = in_turns(lambda: large @ large, lambda: lapack.log_det(A))
    fit = sparsecov.select(data.probes(3000), _RHO)
    streamed = fit.n_iter * 2 * len(fit.edges) * 3000 * 4 / 1e9
    yield (
        "machine",
        [
            {"one core": "reading memory", "rate": f"{large.nbytes / reading / 1e9:.0f} GB/s"},
            {
                "one core": "our sweeps at p = 3000, counting one pass over each active row",
                "rate": f"{streamed / spent['sweeps']:.0f} GB/s",
            },
            {
                "one core": "Cholesky factorisation, float64",
                "rate": f"{3000**3 / 3 / factoring / 1e9:.0f} Gflop/s",
            },
        ],
    )
