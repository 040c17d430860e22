"""The default and inference() on rows that are not independent and Gaussian."""

import numpy as np
import pytest
from support import chain

import sparsecov
from benchmarks import irregular

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
SEEDS = range(5000, 5008)
LEAST_F1 = {
    "none": 0.97, "tails": 0.95, "outliers": 0.9, "skew": 0.95, "series": 0.85, "lags": 0.95,
    "five": 0.9, "binary": 0.75, "missing": 0.92, "covariates": 0.95,
}  # fmt: skip


@pytest.mark.parametrize("change", LEAST_F1)
def test_the_default_finds_the_graph_and_its_tests_keep_their_level(change):
    f1, rejected = [], []
    for seed in SEEDS:
        truth = irregular.truth(seed)
        rows, options = irregular.changed(truth, change, seed)
        fit = sparsecov.select(rows, **options)
        tests = fit.inference(adjust="none")
        f1.append(sparsecov.edge_recovery(fit, truth).f1)
        rejected.append(
            (tests.p_value[truth.precision[tests.source, tests.target] == 0] < 0.05).mean()
        )
    assert np.mean(f1) >= LEAST_F1[change] and 0.03 <= np.mean(rejected) <= 0.08


@pytest.mark.parametrize("change", ["tails", "outliers"])
def test_the_robust_correlation_finds_the_graph_among_outlying_rows(change):
    f1 = []
    for seed in SEEDS:
        truth = irregular.truth(seed)
        fit = sparsecov.select(irregular.changed(truth, change, seed)[0], correlation="robust")
        f1.append(sparsecov.edge_recovery(fit, truth).f1)
    assert np.mean(f1) >= 0.95


def uneven(draw):
    rows = draw.standard_normal((1000, 15))
    rows[60:, :3] = np.nan
    return rows


def series(draw):
    rows = draw.standard_normal((200, 20))
    for t in range(1, 200):
        rows[t] = 0.8 * rows[t - 1] + 0.6 * rows[t]
    return rows


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda draw: 1.0 * (draw.random((730, 12)) < 0.1), {"correlation": "polychoric"}),
        (uneven, {}),
        (series, {"time": np.arange(200)}),
        (lambda draw: draw.poisson(draw.lognormal(-2, 1.5, (24, 60))), {}),
        (lambda draw: draw.standard_t(3, (200, 30)), {}),
        (lambda draw: draw.standard_normal((400, 20)), {"row_weights": np.geomspace(1, 50, 400)}),
    ],
    ids=["rare items", "uneven", "series", "counts", "wild cells", "weights"],
)
def test_independent_columns_seldom_get_an_edge(make, options):
    fits = [sparsecov.select(make(np.random.default_rng(seed)), **options) for seed in range(30)]
    assert np.mean([fit.edges.empty for fit in fits]) >= 0.8
    assert np.mean([len(fit.edges) for fit in fits]) < 0.5


@pytest.mark.parametrize("change", ["tails", "series", "missing", "binary"])
def test_inference_allows_for_the_rows_under_any_criterion_and_after_saving(change, tmp_path):
    rows, options = irregular.changed(irregular.truth(1, edges=False), change, 1)
    fit = sparsecov.select(rows, "ebic", **options)
    rows[:] = 0  # the fit must not look at the user's table again
    fit.save(tmp_path / "fit")
    tests = sparsecov.load(tmp_path / "fit").inference(adjust="none")
    assert 0.03 <= (tests.p_value < 0.05).mean() <= 0.08
    assert tests.equals(fit.inference(adjust="none"))


def test_a_chain_is_found_from_reads_of_any_depth():
    truth = sparsecov.simulate.chain(50)
    reads = irregular.counts(truth.sample(600, 9), 9, 2000)
    fit = sparsecov.select(reads, correlation="clr")
    assert (reads == 0).any() and sparsecov.edge_recovery(fit, truth).f1 >= 0.85
    shares = sparsecov.select(reads / reads.sum(axis=1, keepdims=True), correlation="clr")
    np.testing.assert_allclose(shares.precision, fit.precision, atol=1e-6)


def test_strongly_correlated_but_sparse_data_keep_the_tested_graph():
    rows = np.random.default_rng(0).standard_normal((100, 200))
    for j in range(1, 200):
        rows[:, j] = 0.95 * rows[:, j - 1] + 0.31 * rows[:, j]
    assert sparsecov.edge_recovery(sparsecov.select(rows), sparsecov.simulate.chain(200)).f1 > 0.95


def test_most_edges_between_stocks_join_one_sector(stocks, r):
    code = (
        "function() { data(stockdata, package = 'huge'); as.integer(factor(stockdata$info[, 2])) }"
    )
    fit, sector = sparsecov.select(stocks), np.array(r(code))
    assert np.mean(sector[fit.edges.source] == sector[fit.edges.target]) >= 0.65
    assert fit.converged


def test_a_repaired_matrix_is_not_refitted_without_a_penalty():
    S = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    assert np.linalg.cond(sparsecov.select(cov=S, n=100).precision) < 1e3


def test_a_total_score_is_joined_to_its_items_alone():
    rows = chain(300, 10)
    edges = sparsecov.select(np.c_[rows, rows[:, :4].sum(axis=1)]).edges
    assert set(edges.source[edges.target == 10]) == {0, 1, 2, 3}
    assert edges.partial_correlation.abs().max() < 0.9
