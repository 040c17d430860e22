"""How well each procedure finds a known graph, on seeds that nothing was tuned on."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.covariance import GraphicalLassoCV

import sparsecov
from sparsecov import simulate
from sparsecov._types import Array

from .data import in_r
from .timing import Tables

_FIRST_SEED = 1000  # tuning used seeds below 100
_UNEVEN = {"signs": "mixed", "strength": (0.1, 0.5)}
QGRAPH = """function(x, ...) unname(suppressMessages(suppressWarnings(
  qgraph::EBICglasso(cor(x), nrow(x), checkPD = FALSE, returnAllResults = TRUE, ...)))$optwi)"""
# huge collects garbage after every fit, which takes most of its time and changes no result.
HUGE = """function(x, criterion, nlambda = 30) {
  unlockBinding("gc", baseenv()); collect <- gc; assign("gc", function(...) NULL, baseenv())
  on.exit(assign("gc", collect, baseenv()))
  set.seed(1)
  path <- huge::huge(x, method = "glasso", nlambda = nlambda, verbose = FALSE)
  as.matrix(huge::huge.select(path, criterion, verbose = FALSE)$opt.icov)
}"""
_PROCEDURES: dict[str, Callable[[Array], Array]] = {
    "auto": lambda rows: sparsecov.select(rows).precision,
    "bic": lambda rows: sparsecov.select(rows, "bic").precision,
    "adaptive refit": lambda rows: (
        sparsecov.select(rows, sparsecov.EBIC(0.25), adaptive=True, refit=True).precision
    ),
    "qgraph": lambda rows: in_r(QGRAPH, rows),
    "huge EBIC": lambda rows: in_r(HUGE, rows, "ebic"),
    "huge StARS": lambda rows: in_r(HUGE, rows, "stars"),
    "GraphicalLassoCV": lambda rows: GraphicalLassoCV().fit(rows).precision_,
}


def _trial(
    group: str, family: str, n: int, seed: int, shape: dict[str, Any]
) -> list[dict[str, Any]]:
    truth = getattr(simulate, family)(100, seed=seed, **shape)
    rows = truth.sample(n, seed + _FIRST_SEED)
    sd, results = rows.std(axis=0), []
    for name, procedure in _PROCEDURES.items():
        result = {"group": group, "case": f"{family}, n = {n}", "procedure": name}
        try:
            X = procedure((rows - rows.mean(axis=0)) / sd)
            X = (X + X.T) / 2 / np.outer(sd, sd)
            result |= {
                "F1": sparsecov.edge_recovery(X, truth).f1,
                "KL": sparsecov.kl_loss(np.linalg.inv(X), truth),
            }
        except (ArithmeticError, RuntimeError, ValueError):
            pass  # counted as a failure
        results.append(result)
    return results


def _cells(trials: pd.DataFrame) -> dict[str, str]:
    cells = {}
    for name, each in trials.groupby("procedure", sort=False):
        failed = f" ({each.F1.isna().sum()} failed)" * bool(each.F1.isna().any())
        cells[name] = f"{each.F1.mean():.2f} / {each.KL.mean():.2f}{failed}"
    return cells


def run() -> Tables:
    main, others = ("chain", "random", "hub", "band"), ("cluster", "grid", "scale_free")
    designs = [
        ("recovery-main", main, (150, 400), 10, {}),
        ("recovery-others", others, (150, 400), 2, {}),
        ("recovery-uneven", main + others, (60, 400, 3000), 1, _UNEVEN),
    ]
    for group, families, sizes, seeds, shape in designs:
        cases = itertools.product(families, sizes, range(_FIRST_SEED, _FIRST_SEED + seeds))
        done = Parallel(-1)(delayed(_trial)(group, *case, shape) for case in cases)
        trials = pd.DataFrame(itertools.chain(*done))
        if shape:
            trials["case"] = "all seven families," + trials["case"].str.split(",").str[1]
        rows = [{"case": case} | _cells(each) for case, each in trials.groupby("case", sort=False)]
        yield group, [*rows, {"case": "**mean**"} | _cells(trials)]
    draw = np.random.default_rng(_FIRST_SEED)
    empty = np.mean(
        [sparsecov.select(draw.standard_normal((200, 50))).edges.empty for _ in range(400)]
    )
    yield (
        "noise",
        [{"independent noise, 400 runs": "p = 50, n = 200", "runs with no edge": f"{empty:.1%}"}],
    )
