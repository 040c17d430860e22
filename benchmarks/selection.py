"""Choosing rho, beside qgraph and scikit-learn."""

import functools
import statistics

import numpy as np
from sklearn.covariance import GraphicalLassoCV

import sparsecov
from sparsecov._types import Array

from . import data
from .timing import Tables, in_turns, once

_QGRAPH = """function(x) {
  began <- Sys.time()
  fit <- suppressWarnings(qgraph::EBICglasso(cor(x), nrow(x), returnAllResults = TRUE))
  list(seconds = as.double(Sys.time() - began, units = "secs"),
       X = unname(fit$optwi), rhos = fit$lambda)
}"""


def _ebic(rows: Array, X: Array) -> float:
    (n, p), X = rows.shape, (X + X.T) / 2
    misfit = n * (np.sum(data.correlation(rows) * X) - np.linalg.slogdet(X)[1])
    return misfit + np.count_nonzero(np.triu(X, 1)) * (np.log(n) + 2 * np.log(p))


def _row(job: str, ours: float, other: str, theirs: float, remark: str = "") -> dict[str, str]:
    seconds = {
        "job": job,
        "seconds": f"{ours:.3g}",
        "beside": other,
        "its seconds": f"{theirs:.3g}",
    }
    return seconds | {"ratio": f"{theirs / ours:.3g}", "result": remark}


def run() -> Tables:
    table = []
    for name, rows, rounds in [("spi, p = 135", data.spi(), 5)]:
        rows = (rows - rows.mean(axis=0)) / rows.std(axis=0)
        theirs = data.in_r(_QGRAPH, rows)
        for grid, rhos in (("qgraph's grid", theirs["rhos"]), ("own search", None)):
            select = functools.partial(sparsecov.select, rows, "ebic", rhos=rhos)
            scores = (
                f"EBIC {_ebic(rows, select().precision):.1f} against {_ebic(rows, theirs['X']):.1f}"
            )
            turns = [(once(select), data.in_r(_QGRAPH, rows)["seconds"]) for _ in range(rounds)]
            ours, other = map(statistics.median, zip(*turns))
            table.append(_row(f"EBIC, {name}, {grid}", ours, "EBICglasso", other, scores))
    returns = data.stocks()
    first = returns[:, :200] / returns[:, :200].std(axis=0)
    (ours,) = in_turns(lambda: sparsecov.select(first, "cv"))
    other = once(lambda: GraphicalLassoCV().fit(first))
    table.append(_row("CV, 200 stocks", ours, "GraphicalLassoCV", other))
    yield "selection", table
