import io

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.covariance import ledoit_wolf

import sparsecov
from sparsecov.portfolio import _estimators, backtest, min_variance


@pytest.fixture
def returns():
    draw = np.random.default_rng(0)
    values = 0.01 * (
        draw.standard_normal((200, 6)) + draw.standard_normal((200, 1)) * np.linspace(0.3, 2, 6)
    )
    return pd.DataFrame(values, pd.bdate_range("2020", periods=200), list("abcdef"))


def test_weights_are_labelled_and_proportional_to_the_precisions_row_sums(returns):
    raw = np.linalg.solve(returns.cov(), np.ones(6))
    for source in (returns.cov(), sparsecov.select(returns, 0)):
        assert min_variance(source).to_dict() == pytest.approx(dict(zip(returns, raw / raw.sum())))
    with pytest.raises(sparsecov.InputError, match="singular"):
        min_variance(returns.head(4).cov())


def test_a_case_worked_out_on_paper():
    # Weights (1.5, -0.5). Returns: .15 + .05 = .2; 0 - .05 = -.05; -.3; .15 - .05 = .1.
    # The first period grows the assets by (1.1, 0.99), so the weights drift to (1.65, -0.495)
    # and 0.15 + 0.005 is traded. Buying the first portfolio trades 2.
    rows = [[0.01, -0.02]] * 3 + [[0.1, -0.1], [0, 0.1], [-0.2, 0], [0.1, 0.1]]
    result = backtest(
        pd.DataFrame(rows), {"fixed": lambda _: [1.5, -0.5]}, window=3, hold=2, cost=0.01
    )
    gross = np.array([0.2, -0.05, -0.3, 0.1])
    assert result.returns.fixed.tolist() == pytest.approx(gross)
    assert result.turnover.fixed.tolist() == pytest.approx([2, 0.155])
    assert result.wealth.fixed.tolist() == pytest.approx(np.cumprod([1.18, 0.95, 0.69845, 1.1]))
    row = result.table.loc["fixed"]
    risk = np.sqrt(0.1425 / 4 - 0.0125**2)
    assert row[["return", "risk", "sharpe", "short_side"]].tolist() == pytest.approx(
        [-0.0125, risk, -0.0125 / risk, 0.25]
    )


def test_later_returns_never_change_earlier_weights(returns):
    estimators = ["sparsecov", "bic", 0.2, *_estimators.NAMED]
    changed = returns.copy()
    changed.iloc[140:] *= np.arange(1, 7)
    before, after = (
        backtest(data, estimators, window=60, hold=40, cost=0.01) for data in (returns, changed)
    )
    for name in before.weights:
        assert before.weights[name][:3].equals(after.weights[name][:3])
        assert name == "equal" or not np.allclose(before.weights[name][3:], after.weights[name][3:])
    assert before.wealth[:80].equals(after.wealth[:80])


def test_our_estimator_uses_the_papers_penalty(returns):
    S = returns[50:150].cov(ddof=0)
    expected = min_variance(sparsecov.solve(S, 0.1 * np.linalg.norm(S, 2)))
    weights = backtest(returns, "sparsecov", window=100, hold=50).weights["sparsecov"]
    np.testing.assert_allclose(weights.iloc[1], expected, atol=1e-4)


def test_ledoit_wolf_is_scikit_learns(returns):
    np.testing.assert_allclose(_estimators.ledoit_wolf(returns), ledoit_wolf(returns)[0])


def test_single_factor_shrinkage_matches_numerical_influence_functions(returns):
    rows = (returns - returns.mean()).to_numpy()
    S = rows.T @ rows / 200

    def target(S):
        return np.where(np.eye(6), S, np.outer(S.mean(axis=0), S.mean(axis=0)) / S.mean())

    moves = [np.outer(row, row) - S for row in rows]
    shared = [move * (target(S + 1e-7 * move) - target(S)) / 1e-7 for move in moves]
    weight = (np.sum(np.square(moves)) - np.sum(shared)) / 200**2 / np.sum((S - target(S)) ** 2)
    assert 0 < weight < 1
    np.testing.assert_allclose(
        _estimators.single_factor(returns), S + weight * (target(S) - S), rtol=1e-6
    )


def test_a_bounded_condition_number_is_cvxpys():
    spectrum, inverse, floor = np.array([0, 0.2, 1, 2, 9]), cp.Variable(5), cp.Variable()
    cost = cp.Minimize(spectrum @ inverse - cp.sum(cp.log(inverse)))
    cp.Problem(cost, [inverse >= floor, inverse <= 6 * floor]).solve("CLARABEL")
    np.testing.assert_allclose(_estimators._bounded(spectrum, 6), 1 / inverse.value, rtol=1e-3)


def test_the_sharpe_ratios_error_is_los_for_independent_returns_and_grows_with_memory():
    noise = 0.01 * np.random.default_rng(0).standard_normal(5004)

    def error(values):
        return backtest(values[:, None], "equal", window=3, hold=1000).table.sharpe_se.item()

    assert error(noise + 0.003) == pytest.approx(np.sqrt((1 + 0.3**2 / 2) / 5000), rel=0.06)
    assert error(noise[1:] + noise[:-1]) == pytest.approx(np.sqrt(2 / 5000), rel=0.08)


def test_daily_dates_give_yearly_figures_and_every_chart_draws(returns):
    result = backtest(returns, {"$\\bad{$": "equal"}, window=100)
    assert result.table.risk.item() == pytest.approx(
        returns[100:].mean(axis=1).std(ddof=0) * 252**0.5
    )
    for what in ("wealth", "turnover", "short_side", "return", "risk", "sharpe"):
        result.plot(what, Figure().subplots()).figure.savefig(io.BytesIO())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: 50 * (1 + d).cumprod(), "prices"),
        (lambda d: 1 + d, "prices"),
        (lambda d: 100 * d, "percentages"),
        (lambda d: d.mask(d == d.iloc[5, 2]), "'c' at 2020-01-08.*missing"),
        (lambda d: d.head(105), "too short"),
        (lambda d: d[::-1], "sort_index"),
        (lambda d: d.assign(sector="x"), "'sector'"),
    ],
)
def test_bad_returns_get_clear_messages(returns, change, words):
    with pytest.raises(sparsecov.InputError, match=words):
        backtest(change(returns), window=100)


def test_a_gap_in_the_dates_and_a_failing_estimator_are_named(returns):
    with pytest.warns(sparsecov.DataWarning, match="gap from 2020-03-10"):
        backtest(returns.drop(returns.index[50:80]), "equal", window=100)
    with pytest.raises(sparsecov.InputError, match=r"'sample' failed.*singular"):
        backtest(returns, "sample", window=4)
