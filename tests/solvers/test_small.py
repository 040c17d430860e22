"""The one compiled call that solves a small problem, and the routes that R takes to it."""

import numpy as np
import pytest
from support import assert_optimal, assert_valid, correlation, objective

import sparsecov
from sparsecov._from_r import small


def problem(seed):
    random = np.random.default_rng(seed)
    p = int(random.choice([2, 7, 8, 9, 25, 70]))
    scale = np.exp(random.normal(0, 2 * (seed % 2), p))
    S = correlation(p, int(random.choice([p // 2 + 2, 5 * p])), seed) * np.outer(scale, scale)
    R = random.uniform(0.02, 0.3, (p, p)) * np.where(random.random((p, p)) < 0.1, np.inf, 1)
    R = (R + R.T) / 2 * np.outer(scale, scale)
    np.fill_diagonal(R, 0.1 * scale**2)
    return S, R


@pytest.mark.parametrize("seed", range(24))
def test_it_keeps_the_promises_and_agrees_with_the_driver(seed):
    S, R = problem(seed)
    fit, slow = sparsecov.solve(S, R), sparsecov.solve(S, R, tol=1e-12, max_iter=10_000)
    assert_valid(fit)
    assert (
        fit.converged and slow.objective - 1e-9 <= fit.objective <= slow.objective + fit.gap + 1e-9
    )
    assert fit.objective == pytest.approx(objective(S, np.nan_to_num(R, posinf=0), fit.precision))
    reply = small.glasso(bytearray(np.concatenate([[len(S), 1e-8, 1], S.ravel(), R.ravel()]).data))
    assert reply, "R's quick route gave the problem up"
    W, X = (np.frombuffer(part).reshape(S.shape) for part in reply[:2])
    assert np.allclose(X, fit.precision) and np.allclose(W, fit.covariance)


def test_a_problem_that_it_cannot_finish_goes_to_the_driver():
    S = correlation(60, 12)
    assert not small.glasso(bytearray(np.concatenate([[60, 1e-8, 0], S.ravel(), [1e-4]]).data))
    fit = sparsecov.solve(S, 1e-4, penalize_diagonal=False)
    assert fit.converged
    assert_optimal(S, 1e-4 * (1 - np.eye(60)), fit.precision, 1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_the_shortlist_holds_the_best_of_the_whole_grid(seed):
    p, n = [(6, 60), (12, 300), (25, 200), (25, 5000), (40, 1000)][seed % 5]
    S = correlation(p, n, seed, 1 + seed % 4)
    reply = small.ebicglasso(bytearray(np.append([p, n, 0.5, 100, 0.01], S).data))
    rhos = np.abs(S - np.eye(p)).max() * np.geomspace(1, 0.01, 100)
    whole = sparsecov.select(
        cov=S, n=n, rho="ebic", rhos=rhos, tol=1e-13
    ).partial_correlation - np.eye(p)
    assert np.frombuffer(reply[0]).reshape(p, p) == pytest.approx(whole, abs=3e-4)


def test_stars_chooses_the_same_rho_when_two_subsamples_guide_it(monkeypatch):
    tables = [sparsecov.simulate.random(60, seed=seed).sample(120, seed) for seed in range(4)]
    full = [sparsecov.select(rows, "stars").rho for rows in tables]
    monkeypatch.setattr("sparsecov._selection.stars._ROUGH_FROM", 50)
    assert [sparsecov.select(rows, "stars").rho for rows in tables] == full


@pytest.mark.parametrize("seed", range(4))
def test_a_path_at_the_default_tolerance_counts_its_edges_exactly(seed):
    S, rhos = correlation(30, 400, seed), np.geomspace(0.5, 0.01, 150)
    usual, exact = (sparsecov.path(cov=S, n=400, rhos=rhos, tol=tol) for tol in (1e-8, 1e-14))
    assert [len(fit.edges) for fit in usual] == [len(fit.edges) for fit in exact]
