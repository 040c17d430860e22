"""No crash and no false claim, on the problems that lead a method astray."""

import warnings

import numpy as np
import pytest
import threadpoolctl
from support import SOLVERS, assert_valid, by_cvxpy, chain, correlation, mask, objective, penalty

import sparsecov
from sparsecov._problem import certificate
from sparsecov._problem.block import Block, Candidate
from sparsecov._problem.penalties.lasso import Uniform
from sparsecov._problem.sparse import Symmetric
from sparsecov._runtime import lapack, threads
from sparsecov._solvers import METHODS
from sparsecov._solvers.run import BlockSolution

GROUP = [(0, 1), (2, 3), (1, 4)]


def test_a_start_far_from_the_box_does_not_make_the_sweeps_diverge():
    S = np.array([[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]])
    X = 0.1 * np.linalg.inv(S)
    excess = objective(S, 0.1, X) - by_cvxpy(S, penalty(3, 0.1))[0]
    assert sparsecov.certify(S, 0.1, X).gap == pytest.approx(excess, abs=1e-6)


def test_a_box_with_an_indefinite_centre_is_solved():
    R = np.corrcoef(np.random.default_rng(2).standard_normal((4, 5)).T)
    value, _ = by_cvxpy(R, penalty(5, 0.5), cov_bounds=(-np.inf, R + 0.05))
    fit = sparsecov.solve(R, 0.5, cov_bounds=(None, R + 0.05))
    assert fit.objective == pytest.approx(value, abs=1e-6)


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
def test_many_missing_cells_never_crash_the_default():
    for seed in range(40):
        rows = chain(150, 15, seed)
        rows[np.random.default_rng(seed).random(rows.shape) < 0.4] = np.nan
        assert sparsecov.select(rows).converged


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize("rho", ["auto", "ebic"])
def test_a_polychoric_bootstrap_of_rare_items_finishes(rho):
    items = 1.0 * (chain(120, 8) > 1.6)
    assert sparsecov.bootstrap(items, rho, correlation="polychoric", draws=30).draws == 30


@pytest.mark.filterwarnings("ignore::sparsecov.ConvergenceWarning")
@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_a_method_that_leaves_the_range_of_floats_still_gives_a_valid_fit(solver, scale):
    how = {"solver": solver, "solver_options": {"paper": True}, "max_iter": 30}
    assert_valid(sparsecov.solve(correlation(7, 26) * scale, 0.2 * scale, **how))


def test_one_variable_keeps_its_penalty():
    assert sparsecov.certify([[1.0]], 1, [[1.0]]) == pytest.approx((2, 1 - np.log(2)))


@pytest.mark.filterwarnings("ignore::sparsecov.ConvergenceWarning")
@pytest.mark.parametrize("solver", ["gama", "gista", "adm", "eadm"])
@pytest.mark.parametrize("limit", [{}, {"max_iter": 3}])
def test_equal_edges_are_equal_however_the_method_ends(marks, solver, limit):
    fit = sparsecov.solve(
        marks.corr(),
        0.1,
        equal_edges=[GROUP],
        solver=solver,
        solver_options={"paper": True},
        **limit,
    )
    best, _ = by_cvxpy(marks.corr().to_numpy(), penalty(5, 0.1), equal_edges=[GROUP])
    assert np.ptp([fit.precision.iloc[pair] for pair in GROUP]) < 1e-15
    assert fit.gap >= 0 and fit.objective - fit.gap - 1e-7 <= best <= fit.objective + 1e-7


def test_a_lower_bound_above_the_objective_is_not_convergence():
    block = Block(np.eye(2), Uniform(2, 0.1))
    primal, _ = certificate.certify(block, Candidate(Symmetric(np.ones(2)), np.eye(2)))
    assert BlockSolution("bcd", primal, primal.objective + 1e-3).gap == pytest.approx(1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_auto_solves_equal_edges_on_variances_of_any_size(seed):
    units = 10 ** np.random.default_rng(seed).uniform(-3, 3, 10)
    S = correlation(10, 5, seed) * np.outer(units, units)
    fit = sparsecov.solve(S, 1e-3, equal_edges=[GROUP])
    assert fit.converged and fit.n_iter < 500
    assert_valid(fit)


def test_a_bound_on_one_side_of_a_vast_box_keeps_its_digits():
    S = correlation(5, 30)
    upper = S + 0.02
    fit = sparsecov.solve(S, 1e12, cov_bounds=(None, upper))
    value, _ = by_cvxpy(S, penalty(5, 9.0), cov_bounds=(-np.inf, upper))
    assert fit.converged and fit.objective == pytest.approx(value, abs=1e-6)


def test_the_largest_blas_calls_run_on_one_thread(monkeypatch):
    seen = []

    def note(*_):
        found = threadpoolctl.threadpool_info()
        seen.append(max(each["num_threads"] for each in found if each["user_api"] == "blas"))

    class Watched(np.ndarray):
        def __matmul__(self, other):
            note()
            return np.asarray(self) @ np.asarray(other)

    gram, routine = lapack.gram, lapack._routine
    monkeypatch.setattr(threads, "_THREADS_UNSAFE_FROM", 64)
    monkeypatch.setattr(lapack, "gram", lambda rows: gram(rows.view(Watched)))
    monkeypatch.setattr(lapack, "_routine", lambda name: note() or routine(name))
    for rows in (chain(500, 1500), chain(1600, 1500)):  # screened from the table, and stored
        before = len(seen)
        assert sparsecov.select(rows, 0.3).covariance.shape == (1500, 1500)
        assert len(seen) >= before + 4
    assert set(seen) == {1}


def random_problem(draw):
    p = int(draw.integers(1, 11))
    C = correlation(p, int(draw.choice([3, p + 2, 10 * p])), draw, factors=int(draw.integers(3)))
    if p > 2 and draw.random() < 0.25:
        C[-1, :-1] = C[:-1, -1] = -C[0, :-1]
    units = 10 ** (draw.choice([0, -8, 30]) + draw.choice([0, 3]) * draw.uniform(-1, 1, p))
    scale, rho = np.outer(units, units), draw.choice([1e-3, 0.05, 0.3, 2])
    level = np.median(units) ** -2
    options = {
        "zeros": mask(p, 0.3, draw),
        "eig_bounds": (0.3 * level, 4 * level),
        "cov_bounds": (None, (C + 0.1 * rho) * scale),
        "equal_edges": [GROUP] if p > 4 else [],
    }
    options = {name: value for name, value in options.items() if draw.random() < 0.3}
    return C, scale, rho, options


@pytest.mark.parametrize("seed", range(150))
def test_the_certificate_is_true_for_any_solver_start_and_constraints(seed):
    draw = np.random.default_rng([11, seed])
    C, scale, rho, options = random_problem(draw)
    solver = draw.choice([name for name in SOLVERS if options.keys() <= METHODS[name].takes])
    how = {"solver": str(solver), "max_iter": int(draw.choice([1, 200]))}
    if solver != "auto" and draw.random() < 0.3:
        how["solver_options"] = {"paper": True}
    if draw.random() < 0.3:
        how["start"] = (
            np.linalg.inv(correlation(len(C), 40, draw)) / scale * draw.choice([1e-3, 1e3])
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rival = sparsecov.solve(C * scale, rho * scale, **options)
        except sparsecov.InputError as error:
            assert "cov_bounds" in options and "infeasible" in str(error)
            return
        fit = sparsecov.solve(C * scale, rho * scale, **options, **how)
    assert_valid(fit)
    assert fit.converged == (fit.gap <= 1e-8 * len(C))
    assert fit.converged or any(w.category is sparsecov.ConvergenceWarning for w in caught)
    X = fit.precision * scale
    free = options.get("zeros", np.zeros(X.shape, bool))
    top = C + (0.1 if "cov_bounds" in options else 1) * rho
    value = np.sum(np.where(X > 0, top, C - rho) * X) - np.linalg.slogdet(fit.precision)[1]
    rounding = 1e-12 * (np.abs(X).sum() + abs(value))
    assert abs(fit.objective - value) <= rounding
    assert fit.objective - fit.gap <= rival.objective + rounding
    assert not X[free].any()
    for group in options.get("equal_edges", ()):
        entries = [fit.precision[pair] for pair in group]
        assert np.ptp(entries) <= 1e-12 * np.abs(entries).max()
    if "eig_bounds" in options:
        low, high = options["eig_bounds"]
        np.linalg.cholesky(fit.precision - low * (1 - 1e-8) * np.eye(len(C)))
        np.linalg.cholesky(high * (1 + 1e-8) * np.eye(len(C)) - fit.precision)
