"""Covariance estimators for a backtest. Each takes a window of returns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._api.solve import solve
from .._arguments import is_number
from .._engine.options import completed
from .._engine.plan import CRITERIA, selected
from .._errors import InputError, listing
from .._results.fit import Fit
from .._runtime import lapack
from .._selection.criterion import Criterion
from .._types import Array

_FOLDS = 5
_CONDITION_NUMBERS = np.geomspace(1, 1e4, 41)


def _centred(window: Any) -> tuple[Array, Array]:
    rows = np.asarray(window) - np.asarray(window).mean(axis=0)
    return rows, lapack.gram(rows.T) / len(rows)


def sample(window: pd.DataFrame) -> Array:
    return _centred(window)[1]


def equal(window: pd.DataFrame) -> Array:
    return np.eye(window.shape[1])


def _shrunk(rows: Array, S: Array, target: Array, shared: float) -> Array:
    """Ledoit and Wolf's intensity: (S's variance, less its covariance with the target) / bias."""
    squares = rows * rows
    noise = float((lapack.gram(squares.T) / len(rows) - S * S).sum())
    bias = float(((S - target) ** 2).sum())
    weight = min(max((noise - shared) / (len(rows) * bias), 0.0), 1.0) if bias else 1.0
    return weight * target + (1 - weight) * S


def ledoit_wolf(window: pd.DataFrame) -> Array:
    """Linear shrinkage towards a multiple of the identity (Ledoit and Wolf, 2004)."""
    rows, S = _centred(window)
    return _shrunk(rows, S, S.trace() / len(S) * np.eye(len(S)), 0.0)


def single_factor(window: pd.DataFrame) -> Array:
    """Shrink S towards a one-factor model of the assets' mean return (Ledoit and Wolf, 2003)."""
    rows, S = _centred(window)
    market = rows.mean(axis=1)
    variance = market @ market / len(rows)
    beta = rows.T @ market / len(rows) / variance
    target = variance * np.outer(beta, beta)
    np.fill_diagonal(target, S.diagonal())
    # By the delta method, a row moves the target's entry (i, j) by
    # m (beta_j x_i + beta_i x_j - beta_i beta_j m), where m is its market return.
    weighted = rows * market[:, None]
    one_side = (weighted * rows).T @ rows / len(rows) * beta
    both = lapack.gram(weighted.T) / len(rows) * np.outer(beta, beta)
    shared = one_side + one_side.T - both - target * S
    np.fill_diagonal(shared, (rows**4).mean(axis=0) - S.diagonal() ** 2)
    return _shrunk(rows, S, target, float(shared.sum()))


def _bounded(spectrum: Array, kappa: float) -> Array:
    """Return the most likely eigenvalues whose ratio is at most kappa: the sample's, clipped."""
    from scipy.optimize import brentq

    if spectrum[-1] <= kappa * spectrum[0]:
        return spectrum

    def slope(floor: float) -> float:
        return float((floor - spectrum).clip(0).sum() - (spectrum / kappa - floor).clip(0).sum())

    floor = brentq(slope, 0, spectrum[-1], xtol=1e-14 * spectrum[-1] / kappa)
    return spectrum.clip(floor, kappa * floor)


def condreg(window: pd.DataFrame) -> Array:
    """Return the most likely covariance with a bounded condition number.

    The method is that of Won, Lim, Kim and Rajaratnam (2013). The bound is chosen by cross-
    validation on consecutive blocks of the window.
    """
    rows, S = _centred(window)
    loss = np.zeros(len(_CONDITION_NUMBERS))
    for test in np.array_split(np.arange(len(rows)), min(_FOLDS, len(rows))):
        train = np.delete(rows, test, axis=0)
        spectrum, Q = np.linalg.eigh(_centred(train)[1])
        held_out = (((rows[test] - train.mean(axis=0)) @ Q) ** 2).sum(axis=0)
        for k, kappa in enumerate(_CONDITION_NUMBERS):
            fitted = _bounded(spectrum.clip(0), kappa)
            loss[k] += (held_out / fitted + len(test) * np.log(fitted)).sum()
    spectrum, Q = np.linalg.eigh(S)
    return Q * _bounded(spectrum.clip(0), _CONDITION_NUMBERS[loss.argmin()]) @ Q.T


class _Sparse:
    """Our estimator. Each window starts from the fit of the one before."""

    def __init__(self, rho: Any) -> None:
        self._rho = rho
        self._last: Fit | None = None

    def __call__(self, window: pd.DataFrame) -> Fit:
        if self._rho is None:
            S = pd.DataFrame(sample(window), index=window.columns, columns=window.columns)
            self._last = solve(S, 0.1 * np.linalg.eigvalsh(S)[-1], start=self._last)
        else:
            # A search walks down from the empty graph, which is a better start for it.
            start = self._last if is_number(self._rho) else None
            # Risk is the plain variance, whatever the tails, so the checks have nothing to add.
            options = {"start": start, "progress": False, "correlation": "pearson"}
            self._last = selected(window, self._rho, completed(options, "select"), advise=False)
        return self._last


NAMED: dict[str, Callable[[pd.DataFrame], Any]] = {
    "sample": sample,
    "ledoit_wolf": ledoit_wolf,
    "single_factor": single_factor,
    "condreg": condreg,
    "equal": equal,
}


def estimator(value: Any) -> Callable[[pd.DataFrame], Any]:
    if isinstance(value, str) and value in NAMED:
        return NAMED[value]
    if isinstance(value, str) and value == "sparsecov":
        return _Sparse(None)
    criterion = isinstance(value, Criterion) or (isinstance(value, str) and value in CRITERIA)
    if criterion or (is_number(value) and math.isfinite(value)):
        return _Sparse(value)
    if callable(value):
        return value
    raise InputError(
        f"An estimator is one of {listing(['sparsecov', *NAMED])}, a rho or a criterion for "
        f"select(), or a function of the window's returns; not {value!r}."
    )
