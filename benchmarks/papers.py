"""The papers' experiments with their own settings. A published count stands in brackets."""

from typing import Any

import numpy as np

import sparsecov
from sparsecov import simulate

from .timing import Tables

# By dimension. Lu: NSA, SM, VSM and the objective of Table 1; then BCD2 (in columns) and
# VSM of Tables 2 and 3.
_LU_1 = {
    50: (3657, 457, 20, -76.4),
    100: (7629, 920, 27, -186.7),
    150: (20358, 1455, 49, -318.2),
    200: (27499, 2294, 102, -511.2),
    250: (45122, 3060, 128, -3793.3),
    300: (54734, 3881, 161, -3187.2),
    350: (64641, 4634, 182, -2756.7),
    400: (74839, 5308, 176, -3490.7),
}
_LU_UP_TO = {"nsa": 100, "smacs": 200, "vsmacs": 400}  # beyond, a run takes minutes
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


def as_published(
    S: Any, rho: float, solver: str, epsilon: float | None = None, **options: Any
) -> sparsecov.Fit:
    own_rule = {} if epsilon is None else {"epsilon": epsilon}
    return sparsecov.solve(
        S, rho, solver=solver, solver_options={"paper": True, **own_rule}, **options
    )


def _lu_and_yuan() -> Tables:
    rows = []
    for p, (*counts, objective) in _LU_1.items():
        row = {"p": p}
        for (solver, largest), count in zip(_LU_UP_TO.items(), counts):
            row[solver] = f"not run ({count})"
            if p <= largest:
                fit = as_published(simulate.lu(p).S, 0.5, solver, 0.1, eig_bounds=(0.1, 10))
                row[solver] = f"{fit.n_iter} ({count})"
        rows.append(row | {"objective": f"{-fit.objective:.1f} ({objective})"})
    yield "lu-1", rows
    rows = []
    for p, counts in _LU_2.items():
        S, row = simulate.lu(p).S, {"p": p}
        for gap, (columns, steps) in ((0.1, counts[:2]), (0.01, counts[2:])):
            row[f"bcd sweeps, gap {gap}"] = (
                f"{as_published(S, 0.5, 'bcd', tol=gap / p).n_iter} ({columns // p})"
            )
            row[f"vsmacs, gap {gap}"] = f"{as_published(S, 0.5, 'vsmacs', gap).n_iter} ({steps})"
        rows.append(row)
    yield "lu-2", rows
    rows = []
    for p, counts in _YUAN.items():
        rules = zip(("vsmacs", "adm", "eadm"), (0.1, 1e-3, 1e-3), counts)
        S = simulate.lu(p).S
        rows.append(
            {"p": p}
            | {
                name: f"{as_published(S, 0.5, name, rule).n_iter} ({count})"
                for name, rule, count in rules
            }
        )
    yield "yuan", rows
    rows = []
    for least in (1, 0.1, 0.01, 0.001):
        S, rules = simulate.lu(300, least=least).S, {"vsmacs": 0.1, "adm": 1e-3, "eadm": 1e-3}
        counts = {name: as_published(S, 0.5, name, rule).n_iter for name, rule in rules.items()}
        rows.append({"least eigenvalue of the sparse matrix": least} | counts)
    yield "lu-instances", rows


def _wang() -> Tables:
    rows = []
    for table, (n, rho, outer, newton, cg, loss) in _WANG.items():
        instance = simulate.wang_sun_toh(500, n)
        fit = as_published(instance.S, rho, "anppa", 1e-6, zeros=instance.zeros, history=True)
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
    for experiments in (_lu_and_yuan, _wang, _bhatnagar):
        yield from experiments()
