"""How near the edge weights from a sample come to those of all the other rows of a large survey."""

import numpy as np

import sparsecov
from sparsecov._types import Array

from . import data
from .timing import Tables


def partial_correlations(rows: Array) -> Array:
    """Return the unpenalised partial correlations above the diagonal."""
    K = np.linalg.inv(np.corrcoef(rows.T))
    return (-K / np.sqrt(np.outer(K.diagonal(), K.diagonal())))[np.triu_indices(len(K), 1)]


def run() -> Tables:
    table = []
    for name, rows in (("bfi", data.bfi()), ("spi", data.spi())):
        for n in (300, 1000):
            scores: dict[str, list[list[float]]] = {"auto": [], "bic": []}
            for seed in range(1000, 1020):
                drawn, rest = np.split(np.random.default_rng(seed).permutation(rows), [n])
                truth = partial_correlations(rest)
                for rho, each in scores.items():
                    fitted = sparsecov.select(drawn, rho).partial_correlation
                    weights = fitted[np.triu_indices(len(fitted), 1)]
                    wrong = (weights * truth < 0).sum() / np.count_nonzero(weights)
                    each.append([np.linalg.norm(weights - truth), wrong])
            (loss, wrong), (bic_loss, bic_wrong) = (np.mean(e, axis=0) for e in scores.values())
            table.append(
                {
                    "sample": f"{n:,} rows of {name}",
                    "L2 loss: default": f"{loss:.2f}",
                    "L2 loss: BIC": f"{bic_loss:.2f}",
                    "wrong sign: default": f"{wrong:.1%}",
                    "wrong sign: BIC": f"{bic_wrong:.1%}",
                }
            )
    yield "weights", table
