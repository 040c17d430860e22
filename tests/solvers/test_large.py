"""The solver for large components, made to run on small ones, where the dense one can judge it."""

import warnings

import numpy as np
import pytest
from sklearn.linear_model import Lasso

import sparsecov
from benchmarks import data
from sparsecov._data import preparation
from sparsecov._problem import factor
from sparsecov._problem.sparse import Symmetric
from sparsecov._runtime import memory
from sparsecov._solvers import large

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


@pytest.fixture
def as_large(monkeypatch):
    monkeypatch.setattr(preparation, "_WIDE_FROM", 10)

    def select(*given, sweeps=True, **options):
        with monkeypatch.context() as patch:
            patch.setattr(large, "_LARGE_FROM", 70)
            patch.setattr(large, "_CROWDED_FROM", 70)
            patch.setattr(large, "_fits", lambda size: sweeps)
            patch.setattr(memory, "capacity", lambda: 1e3)  # so that no dense method takes over
            return sparsecov.select(*given, **options)

    return select


@pytest.mark.parametrize("cost", [0.1, 25.0, 1e9], ids=["sparse", "mixed", "dense"])
def test_the_factor_gives_the_determinant_and_the_inverse(monkeypatch, cost):
    monkeypatch.setattr(factor, "_SPARSE_COST", cost)
    draw = np.random.default_rng(0)
    A = np.triu((draw.random((150, 150)) < 0.03) * draw.uniform(-1, 1, (150, 150)), 1)
    A = A + A.T + np.diag(0.1 + np.abs(A + A.T).sum(axis=0))
    X, W = Symmetric.from_dense(A), np.linalg.inv(A)
    pattern = factor.Pattern(150, X.rows, X.cols)
    found = pattern.factor(np.append(X.diagonal, X.values))
    assert found.log_det == pytest.approx(np.linalg.slogdet(A)[1])
    np.testing.assert_allclose(
        found.inverse(), np.append(W.diagonal(), W[X.rows, X.cols]), atol=1e-13
    )
    Y, live = np.zeros((150, 64)), np.empty(150, bool)
    found.columns(64, Y, live)
    np.testing.assert_allclose(
        (Y * live[:, None])[64:], W[np.ix_(pattern.order[64:], pattern.order[64:128])], atol=1e-13
    )
    assert pattern.factor(np.append(X.diagonal, 9 * X.values)) is None


@pytest.mark.parametrize("sweeps", [True, False])
@pytest.mark.parametrize("limits", [{}, {"max_iter": 2}, {"max_iter": 4}, {"tol": 1e-4}], ids=str)
def test_the_gap_bounds_the_distance_from_the_dense_optimum(as_large, probes, sweeps, limits):
    for rows, rho in ((probes[:, :300], 0.5), (data.grid(16, 150), 0.2)):
        best = sparsecov.select(rows, rho, tol=1e-12)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sparsecov.ConvergenceWarning)
            fit = as_large(rows, rho, sweeps=sweeps, **limits)
        assert fit.converged == (not caught) and (fit.converged or "max_iter" in limits)
        assert fit.solver == "sparse" or sweeps
        assert -1e-9 <= fit.objective - best.objective <= fit.gap + 1e-9 < np.inf
        assert np.linalg.eigvalsh(fit.precision)[0] > 0


@pytest.mark.parametrize(
    "options",
    [
        {"refit": True},
        {"standardize": False, "penalize_diagonal": True},
        {"rho": "bic", "rhos": [0.4, 0.3]},
    ],
    ids=str,
)
def test_refits_units_and_criteria_go_through_it(as_large, options):
    rows, options = data.chain(300, 200) * np.linspace(1, 1.3, 300), {"rho": 0.3} | options
    expected, fit = sparsecov.select(rows, **options), as_large(rows, **options)
    assert fit.solver == "sparse" and fit.log_likelihood == pytest.approx(
        expected.log_likelihood, abs=0.05
    )
    np.testing.assert_allclose(fit.precision, expected.precision, atol=2e-3)


def test_a_large_chain_is_found_certified_tested_and_saved(tmp_path):
    rows = data.chain(6000, 400)
    fit = sparsecov.select(rows)
    true = (fit.edges.target - fit.edges.source == 1).sum()
    assert fit.solver == "sparse" and fit.converged and 2 * true / (5999 + len(fit.edges)) > 0.98
    tests = fit.inference(pairs="selected")
    found = tests[tests.p_adjusted < 0.05]
    assert len(tests) == len(fit.edges) and (found.target - found.source == 1).all()
    assert len(found) > 0.9 * 5999  # z is about 7.4, and 18 million pairs ask for 5.9
    fit.save(tmp_path / "fit")
    assert sparsecov.load(tmp_path / "fit").predictability().mean() == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize("adjust", ["holm", "fdr_bh", "fdr_by"])
def test_the_selected_edges_tests_are_those_among_all_pairs(monkeypatch, table, adjust):
    fit, ends = sparsecov.select(table, 0.3), ["source", "target"]
    every = fit.inference(adjust=adjust).set_index(ends)
    monkeypatch.setattr("sparsecov._results.inference._PADDED_UP_TO", 0)
    some = fit.inference(adjust=adjust, pairs="selected").set_index(ends)
    np.testing.assert_allclose(some.p_value, every.p_value[some.index])
    np.testing.assert_allclose(some.p_adjusted, every.p_adjusted[some.index], rtol=0.02)


def test_a_factor_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "capacity", lambda: 1e8)
    i, j = np.unique(
        np.sort(np.random.default_rng(0).integers(12_000, size=(2, 60_000)), axis=0), axis=1
    )
    with pytest.raises(sparsecov.InputError, match=r"The factor of .* needs about"):
        factor.Pattern(12_000, i[i < j], j[i < j])


@pytest.mark.parametrize("wide", [False, True])
def test_neighbourhoods_are_scikit_learns_lassos(monkeypatch, probes, wide):
    monkeypatch.setattr(preparation, "_WIDE_FROM", 10 if wide else 10**6)
    rows = probes[:, :300]
    found, Z = sparsecov.neighbourhoods(rows, 0.08, "or"), (rows - rows.mean(0)) / rows.std(0)
    B = found.coefficients.toarray() * rows.std(0) / rows.std(0)[:, None]
    for j in (0, 299):
        theirs = Lasso(0.08, tol=1e-12, max_iter=10**5).fit(np.delete(Z, j, 1), Z[:, j]).coef_
        np.testing.assert_allclose(np.delete(B[j], j), theirs, atol=1e-7)
    assert found.converged and len(found.edges) == np.count_nonzero((B != 0) | (B.T != 0)) / 2
    assert len(sparsecov.neighbourhoods(rows, 0.08).edges) == np.count_nonzero(B * B.T) / 2
    with pytest.warns(sparsecov.ConvergenceWarning):
        assert sparsecov.neighbourhoods(rows, 0.08, max_time=0).gap > 1
