"""Two cores against one."""

import functools

import numpy as np

import sparsecov
from sparsecov._runtime.threads import BlasLimit, in_threads

from . import data
from .timing import Tables, in_turns


def _two_products(n_jobs: int) -> None:
    """What the machine itself gains, on work with nothing to share."""
    A = np.ones((1200, 1200))
    with BlasLimit(1):
        in_threads([lambda: A @ A] * 4, n_jobs)


def run() -> Tables:
    S = data.correlation(data.probes(2000))
    jobs = {
        "cross-validation, 452 stocks": functools.partial(sparsecov.select, data.stocks(), "cv"),
        "cross-validation, 700 probes": functools.partial(sparsecov.select, data.probes(700), "cv"),
        "one solve, 2,000 probes, rho = 0.3": functools.partial(sparsecov.solve, S, 0.3),
        "independent matrix products (the ceiling)": _two_products,
    }
    table = []
    for name, job in jobs.items():
        one, two = in_turns(*(functools.partial(job, n_jobs=k) for k in (1, 2)), rounds=7)
        table.append(
            {
                "job": name,
                "one core": f"{one:.3g}",
                "two": f"{two:.3g}",
                "ratio": f"{one / two:.2f}",
            }
        )
    yield "cores", table
