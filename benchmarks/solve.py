"""One solve, beside the peers, to an objective within 1e-6 p of the optimum."""

import functools
from statistics import geometric_mean

import sparsecov

from . import data, peers
from .timing import Tables, in_turns


def run() -> Tables:
    rows, ratios = [], []
    for name, S, rho in data.seven_cases():
        solve = functools.partial(sparsecov.solve, S, rho)
        target = solve(tol=1e-10).objective + 1e-6 * len(S)
        loose, default = in_turns(functools.partial(solve, tol=1e-6), solve)
        results = {peer: peers.race(peer, S, rho, target) for peer in peers.PEERS}
        fastest = min(seconds for seconds, _ in results.values() if seconds)
        ratios.append((results["glasso"][0] / loose, fastest / loose, default / loose))
        row = {"case": name, "rho": rho, "sparsecov": f"{loose:.3g}"}
        rows.append(row | {peer: words for peer, (_, words) in results.items()})
    yield "seconds", rows
    columns = ("glasso / ours", "fastest peer / ours", "our default tol / tol = 1e-6")
    labels = [f"{row['case']}, rho = {row['rho']}" for row in rows] + ["**geometric mean**"]
    ratios.append(tuple(map(geometric_mean, zip(*ratios))))
    yield (
        "ratios",
        [
            {"case": label} | {column: f"{value:.3g}" for column, value in zip(columns, values)}
            for label, values in zip(labels, ratios)
        ],
    )
