"""Small problems in a loop, from R and from Python, on one core and at equal accuracy."""

import functools
import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import sparsecov

from . import data, peers
from .timing import Tables

_RHO, _SIZES = 0.05, (10, 25, 50, 100)
# Each runs at the loosest power of ten that brings its objective within 1e-6 p of the optimum,
# but ours at the one that proves it. They take turns, and the least of five rounds counts.
_IN_R = """
suppressMessages(library(sparsecov))
rho <- as.numeric(commandArgs(TRUE)[1])
S <- cor(psychTools::spi[10 + 1:as.integer(commandArgs(TRUE)[2])])
objective <- function(X) {
  X <- (X + t(X)) / 2
  sum(S * X + rho * abs(X)) - determinant(X)$modulus
}
target <- objective(sparsecov_glasso(S, rho, thr = 1e-6)$wi) + 1e-6 * nrow(S)
loosest <- function(solve) {
  thr <- Find(function(thr) objective(solve(S, rho, thr = thr)$wi) <= target, 10^-(1:9))
  function() solve(S, rho, thr = thr)
}
qgraph <- function() suppressWarnings(qgraph::EBICglasso(S, 4000, verbose = FALSE))
calls <- list(
  function() sparsecov_glasso(S, rho, thr = 1e-3), loosest(glasso::glasso),
  loosest(glassoFast::glassoFast),
  function() sparsecov_ebicglasso(S, 4000), qgraph
)
stopifnot(max(abs(calls[[4]]() - qgraph())) < 1e-3)
seconds <- function(call) {
  began <- Sys.time()
  count <- 0
  while ((spent <- as.double(Sys.time()) - as.double(began)) < 0.1) {
    for (k in 0:count) call()
    count <- 2 * count + 1
  }
  spent / count
}
cat(apply(replicate(5, sapply(calls, seconds)), 1, min))
"""


def r_with_package(library: str, checkout: Path = Path(__file__).parents[1]) -> dict[str, str]:
    """The environment of an R that has the checkout's package, and uses one core."""
    package = checkout / "r-bridge"
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, package], check=True, capture_output=True)
    ours = {"R_LIBS": library, "RETICULATE_PYTHON": sys.executable}
    return os.environ | ours | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def run() -> Tables:
    if not peers.installed("glassoFast"):
        print("small needs R's glassoFast, and was skipped.")
        return
    solves, searches, C = [], [], data.correlation(data.spi())
    with tempfile.TemporaryDirectory() as library, threadpool_limits(1):
        environment, script = r_with_package(library), Path(library, "race.R")
        script.write_text(_IN_R)
        for p in _SIZES:
            output = subprocess.check_output(
                ["Rscript", script, str(_RHO), str(p)], env=environment
            )
            ours, glasso, fast, search, qgraph = (1000 * float(each) for each in output.split())
            solve = functools.partial(
                sparsecov.solve, np.array(C[:p, :p]), _RHO, tol=1e-6, n_jobs=1
            )
            python = 1000 * min(timeit.repeat(solve, number=100, repeat=7)) / 100
            solves.append(
                {
                    "p": p, "`sparsecov_glasso`": f"{ours:.2g}", "`solve`": f"{python:.2g}",
                    "glasso": f"{glasso:.2g}", "glassoFast": f"{fast:.2g}",
                    "glasso / ours in R": f"{glasso / ours:.2g}",
                    "glassoFast / ours in R": f"{fast / ours:.2g}",
                    "glassoFast / ours in Python": f"{fast / python:.2g}",
                }
            )  # fmt: skip
            searches.append(
                {
                    "p": p, "`sparsecov_ebicglasso`": f"{search:.3g}", "qgraph": f"{qgraph:.3g}",
                    "ratio": f"{qgraph / search:.3g}",
                }
            )  # fmt: skip
    yield "small-solves", solves
    yield "small-searches", searches
