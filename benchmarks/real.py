"""Graphs of real data: whether they recur between halves, predict, and match what is known."""

import warnings
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed

import sparsecov
from sparsecov._types import Array

from . import data
from .recovery import HUGE, QGRAPH
from .timing import Tables

_FIRST_SEED = 1000  # tuning used splits below 100
# Beyond a few hundred variables, qgraph's default grid takes many minutes a fit.
_COARSE = f"function(x) ({QGRAPH})(x, nlambda = 10, lambda.min.ratio = 0.1)"
_PROCEDURES: dict[str, Callable[[Array], Array]] = {
    "auto": lambda rows: sparsecov.select(rows).precision,
    "bic": lambda rows: sparsecov.select(rows, "bic").precision,
    "qgraph": lambda rows: data.in_r(QGRAPH if rows.shape[1] < 200 else _COARSE, rows),
    "huge": lambda rows: data.in_r(HUGE, rows, "ebic", 10),
}


def _precision(name: str, rows: Array) -> Array:
    warnings.simplefilter("ignore")
    X = _PROCEDURES[name]((rows - rows.mean(axis=0)) / rows.std(axis=0))
    return (X + X.T) / 2


def _strongest(X: Array) -> set[int]:
    sizes = np.abs(np.triu(X / np.sqrt(np.outer(X.diagonal(), X.diagonal())), 1)).ravel()
    order = np.argsort(-sizes)[: len(X)]
    return set(order[sizes[order] > 0])


def _split(name: str, rows: Array, seed: int) -> list[float]:
    n, p = rows.shape
    halves = [
        rows[np.sort(h)] for h in np.array_split(np.random.default_rng(seed).permutation(n), 2)
    ]
    first, second = (_precision(name, half) for half in halves)
    Z = (halves[1] - halves[0].mean(axis=0)) / halves[0].std(axis=0)
    deviance = np.sum(Z @ first * Z) / len(Z) - np.linalg.slogdet(first)[1]
    shared = len(_strongest(first) & _strongest(second)) / p
    return [shared, -(deviance / p + np.log(2 * np.pi)) / 2, np.count_nonzero(np.triu(first, 1))]


def run() -> Tables:
    genes, operons = data.e_coli()
    sets = {
        "452 stocks": (data.stocks(), 6),
        "300 ALL probes": (data.probes(300), 20),
        "spi": (data.spi(), 10),
        "bfi": (data.bfi(), 40),
        "500 E. coli genes": (genes, 4),
    }
    table = []
    for label, (rows, splits) in sets.items():
        row = {"data": label}
        for name in _PROCEDURES:
            seeds = range(_FIRST_SEED, _FIRST_SEED + (splits if name in ("auto", "bic") else 2))
            shared, held_out, edges = np.mean(
                Parallel(-1)(delayed(_split)(name, rows, seed) for seed in seeds), axis=0
            )
            row[name] = f"{shared:.3f} / {held_out:.3f} / {edges:,.0f}"
        table.append(row)
    yield "halves", table
    table = []
    for label, rows, kinds in (
        ("stocks: one sector", data.stocks(), data.sectors()),
        ("E. coli: one operon", genes, operons),
    ):
        row = {"edges within": label}
        for name, X in zip(
            _PROCEDURES, Parallel(-1)(delayed(_precision)(name, rows) for name in _PROCEDURES)
        ):
            i, j = np.nonzero(np.triu(X, 1))
            same = np.count_nonzero((kinds[i] == kinds[j]) & (kinds[i] >= 0))
            row[name] = f"{same:,} of {len(i):,} ({same / max(len(i), 1):.0%})"
        table.append(row)
    yield "known", table
