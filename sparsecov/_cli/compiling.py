"""``sparsecov compile``: small runs that between them call every kernel, in every precision."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._api.bootstrap import bootstrap
from .._api.neighbourhoods import neighbourhoods
from .._api.select import select
from .._from_r import small
from .._models import MODELS
from .._types import Array


def _chain(n: int, p: int) -> Array:
    noise = np.random.default_rng(0).standard_t(5, (n, p + 1))
    return noise[:, 1:] + 0.6 * noise[:, :-1]


def _runs() -> Iterator[tuple[str, Callable[[], Any]]]:
    """Yield named calls that together reach every kernel, in every signature that is used."""
    from scipy.sparse import random_array

    few = _chain(200, 8)
    many = _chain(400, 170)
    wide = _chain(150, 4200)
    request = np.append([8, 1e-8, 1], [*np.corrcoef(few.T).ravel(), 0.1])
    yield (
        "small problems",
        lambda: (select(few), select(many[:, :70], 0.1), small.glasso(bytearray(request.data))),
    )
    yield "larger problems", lambda: [select(many, 0.1, tol=tol) for tol in (1e-8, 1e-12)]
    yield (
        "other solvers",
        lambda: [
            select(many, 0.3, solver=solver, max_iter=3, tol=tol)
            for solver in ("gama", "gista", "adm", "anppa")
            for tol in (1e-8, 1e-12)
        ],
    )
    incomplete = np.where(few > 2, np.nan, few)
    yield (
        "correlations",
        lambda: [
            select(rows, 0.1, correlation=kind)
            for kind in ("spearman", "skeptic", "polychoric", "robust")
            for rows in (incomplete, incomplete.round().clip(-2, 2))
        ],
    )
    yield "resampling", lambda: bootstrap(few, "ebic", draws=2).centrality
    yield (
        "wide tables",
        lambda: [
            (select(wide, rho, tol=tol).predictability(), neighbourhoods(many, 0.3, tol=tol))
            for rho, tol in (("auto", 1e-8), (0.3, 1e-8), (0.3, 1e-12))
        ],
    )
    yield (
        "tall tables",
        lambda: select(random_array((350_000, 100), density=0.01, format="csr"), 0.1),
    )
    for name, model in MODELS.items():
        yield (
            f"the {name} model",
            lambda model=model: [  # type: ignore[misc]
                model.rehearsal(rows, tol) for rows in (few, many) for tol in (1e-8, 1e-12)
            ],
        )


def run(*unused: object) -> None:
    """Compile every kernel, and say how long each group took."""
    from .._native.jit import Notice

    Notice.said = True
    runs = list(_runs())
    for number, (name, call) in enumerate(runs, 1):
        print(
            f"sparsecov: compiling {number} of {len(runs)}: {name}",
            end="",
            file=sys.stderr,
            flush=True,
        )
        began = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            call()
        print(f" ({time.perf_counter() - began:.0f} s)", file=sys.stderr)
