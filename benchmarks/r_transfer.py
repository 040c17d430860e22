"""A large matrix between the R package and Python."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .timing import Tables

_SCRIPT = """
wire <- reticulate::import("sparsecov._from_r.wire", convert = FALSE)
x <- matrix(rnorm(4e6), 2000)
there <- function() wire$decode(sparsecov:::encode(x))
held <- there()
back <- function() sparsecov:::decode(reticulate::py_to_r(wire$encode(held)))
stopifnot(identical(back(), x))
for (way in list(there, back)) cat(median(replicate(5, system.time(way())[["elapsed"]])), "")
"""


def run() -> Tables:
    with tempfile.TemporaryDirectory() as library:
        package = Path(__file__).parents[1] / "r-bridge"
        subprocess.run(
            ["R", "CMD", "INSTALL", "-l", library, package], check=True, capture_output=True
        )
        environment = os.environ | {"R_LIBS": library, "RETICULATE_PYTHON": sys.executable}
        seconds = subprocess.check_output(
            ["Rscript", "-e", _SCRIPT], env=environment, cwd="/", text=True
        )
    ways = ("R to Python", "Python to R")
    yield (
        "transfer",
        [{"2,000 x 2,000 matrix": way, "seconds": s} for way, s in zip(ways, seconds.split())],
    )
