"""Time and peak memory on tables with far more variables than rows."""

import tempfile

import numpy as np

from . import data
from .timing import Tables, in_new_process

_FACTS = """{"edges": len(result.edges), "converged": result.converged, "largest": int(np.bincount(
    connected_components(result.precision_sparse)[1]).max())}"""
_BLOCKS = """draw = np.random.default_rng(0)
rows = draw.standard_normal((200, 100_000))
rows += 1.2 * draw.standard_normal((200, 10_000)).repeat(10, axis=1)
rows = rows[:, draw.permutation(100_000)]"""


def run() -> Tables:
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, data.probes())
        real = f"rows = np.load({file.name!r})"
        dense = in_new_process(real, "np.corrcoef(rows.T)")
        table = [{"job": "ALL: one dense correlation matrix", **dense}]
        for name, setup, rho in (
            ("ALL", real, 0.8),
            ("ALL", real, 0.7),
            ("100,000 in blocks of 10", _BLOCKS, 0.45),
        ):
            setup += "\nfrom scipy.sparse.csgraph import connected_components"
            result = in_new_process(setup, f"sparsecov.select(rows, {rho})", _FACTS)
            table.append({"job": f"{name}, rho = {rho}", **result})
    for row in table:
        row["over the first row"] = f"{row['seconds'] / dense['seconds']:.2g}"
        row["seconds"], row["peak GB"] = f"{row['seconds']:.3g}", f"{row.pop('GB'):.2f}"
    yield "wide", table
