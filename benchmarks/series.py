"""Networks in time: recovery, prediction, and speed beside graphicalVAR if that is installed."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import sparsecov
from sparsecov._types import Array

from . import data, peers
from .timing import Tables, in_turns

_MODEL = """function(x, keys) {
  x <- as.data.frame(x)
  names <- names(x)
  x[c("id", "day", "beep")] <- as.data.frame(keys)
  seconds <- system.time(fit <- graphicalVAR::graphicalVAR(
    x, vars = names, idvar = "id", dayvar = "day", beepvar = "beep", verbose = FALSE))[["elapsed"]]
  list(unname(fit$beta[, -1]), unname(fit$kappa), seconds)
}"""
KEYS = ["id", "day", "beep"]


def simulated(n: int, seed: int, p: int = 10, crossed: int = 10) -> tuple[Array, Array, Array]:
    """Rows, B and X: own lags of 0.35, cross-lags of plus or minus 0.3, and a chain of 0.35."""
    random = np.random.default_rng(seed)
    X = np.eye(p) - 0.35 * (np.eye(p, k=1) + np.eye(p, k=-1))
    while True:
        B = 0.35 * np.eye(p)
        places = random.choice(np.flatnonzero(B == 0), crossed, replace=False)
        B.flat[places] = random.choice([-0.3, 0.3], crossed)
        if np.abs(np.linalg.eigvals(B)).max() < 0.95:
            break
    rows = random.multivariate_normal(np.zeros(p), np.linalg.inv(X), n + 100)
    for t in range(1, len(rows)):
        rows[t] += B @ rows[t - 1]
    return rows[100:], B, X


def _f1(found: Array, truth: Array) -> float:
    off = ~np.eye(len(truth), dtype=bool)
    found, truth = np.asarray(found)[off] != 0, truth[off] != 0
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


def _recovery() -> list[dict]:
    rows = []
    for n in (100, 400):
        rows.append({"n": n})
        for rho in ("auto", "bic", "ebic"):
            scores = []
            for seed in range(1000, 1020):
                table, B, X = simulated(n, seed)
                fit = sparsecov.select_temporal(table, rho)
                scores.append([_f1(fit.contemporaneous.precision, X), _f1(fit.coefficients, B)])
            rows[-1][rho] = "{:.2f} / {:.2f}".format(*np.mean(scores, axis=0))
        fits = (sparsecov.select_temporal(simulated(n, k, 10, 0)[0]) for k in range(1000, 1200))
        clean = np.mean([(fit.temporal.source == fit.temporal.target).all() for fit in fits])
        rows[-1]["no cross-lag, if there is none"] = f"{clean:.0%}"
    return rows


def diaries() -> dict[str, pd.DataFrame]:
    """The CSV files of the folder that DIARIES names, with the columns id, day and beep."""
    folder = os.environ.get("DIARIES")
    return (
        {path.stem: pd.read_csv(path) for path in sorted(Path(folder).glob("*.csv"))}
        if folder
        else {}
    )


def _theirs(frame: pd.DataFrame) -> list:
    return data.in_r(_MODEL, frame.drop(columns=KEYS).to_numpy(float), frame[KEYS].to_numpy(float))


def _ours(frame: pd.DataFrame, rho: str, **options: object) -> sparsecov.TemporalFit:
    return sparsecov.select_temporal(frame, rho, subject="id", time=KEYS[1:], n_jobs=1, **options)


def _held_out(train: pd.DataFrame, test: pd.DataFrame, B: Array, X: Array) -> float:
    """The one-step log-likelihood a cell, on the training rows' scale and means."""
    names = train.columns.difference(KEYS, sort=False)
    means = train.groupby("id")[names].mean()
    Z = ((test.set_index(KEYS)[names] - means) / train[names].std()).dropna()
    earlier = Z.rename(lambda beep: beep + 1, level="beep")
    both = Z.index.intersection(earlier.index)
    E = Z.loc[both].to_numpy() - earlier.loc[both].to_numpy() @ np.asarray(B).T
    inner = np.sum(E @ X * E) / len(E)
    return (np.linalg.slogdet(X)[1] - inner) / (2 * len(X)) - np.log(2 * np.pi) / 2


def _prediction(name: str, frame: pd.DataFrame) -> dict:
    """Trained on the odd days of each subject, and judged on the even ones."""
    train, test = frame[frame.day % 2 == 1], frame[frame.day % 2 == 0]
    names = train.columns.difference(KEYS, sort=False)
    scaled = train.assign(**(train[names] / train[names].std()))
    row = {"data": name, "rows": f"{len(frame):,} x {len(names)}"}
    for title in ("auto", "auto, Pearson", "ebic", "cv"):
        rho, _, correlation = title.lower().partition(", ")
        fit = _ours(scaled, rho, standardize=False, correlation=correlation or "auto")
        X = np.asarray(fit.contemporaneous.precision)
        row[title] = f"{_held_out(train, test, fit.coefficients, X):.4f}"
    return row | {"graphicalVAR": f"{_held_out(train, test, *_theirs(train)[:2]):.4f}"}


def _speed(name: str, frame: pd.DataFrame) -> dict:
    auto, ebic = in_turns(lambda: _ours(frame, "auto"), lambda: _ours(frame, "ebic"), rounds=3)
    row = {"data": name, "auto": f"{auto:.2g}", "ebic": f"{ebic:.2g}"}
    if frame.shape[1] < 20 and len(frame) < 2000 and peers.installed("graphicalVAR"):
        seconds = _theirs(frame)[2]
        row |= {"graphicalVAR": f"{seconds:.3g}", "over our ebic": f"{seconds / ebic:.0f}"}
    return row


def _framed(rows: Array) -> pd.DataFrame:
    return pd.DataFrame(rows).rename(columns=str).assign(id=1, day=1, beep=np.arange(len(rows)) + 1)


def run() -> Tables:
    yield "series-recovery", _recovery()
    tables = {
        f"simulated, {n:,} x {p}": _framed(simulated(n, 0, p, p)[0])
        for n, p in ((400, 10), (1000, 100), (10_000, 100))
    }
    real = diaries()
    tables |= {name: frame for name, frame in real.items() if frame.id.nunique() == 1}
    with threadpool_limits(1):
        yield "series-speed", [_speed(*each) for each in tables.items()]
    if real and peers.installed("graphicalVAR"):
        yield "series-prediction", [_prediction(*each) for each in real.items()]
