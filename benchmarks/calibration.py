"""Four facts that must hold for every pair of options. The tests draw pairs from here too.

1. A change that carries no information leaves the fit alone.
2. Independent columns have no edge.
3. A 95% interval holds the truth 95% of the time.
4. A 5% test of equal networks rejects 5% of the time.
"""

import functools
import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import sparsecov
from sparsecov import simulate
from sparsecov._types import Array

from .timing import Tables

KINDS = {
    "correlation": ("npn", "spearman", "skeptic", "polychoric", "robust"),
    "missing": ("pairwise", "em"),
    "covariates": ("covariates",),
    "weights": ("weights",),
    "lags": ("lags",),
    "subject": ("subject",),
    "model": ("latent", "joint"),
}
PAIRS = [
    pair
    for first, second in itertools.combinations(KINDS.values(), 2)
    for pair in itertools.product(first, second)
]
CHAIN = simulate.chain(6, strength=0.35)
NOISE = simulate.Truth(np.eye(12), np.eye(12))
_EACH = 20  # rows a subject


def scenario(
    pair: tuple[str, ...], truth: simulate.Truth, seed: Any, n: int = 400
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Rows with the faults that the options are for, and those options."""
    draw, p = np.random.default_rng(seed), len(truth.precision)
    rows = truth.sample(n, draw) / np.sqrt(truth.covariance.diagonal())
    roles: dict[str, Any] = {}
    options: dict[str, Any] = {
        name: each for name in ("correlation", "missing") for each in pair if each in KINDS[name]
    }
    if "robust" in pair:
        rows /= np.sqrt(draw.chisquare(5, (n, 1)) / 5)
    if "lags" in pair:
        rows = lfilter([0.75**0.5], [1, -0.5], rows, axis=0)
        roles["t"], options["time"], options["lags"] = np.arange(n), "t", 1
    if "subject" in pair:
        rows += 0.5 * draw.standard_normal((n // _EACH, p)).repeat(_EACH, axis=0)
        roles["id"], options["subject"] = draw.integers(2**40) + np.arange(n) // _EACH, "id"
    if "covariates" in pair:
        roles["age"], options["covariates"] = draw.standard_normal(n), ["age"]
        rows += 0.5 * roles["age"][:, None]
    if "weights" in pair:
        roles["w"], options["row_weights"] = draw.lognormal(0, 0.6, n), "w"
    if "polychoric" in pair:
        rows = np.digitize(rows, [-0.5, 0.3, 1.0]) * 1.0
    elif {"npn", "spearman", "skeptic"} & set(pair):
        rows = np.exp(rows)
    if "missing" in options:
        rows[draw.random(rows.shape) < 0.12] = np.nan
    if "joint" in pair:
        roles["half"], options["group"] = np.arange(n) >= n // 2, "half"
    return pd.DataFrame(rows).add_prefix("v").assign(**roles), options


def fits(pair: tuple[str, ...], table: pd.DataFrame, options: dict[str, Any]) -> list[Any]:
    warnings.simplefilter("ignore", sparsecov.DataWarning)
    if "joint" in pair:
        return list(sparsecov.select_joint(table, **options, n_jobs=1).fits.values())
    return [
        (sparsecov.select_latent if "latent" in pair else sparsecov.select)(
            table, **options, n_jobs=1
        )
    ]


def moved(pair: tuple[str, ...], seed: int) -> float:
    """The largest change of a partial correlation under shuffled rows and reversed columns."""
    table, options = scenario(pair, CHAIN, seed)
    other = table.sample(frac=1, random_state=seed).iloc[:, ::-1]
    return max(
        float((a.partial_correlation - b.partial_correlation).abs().max(axis=None))
        for a, b in zip(fits(pair, table, options), fits(pair, other, options))
    )


def false_edges(pair: tuple[str, ...], seed: int) -> float:
    return float(np.mean([len(fit.edges) for fit in fits(pair, *scenario(pair, NOISE, seed))]))


@functools.cache
def _spearmans(pair: tuple[str, ...]) -> Array:
    """Return what Spearman's correlations estimate under these options, from very many rows."""
    warnings.simplefilter("ignore", sparsecov.DataWarning)
    table, options = scenario(pair, CHAIN, 0, 200_000)
    options.pop("group", None)
    S = sparsecov.select(
        table.drop(columns="half", errors="ignore"), 0, **options
    ).sample_covariance
    return np.asarray(S / np.sqrt(np.outer(np.diag(S), np.diag(S))))


def missed(pair: tuple[str, ...], seed: Any) -> float:
    """The share of intervals, on the scale of correlations. Hidden factors have none."""
    if "latent" in pair:
        return np.nan
    scale, shares = np.sqrt(CHAIN.covariance.diagonal()), []
    R = CHAIN.covariance / np.outer(scale, scale)
    precision = np.linalg.inv(_spearmans(pair) if "spearman" in pair else R)
    for fit in fits(pair, *scenario(pair, CHAIN, seed)):
        found, units = fit.inference(), np.diag(fit.sample_covariance) ** -0.5
        i, j = (found[end].str[1:].astype(int) for end in ("source", "target"))
        truth = precision[i, j] * units[i] * units[j]
        shares.append(((truth < found.lower) | (truth > found.upper)).mean())
    return float(np.mean(shares))


def rejected(pair: tuple[str, ...], seed: int) -> float:
    """The share of the two overall tests, for samples of unequal size, mean and scale."""
    if set(KINDS["model"]) & set(pair):
        return np.nan
    warnings.simplefilter("ignore", sparsecov.DataWarning)
    (a, options), (b, _) = (scenario(pair, CHAIN, [seed, n], n) for n in (160, 320))
    b[b.columns[:6]] = 2 * b[b.columns[:6]] + 3
    found = sparsecov.compare(a, b, permutations=19, seed=seed, n_jobs=1, **options)
    return float(np.mean([found.p_max <= 0.05, found.p_strength <= 0.05]))


def _facts(pair: tuple[str, ...]) -> list[float]:
    first = 1000 * (1 + PAIRS.index(pair))  # each pair has its own seeds, so that luck evens out
    means = (
        np.mean([fact(pair, seed) for seed in range(first, first + count)])
        for fact, count in ((false_edges, 20), (missed, 60), (rejected, 20))
    )
    return [max(moved(pair, seed) for seed in range(first, first + 3)), *means]


def run() -> Tables:
    found = pd.DataFrame(Parallel(-1)(delayed(_facts)(pair) for pair in PAIRS), PAIRS)
    print(found.round(4).to_string())
    rows = []
    for option in itertools.chain(*KINDS.values()):
        own = found[[option in pair for pair in PAIRS]]
        rows.append(
            {
                "option": option,
                "pairs": len(own),
                "largest move": f"{own[0].max():.0e}",
                "edges on noise": f"{own[1].mean():.2f} ({own[1].max():.2f})",
                "intervals that miss": f"{own[2].mean():.1%} ({own[2].max():.1%})"
                * bool(own[2].count()),
                "false alarms": f"{own[3].mean():.1%}" * bool(own[3].count()),
            }
        )
    yield "calibration", rows
