"""Factors and groups beside GGLasso, on one core, to within 1e-6 p of the optimum."""

import contextlib
import functools
import io
import time
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

import sparsecov
from sparsecov._types import Array

from . import data
from .timing import Tables, in_turns


def _latent(S: Array, rho: float, mu: float, tol: float) -> float:
    from gglasso.solver.single_admm_solver import ADMM_SGL

    found = ADMM_SGL(S, rho, np.eye(len(S)), tol=tol, rtol=tol, max_iter=5000, latent=True, mu1=mu)[
        0
    ]
    X, L = found["Theta"], found["L"]
    return _misfit(S, X - L) + rho * (np.abs(X).sum() - X.trace()) + mu * L.trace()


def _joint(Ss: Array, rho: float, tie: float, penalty: str, tol: float) -> float:
    from gglasso.solver.admm_solver import ADMM_MGL

    start, name = np.array([np.eye(Ss.shape[1])] * len(Ss)), "GGL" if penalty == "group" else "FGL"
    X = ADMM_MGL(Ss, rho, tie, name, start, tol=tol, rtol=tol, max_iter=5000)[0]["Theta"]
    between = X * (1 - start)
    across = (
        np.linalg.norm(between, axis=0) if penalty == "group" else np.abs(np.diff(between, axis=0))
    )
    return sum(map(_misfit, Ss, X)) + rho * np.abs(between).sum() + tie * across.sum()


def _misfit(S: Array, X: Array) -> float:
    sign, log_det = np.linalg.slogdet(X)
    return np.sum(S * X) - log_det if sign > 0 else np.inf


def _cases() -> list[tuple[str, tuple]]:
    windows = np.array(
        [data.correlation(part) for part in np.array_split(data.stocks()[:, :200], 5)]
    )
    cells = np.array(
        [data.correlation(data.probes(300)[data.cell_types() == kind]) for kind in "BT"]
    )
    return [
        ("452 stocks, latent", (data.correlation(data.stocks()), 0.1, 2.0)),
        ("300 ALL probes, latent", (data.correlation(data.probes(300)), 0.2, 2.0)),
        *(
            (f"200 stocks in 5 windows, {kind}", (windows, 0.2, 0.1, kind))
            for kind in ("group", "chain")
        ),
        *(
            (f"300 ALL probes, B and T, {kind}", (cells, 0.2, 0.1, kind))
            for kind in ("group", "chain")
        ),
    ]


def run() -> Tables:
    rows, ratios = [], []
    with threadpool_limits(1), contextlib.redirect_stdout(io.StringIO()):
        for name, case in _cases():
            ours, theirs = (
                (sparsecov.solve_latent, _latent)
                if len(case) == 3
                else (sparsecov.solve_joint, _joint)
            )
            best = ours(*case, tol=1e-10).objective
            (seconds,) = in_turns(functools.partial(ours, *case, tol=1e-6, n_jobs=1), rounds=3)
            theirs(case[0][..., :5, :5].copy(), *case[1:], 1e-3)  # compiles
            for tol in 10.0 ** -np.arange(6, 11):
                began = time.perf_counter()
                reached = theirs(*case, tol) <= best + 1e-6 * case[0].shape[-1]
                peer = time.perf_counter() - began
                if reached:
                    break
            ratios.append(peer / seconds)
            words = f"{peer:.3g} ({tol:g})" if reached else f"over {peer:.3g}"
            rows.append(
                {
                    "case": name,
                    "objective": f"{best:.6f}",
                    "sparsecov": f"{seconds:.3g}",
                    "GGLasso (its tol)": words,
                    "ratio": f"{ratios[-1]:.0f}",
                }
            )
    yield (
        "coupled",
        [*rows, {"case": "**geometric mean**", "ratio": f"{geometric_mean(ratios):.0f}"}],
    )
