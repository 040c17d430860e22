import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_valid

import sparsecov

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
CORRELATIONS = ["pearson", "spearman", "npn", "skeptic", "polychoric"]


def correlations(data, **options):
    S = np.asarray(sparsecov.select(data, 1.0, **options).sample_covariance)
    return S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))


@pytest.fixture
def gappy(table):
    return table.round(1).mask(np.random.default_rng(0).random(table.shape) < 0.15)


@pytest.mark.parametrize("missing", ["pairwise", "drop", "em"])
@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_the_personality_items_run_as_they_are(bfi, missing, correlation):
    fit = sparsecov.select(bfi, "ebic", missing=missing, correlation=correlation)
    assert_valid(fit)
    assert fit.converged and fit.edges.loc[0, ["source", "target"]].tolist() == ["N1", "N2"]
    assert any("508 missing" in note for note in fit.notes)


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_pairwise_correlations_are_rs(r, bfi, method):
    expected = r(
        "function(x, method) stats::cor(x, use = 'pairwise', method = method)", bfi, method
    )
    np.testing.assert_allclose(correlations(bfi, correlation=method), expected, atol=1e-12)


def test_polychoric_and_polyserial_correlations_are_qgraphs(r, bfi):
    draw = np.random.default_rng(0)
    mixed = bfi.iloc[:, :8].assign(
        score=bfi.A2 + draw.standard_normal(2800), yes=(bfi.A3 > 4) * 1.0 + 0 * bfi.A3
    )
    for data in (bfi, mixed.drop(columns="A3")):
        expected = r("function(x) suppressWarnings(qgraph::cor_auto(x, verbose = FALSE))", data)
        np.testing.assert_allclose(
            correlations(data, correlation="polychoric"), expected, atol=1e-3
        )


def test_polychoric_recovers_the_latent_correlation_of_ordered_categories():
    latent = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 20_000)
    levels = ["never", "seldom", "often"]
    data = pd.DataFrame({k: pd.cut(latent[:, k], [-9, 0, 1, 9], labels=levels) for k in (0, 1)})
    assert correlations(data, correlation="polychoric")[0, 1] == pytest.approx(0.7, abs=0.015)


def test_skeptic_and_normal_scores_match_scipy(table, gappy):
    expected = np.sin(np.pi / 2 * gappy.corr("kendall"))
    np.testing.assert_allclose(correlations(gappy, correlation="skeptic"), expected, atol=1e-12)
    scores = stats.norm.ppf(stats.rankdata(table, axis=0) / 121)
    np.testing.assert_allclose(
        correlations(np.exp(table), correlation="npn"), np.corrcoef(scores.T), atol=1e-12
    )


def test_each_way_with_missing_values_has_its_n(gappy):
    counts = gappy.notna().T.astype(int) @ gappy.notna().astype(int)
    assert sparsecov.select(gappy, 0.1).n == round(counts.to_numpy()[np.triu_indices(6, 1)].mean())
    assert sparsecov.select(gappy, 0.1, missing="drop").n == len(gappy.dropna())
    assert sparsecov.select(gappy, 0.1, missing="em").n == 120
    with pytest.raises(sparsecov.InputError, match=r"missing values in 'a'.*pairwise"):
        sparsecov.select(gappy, missing="raise")


@pytest.mark.parametrize("missing", ["pairwise", "drop", "em"])
@pytest.mark.parametrize(
    "rho", ["auto", "bic", "aic", "cv", "stars", "ttest", sparsecov.Density(0.3)]
)
def test_missing_values_work_with_every_criterion(gappy, missing, rho):
    fit = sparsecov.select(gappy, rho, missing=missing)
    assert fit.converged
    assert_valid(fit)


@pytest.mark.parametrize("correlation", CORRELATIONS[1:])
def test_cross_validation_works_with_every_correlation(gappy, correlation):
    edges = sparsecov.select(gappy.round(), "cv", correlation=correlation).edges.head(5)
    assert set(edges.source + edges.target) == {"ab", "bc", "cd", "de", "ef"}


def test_em_gives_andersons_closed_form_for_a_monotone_pattern(table):
    x, seen = table.a, table.a < 0.5
    data = pd.DataFrame({"x": x, "y": table.b.where(seen)})
    slope, intercept = np.polyfit(x[seen], table.b[seen], 1)
    residuals = table.b[seen] - slope * x[seen] - intercept
    v = x.var(ddof=0)
    fit = sparsecov.select(data, 0, missing="em", tol=1e-12)
    expected = [[v, slope * v], [slope * v, residuals.var(ddof=0) + slope**2 * v]]
    np.testing.assert_allclose(fit.covariance, expected, atol=1e-5)
    likelihood = stats.norm.logpdf(x, x.mean(), v**0.5).sum()
    likelihood += stats.norm.logpdf(residuals, 0, residuals.std(ddof=0)).sum()
    assert fit.log_likelihood == pytest.approx(likelihood)


@pytest.mark.parametrize(
    "options", [{}, {"missing": "em"}, *({"correlation": c} for c in CORRELATIONS[1:])]
)
@pytest.mark.parametrize("rho", ["auto", "bic", "cv"])
def test_a_pair_never_observed_together_is_named_and_gets_no_edge(table, options, rho):
    data = table.assign(a=table.a.where(table.index < 60), b=table.b.where(table.index >= 60))
    fit = sparsecov.select(data, rho, **options)
    assert fit.precision.loc["a", "b"] == 0 and fit.converged
    assert any("never observed together" in note and "('a', 'b')" in note for note in fit.notes)


def test_an_indefinite_matrix_is_repaired_only_if_it_must_be():
    S = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    assert sparsecov.select(cov=S, rho=0.5).notes == []
    for rho in (0.1, "bic", "auto"):
        fit = sparsecov.select(cov=S, n=100, rho=rho)
        np.testing.assert_allclose(
            np.abs(fit.sample_covariance[np.triu_indices(3, 1)]), 0.5, atol=1e-3
        )
        assert "indefinite" in fit.notes[0] and "at most 0.4 in any" in fit.notes[0]


@pytest.mark.parametrize("rho", ["auto", "bic", "cv", "stars"])
def test_very_gappy_data_get_a_fit(rho):
    rows = sparsecov.simulate.band(15).sample(40)
    rows[np.random.default_rng(1).random(rows.shape) < 0.45] = np.nan
    assert np.linalg.eigvalsh(pd.DataFrame(rows).corr())[0] < -0.1
    fit = sparsecov.select(rows, rho)
    assert fit.converged
    assert_valid(fit)
