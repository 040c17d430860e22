"""How well the defaults find hidden factors, and what several groups gain from each other."""

import numpy as np

import sparsecov
from sparsecov import simulate
from sparsecov._types import Array

from . import data, irregular
from .timing import Tables

SEEDS = range(1000, 1030)


def related(seed: int, shared: float, groups: int = 4, p: int = 60) -> list[simulate.Truth]:
    """Graphs as in `irregular.truth`, of which each keeps this share of a common one's edges."""
    draw, (i, j) = np.random.default_rng([seed, 4]), np.triu_indices(p, 1)
    count = round(1.5 * (p - 1))
    pairs, truths = draw.permutation(len(i)), []
    weights = draw.uniform(0.25, 0.5, len(i)) * draw.choice([-1, 1], len(i))
    common = round(shared * count)
    for own in np.split(pairs[common : common + groups * (count - common)], groups):
        edges, A = np.append(pairs[:common], own), np.zeros((p, p))
        A[i[edges], j[edges]] = A[j[edges], i[edges]] = weights[edges]
        A += (0.2 - np.linalg.eigvalsh(A)[0]) * np.eye(p)
        scale = np.sqrt(np.outer(*[np.linalg.inv(A).diagonal()] * 2))
        truths.append(simulate.Truth(A * scale, np.linalg.inv(A) / scale))
    return truths


def f1(precision: Array, truth: simulate.Truth) -> float:
    return sparsecov.edge_recovery(precision, truth.precision).f1


def _latent(seeds: range) -> list[dict]:
    rows = []
    for change, rank in (("factors", 3), ("shift", 1), ("none", 0)):
        found = []
        for seed in seeds:
            truth = irregular.truth(seed)
            sample = irregular.changed(truth, change, seed)[0]
            fit, by_bic = (sparsecov.select_latent(sample, rho) for rho in ("auto", "bic"))
            scores = [
                f1(each, truth)
                for each in (fit.sparse, by_bic.sparse, sparsecov.select(sample).precision)
            ]
            found.append([*scores, fit.rank == rank, by_bic.rank == rank])
        names = ("F1", "F1, BIC", "F1 of `select`", "right rank", "right rank, BIC")
        rows.append(
            {"rows": irregular.CHANGES[change]} | dict(zip(names, np.mean(found, axis=0).round(2)))
        )
    return rows


def _joint(seeds: range) -> list[dict]:
    rows = []
    for shared in (0.9, 0.5, 0.0):
        found = []
        for seed in seeds:
            truths = related(seed, shared)
            tables = [truth.sample(100, 10 * seed + k) for k, truth in enumerate(truths)]
            fits = [
                sparsecov.select_joint(tables, rho=rho).fits.values() for rho in ("auto", "bic")
            ]
            fits += [[sparsecov.select(table, rho) for table in tables] for rho in ("auto", "bic")]
            found.append(
                [
                    np.mean([f1(fit.precision, truth) for fit, truth in zip(each, truths)])
                    for each in fits
                ]
            )
        names = ("together", "together, BIC", "apart", "apart, BIC")
        rows.append(
            {"edges shared": f"{shared:.0%}"} | dict(zip(names, np.mean(found, axis=0).round(2)))
        )
    return rows


def _sectors() -> list[dict]:
    returns, sectors, rows = data.stocks(), data.sectors(), []
    for name, fit in (
        ("`select`", sparsecov.select(returns)),
        ("`select_latent`", sparsecov.select_latent(returns)),
        ("`select_latent`, rank 3", sparsecov.select_latent(returns, rank=3)),
    ):
        inside = np.mean(sectors[fit.edges.source] == sectors[fit.edges.target])
        rows.append(
            {
                "fit": name,
                "rank": getattr(fit, "rank", 0),
                "edges": len(fit.edges),
                "within a sector": f"{inside:.0%}",
            }
        )
    return rows


def _halves() -> list[dict]:
    """Fit one half of each group's rows, and judge on the other."""
    rows, cells = [], data.cell_types()
    for name, tables in (
        ("200 stocks, 5 windows", np.array_split(data.stocks()[:, :200], 5)),
        ("100 ALL probes, B and T cells", [data.probes(100)[cells == kind] for kind in "BT"]),
        ("bfi, by gender", [data.bfi()[data.gender() == code] for code in (1, 2)]),
    ):
        halves = [[table[first::2] for table in tables] for first in (0, 1)]
        together = [list(sparsecov.select_joint(half).fits.values()) for half in halves]
        apart = [[sparsecov.select(table) for table in half] for half in halves]
        for how, fits in (("together", together), ("apart", apart)):
            recur = [sparsecov.edge_recovery(a.precision, b.precision).f1 for a, b in zip(*fits)]
            loss = [
                np.sum(np.corrcoef(table.T) * (X := np.linalg.inv(_unit(fit.covariance))))
                - np.linalg.slogdet(X)[1]
                for fit, table in zip(fits[0] + fits[1], halves[1] + halves[0])
            ]
            edges = round(np.mean([len(fit.edges) for fit in fits[0] + fits[1]]))
            rows.append(
                {
                    "data": name,
                    "fitted": how,
                    "edges a group": edges,
                    "edges that recur": f"{np.mean(recur):.2f}",
                    "held-out deviance a row": f"{np.mean(loss):.2f}",
                }
            )
    return rows


def _unit(covariance: Array) -> Array:
    return covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))


def run() -> Tables:
    yield "latent-recovery", _latent(SEEDS)
    yield "latent-sectors", _sectors()
    yield "joint-recovery", _joint(SEEDS[:10])
    yield "joint-halves", _halves()
