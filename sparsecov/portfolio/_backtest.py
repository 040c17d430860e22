"""Rolling rebalancing, and the measures of Dalal and Rajaratnam's appendix C."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import choice, is_number, number, whole
from .._data.variables import Variables
from .._errors import DataWarning, InputError, listing, warn
from .._results.fit import Fit
from .._runtime.progress import Progress
from .._types import Array, Axes
from . import _estimators, _returns
from ._weights import min_variance


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The result of `backtest`. Frames have one column per estimator.

    Attributes
    ----------
    table : DataFrame
        One row per estimator: return, risk, sharpe and sharpe_se (a year, before costs),
        turnover and short_side (means over the rebalancings), and final wealth after costs.
    returns, wealth : DataFrame
        By date: the return before costs, and the wealth after costs from a start of 1.
    turnover, short_side : DataFrame
        By the first date of each holding period.
    weights : dict of DataFrame
        For each estimator, by that date and by asset.
    periods_per_year : float

    Examples
    --------
    >>> import sparsecov
    >>> returns = 0.01 * sparsecov.simulate.chain(5).sample(300)
    >>> result = sparsecov.portfolio.backtest(returns, ["sample", "equal"], window=100)
    >>> result.wealth.shape
    (200, 2)
    """

    table: pd.DataFrame
    returns: pd.DataFrame
    wealth: pd.DataFrame
    turnover: pd.DataFrame
    short_side: pd.DataFrame
    weights: dict[str, pd.DataFrame]
    periods_per_year: float

    def plot(self, what: str = "wealth", ax: Axes | None = None) -> Axes:
        """Draw one of the backtest's measures, for every estimator.

        Parameters
        ----------
        what : str
            "wealth", "turnover" or "short_side" over time, or "return", "risk" or "sharpe".
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> returns = 0.01 * sparsecov.simulate.chain(5).sample(300)
        >>> result = sparsecov.portfolio.backtest(returns, ["sample", "equal"], window=100)
        >>> ax = result.plot("risk")
        """
        from ..plot import _backtest

        choice(what, "what", ("wealth", "turnover", "short_side", "return", "risk", "sharpe"))
        return _backtest.draw(self, what, ax)

    def __repr__(self) -> str:
        return self.table.round(4).to_string()


def backtest(
    returns: Any,
    estimators: Any = None,
    *,
    window: int = 250,
    hold: int = 20,
    cost: Any = 0.0,
    risk_free: float = 0.0,
    periods_per_year: float | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Hold each estimator's minimum-variance portfolio, and rebalance it at intervals.

    Parameters
    ----------
    returns : DataFrame
        Simple returns (0.01 is 1%), one row per date, oldest first.
    estimators : list or dict
        Each is "sparsecov" (at a rho of 0.1 times S's largest eigenvalue, as in the paper),
        a rho or criterion for `select`, "sample", "ledoit_wolf", "single_factor", "condreg",
        "equal", or a function from a window of returns to a covariance, a fit or weights. A
        dict names them. By default, all the named ones.
    window : int
        The rows that each estimate sees, all before its holding period.
    hold : int
        The rows between rebalancings. The last period may be shorter.
    cost : float, or one per asset
        As a share of the amount traded.
    risk_free : float
        The rate a year, for the Sharpe ratio.
    periods_per_year : float
        By default from the dates, or 1 if there are none.
    progress : bool
        Show a progress bar. By default, only for long work that is watched.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import sparsecov
    >>> returns = 0.01 * sparsecov.simulate.chain(5).sample(300)
    >>> result = sparsecov.portfolio.backtest(returns, ["sample", "equal"], window=100)
    >>> result.table.index.tolist()
    ['sample', 'equal']
    """
    frame = _returns.checked(returns)
    window = whole(window, "window", 3)
    hold = whole(hold, "hold")
    if len(frame) < window + max(hold, 2):
        raise InputError(
            f"The history is too short: {len(frame)} rows, but a window of {window} and a "
            f"holding period need {window + max(hold, 2)}. Shorten them, or pass more dates."
        )
    if periods_per_year is None:
        periods_per_year = _returns.periods_per_year(frame.index)
    year = number(periods_per_year, "periods_per_year", strict=True)
    riskless = number(risk_free, "risk_free", -1) / year
    assets = Variables.of(frame.columns, frame.shape[1])
    costs = np.full(len(assets), float(cost)) if is_number(cost) else assets.rows_of(cost, "cost")
    if costs.ndim != 1 or not ((costs >= 0) & (costs < 1)).all():
        raise InputError("cost must be a share from 0 to 1, such as 0.001, or one for each asset.")
    if estimators is None:
        names = ["sparsecov", *_estimators.NAMED]
        estimators = [name for name in names if name != "sample" or window > len(assets)]
    named = _named(estimators)
    starts = range(window, len(frame), hold)
    weights = {}
    with Progress(progress, "backtest", "windows", len(named) * len(starts)) as bar:
        for name, estimate in named.items():
            rows = []
            for start in starts:
                rows.append(_weights(name, estimate, frame.iloc[start - window : start], assets))
                bar.step()
            weights[name] = pd.DataFrame(rows, frame.index[window::hold], frame.columns)
    held = frame.iloc[window:]
    runs = {name: _hold(name, each, held, hold, costs) for name, each in weights.items()}
    series = {
        key: pd.DataFrame({name: run[key] for name, run in runs.items()})
        for key in next(iter(runs.values()))
    }
    table = pd.DataFrame(
        [_measures(run, riskless, year) for run in runs.values()], index=list(runs)
    )
    return Backtest(
        table.rename_axis("estimator"), weights=weights, periods_per_year=year, **series
    )


def _named(estimators: Any) -> dict[str, Callable[[pd.DataFrame], Any]]:
    if not isinstance(estimators, Mapping):
        listed = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
        estimators = {getattr(each, "__name__", str(each)): each for each in listed}
        if len(estimators) < len(listed):
            raise InputError("Two estimators have the same name. Name them in a dict.")
    if not estimators:
        raise InputError("estimators is empty. List at least one, such as 'sparsecov'.")
    return {name: _estimators.estimator(each) for name, each in estimators.items()}


def _weights(
    name: str, estimate: Callable[[pd.DataFrame], Any], window: pd.DataFrame, assets: Variables
) -> Array:
    """Return one estimator's portfolio weights for a window, whatever form it answers in."""
    try:
        answer = estimate(window.copy())
        if isinstance(answer, Fit):
            answer = min_variance(answer)
        elif np.ndim(answer) != 1:
            answer = min_variance(assets.square(answer, "its covariance")).to_numpy()
        if isinstance(answer, pd.Series) and answer.index.isin(window.columns).all():
            answer = answer.reindex(window.columns, fill_value=0.0)  # a constant asset is left out
        weights = assets.rows_of(answer, "its result")
        if not abs(weights.sum() - 1) < 1e-6:
            raise InputError(f"Its weights sum to {weights.sum():g}, not to 1.")
    except InputError as error:
        raise InputError(
            f"The estimator {listing([name])} failed on the window that ends at "
            f"{window.index[-1]}. {error}"
        ) from None
    return weights


def _hold(
    name: str, weights: pd.DataFrame, held: pd.DataFrame, hold: int, costs: Array
) -> dict[str, pd.Series]:
    """Return the series that follow from holding each period's weights, with the trading costs."""
    w, r = weights.to_numpy(), held.to_numpy()
    period = np.arange(len(r)) // hold
    gross = (r * w[period]).sum(axis=1)
    # What is traded is the difference from the old weights, grown over the period in
    # which they were held. The first portfolio is bought from nothing.
    growth = np.multiply.reduceat(1 + r, np.arange(0, len(r), hold))
    traded = np.abs(w - np.vstack([np.zeros(len(costs)), (w * growth)[:-1]]))
    net = 1 + gross
    net[::hold] -= traded @ costs
    if (net <= 0).any():
        warn(
            f"{listing([name])} lost everything at {held.index[(net <= 0).argmax()]}.",
            DataWarning,
        )
    return {
        "returns": pd.Series(gross, held.index),
        "wealth": pd.Series(np.cumprod(net.clip(0)), held.index),
        "turnover": pd.Series(traded.sum(axis=1), weights.index),
        "short_side": pd.Series((-w).clip(0).sum(axis=1) / np.abs(w).sum(axis=1), weights.index),
    }


def _measures(run: dict[str, pd.Series], riskless: float, year: float) -> dict[str, float]:
    """Return one line of the backtest's table, with its returns and risks for a year."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    returns = run["returns"].to_numpy()
    mean = returns.mean()
    risk = returns.std() or math.nan
    sharpe = (mean - riskless) / risk
    z = (returns - mean) / risk
    influence = z - sharpe / 2 * (z * z - 1)  # of each date on the ratio, by the delta method
    error = np.sqrt(S_hac_simple(influence).item()) / len(returns)
    return {
        "return": mean * year,
        "risk": returns.std() * math.sqrt(year),
        "sharpe": sharpe * math.sqrt(year),
        "sharpe_se": error * math.sqrt(year),
        "turnover": run["turnover"].mean(),
        "short_side": run["short_side"].mean(),
        "wealth": run["wealth"].iloc[-1],
    }
