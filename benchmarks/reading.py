"""Reading a plain CSV, beside pandas, each in a fresh process."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .timing import Tables, in_new_process


def run() -> Tables:
    rows, random = [], np.random.default_rng(0)
    for n, p, genes in [
        (20_000, 50, False),
        (200_000, 50, False),
        (2000, 500, True),
        (20_000, 500, True),
    ]:
        table = pd.DataFrame(random.standard_normal((n, p)).round(5)).add_prefix("s")
        with tempfile.TemporaryDirectory() as folder:
            file = str(Path(folder, "table.csv"))
            table.rename(index="gene{}".format).to_csv(file, index=genes)
            calls = (
                f"sparsecov.read({file!r}, transpose={genes})",
                f"pandas.read_csv({file!r}, index_col=0).T"
                if genes
                else f"pandas.read_csv({file!r})",
            )
            ours, theirs = (in_new_process("", call) for call in calls)
        rows.append(
            {
                "table": f"{n:,} x {p}" + ", genes in rows" * genes,
                "seconds": f"{ours['seconds']:.2f}",
                "time / pandas's": f"{ours['seconds'] / theirs['seconds']:.2f}",
                "added memory / pandas's": f"{ours['added'] / theirs['added']:.2f}",
            }
        )
    yield "reading", rows
