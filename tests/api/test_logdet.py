import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import correlation

import sparsecov

C = correlation(5, 30)
A = np.random.default_rng(0).standard_normal((6, 25))
b = A @ (np.eye(5) + 0.2).ravel()


@pytest.mark.parametrize("solver", ["ppa", "anppa"])
@pytest.mark.parametrize(
    "form", [np.array, sparse.csr_array, aslinearoperator, lambda A: list(A.reshape(-1, 5, 5))]
)
def test_general_equalities_agree_with_cvxpy(solver, form):
    X = cp.Variable((5, 5), symmetric=True)
    cost = cp.trace(C @ X) - 0.7 * cp.log_det(X)
    value = cp.Problem(cp.Minimize(cost), [A @ cp.vec(X, order="C") == b]).solve("CLARABEL")
    result = sparsecov.solve_logdet(C, form(A), b, 0.7, solver=solver, tol=1e-9)
    assert result.converged and max(result.R_P, result.R_D) <= 1e-9
    assert result.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(result.X, X.value, atol=1e-3)
    np.testing.assert_allclose(result.X @ result.Z, 0.7 * np.eye(5), atol=1e-8)


@pytest.mark.parametrize("nu", [1e-16, 0.3])
def test_vector_variables_agree_with_cvxpy(nu):
    X, x, c = cp.Variable((5, 5), symmetric=True), cp.Variable(6, nonneg=True), np.full(6, 0.05)
    cost = cp.trace(C @ X) - cp.log_det(X) + c @ x - (nu * cp.sum(cp.log(x)) if nu > 1e-9 else 0)
    value = cp.Problem(cp.Minimize(cost), [A @ cp.vec(X, order="C") + x == b]).solve("CLARABEL")
    result = sparsecov.solve_logdet(C, A, b, B=np.eye(6), c=c, nu=nu, tol=1e-9)
    assert result.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(result.x, x.value, atol=2e-3)


def test_many_constraints_need_few_outer_iterations():
    instance = sparsecov.simulate.wang_sun_toh(150, 300)
    cells = np.flatnonzero(np.triu(instance.zeros))
    picks = sparse.eye_array(150**2, format="csr")[cells]
    result = sparsecov.solve_logdet(instance.S, picks, np.zeros(len(cells)))
    assert len(cells) > 9000 and result.n_iter <= 20
    expected = sparsecov.solve(instance.S, 0, zeros=instance.zeros).objective
    assert result.objective == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("C", "A", "b", "words"),
    [
        (np.eye(2), [[1, 0, 0, 0]], [-1], "infeasible"),
        (np.eye(2), [[1, 0, 0, 0]], [0], "infeasible"),
        (np.eye(2), [[1, 0, 0, 0], [1, 0, 0, 0]], [1, 2], "infeasible"),
        (np.eye(2), [[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 0]], [1, 1, 2], "infeasible"),
        (np.diag([1, -1]), [[1, 0, 0, 0]], [1], "unbounded"),
        (np.diag([1, 0]), [[1, 0, 0, 0]], [1], "unbounded"),
        (np.eye(2), [[1, 0, 0]], [1], "1 x 4"),
    ],
)
def test_a_problem_without_a_solution_says_which_kind(C, A, b, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.solve_logdet(C, A, b)


def test_an_early_stop_warns():
    with pytest.warns(sparsecov.ConvergenceWarning, match="R_P"):
        assert not sparsecov.solve_logdet(C, A, b, max_iter=1).converged


@pytest.mark.parametrize("solver", ["ppa", "anppa"])
@pytest.mark.parametrize("small", [1e-5, 1e-9, 1e-30])
def test_every_entry_is_accurate_whatever_its_scale(solver, small):
    result = sparsecov.solve_logdet(np.diag([1, small]), [[0, 1, 0, 0]], [0], solver=solver)
    np.testing.assert_allclose(result.X.diagonal(), [1, 1 / small], rtol=1e-4)
    assert result.objective == pytest.approx(2 + np.log(small), abs=1e-5)


@pytest.mark.parametrize("small", [1e-5, 1e-9])
def test_a_badly_conditioned_direction_need_not_be_an_axis(small):
    Q = np.array([[0.6, 0.8], [-0.8, 0.6]])
    result = sparsecov.solve_logdet(Q * [1, small] @ Q.T, [np.outer(*Q.T)], [0])
    np.testing.assert_allclose((Q.T @ result.X @ Q).diagonal(), [1, 1 / small], rtol=1e-3)


def test_a_tiny_right_hand_side_is_met():
    result = sparsecov.solve_logdet(np.eye(2), [[1, 0, 0, 0]], [1e-9])
    np.testing.assert_allclose(result.X.diagonal(), [1e-9, 1], rtol=1e-3)
