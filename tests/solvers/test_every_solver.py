"""Every method in the table is held to the same promises."""

import numpy as np
import pytest
from support import (
    SOLVERS,
    assert_optimal,
    assert_valid,
    by_cvxpy,
    correlation,
    mask,
    objective,
    penalty,
)

import sparsecov
from sparsecov._solvers import METHODS

pytestmark = pytest.mark.parametrize("solver", SOLVERS)
S = correlation(8, 40)
WEIGHTS = 0.05 + 0.2 * mask(8, 0.5, seed=3)


def accuracy(solver):
    return 1e-6 if solver == "nsa" else 1e-12


@pytest.mark.parametrize(
    ("S", "rho", "options"),
    [
        (S, 0.15, {}),
        (S, 0.15, {"penalize_diagonal": False}),
        (correlation(8, 5), 0.3, {}),
        (S, WEIGHTS, {}),
        (S, 0.1, {"zeros": mask(8, 0.3)}),
        (S, 0.0, {"zeros": mask(8, 0.3)}),
    ],
    ids=["plain", "free diagonal", "n < p", "matrix", "zeros", "dempster"],
)
def test_agrees_with_glasso(solver, r, S, rho, options):
    if not options.keys() & {"zeros"} <= METHODS[solver].takes:
        with pytest.raises(sparsecov.InputError, match=r"cannot take zeros.*'bcd'"):
            sparsecov.solve(S, rho, solver=solver, **options)
        return
    fit = sparsecov.solve(S, rho, solver=solver, tol=accuracy(solver), **options)
    theirs = sparsecov.rbridge.glasso(S, rho, thr=1e-10, **options).precision
    limit = 10 * accuracy(solver) ** 0.5
    assert np.linalg.norm(fit.precision - theirs) <= limit * np.linalg.norm(theirs)
    assert np.array_equal(fit.precision != 0, theirs != 0)


def test_keeps_the_promises_of_a_fit(solver):
    given, tol = S.copy(), max(accuracy(solver), 1e-8)
    fit = sparsecov.solve(given, 0.2, solver=solver, tol=tol)
    assert_valid(fit)
    assert_optimal(S, penalty(8, 0.2), fit.precision, slack=30 * tol**0.5)
    assert fit.converged and fit.gap <= tol * 8
    assert fit.solver == ("bcd" if solver == "auto" else solver)
    assert fit.objective == pytest.approx(objective(S, 0.2, fit.precision), abs=1e-12)
    assert np.array_equal(given, S)
    assert np.array_equal(sparsecov.solve(S, 0.2, solver=solver, tol=tol).precision, fit.precision)
    for scale in (1e-12, 1e12):
        scaled = sparsecov.solve(scale * S, scale * 0.2, solver=solver, tol=tol)
        assert np.array_equal(scaled.precision != 0, fit.precision != 0)
        assert abs(scaled.n_iter - fit.n_iter) <= 2 + 0.1 * fit.n_iter


@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"max_iter": 2}, {"max_time": 0}])
def test_an_early_stop_is_valid_and_its_gap_covers_the_optimum(solver, limit):
    hard = correlation(20, 10)
    with pytest.warns(sparsecov.ConvergenceWarning, match=next(iter(limit))):
        fit = sparsecov.solve(hard, 0.03, solver=solver, **limit)
    assert_valid(fit)
    best = objective(hard, 0.03, sparsecov.solve(hard, 0.03, tol=1e-12).precision)
    assert not fit.converged
    assert fit.objective - fit.gap <= best + 1e-10 < fit.objective


def test_history_records_each_iteration_and_changes_nothing(solver):
    options = {"solver": solver, "tol": 1e-3}
    fit = sparsecov.solve(S, 0.1, history=True, **options)
    assert fit.history.iteration.tolist() == list(range(1, fit.n_iter + 1))
    assert fit.history.time.is_monotonic_increasing
    assert fit.history.objective.min() <= fit.objective + 1e-12
    assert np.array_equal(fit.precision, sparsecov.solve(S, 0.1, **options).precision)


def test_a_warm_start_reaches_the_same_optimum(solver):
    options = {"solver": solver, "tol": 1e-5}
    cold = sparsecov.solve(S, 0.2, **options)
    for start in (sparsecov.solve(S, 0.3), sparsecov.solve(S, 0.02), 5 * np.eye(8)):
        assert sparsecov.solve(S, 0.2, start=start, **options).objective == pytest.approx(
            cold.objective, abs=8e-5
        )


def test_the_papers_settings_reach_the_same_optimum(solver):
    if solver == "auto":
        with pytest.raises(sparsecov.InputError, match="Name a solver"):
            sparsecov.solve(S, 0.2, solver_options={"paper": True})
        return
    bounds = {"eig_bounds": (0.2, 2)} if solver == "nsa" else {}
    fit = sparsecov.solve(S, 0.3, solver=solver, tol=1e-3, solver_options={"paper": True}, **bounds)
    assert fit.objective == pytest.approx(sparsecov.solve(S, 0.3).objective, abs=8e-3)


@pytest.mark.parametrize(
    ("S", "rho", "options"),
    [
        (correlation(8, 4), 0, {}),
        (np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), 0.05, {}),
        (np.ones((3, 3)), np.diag([0.0, 0, 1]), {}),
        (np.diag([1.0, 0]), 0.1, {"penalize_diagonal": False}),
        (S, 0.01, {"cov_bounds": (2.0, None)}),
    ],
    ids=["singular", "indefinite", "unpenalised copy", "no variance", "bounds"],
)
def test_a_problem_without_a_solution_is_an_error(solver, S, rho, options):
    with pytest.raises(sparsecov.InputError, match=r"unbounded|infeasible"):
        sparsecov.solve(S, rho, solver=solver, **options)


UPPER = np.full((8, 8), np.inf)
UPPER[0, 0] = 1.05
STRONGEST = np.unravel_index(np.argmax(S - np.eye(8)), S.shape)
UPPER[STRONGEST] = UPPER[STRONGEST[::-1]] = S[STRONGEST] - 0.08
LOWER = np.where(np.inf > UPPER, -np.inf, np.where(S > 0.3, S - 0.03, -np.inf))
CONSTRAINTS = {
    "zeros": [(0, 1), (2, 5)],
    "eig_bounds": (0.45, 1.4),
    "cov_bounds": (LOWER, UPPER),
    "equal_edges": [[(0, 2), (1, 3), (4, 7)], [(3, 6), (5, 6)]],
    "transform": (np.diff(np.eye(8)), np.eye(8)[:, :3], 0.05),
}


@pytest.mark.filterwarnings("ignore:.*took precedence")
@pytest.mark.parametrize(
    "names",
    [[name] for name in CONSTRAINTS]
    + [
        ["zeros", "eig_bounds"],
        ["eig_bounds", "cov_bounds"],
        ["zeros", "eig_bounds", "equal_edges", "transform"],
    ],
    ids="+".join,
)
def test_active_constraints_agree_with_cvxpy(solver, names):
    options = {name: CONSTRAINTS[name] for name in names}
    if not set(names) <= METHODS[solver].takes:
        with pytest.raises(sparsecov.InputError, match=r"cannot take.*'auto'"):
            sparsecov.solve(S, 0.1, solver=solver, **options)
        return
    tol = 1e-5 if solver == "nsa" else 1e-9
    fit = sparsecov.solve(S, 0.1, solver=solver, tol=tol, **options)
    value, X = by_cvxpy(S, penalty(8, 0.1), **options)
    assert abs(value - sparsecov.solve(S, 0.1).objective) > 1e-3
    assert_valid(fit)
    assert fit.objective == pytest.approx(value, abs=1e-6 + 8 * tol)
    assert np.abs(fit.precision - X).max() < 3e-4 + 3 * tol**0.5
    if "eig_bounds" in names:
        spectrum = np.linalg.eigvalsh(fit.precision)
        assert spectrum[0] >= 0.45 - 1e-12 and spectrum[-1] <= 1.4 + 1e-12
