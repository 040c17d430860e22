import inspect
import re

import numpy as np
import pandas as pd
import pytest
from support import assert_valid, by_cvxpy, penalty

import sparsecov
from sparsecov import simulate


def test_the_butterfly_graph_has_the_textbook_deviance(marks):
    zeros = [(a, b) for a in ("mechanics", "vectors") for b in ("analysis", "statistics")]
    fit = sparsecov.select(marks, 0, zeros=zeros)
    assert round(fit.deviance, 4) == 0.8957
    assert fit.deviance_test()[:3] == pytest.approx((0.8957, 4, 0.9252), abs=1e-4)


def test_standardizing_solves_on_correlations_and_answers_in_the_datas_units(marks):
    sd = np.outer(marks.std(ddof=0), marks.std(ddof=0))
    plain = sparsecov.solve(marks.corr(), 0.3, penalize_diagonal=False, tol=1e-13)
    fit = sparsecov.select(marks, 0.3, tol=1e-13)
    pd.testing.assert_frame_equal(fit.precision, plain.precision / sd, rtol=1e-5)
    assert fit.objective == pytest.approx(plain.objective)
    raw = sparsecov.select(marks, 40, standardize=False, penalize_diagonal=True)
    assert raw.objective == pytest.approx(sparsecov.solve(marks.cov(ddof=0), 40).objective)


@pytest.mark.parametrize("rho", ["bic", "ttest", "auto", 0.2])
def test_a_covariance_with_its_n_equals_the_data(table, rho):
    fit = sparsecov.select(cov=table.cov(ddof=0), n=120.0, rho=rho)
    pd.testing.assert_frame_equal(fit.precision, sparsecov.select(table, rho).precision, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"penalize_diagonal": True}, {"standardize": False}])
def test_each_fit_on_a_path_equals_a_cold_fit(options):
    rows = simulate.cluster(90, 15).sample(70) * np.linspace(1, 2, 90)
    fits = sparsecov.path(rows, rhos=[0.15, 0.6, 0.4, 0.3], **options)
    assert [fit.rho for fit in fits] == [0.6, 0.4, 0.3, 0.15]
    for fit in fits:
        assert_valid(fit)
        cold = sparsecov.select(rows, fit.rho, solver="gama", **options)
        assert fit.objective == pytest.approx(cold.objective, abs=1e-6)


def test_the_default_path_starts_at_the_last_rho_without_an_edge(marks):
    fits = sparsecov.path(marks)
    assert fits[0].rho == pytest.approx(marks.corr().loc["algebra", "analysis"])
    assert len(fits) == 25 and fits[0].edges.empty and not fits[1].edges.empty


def test_matrix_penalties_and_weights_agree(table):
    weights = 1.0 + np.add.outer(np.arange(6), np.arange(6)) % 3
    expected = sparsecov.solve(table.corr(), 0.1 * weights, penalize_diagonal=False).objective
    assert sparsecov.select(table, 0.1 * weights).objective == pytest.approx(expected)
    assert sparsecov.select(table, 0.1, weights=weights).objective == pytest.approx(expected)
    fits = sparsecov.path(table, [0.1 * weights, 0.2 * weights])
    assert fits[1].objective == pytest.approx(expected)
    assert np.array_equal(fits[1].rho, 0.1 * weights)


def test_constraints_are_in_the_datas_units(table):
    data = table * [1, 2, 3, 0.5, 1, 4]
    S = data.cov(ddof=0).to_numpy()
    R = penalty(6, 0.1 * np.sqrt(np.outer(S.diagonal(), S.diagonal())), diagonal=False)
    upper = np.full((6, 6), np.inf)
    upper[0, 1] = upper[1, 0] = S[0, 1] + 0.3 * R[0, 1]
    for options in (
        {"eig_bounds": (0.1, 3.0), "zeros": [(1, 2)]},
        {"cov_bounds": (-np.inf, upper), "zeros": [(3, 4)]},
        {"equal_edges": [[(0, 1), (2, 3)]], "transform": (np.diff(np.eye(6)), np.eye(6), 0.01)},
    ):
        X = by_cvxpy(S, R, **options)[1]
        np.testing.assert_allclose(sparsecov.select(data, 0.1, **options).precision, X, atol=1e-3)
        np.testing.assert_allclose(
            sparsecov.path(data, [0.2, 0.1], **options)[1].precision, X, atol=1e-3
        )


@pytest.mark.parametrize("rho", ["auto", "bic", "cv", "stars", "ttest"])
def test_every_criterion_obeys_constraints(table, rho):
    fit = sparsecov.select(table, rho, eig_bounds=(0.6, 1.5), zeros=[("a", "b")])
    spectrum = np.linalg.eigvalsh(fit.precision)
    assert (
        fit.precision.loc["a", "b"] == 0 and 0.6 - 1e-9 <= spectrum[0] <= spectrum[-1] <= 1.5 + 1e-9
    )
    tied = sparsecov.select(table, rho, equal_edges=[[("a", "b"), ("c", "d")]]).precision
    assert tied.loc["a", "b"] == pytest.approx(tied.loc["c", "d"], rel=1e-12)


def test_a_search_stops_where_cov_bounds_become_infeasible(table):
    with pytest.warns(sparsecov.DataWarning, match="could not go down"):
        fit = sparsecov.select(table, "bic", cov_bounds=(-0.2, None))
    assert fit.covariance.min(axis=None) >= -0.2 - 1e-4


def test_a_refit_matches_s_on_its_graph(table):
    fit = sparsecov.select(table, 0.2, refit=True, tol=1e-13)
    kept = (sparsecov.select(table, 0.2).precision != 0).to_numpy()
    assert np.array_equal(fit.precision != 0, kept)
    np.testing.assert_allclose(
        fit.covariance.to_numpy()[kept], table.cov(ddof=0).to_numpy()[kept], atol=1e-6
    )


def test_graphs_without_a_refit_are_skipped():
    rows = simulate.chain(15).sample(5)
    with pytest.warns(sparsecov.DataWarning, match="Skipped 1"):
        assert [fit.rho for fit in sparsecov.path(rows, [0.9, 0.01], refit=True)] == [0.9]
    with pytest.raises(sparsecov.InputError, match="refit does not exist"):
        sparsecov.select(rows, 0.01, refit=True)


def test_adaptive_weights_are_the_reciprocals_of_the_bic_fit(table):
    data = table / table.std(ddof=0)
    with np.errstate(divide="ignore"):
        R = 0.02 / np.abs(sparsecov.select(data, "bic").precision)
    expected = sparsecov.solve(data.corr(), R, penalize_diagonal=False)
    assert sparsecov.select(data, 0.02, adaptive=True).objective == pytest.approx(
        expected.objective
    )


def test_max_time_ends_a_search_with_a_valid_fit(table):
    with pytest.warns(sparsecov.ConvergenceWarning, match="max_time"):
        fit = sparsecov.select(table, "bic", max_time=0)
    assert_valid(fit)


def test_progress_shows_on_request_and_not_in_a_pipe(table, capsys):
    sparsecov.select(table, "bic")
    assert " fits" not in capsys.readouterr().err
    sparsecov.select(table, "bic", progress=True)
    assert " fits" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either data"),
        ({"cov": np.eye(3)}, "pass n="),
        ({"cov": np.eye(3), "n": 50, "rho": "cv"}, "needs data"),
        ({"cov": np.eye(3), "n": 50, "correlation": "npn"}, "apply to observations"),
        ({"data": np.eye(4, 3), "n": 50}, "n goes with cov"),
        ({"data": np.eye(4, 3), "rho": "bix"}, "'bic'"),
        ({"data": np.eye(4, 3), "rho": sparsecov.BIC}, "call it"),
        ({"data": np.eye(4, 3), "rho": 0.1, "rhos": [0.2]}, "Drop one"),
        ({"data": np.eye(4, 3), "rhos": []}, "one or more"),
        ({"data": np.eye(4, 3), "rho": "cv"}, "too few"),
        ({"data": np.eye(4, 3), "missing": "mean"}, "'pairwise'"),
    ],
)
def test_arguments_that_do_not_fit_together_are_refused(options, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.select(**options)


def test_every_option_is_in_the_docstring_and_an_unknown_one_is_refused(marks):
    words = set(re.findall(r"\w+", sparsecov.select.__doc__))
    assert set(inspect.signature(sparsecov.select).parameters) <= words
    for function in (sparsecov.select, sparsecov.path):
        with pytest.raises(TypeError, match="'standardise'"):
            function(marks, standardise=False)
