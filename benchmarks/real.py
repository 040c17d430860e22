"""Graphs of real data: whether they recur between halves, and how well they predict."""

import warnings
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed

import sparsecov
from sparsecov._types import Array

from . import data
from .timing import Tables

_FIRST_SEED = 1000  # tuning used splits below 100
# Each peer gives its own choice, and the sparsest fit of its path that has enough edges, if that
# choice has too few. Beyond 200 variables, qgraph's default grid takes many minutes a fit.
_ENOUGH = """enough <- function(own, path, edges) {
  count <- function(X) sum(X[upper.tri(X)] != 0)
  counts <- sapply(path, count)
  denser <- which(counts == min(counts[counts >= min(edges, max(counts))]))[1]
  both <- list(own, if (count(own) >= edges) own else path[[denser]])
  lapply(both, function(X) unname(as.matrix(X)))
}"""
_QGRAPH = f"""function(x, edges) suppressMessages(suppressWarnings({{
  {_ENOUGH}
  grid <- if (ncol(x) > 200) list(nlambda = 10, lambda.min.ratio = 0.1)
  S <- cor(huge::huge.npn(x, verbose = FALSE))
  given <- list(S, nrow(x), checkPD = FALSE, returnAllResults = TRUE)
  fit <- do.call(qgraph::EBICglasso, c(given, grid))
  enough(fit$optwi, asplit(fit$results$wi, 3), edges)
}}))"""
_HUGE = f"""function(x, edges) {{
  {_ENOUGH}
  path <- huge::huge(huge::huge.npn(x, verbose = FALSE), method = "glasso", verbose = FALSE)
  enough(huge::huge.select(path, "ebic", verbose = FALSE)$opt.icov, path$icov, edges)
}}"""


def _by_bic(rows: Array, edges: int) -> list[Array]:
    return [
        sparsecov.select(rows, "bic", correlation=each).precision for each in ("pearson", "npn")
    ]


def _shrunk(rows: Array, edges: int) -> list[Array]:
    import nonlinshrink

    try:
        return [np.linalg.inv(nonlinshrink.shrink_cov(rows))] * 2
    except ValueError:  # it refuses some singular matrices
        return [np.full((rows.shape[1],) * 2, np.nan)] * 2


# From the rows and a number of edges to a precision for predicting, and one for its graph.
_PROCEDURES: dict[str, Callable[[Array, int], list[Array]]] = {
    "default": lambda rows, edges: [sparsecov.select(rows).precision] * 2,
    "BIC": _by_bic,
    "qgraph": lambda rows, edges: data.in_r(_QGRAPH, rows, edges),
    "huge": lambda rows, edges: data.in_r(_HUGE, rows, edges),
    "nonlinear shrinkage": _shrunk,
}


def _precisions(name: str, rows: Array, edges: int) -> list[Array]:
    warnings.simplefilter("ignore")
    found = _PROCEDURES[name]((rows - rows.mean(axis=0)) / rows.std(axis=0), edges)
    return [(X + X.T) / 2 for X in found]


def strongest(X: Array, count: int) -> Array:
    sizes = np.abs(np.triu(X / np.sqrt(np.outer(X.diagonal(), X.diagonal())), 1)).ravel()
    order = np.argsort(-sizes)[:count]
    return order[sizes[order] > 0]


def halves(rows: Array, seed: int) -> list[Array]:
    order = np.random.default_rng(seed).permutation(len(rows))
    return [rows[np.sort(half)] for half in np.array_split(order, 2)]


def held_out(X: Array, training: Array, test: Array) -> float:
    """The log-likelihood a cell, on the scale of the training rows."""
    Z = (test - training.mean(axis=0)) / training.std(axis=0)
    deviance = np.sum(Z @ X * Z) / len(Z) - np.linalg.slogdet(X)[1]
    return float(-(deviance / len(X) + np.log(2 * np.pi)) / 2)


def _split(name: str, rows: Array, seed: int) -> list[float]:
    both, p = halves(rows, seed), rows.shape[1]
    (X, first), (_, second) = (_precisions(name, half, p) for half in both)
    shared = len(np.intersect1d(strongest(first, p), strongest(second, p))) / p
    return [shared, held_out(X, *both), np.count_nonzero(np.triu(X, 1))]


def sets() -> dict[str, tuple[Array, int]]:
    """Each table, and its number of splits."""
    return {
        "452 stocks": (data.stocks(), 6),
        "300 ALL probes": (data.probes(300), 20),
        "spi": (data.spi(), 10),
        "bfi": (data.bfi(), 40),
        "500 E. coli genes": (data.e_coli(), 4),
    }


def run() -> Tables:
    recur, predict = [], []
    for label, (rows, splits) in sets().items():
        recur.append({"data": label})
        predict.append({"data": label})
        for name in _PROCEDURES:
            slow = name in ("qgraph", "huge") and rows.shape[1] > 100
            seeds = range(_FIRST_SEED, _FIRST_SEED + (2 if slow else splits))
            found = np.array(Parallel(-1)(delayed(_split)(name, rows, seed) for seed in seeds))
            if name != "nonlinear shrinkage":
                recur[-1][name] = f"{found[:, 0].mean():.2f}"
            # All on the same two splits, since a few outlying rows move the level between splits.
            predict[-1][name] = f"{found[:2, 1].mean():.3f} ({found[:2, 2].mean():,.0f})"
            predict[-1][name] = "fails" if np.isnan(found[:2, 1]).any() else predict[-1][name]
        print(recur[-1], predict[-1], flush=True)
    yield "recurrence", recur
    yield "prediction", predict
