"""Verdicts, plans and imputations on real rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sparsecov
from sparsecov._types import Array

from . import data
from .timing import Tables, once

_SIZES = (150, 300, 1000)
_QGRAPH = """function(W, n, count) {
  root <- chol(W)
  began <- Sys.time()
  for (k in seq_len(count)) {
    rows <- matrix(rnorm(n * ncol(W)), n) %*% root
    suppressWarnings(suppressMessages(qgraph::EBICglasso(cor(rows), n)))
  }
  as.double(Sys.time() - began, units = "secs") / count
}"""


def _samples(rows: Array, n: int, count: int) -> Iterator[Array]:
    """Draw with replacement, so that the whole table is the population."""
    random = np.random.default_rng(n)
    return (rows[random.integers(len(rows), size=n)] for _ in range(count))


def _verdicts(name: str, rows: Array, n: int, count: int) -> dict[str, Any]:
    totals, truths = np.zeros(5), {}
    for sample in _samples(rows, n, count):
        fit = sparsecov.select(sample)
        kind = fit._details.record["data"]["correlation"]
        if kind not in truths:
            truths[kind] = sparsecov.select(rows, 0, correlation=kind).partial_correlation
        table = fit.evidence()
        truth = truths[kind][table.source, table.target]
        present, negligible = table.verdict == "present", table.verdict == "negligible"
        totals += [
            present.sum(),
            (present & (truth * table.partial_correlation <= 0)).sum(),
            negligible.sum(),
            (negligible & (np.abs(truth) >= 0.1)).sum(),
            (table.verdict == "undecided").sum(),
        ]
    present, wrong_sign, negligible, large, undecided = totals / count
    return {
        "data": name,
        "n": n,
        "present": f"{present:,.0f}",
        "with the wrong sign": f"{wrong_sign / present:.1%}" if present else "",
        "negligible": f"{negligible:,.0f}",
        "that are not": f"{large / negligible:.2%}" if negligible else "",
        "undecided": f"{undecided:,.0f}",
    }


def _plans(rows: Array) -> list[dict[str, Any]]:
    whole, sizes = sparsecov.select(rows), [150, 300, 600, 1000]
    large = np.triu(np.abs(whole.partial_correlation) >= 0.1, 1)
    pilots = (sparsecov.select(sample) for sample in _samples(rows, 250, 10))
    curves = {
        "planned from all the rows": sparsecov.sample_size(whole, n=sizes).table.sensitivity,
        "what real rows then gave": [
            np.mean(
                [
                    sparsecov.select(each).partial_correlation[large] != 0
                    for each in _samples(rows, n, 100)
                ]
            )
            for n in sizes
        ],
        "planned from pilots of 250 rows": np.mean(
            [sparsecov.sample_size(fit, n=sizes, draws=20).table.sensitivity for fit in pilots],
            axis=0,
        ),
    }
    return [
        {"sensitivity": name} | {f"n = {n:,}": f"{value:.2f}" for n, value in zip(sizes, curve)}
        for name, curve in curves.items()
    ]


def _plan_speed(rows: Array) -> list[dict[str, Any]]:
    fit, table = sparsecov.select(rows), []
    for rho, cores in (("auto", 2), ("auto", 1), ("ebic", 1)):
        plans: list[sparsecov.SampleSize] = []
        seconds = once(lambda: plans.append(sparsecov.sample_size(fit, rho=rho, n_jobs=cores)))  # noqa: B023
        studies = len(plans[0].table) * plans[0].draws
        theirs = studies * float(np.ravel(data.in_r(_QGRAPH, fit.covariance, plans[0].n, 50))[0])
        table.append(
            {
                "rho": rho,
                "cores": cores,
                "planned n": plans[0].n,
                "studies": studies,
                "seconds": f"{seconds:.1f}",
            }
            | (
                {"qgraph's": f"{theirs:.1f}", "ratio": f"{theirs / seconds:.1f}"}
                if cores == 1
                else {}
            )
        )
    return table


def _imputations(name: str, rows: Array) -> list[dict[str, Any]]:
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer, SimpleImputer

    hidden = np.random.default_rng(0).random(rows.shape) < 0.1
    incomplete, table = np.where(hidden, np.nan, rows), []
    methods = {
        "the column's mean": lambda: SimpleImputer().fit_transform(incomplete),
        "`select(data).impute`": lambda: sparsecov.select(incomplete, n_jobs=1).impute(incomplete),
        '`select(data, "cv").impute`': lambda: sparsecov.select(incomplete, "cv", n_jobs=1).impute(
            incomplete
        ),
        "IterativeImputer": lambda: IterativeImputer(random_state=0).fit_transform(incomplete),
    }
    for method, call in methods.items():
        filled: list[Array] = []
        with threadpool_limits(1):
            seconds = once(lambda: filled.append(call()))  # noqa: B023
        error = np.sqrt(np.mean(((filled[0] - rows) / rows.std(axis=0))[hidden] ** 2))
        table.append(
            {"data": name, "method": method, "error": f"{error:.3f}", "seconds": f"{seconds:.2f}"}
        )
    return table


def run() -> Tables:
    bfi = data.bfi()
    surveys = (("bfi, 300 pairs", bfi, 100), ("spi, 9,045 pairs", data.spi(), 15))
    yield (
        "verdicts",
        [_verdicts(name, rows, n, count) for name, rows, count in surveys for n in _SIZES],
    )
    yield "plans", _plans(bfi)
    yield "plan-speed", _plan_speed(bfi)
    yield (
        "imputation",
        _imputations("bfi", bfi) + _imputations("100 stocks", data.stocks()[:, :100]),
    )
