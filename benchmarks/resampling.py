"""bfi's resampling loops beside the same loops over qgraph's EBICglasso, on one core each."""

import functools

import numpy as np
from threadpoolctl import threadpool_limits

import sparsecov

from . import data
from .timing import Tables, once

_QGRAPH = """function(x, kind, count, sizes) {
  x <- as.data.frame(x)
  fit <- function(rows) {
    S <- if (kind == "polychoric") qgraph::cor_auto(x[rows, ], verbose = FALSE)
         else cor(x[rows, ], method = kind)
    qgraph::EBICglasso(S, length(rows), verbose = FALSE)
  }
  draw <- function() {
    if (length(sizes) == 1) return(fit(sample(nrow(x), replace = TRUE)))
    lapply(split(sample(nrow(x)), rep(1:2, sizes)), fit)
  }
  suppressWarnings(suppressMessages({
    fit(seq_len(300))
    system.time(for (k in seq_len(count)) draw())[["elapsed"]] / count
  }))
}"""


def run() -> Tables:
    rows, items, gender = [], data.bfi(), data.gender()
    a, b = items[gender == 1], items[gender == 2]
    for rho, kind, ours, theirs in (
        ("auto", "auto", 200, 20),
        ("ebic", "pearson", 500, 20),
        ("ebic", "spearman", 500, 20),
        ("ebic", "polychoric", 30, 2),
    ):
        options = {"rho": rho, "correlation": kind, "n_jobs": 1}
        for loop, sizes, call in (
            (
                "draw",
                len(items),
                lambda count, **given: sparsecov.bootstrap(items, draws=count, **given),
            ),
            (
                "permutation",
                np.array([len(a), len(b)]),
                lambda count, **given: sparsecov.compare(a, b, permutations=count, **given),
            ),
        ):
            with threadpool_limits(1):
                call(2, **options)
                seconds = once(functools.partial(call, ours, **options)) / ours
                peer = data.in_r(_QGRAPH, items, kind.replace("auto", "pearson"), theirs, sizes)
            rows.append(
                {
                    "rho": rho,
                    "correlation": kind,
                    "one": loop,
                    "ms": f"{1000 * seconds:.1f}",
                    "qgraph's ms": f"{1000 * peer:.0f}",
                    "ratio": f"{peer / seconds:.2g}",
                }
            )
    yield "resampling", rows
