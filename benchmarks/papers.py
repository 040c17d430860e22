"""The papers' experiments with their own settings. A published count stands in brackets."""

from typing import Any

import numpy as np

import sparsecov
from sparsecov import simulate

from . import data
from .timing import Tables

# By dimension. Lu: NSA, SM, VSM of Table 1; then BCD2 (in columns) and VSM of Tables 2 and 3.
_LU_1 = {50: (3657, 457, 20), 100: (7629, 920, 27)}
_LU_2 = {
    100: (200, 33, 200, 54),
    200: (600, 109, 1200, 239),
    300: (1500, 146, 3000, 310),
    500: (3500, 154, 6997000, 309),
}
_YUAN = {
    100: (32, 21, 21),
    200: (108, 36, 28),
    300: (145, 34, 26),
    500: (153, 36, 27),
    1000: (160, 60, 43),
}
# Table: sample size, rho, outer iterations, Newton steps, CG steps each, L2 loss.
_WANG = {
    1: (None, 0, 12, 23, 9.9, 1.8e-2),
    3: (1000, 0, 13, 27, 13.2, 1.7e-2),
    5: (1000, 500**-1.5, 15, 50, 12.5, 1.7e-2),
}
# (n, density): rho, percent nonzero, G-ISTA's iterations and gap, G-AMA's iterations and gap.
_DALAL = {
    (400, 0.03): [(0.12, 2.36, 27, 5e-10, 15, 7e-11), (0.06, 15.15, 98, 3e-7, 59, 5e-9)],
    (2400, 0.03): [(0.09, 0.91, 31, 2e-12, 13, 1e-12), (0.03, 14.56, 53, 2e-7, 41, 4e-8)],
    (400, 0.15): [(0.12, 2.83, 15, 1e-6, 16, 2e-7)],
    (2400, 0.15): [(0.06, 5.38, 32, 9e-8, 31, 5e-9)],
}


def _as_published(
    S: Any, rho: float, solver: str, epsilon: float | None = None, **options: Any
) -> sparsecov.Fit:
    own_rule = {} if epsilon is None else {"epsilon": epsilon}
    return sparsecov.solve(
        S, rho, solver=solver, solver_options={"paper": True, **own_rule}, **options
    )


def _lu_and_yuan() -> Tables:
    rows = []
    for p, counts in _LU_1.items():
        fits = {
            solver: _as_published(simulate.lu(p).S, 0.5, solver, 0.1, eig_bounds=(0.1, 10))
            for solver in ("nsa", "smacs", "vsmacs")
        }
        rows.append(
            {"p": p}
            | {name: f"{fit.n_iter} ({count})" for (name, fit), count in zip(fits.items(), counts)}
        )
    yield "lu-1", rows
    rows = []
    for p, counts in _LU_2.items():
        S, row = simulate.lu(p).S, {"p": p}
        for gap, (columns, steps) in ((0.1, counts[:2]), (0.01, counts[2:])):
            row[f"bcd sweeps, gap {gap}"] = (
                f"{_as_published(S, 0.5, 'bcd', tol=gap / p).n_iter} ({columns // p})"
            )
            row[f"vsmacs, gap {gap}"] = f"{_as_published(S, 0.5, 'vsmacs', gap).n_iter} ({steps})"
        rows.append(row)
    yield "lu-2", rows
    rows = []
    for p, counts in _YUAN.items():
        rules = zip(("vsmacs", "adm", "eadm"), (0.1, 1e-3, 1e-3), counts)
        S = simulate.lu(p).S
        rows.append(
            {"p": p}
            | {
                name: f"{_as_published(S, 0.5, name, rule).n_iter} ({count})"
                for name, rule, count in rules
            }
        )
    yield "yuan", rows
    rows = []
    for least in (1, 0.1, 0.01, 0.001):
        S, rules = simulate.lu(300, least=least).S, {"vsmacs": 0.1, "adm": 1e-3, "eadm": 1e-3}
        counts = {name: _as_published(S, 0.5, name, rule).n_iter for name, rule in rules.items()}
        rows.append({"least eigenvalue of the sparse matrix": least} | counts)
    yield "lu-instances", rows


def _wang() -> Tables:
    rows = []
    for table, (n, rho, outer, newton, cg, loss) in _WANG.items():
        instance = simulate.wang_sun_toh(500, n)
        fit = _as_published(instance.S, rho, "anppa", 1e-6, zeros=instance.zeros, history=True)
        last = fit.history.iloc[-1]
        rows.append({
            "table": table,
            "zeros": f"{instance.zeros.sum() // 2} (112172)",
            "outer": f"{fit.n_iter} ({outer})",
            "Newton steps": f"{last.newton_steps} ({newton})",
            "CG steps each": f"{last.cg_steps / last.newton_steps:.1f} ({cg})",
            "max(R_P, R_D)": f"{max(last.R_P, last.R_D):.0e}",
            "L2 loss": f"{sparsecov.l2_loss(fit, instance.truth):.2e} ({loss:.1e})",
        })  # fmt: skip
    yield "wang", rows


def _dalal() -> Tables:
    rows = []
    for (n, density), cases in _DALAL.items():
        S = simulate.dalal_rajaratnam(2000, n, density).S
        S = S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))
        for rho, nonzero, *published in cases:
            row: dict[str, Any] = {"n": n, "density": density, "rho": rho}
            for solver, (count, gap) in (("gista", published[:2]), ("gama", published[2:])):
                # A gap below 1e-10 is rounding at this size.
                fit = _as_published(S, rho, solver, tol=max(gap, 1e-10) / 2000, max_iter=400)
                row[solver] = f"{fit.n_iter} ({count})"
            diagonal = np.eye(2000) / (1 + rho)
            fit = _as_published(S, rho, "gama", tol=max(gap, 1e-10) / 2000, start=diagonal)
            row["gama, diagonal start"] = fit.n_iter
            rows.append(
                row | {"% nonzero": f"{fit.precision_sparse.nnz / 2000**2:.2%} ({nonzero}%)"}
            )
    yield "dalal", rows
    fit = sparsecov.solve(data.correlation(data.probes(700)), 0.05, solver="gama", tol=1e-8 / 700)
    yield (
        "gama-probes",
        [
            {
                "problem": "700 ALL probes, rho = 0.05",
                "iterations": fit.n_iter,
                "absolute gap": f"{fit.gap:.1e}",
            }
        ],
    )


def _bhatnagar() -> Tables:
    rows = []
    for rho in (0.025, 0.05, 0.1, 0.2, 0.4):
        found = []
        for seed in range(10):
            instance = simulate.bhatnagar_chauhan(50, 0.1, seed=seed)
            try:
                found.append(
                    sparsecov.edge_recovery(
                        sparsecov.solve(instance.S, rho, solver="bcd"), instance.truth
                    )
                )
            except sparsecov.InputError:
                continue  # the noise left S too indefinite for this penalty
        means = (
            dict(zip(("precision", "recall", "F1"), np.mean(found, axis=0).round(2)))
            if found
            else {}
        )
        rows.append({"rho / noise": rho / 0.1, "solvable of 10": len(found), **means})
    yield "bhatnagar", rows


def run() -> Tables:
    for experiments in (_lu_and_yuan, _wang, _bhatnagar, _dalal):
        yield from experiments()
