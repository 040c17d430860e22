"""Dalal and Rajaratnam's Table 1. A published figure stands in brackets."""

import itertools
from typing import Any

import numpy as np

import sparsecov
from sparsecov._methods import gista
from sparsecov._problem import certificate
from sparsecov._problem.block import Block
from sparsecov._problem.penalties.lasso import Weighted
from sparsecov._steps.protocol import Settings, Start
from sparsecov._types import Array

from . import data
from .papers import as_published
from .timing import Tables

_P = 2000
_LEAST_GAP = 1e-10  # anything smaller is rounding at this size
_MOST = 1000  # iterations
# (n, density): rho, percent nonzero, G-ISTA's iterations and gap, G-AMA's iterations and gap.
_PUBLISHED = {
    (400, 0.03): [
        (0.12, 2.36, 27, 5e-10, 15, 7e-11),
        (0.09, 7.24, 75, 1e-10, 57, 6e-11),
        (0.06, 15.15, 98, 3e-7, 59, 5e-9),
        (0.03, 27.76, 457, 4e-6, 43, 3e-6),
    ],
    (2400, 0.03): [
        (0.12, 0.10, 18, 1e-12, 6, 1e-12),
        (0.09, 0.91, 31, 2e-12, 13, 1e-12),
        (0.06, 3.06, 30, 1e-9, 32, 1e-8),
        (0.03, 14.56, 53, 2e-7, 41, 4e-8),
    ],
    (400, 0.15): [
        (0.12, 2.83, 15, 1e-6, 16, 2e-7),
        (0.09, 7.80, 49, 4e-8, 49, 2e-8),
        (0.06, 15.23, 150, 8e-7, 63, 4e-7),
        (0.03, 27.37, 813, 1e-6, 67, 4e-8),
    ],
    (2400, 0.15): [
        (0.12, 0.03, 8, 1e-12, 4, 1e-12),
        (0.09, 0.63, 14, 1e-9, 7, 1e-9),
        (0.06, 5.38, 32, 9e-8, 31, 5e-9),
        (0.03, 19.92, 113, 5e-7, 36, 1e-6),
    ],
}


def _gista(S: Array, rho: float, gap: float) -> tuple[Any, Any]:
    """Iterations to the gap: by our certificate, and with X^-1 merely clipped to the box."""
    block, ours, count = Block(S, Weighted(np.full(S.shape, rho))), None, 0
    steps = gista.iterate(block, Start.cold(block), Settings("gista", paper=True))
    for count, step in enumerate(itertools.islice(steps, _MOST), 1):
        X, W, _ = step.pair()
        enough = certificate.primal(block, X).objective - gap
        if ours is None and certificate.dual(block, W, X=X) >= enough:
            ours = count
        if ours is not None and certificate.dual(block, W) >= enough:
            return ours, count
    return ours or f"over {count}", f"over {count}"


def _gama(S: Array, rho: float, gap: float, start: Array | None = None) -> sparsecov.Fit:
    return as_published(S, rho, "gama", tol=gap / _P, start=start, max_iter=_MOST)


def _count(fit: sparsecov.Fit) -> str:
    return str(fit.n_iter) if fit.converged else f"over {fit.n_iter}"


def run() -> Tables:
    rows = []
    for (n, density), cases in _PUBLISHED.items():
        S = sparsecov.simulate.dalal_rajaratnam(_P, n, density).S
        S = S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))
        for rho, nonzero, gista_count, gista_gap, gama_count, gama_gap in cases:
            ours, clipped = _gista(S, rho, max(gista_gap, _LEAST_GAP))
            gap = max(gama_gap, _LEAST_GAP)
            fit, other = _gama(S, rho, gap), _gama(S, rho, gap, np.eye(_P) / (1 + rho))
            rows.append({
                "n": n,
                "density": density,
                "rho": rho,
                "gista": ours,
                "gista, clipped dual": f"{clipped} ({gista_count})",
                "gama": _count(fit),
                "gama, diagonal start": f"{_count(other)} ({gama_count})",
                "% nonzero": f"{100 * fit.precision_sparse.nnz / _P**2:.2f} ({nonzero:.2f})",
            })  # fmt: skip
    yield "dalal", rows
    fit = sparsecov.solve(data.correlation(data.probes(700)), 0.05, solver="gama", tol=1e-8 / 700)
    row = {"problem": "700 ALL probes, rho = 0.05", "iterations": fit.n_iter}
    yield "gama-probes", [row | {"absolute gap": f"{fit.gap:.1e}"}]
