import json
import pickle

import numpy as np
import pytest
from scipy import linalg, stats

import sparsecov
from sparsecov import simulate


def test_the_views_describe_one_matrix(marks):
    fit = sparsecov.select(marks, 0.4)
    X = fit.precision.to_numpy()
    expected = 2 * np.eye(5) - X / np.sqrt(np.outer(X.diagonal(), X.diagonal()))
    np.testing.assert_allclose(fit.partial_correlation, expected, atol=1e-14)
    assert np.array_equal(fit.precision_sparse.toarray(), X)
    assert fit.edges.partial_correlation.abs().is_monotonic_decreasing
    assert all(fit.partial_correlation.loc[a, b] == value for a, b, value in fit.edges.to_numpy())
    assert isinstance(sparsecov.select(marks.to_numpy(), 0.4).precision, np.ndarray)
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["precision"] == X.tolist()
    assert pickle.loads(pickle.dumps(fit)).edges.equals(fit.edges)


def test_the_log_likelihood_is_scipys(marks):
    fit = sparsecov.select(marks, 0.2)
    assert fit.log_likelihood == pytest.approx(
        stats.multivariate_normal(marks.mean(), fit.covariance).logpdf(marks).sum()
    )


def test_the_summary_says_how_rho_was_chosen_and_explains_the_extremes():
    noise = np.random.default_rng(0).standard_normal((100, 10))
    assert "chosen by EBIC (gamma = 0.5)" in sparsecov.select(noise, "ebic").summary()
    assert "graph is empty" in sparsecov.select(noise, "ebic").summary()
    assert "very dense" in sparsecov.select(noise, 0.001).summary()


@pytest.mark.filterwarnings("ignore:Columns are skewed")
def test_the_summary_never_advises_the_criterion_that_was_used():
    dense = sparsecov.select(simulate.band(6, width=3).sample(5000)).summary()
    assert "very dense" in dense and "rho='auto'" not in dense
    orthogonal = linalg.hadamard(64)[:, 1:6] + np.random.default_rng(0).normal(0, 0.01, (64, 5))
    for rho in ("cv", "aic"):
        empty = sparsecov.select(orthogonal, rho).summary()
        assert "graph is empty" in empty and f"rho='{rho}'" not in empty


def test_names_stay_text_in_html(marks):
    html = sparsecov.select(marks.rename(columns={"algebra": "<b onload=x>"}), 0.3)._repr_html_()
    assert "&lt;b onload=x&gt;" in html and "<b onload" not in html


def test_centralities_of_a_chain():
    truth = simulate.chain(4)
    fit = sparsecov.solve(truth.covariance, 0, zeros=truth.precision == 0, tol=1e-13)
    table = fit.centrality()
    assert table.degree.tolist() == [1, 2, 2, 1] and table.betweenness.tolist() == [0, 2, 2, 0]
    np.testing.assert_allclose(table.expected_influence, fit.partial_correlation.sum(axis=0) - 1)
    np.testing.assert_allclose(table.strength, -table.expected_influence)
    assert sorted(map(sorted, fit.to_networkx().edges)) == [[0, 1], [1, 2], [2, 3]]


@pytest.mark.parametrize("rho", ["auto", "bic"])
def test_debiased_intervals_cover_edges_and_non_edges(rho):
    covered = []
    for seed in range(30):
        truth = simulate.random(30, signs="mixed", seed=seed)
        table = sparsecov.select(10 * truth.sample(400, seed + 100), rho).inference()
        real = truth.precision[table.source, table.target] / 100
        inside = (table.lower <= real) & (real <= table.upper)
        covered.append([inside[real != 0].mean(), inside[real == 0].mean()])
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)


def test_p_values_are_adjusted_over_all_pairs(marks):
    table = sparsecov.select(marks).inference(adjust="bonferroni")
    assert len(table) == 10 and table.selected.sum() == 6
    np.testing.assert_allclose(table.p_adjusted, (10 * table.p_value).clip(upper=1))
    with pytest.raises(sparsecov.InputError, match="fdr_bh"):
        sparsecov.select(marks).inference(adjust="best")


def test_what_needs_n_says_so():
    with pytest.raises(sparsecov.InputError, match="number of observations"):
        sparsecov.solve(np.eye(2), 0.1).inference()
    with pytest.raises(sparsecov.InputError, match="singular"):
        sparsecov.select(simulate.chain(9).sample(5), 0.5).deviance_test()


def test_a_pickle_without_a_record_still_describes_itself(marks):
    """That is how sparsecov 0.3 pickled a fit, as within one of scikit-learn's estimators."""
    fit = sparsecov.select(marks)
    del fit._details.__dict__["record"]
    assert "6 of 10 pairs" in pickle.loads(pickle.dumps(fit)).summary()
