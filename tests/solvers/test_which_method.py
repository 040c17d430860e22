"""Each name runs its own method: its first iterates are those of the paper's formulas."""

import numpy as np
import pytest
from support import correlation, objective

import sparsecov

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.ConvergenceWarning")
S, RHO, EYE = correlation(6, 40), 0.1, np.eye(6)


def history(solver, steps=None, **options):
    return sparsecov.solve(
        S, RHO, solver=solver, solver_options=options, max_iter=steps, history=True
    ).history


def shrink(V, by):
    return np.sign(V) * np.maximum(np.abs(V) - by, 0)


def value(X):
    return objective(S, RHO, X) if np.linalg.eigvalsh(X)[0] > 0 else np.inf


def log_det(X):
    return np.linalg.slogdet(X)[1] if np.linalg.eigvalsh(X)[0] > 0 else -np.inf


def test_gista_takes_proximal_gradient_steps_on_the_precision():
    X, tau, expected = EYE / (1 + RHO), 1.0, []
    for _ in range(4):
        W = np.linalg.inv(X)
        while True:
            step = shrink(X - tau * (S - W), tau * RHO) - X
            if log_det(X + step) >= log_det(X) + np.sum(step * W) - np.sum(step**2) / (2 * tau):
                break
            tau /= 2
        X = X + step
        tau = np.sum(step**2) / np.sum(step * (W - np.linalg.inv(X)))
        expected.append(value(X))
    np.testing.assert_allclose(history("gista", 4, paper=True).objective, expected, rtol=1e-10)


def test_gama_takes_projected_gradient_steps_on_the_covariance():
    W, tau, expected = S + RHO * EYE, 1.0, []
    for _ in range(4):
        X = np.linalg.inv(W)
        while True:
            step = S + np.clip(W - S + tau * X, -RHO, RHO) - W
            if log_det(W + step) >= log_det(W) + np.sum(step * X) - np.sum(step**2) / (2 * tau):
                break
            tau /= 2
        expected.append(value(shrink(W - S + tau * X, RHO) / tau))
        W = W + step
        tau = np.sum(step**2) / np.sum(step * (X - np.linalg.inv(W)))
    np.testing.assert_allclose(history("gama", 4, paper=True).objective, expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("solver", "options", "beta", "gamma"),
    [
        ("adm", {}, 50, None),
        ("adm", {"beta": 2}, 2, None),
        ("eadm", {}, 50, 1.5),
        ("eadm", {"beta": 2, "gamma": 1.2}, 2, 1.2),
    ],
)
def test_the_alternating_direction_methods_follow_yuan(solver, options, beta, gamma):
    Y, Z, expected = EYE, 0 * EYE, []
    for _ in range(3):
        a, Q = np.linalg.eigh(Y - (S - Z) / beta)
        X = Q * (a + np.sqrt(a * a + 4 / beta)) / 2 @ Q.T
        trial = shrink(X - Z / beta, RHO / beta)
        dY, dZ = Y - trial, beta * (X - trial)
        alpha = 1 - np.sum(dZ * dY) / (beta * np.sum(dY**2) + np.sum(dZ**2) / beta)
        length = 1 if gamma is None else gamma * alpha
        Y, Z = Y - length * dY, Z - length * dZ
        expected.append(value(trial))
    found = history(solver, 3, paper=True, **options).objective
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_bcd_as_published_starts_at_s_plus_rho_i():
    from sklearn.linear_model import Lasso

    W, X = S + RHO * EYE, np.zeros((6, 6))
    for j in range(6):
        rest = np.arange(6) != j
        root = np.linalg.cholesky(W[np.ix_(rest, rest)])
        lasso = Lasso(RHO / 5, fit_intercept=False, tol=1e-15, max_iter=10**5)
        beta = lasso.fit(root.T, np.linalg.solve(root, S[rest, j])).coef_
        W[rest, j] = W[j, rest] = root @ root.T @ beta
        X[j, j] = 1 / (W[j, j] - W[rest, j] @ beta)
        X[rest, j] = -beta * X[j, j]
    assert history("bcd", 1, paper=True).objective[0] == pytest.approx(value((X + X.T) / 2), 1e-9)


def test_anppa_leaves_ppa_once_both_residuals_are_below_a_hundredth():
    plain, newton = (history(name, paper=True, epsilon=1e-9) for name in ("ppa", "anppa"))
    first = np.flatnonzero(np.maximum(plain.R_P, plain.R_D) < 1e-2)[0]
    assert newton.R_D[: first + 1].equals(plain.R_D[: first + 1])
    assert newton.R_D[first + 1] < plain.R_D[first + 1] / 2
    assert len(newton) < len(plain)


def test_vsmacs_needs_a_fraction_of_the_iterations_of_smacs():
    fixed, varying = (len(history(name, paper=True, epsilon=1e-2)) for name in ("smacs", "vsmacs"))
    assert 3 * varying < fixed


@pytest.mark.parametrize("solver", ["adm", "eadm", "smacs", "vsmacs", "ppa", "anppa"])
def test_epsilon_stops_by_the_papers_rule(solver):
    loose, tight = (len(history(solver, epsilon=epsilon)) for epsilon in (1e-1, 1e-4))
    assert loose < tight
