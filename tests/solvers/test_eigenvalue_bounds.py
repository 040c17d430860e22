"""Bounds that bind on variances of very different sizes."""

import numpy as np
import pytest
from support import assert_valid, by_cvxpy, correlation, mask, penalty

import sparsecov
from sparsecov._methods import ipm
from sparsecov._solvers import auto

RAW = np.cov(sparsecov.datasets.breast_cancer().T)  # variances from 7e-6 to 3e5
SCALE = np.sqrt(np.outer(RAW.diagonal(), RAW.diagonal()))


def assert_within(X, low, high):
    """By Cholesky's method, whose accuracy does not depend on the scale of the variables."""
    identity = np.eye(len(X))
    np.linalg.cholesky(X - (low or 0) * (1 - 1e-10) * identity)
    if high is not None:
        np.linalg.cholesky(high * (1 + 1e-10) * identity - X)


@pytest.mark.parametrize("bounds", [(None, 10), (0.01, 100), (1e-3, None)], ids=str)
@pytest.mark.parametrize("rho", [0.5, 0.05])
def test_real_data_in_their_own_units_converge(bounds, rho):
    options = {"eig_bounds": bounds, "penalize_diagonal": False}
    fit = sparsecov.solve(RAW, rho * SCALE, max_iter=700, **options)
    assert fit.converged
    assert_valid(fit)
    assert_within(fit.precision, *bounds)
    assert 0 < len(fit.edges) < 30 * 29 / 2
    assert fit.objective > sparsecov.solve(RAW, rho * SCALE, penalize_diagonal=False).objective + 1


@pytest.mark.parametrize("seed", range(12))
def test_random_units_and_bounds_converge(seed):
    draw = np.random.default_rng(seed)
    p = int(draw.integers(4, 16))
    units = 10 ** draw.uniform(-2.5, 2.5, p)
    scale, bounds = np.outer(units, units), tuple(np.quantile(units**-2, [0.3, 0.7]))
    S = correlation(p, int(draw.choice([3, 50])), seed) * scale
    options = {"eig_bounds": bounds, "zeros": mask(p, 0.2, seed)}
    fit = sparsecov.solve(S, 0.1 * scale, **options)
    assert fit.converged
    assert_valid(fit)
    assert_within(fit.precision, *bounds)
    assert not fit.precision[options["zeros"]].any()
    assert sparsecov.certify(S, 0.1 * scale, fit, **options).gap <= 2e-8 * p


@pytest.mark.parametrize(
    "more",
    [{}, {"zeros": [(0, 1), (2, 5)]}, {"equal_edges": [[(0, 2), (1, 3)], [(3, 6), (5, 6)]]}],
    ids=["alone", "zeros", "equal edges"],
)
@pytest.mark.parametrize("bounds", [(0.3, 1.5), (0, 1.5), (0.3, 1e3)], ids=str)
def test_the_interior_point_method_agrees_with_cvxpy(monkeypatch, bounds, more):
    monkeypatch.setattr(auto, "_LONGEST_TURN", 0)
    units = np.geomspace(0.3, 3, 7)
    S = correlation(7, 30) * np.outer(units, units)
    fit = sparsecov.solve(S, 0.1, eig_bounds=bounds, tol=1e-10, **more)
    value, X = by_cvxpy(S, penalty(7, 0.1), eig_bounds=bounds, **more)
    assert fit.solver == "ipm" and fit.converged
    assert fit.objective == pytest.approx(value, abs=1e-6)
    assert np.abs(fit.precision - X).max() < 1e-3
    assert np.array_equal(fit.precision != 0, np.abs(X) > 1e-5)


def test_a_block_too_large_for_newtons_matrix_stays_with_a_first_order_method(monkeypatch):
    monkeypatch.setattr(auto, "_LONGEST_TURN", 0)
    monkeypatch.setattr(ipm, "_LARGEST", 27)
    fit = sparsecov.solve(correlation(7, 30), 0.01, eig_bounds=(0.5, 1.5))
    assert (fit.solver, fit.converged) == ("eadm", True)


def test_certify_sees_a_broken_bound_beside_a_far_larger_eigenvalue():
    units = np.array([1e-5, 1, 1e5])
    inner = np.array([[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]])
    X = inner * np.outer(units, units)
    S = np.linalg.inv(inner) / np.outer(units, units)
    least = 1 / np.linalg.eigvalsh(S)[-1]
    assert sparsecov.certify(S, 0, X, eig_bounds=(0.999 * least, None)).gap < 1e-9
    assert sparsecov.certify(S, 0, X, eig_bounds=(1.001 * least, None)).gap == np.inf
