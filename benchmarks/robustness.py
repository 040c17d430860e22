"""The default on rows that are not independent and Gaussian, on seeds that it was not tuned on."""

import warnings

import numpy as np
from joblib import Parallel, delayed

import sparsecov

from . import irregular
from .data import in_r
from .recovery import HUGE
from .timing import Tables

_SEEDS, _PEER_SEEDS = range(1000, 1060), 4
# qgraph's own recipe for each kind of data, and huge's transformation for skew and tails.
_QGRAPH = """function(x, ordinal) suppressMessages(suppressWarnings({
  S <- if (ordinal) qgraph::cor_auto(as.data.frame(x), forcePD = TRUE) else cor(x, use = "pairwise")
  unname(qgraph::EBICglasso(S, round(mean(crossprod(!is.na(x)))), checkPD = FALSE))
}))"""
_NPN = "function(x) unname(huge::huge.npn(x, verbose = FALSE))"


def _trial(change: str, seed: int) -> list[float]:
    warnings.simplefilter("ignore")
    truth = irregular.truth(seed)
    rows, options = irregular.changed(truth, change, seed)
    fit = sparsecov.select(rows, **options)
    tests = fit.inference(adjust="none")
    nulls = tests.p_value[truth.precision[tests.source, tests.target] == 0]
    noise, options = irregular.changed(irregular.truth(seed, edges=False), change, seed)
    graphs = [fit, None, sparsecov.select(rows, "bic", **options), None, None]
    if change in ("none", "tails", "outliers", "skew"):
        graphs[1] = sparsecov.select(rows, correlation="robust")
    if seed < _SEEDS.start + _PEER_SEEDS and not {"lags", "covariates"} & set(options):
        graphs[3] = in_r(_QGRAPH, rows, "correlation" in options)
        if not np.isnan(rows).any():
            graphs[4] = in_r(HUGE, in_r(_NPN, rows), "ebic")
    scores = [
        np.nan if each is None else sparsecov.edge_recovery(each, truth).f1 for each in graphs
    ]
    return [*scores, sparsecov.select(noise, **options).edges.empty, (nulls < 0.05).mean()]


def _reads(seed: int, depth: float) -> list[float]:
    warnings.simplefilter("ignore")
    truth = sparsecov.simulate.chain(50)
    reads = irregular.counts(truth.sample(600, seed), seed, depth)
    fits = (sparsecov.select(reads, correlation=each) for each in ("clr", "auto"))
    return [(reads == 0).mean(), *(sparsecov.edge_recovery(fit, truth).f1 for fit in fits)]


def run() -> Tables:
    table, names = [], ("auto", '"robust"', "bic", "qgraph", "huge")
    for change, words in irregular.CHANGES.items():
        *scores, empty, rejected = np.nanmean(
            Parallel(-1)(delayed(_trial)(change, seed) for seed in _SEEDS), axis=0
        )
        row = {name: "" if np.isnan(f1) else f"{f1:.2f}" for name, f1 in zip(names, scores)}
        table.append(
            {"rows": words, **row, "no edge": f"{empty:.0%}", "rejected": f"{rejected:.1%}"}
        )
    yield "robustness", table
    table = []
    for depth in (20_000, 2000, 300):
        zeros, clr, auto = np.mean([_reads(seed, depth) for seed in _SEEDS[:10]], axis=0)
        row = {"median reads": f"{depth:,}", "zeros": f"{zeros:.1%}"}
        table.append(row | {'"clr"': f"{clr:.2f}", '"auto"': f"{auto:.2f}"})
    yield "reads", table
