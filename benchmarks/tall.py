"""Tall sparse counts, in memory and from files, beside the dense X'X. Each in a new process."""

import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from .timing import Tables, in_new_process

_GRAM = "X = sparse.load_npz('counts.npz').toarray().astype(float)"


def counts(n: int, p: int) -> sparse.csr_array:
    """About 5% nonzero. Neighbouring columns share a part of their counts."""
    random = np.random.default_rng(0)

    def block() -> sparse.csr_array:
        parts = sparse.random_array(
            (10_000, p), density=0.034, random_state=random, format="csr",
            data_sampler=lambda size: random.geometric(0.5, size),
        )  # fmt: skip
        shared = parts.multiply(np.arange(p) % 2) @ sparse.eye_array(p, k=-1)
        return sparse.csr_array(parts + shared, dtype=np.float32)

    return sparse.vstack([block() for _ in range(n // 10_000)], "csr")


def run() -> Tables:
    rows = []

    def measure(what: str, shape: str, setup: str, call: str) -> None:
        warm = "sparsecov.select(sparse.random_array((400_000, 100), density=0.01))"
        found = in_new_process(f"from scipy import sparse; {warm}; {setup}", call, folder=folder)
        rows.append({"call": what, "table": shape})
        rows[-1] |= {"seconds": f"{found['seconds']:.3g}", "GB": f"{found['GB']:.2f}"}

    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(Path(folder, "counts.npz"), counts(100_000, 2000), compressed=False)
        measure("X'X, dense", "100,000 x 2,000", _GRAM, "X.T @ X")
        load = "X = sparse.load_npz('counts.npz')"
        measure("the default, sparse", "100,000 x 2,000", load, "sparsecov.select(X)")
        for n in (200_000, 2_000_000):
            X = counts(n, 200)
            anndata.AnnData(X).write_h5ad(Path(folder, "counts.h5ad"))
            frame = pd.DataFrame(X.astype(np.int8).toarray()).rename(columns=str)
            frame.to_parquet(Path(folder, "counts.parquet"), row_group_size=100_000)
            for suffix in ("h5ad", "parquet"):
                call = f"sparsecov.select('counts.{suffix}')"
                measure(f"the default, .{suffix}", f"{n:,} x 200", "", call)
    yield "tall", rows
