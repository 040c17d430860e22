"""StARS on up to 2,500 taxa."""

import tempfile

from . import data
from .timing import Tables
from .wide import job


def run() -> Tables:
    with tempfile.TemporaryDirectory() as folder:
        yield (
            "stars",
            [job(f"taxa, {p:,}", data.taxa(p), "stars", folder) for p in (1000, 2500)],
        )
