"""Hidden factors and several groups: against CVXPY, and the six promises on random problems."""

import itertools
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov import solve_joint, solve_latent
from sparsecov._models.latent import solver

PENALTIES = ["group", "fused", "chain"]


def covariance(seed, p=6, n=30, units=False):
    draw = np.random.default_rng(seed)
    rows = draw.standard_normal((n, p)) + draw.standard_normal((n, 2)) @ draw.standard_normal(
        (2, p)
    )
    return np.cov(rows.T) if units else (np.corrcoef(rows.T) + np.corrcoef(rows.T).T) / 2


def penalty_matrix(seed, p=6):
    R = np.random.default_rng(seed).uniform(0, 0.1, (p, p))
    return R + R.T


def optimum(objective, constraints=()):
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve(cp.CLARABEL, tol_feas=1e-10)


@pytest.mark.parametrize(
    "turns", [slice(None), slice(0, 1), slice(1, 2), slice(2, 3)], ids=["all", "bcd", "adm", "ipm"]
)
@pytest.mark.parametrize(("mu", "diagonal"), [(0.1, False), (0.5, True), (50, False)])
def test_latent_agrees_with_cvxpy(monkeypatch, turns, mu, diagonal):
    monkeypatch.setattr(solver, "_TURNS", solver._TURNS[turns])
    S, R = covariance(1, units=True), penalty_matrix(2)
    X, L = cp.Variable((6, 6), symmetric=True), cp.Variable((6, 6), PSD=True)
    lasso = cp.sum(cp.multiply(R * (1 - np.eye(6) * (not diagonal)), cp.abs(X)))
    best = optimum(
        cp.trace(S @ (X - L)) - cp.log_det(X - L) + lasso + mu * cp.trace(L), [X[0, 1] == 0]
    )
    fit = solve_latent(S, R, mu, diagonal, zeros=[(0, 1)])
    assert fit.objective == pytest.approx(best, abs=2e-6)
    np.testing.assert_allclose(fit.low_rank, L.value, atol=3e-3)
    np.testing.assert_allclose(
        np.linalg.inv(fit.sparse) + fit.loadings @ fit.loadings.T, fit.covariance
    )


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(("groups", "tie", "diagonal"), [(2, 0.1, True), (5, 0.15, False)])
def test_joint_agrees_with_cvxpy(penalty, groups, tie, diagonal):
    Ss, R = [covariance(k, units=True) for k in range(groups)], penalty_matrix(3)
    weights, between = np.linspace(0.5, 2, groups), 1 - np.eye(6)
    Xs = [cp.Variable((6, 6), symmetric=True) for _ in Ss]
    rows = [cp.vec(cp.multiply(between, X), order="C") for X in Xs]
    pairs = itertools.pairwise(rows) if penalty == "chain" else itertools.combinations(rows, 2)
    across = (
        cp.sum(cp.norm(cp.vstack(rows), axis=0))
        if penalty == "group"
        else sum(cp.norm1(a - b) for a, b in pairs)
    )
    lasso = R if diagonal else R * between
    own = (
        w * (cp.trace(S @ X) - cp.log_det(X)) + cp.sum(cp.multiply(lasso, cp.abs(X)))
        for w, S, X in zip(weights, Ss, Xs)
    )
    best = optimum(sum(own) + tie * across, [X[2, 4] == 0 for X in Xs])
    fit = solve_joint(Ss, R, tie, penalty, weights, diagonal, zeros=[(2, 4)])
    assert fit.objective == pytest.approx(best, abs=5e-6)
    np.testing.assert_allclose(
        [each.precision for each in fit.fits.values()], [X.value for X in Xs], atol=2e-3
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_promises_hold_however_early_the_fit_stops(seed):
    draw = np.random.default_rng(seed)
    p, n, rho = draw.choice([2, 9, 25, 60]), draw.choice([12, 200]), 10 ** draw.uniform(-1.3, -0.4)
    Ss = [covariance(100 * seed + k, p, n) for k in range(3)]
    before, other = np.copy(Ss), 10 ** draw.uniform(-1, 0.3)

    def solve(scale=1.0, **options):
        if seed % 2:
            return solve_latent(scale * Ss[0], scale * rho, scale * other, **options)
        return solve_joint(
            [scale * S for S in Ss], scale * rho, scale * other / 5, PENALTIES[seed % 3], **options
        )

    best = solve(tol=1e-11)
    assert best.converged
    for limits in ({"max_iter": 1}, {"max_iter": 4}, {"max_time": 0}, {}):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = solve(**limits)
        assert fit.converged == (fit.gap <= 1e-8 * p) == (not caught)
        assert -best.gap - 1e-10 <= fit.objective - best.objective <= fit.gap + 1e-10 < np.inf
        for part in [fit] if seed % 2 else fit.fits.values():
            assert (part.precision == part.precision.T).all()
            np.testing.assert_allclose(part.precision @ part.covariance, np.eye(p), atol=1e-8)
            assert np.linalg.eigvalsh(part.precision)[0] > 0
    count = p if seed % 2 else 3 * p
    assert solve(1e9).objective - count * np.log(1e9) == pytest.approx(best.objective, abs=1e-7 * p)
    assert solve().objective == fit.objective
    assert solve(start=best).n_iter <= max(fit.n_iter // 2, 2)
    assert (before == Ss).all()


def test_without_the_second_penalty_the_fits_are_the_plain_ones():
    Ss = [covariance(k, 90, 40) for k in range(2)]
    plain = [sparsecov.solve(S, 0.75, penalize_diagonal=False).objective for S in Ss]
    assert solve_joint(Ss, 0.75, 0).objective == pytest.approx(sum(plain), abs=1e-5)
    assert solve_latent(Ss[0], 0.75, 1e3).objective == pytest.approx(plain[0], abs=1e-5)


def test_the_optima_on_the_stocks_are_gglassos(stocks):
    """`benchmarks/coupled.py` has GGLasso reach both of these objectives."""
    fit = solve_latent(np.corrcoef(stocks.T), 0.1, 2)
    assert (round(fit.objective, 4), len(fit.edges), fit.rank) == (297.3484, 706, 9)
    windows = [np.corrcoef(part.T) for part in np.array_split(stocks[:, :200], 5)]
    assert solve_joint(windows, 0.2, 0.1, "chain").objective == pytest.approx(832.878542, abs=1e-5)


def test_labelled_matrices_are_matched_by_name():
    a, b = (pd.DataFrame(covariance(k), list("uvwxyz"), list("uvwxyz")) for k in range(2))
    expected = solve_joint({"a": a, "b": b}, 0.1, 0.05, weights=[1, 2]).edges
    found = solve_joint({"a": a, "b": b.iloc[::-1, ::-1]}, 0.1, 0.05, weights={"b": 2, "a": 1})
    pd.testing.assert_frame_equal(found.edges, expected)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda S: solve_latent(S, 0.1, 0), "mu must be"),
        (lambda S: solve_latent(np.ones((3, 3)), 0, 1), "no solution"),
        (lambda S: solve_joint([np.ones((3, 3))] * 2, 0, 0.1, "fused"), "no solution"),
        (lambda S: solve_joint([S], 0.1, 0.1), "two or more"),
        (lambda S: solve_joint([S, S[:4, :4]], 0.1, 0.1), "different columns"),
        (lambda S: solve_joint([S, S], 0.1, -1), "rho_joint cannot be negative"),
        (lambda S: solve_joint([S, S], 0.1, 0.1, weights=[1]), "one number for each group"),
        (lambda S: solve_joint([S, 0 * S], 0.1, 0.1), "variance of .* is 0"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(sparsecov.InputError, match=words):
        call(covariance(0))
