"""One solve on one core, beside the peers, to an objective within 1e-6 p of the optimum."""

import functools
from collections.abc import Callable
from statistics import geometric_mean

import sparsecov

from . import data, peers
from .timing import Tables, once

_ALL_PEERS_ON = 2  # cases; on the later ones, the others take minutes to lose to two of them


def _record(times: list[float], call: Callable[[], object]) -> None:
    times.append(once(call))


def run() -> Tables:
    rows, ratios = [], []
    fastest = "glassoFast" if peers.installed("glassoFast") else "glasso"
    for k, (name, S, rho) in enumerate(data.six_cases()):
        solve = functools.partial(sparsecov.solve, S, rho, n_jobs=1)
        target = solve(tol=1e-9).objective + 1e-6 * len(S)
        results, ours = {}, {}
        for peer in peers.PEERS if k < _ALL_PEERS_ON else [fastest, "huge 2"]:
            times: list[float] = []
            beside = functools.partial(_record, times, functools.partial(solve, tol=1e-6))
            results[peer], ours[peer] = (
                peers.race(peer, S, rho, target, beside),
                min(times[-3:], default=0),
            )
        ratio, best = min(
            (seconds / ours[peer], peer) for peer, (seconds, _) in results.items() if seconds
        )
        ratios.append(ratio)
        row = {
            "case": name,
            "rho": rho,
            "fastest peer / ours": f"{ratios[-1]:.3g}",
            "sparsecov": f"{ours[best]:.3g}",
        }
        rows.append(row | {peer: words for peer, (_, words) in results.items()})
    yield (
        "seconds",
        [
            *rows,
            {"case": "**geometric mean**", "fastest peer / ours": f"{geometric_mean(ratios):.3g}"},
        ],
    )
