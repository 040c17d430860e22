from pathlib import Path

import numpy as np
import pytest
from support import assert_optimal, assert_valid, by_cvxpy, correlation, mask, objective, penalty

import sparsecov
from sparsecov import simulate
from sparsecov._steps.bounds import proposition_3_1


@pytest.mark.parametrize("seed", range(60))
def test_the_promises_hold_for_random_shapes_ranks_scales_and_penalties(seed):
    draw = np.random.default_rng(seed)
    p = int(draw.integers(1, 110))
    n = int(draw.choice([3, p // 2 + 3, 4 * p + 3]))
    units = 10 ** (draw.uniform(-1, 1, p) * draw.choice([0, 1, 8]))
    scale = np.outer(units, units)
    C = correlation(p, n, seed, factors=int(draw.integers(4)))
    level = 10 ** draw.uniform(-2.3, 0) * (1 + draw.choice([0, 2]) * mask(p, 0.5, seed))
    zeros, diagonal = mask(p, draw.choice([0, 0.4]), seed + 1), bool(draw.integers(2))
    S, rho = C * scale, level * scale
    before = S.copy(), rho.copy(), zeros.copy()
    options = {"zeros": zeros, "penalize_diagonal": diagonal}
    fit = sparsecov.solve(S, rho, **options)

    assert_valid(fit)
    assert fit.converged and fit.gap <= 1e-8 * p
    assert not fit.precision[zeros].any()
    R = penalty(p, level, diagonal)
    best = sparsecov.solve(C, level, tol=1e-12, **options).precision
    assert_optimal(C, np.where(zeros, 9.0, R), best, slack=1e-5)
    excess = objective(C, R, fit.precision * scale) - objective(C, R, best)
    assert -1e-10 * p <= excess <= fit.gap + 1e-11 * p
    assert all(map(np.array_equal, before, (S, rho, zeros)))
    assert np.array_equal(sparsecov.solve(S, rho, **options).precision, fit.precision)
    assert sparsecov.solve(S, rho, n_jobs=1, **options).objective == pytest.approx(
        fit.objective, abs=1e-8 * p
    )


@pytest.mark.parametrize("rho", [1e-2, 1e-4])
def test_nearly_collinear_data_converge(rho):
    for S in (sparsecov.datasets.breast_cancer().corr().to_numpy(), correlation(60, 6)):
        fit = sparsecov.solve(S, rho, penalize_diagonal=False, solver="bcd")
        assert fit.converged
        assert_valid(fit)


@pytest.mark.parametrize("options", [{}, {"penalize_diagonal": False}, {"zeros": mask(120, 0.2)}])
def test_real_returns_agree_with_glasso(stocks, options):
    S = np.corrcoef(stocks[:80, :120].T)
    theirs = sparsecov.rbridge.glasso(S, 0.2, thr=1e-10, **options).precision
    ours = sparsecov.solve(S, 0.2, tol=1e-12, start=sparsecov.solve(S, 0.4), **options).precision
    assert np.linalg.norm(ours - theirs) <= 1e-5 * np.linalg.norm(theirs)


def test_no_penalty_gives_the_inverse():
    S = correlation(30, 200)
    np.testing.assert_allclose(sparsecov.solve(S, 0).precision, np.linalg.inv(S), atol=1e-11)


def test_a_sparse_graph_has_a_fit_although_s_is_singular():
    truth = simulate.chain(40)
    S = np.cov(truth.sample(6).T)
    fit = sparsecov.solve(S, 0, zeros=truth.precision == 0, tol=1e-13)
    kept = truth.precision != 0
    np.testing.assert_allclose(fit.covariance[kept], S[kept], atol=1e-4)


def test_an_indefinite_s_is_solved_if_the_penalty_allows():
    S = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    fit = sparsecov.solve(S, 0.41, penalize_diagonal=False, tol=1e-12)
    np.testing.assert_allclose(np.abs(fit.covariance[np.triu_indices(3, 1)]), 0.49, atol=1e-6)
    with pytest.raises(sparsecov.InputError, match="no solution"):
        sparsecov.solve(S, 0.39, penalize_diagonal=False)


def test_an_upper_eigenvalue_bound_gives_a_singular_problem_a_solution():
    S = correlation(6, 4)
    values, vectors = np.linalg.eigh(S)
    expected = vectors / np.maximum(values, 1 / 5) @ vectors.T
    np.testing.assert_allclose(
        sparsecov.solve(S, 0, eig_bounds=(0, 5)).precision, expected, atol=1e-6
    )


def test_screening_is_exact_with_bounds_and_equal_edges_across_components():
    S = np.kron(np.eye(3), correlation(2, 30)) + np.diag([0, 0, 1, 1, 3, 3.0])
    S[0, 1] = S[1, 0] = 0.7
    options = {"eig_bounds": (0.3, 1.2), "equal_edges": [[(0, 1), (2, 3)]]}
    value, _ = by_cvxpy(S, penalty(6, 0.1), **options)
    assert sparsecov.solve(S, 0.1, **options).objective == pytest.approx(value, abs=1e-6)


def test_an_identity_transform_is_the_ordinary_penalty_with_exact_zeros():
    S = correlation(7, 5)
    fit = sparsecov.solve(S, 0, transform=(np.eye(7), np.eye(7), 0.2))
    plain = sparsecov.solve(S, 0.2)
    assert fit.objective == pytest.approx(plain.objective, abs=1e-7)
    assert np.array_equal(fit.precision != 0, plain.precision != 0)


def test_a_bound_that_contradicts_a_known_zero_is_an_error():
    with pytest.raises(sparsecov.InputError, match="with no edge between them"):
        sparsecov.solve([[1, 0.5], [0.5, 1]], 0.1, zeros=[(0, 1)], cov_bounds=(0.45, None))


def test_auto_takes_gama_for_a_dense_solution_and_bcd_for_a_sparse_one():
    S = np.corrcoef(simulate.random(250).sample(400).T)
    dense, sparse = sparsecov.solve(S, 0.02), sparsecov.solve(S, 0.2)
    assert (dense.solver, sparse.solver) == ("gama", "bcd")
    assert dense.objective == pytest.approx(
        sparsecov.solve(S, 0.02, solver="bcd").objective, abs=3e-6
    )


def test_a_working_set_may_outgrow_its_first_room():
    S = np.corrcoef(simulate.random(300).sample(900).T)
    fit = sparsecov.solve(S, 0.002, solver="bcd")
    assert np.count_nonzero(fit.precision, axis=0).max() > 260
    assert_optimal(S, penalty(300, 0.002), fit.precision, slack=1e-3)


@pytest.mark.parametrize("n", [5, 100])
def test_proposition_3_1_brackets_the_spectrum(n):
    S = correlation(10, n)
    alpha, beta = proposition_3_1(S, 0.1)
    spectrum = np.linalg.eigvalsh(sparsecov.solve(S, 0.1).precision)
    assert alpha == pytest.approx(1 / (np.linalg.norm(S, 2) + 1))
    assert alpha <= spectrum[0] and spectrum[-1] <= beta <= 100


def test_a_box_that_holds_only_nearly_singular_matrices_is_not_refused():
    """The file has 23 variables of mixed scales from 11 rows, with bounds and known zeros."""
    given = np.load(Path(__file__).with_name("narrow_box.npz"))
    with pytest.warns(sparsecov.ConvergenceWarning):
        fit = sparsecov.solve(
            given["S"],
            0.01,
            zeros=given["zeros"],
            cov_bounds=(given["lower"], given["upper"]),
            equal_edges=[[(11, 14), (19, 22), (5, 14)], [(1, 6), (7, 14)]],
            solver="gista",
            max_iter=5,
        )
    assert 0 < fit.gap < np.inf  # a feasible dual point proves that there is a solution
