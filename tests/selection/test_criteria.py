import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import KFold, TimeSeriesSplit

import sparsecov
from sparsecov import simulate


def usual_grid(rows):
    top = np.abs(np.corrcoef(np.asarray(rows).T) - np.eye(rows.shape[1])).max()
    return np.geomspace(top, top / 100, 100)


def test_the_t_test_rule(marks):
    assert round(sparsecov.select(marks, "ttest").rho, 6) == 0.209603
    t, largest = stats.t.isf(0.01 / 10 / 2, 86), marks.std(ddof=0).nlargest(2).prod()
    fit = sparsecov.select(marks, sparsecov.TTest(0.01, "bonferroni"), standardize=False)
    assert fit.rho == pytest.approx(t * largest / np.sqrt(86 + t * t))


@pytest.mark.parametrize(
    ("name", "rho", "edges"), [("ebic", 0.036589, 158), ("bic", 0.020938, 199)]
)
def test_information_criteria_on_the_personality_items(r, bfi, name, rho, edges):
    network = r(
        "function(S, n, gamma) suppressWarnings(qgraph::EBICglasso(S, n, gamma, verbose = FALSE))",
        np.corrcoef(bfi.dropna().T),
        len(bfi.dropna()),
        0.5 if name == "ebic" else 0.0,
    )
    assert np.count_nonzero(np.triu(network, 1)) == edges
    fit = sparsecov.select(bfi.dropna(), name, rhos=usual_grid(bfi.dropna()))
    assert (round(fit.rho, 6), len(fit.edges), len(fit.scores)) == (rho, edges, 100)


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
def test_bic_converges_on_all_the_stocks(stocks):
    assert sparsecov.select(stocks, "bic").converged


@pytest.mark.parametrize(
    ("criterion", "price"),
    [("aic", 2), ("bic", np.log(120)), (sparsecov.EBIC(0.3), np.log(120) + 1.2 * np.log(6))],
)
@pytest.mark.parametrize("refit", [False, True])
def test_scores_are_the_textbook_formulas(table, criterion, price, refit):
    data = table / table.std(ddof=0)
    fit = sparsecov.select(data, criterion, refit=refit)
    X = fit.precision.to_numpy()
    expected = 120 * (np.sum(data.corr().to_numpy() * X) - np.linalg.slogdet(X)[1]) + price * len(
        fit.edges
    )
    assert fit.scores.score.min() == pytest.approx(expected)
    assert fit.scores.rho.is_monotonic_decreasing


@pytest.mark.parametrize("family", ["chain", "band", "hub", "random", "cluster", "scale_free"])
@pytest.mark.parametrize("n", [60, 150, 1000])
@pytest.mark.parametrize("name", ["bic", "ebic"])
def test_the_default_search_does_as_well_as_the_usual_grid(family, n, name):
    rows = getattr(simulate, family)(40, seed=n).sample(n, seed=1)
    searched = sparsecov.select(rows, name, tol=1e-13)
    whole = sparsecov.select(rows, name, rhos=usual_grid(rows), tol=1e-13)
    assert searched.scores.score.min() <= whole.scores.score.min() + 0.01
    assert len(searched.scores) < 60


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
def test_the_search_goes_below_the_usual_grid_if_the_best_is_there():
    data = sparsecov.datasets.breast_cancer()
    fit = sparsecov.select(data, "bic")
    assert fit.scores.rho.min() < fit.rho < usual_grid(data)[-1]


@pytest.mark.parametrize("splitter", [KFold(4), TimeSeriesSplit(3)])
def test_cv_takes_centre_and_scale_from_the_training_rows(table, splitter):
    rows = table.to_numpy() + np.linspace(0, 1, 120)[:, None]
    losses = []
    for train, test in splitter.split(rows):
        X = sparsecov.solve(
            np.corrcoef(rows[train].T), 0.1, penalize_diagonal=False, tol=1e-13
        ).precision
        Z = (rows[test] - rows[train].mean(axis=0)) / rows[train].std(axis=0)
        losses += list(np.sum(Z @ X * Z, axis=1) - np.linalg.slogdet(X)[1])
    fit = sparsecov.select(rows, sparsecov.CV(splitter), rhos=[0.1], tol=1e-13)
    assert fit.scores.score[0] == pytest.approx(np.mean(losses), abs=1e-5)


def test_cv_finds_the_best_of_the_usual_grid_and_one_se_is_sparser():
    rows = simulate.random(30).sample(100)
    fit, whole = sparsecov.select(rows, "cv"), sparsecov.select(rows, "cv", rhos=usual_grid(rows))
    assert fit.rho == pytest.approx(whole.rho)
    assert sparsecov.select(rows, sparsecov.CV(one_se=True)).rho > fit.rho
    assert not sparsecov.select(rows, "cv", seed=1).scores.equals(fit.scores)


def test_stars_takes_the_densest_graph_before_the_first_unstable_one():
    truth = simulate.chain(30)
    fit = sparsecov.select(truth.sample(400), "stars")
    scores = fit.scores
    assert (
        scores.score[scores.rho >= fit.rho].max()
        <= 0.05
        < scores.score[scores.rho < fit.rho].iloc[0]
    )
    assert sparsecov.edge_recovery(fit, truth).recall == 1


def test_stars_is_near_huges(r):
    rows = simulate.hub(40).sample(300)
    rhos = np.geomspace(0.4, 0.18, 4)
    code = """function(x, rhos) {
      set.seed(1)
      # huge calls the garbage collector at every step, which would take most of a minute here.
      quiet <- list2env(list(gc = function(...) NULL), parent = asNamespace("huge"))
      for (name in c("huge", "huge.glasso", "huge.select")) {
        quiet[[name]] <- `environment<-`(get(name, quiet), quiet)
      }
      path <- quiet$huge(x, lambda = rhos, method = "glasso", verbose = FALSE)
      quiet$huge.select(path, "stars", verbose = FALSE)$variability
    }"""
    ours = sparsecov.select(rows, "stars", rhos=rhos, penalize_diagonal=True).scores.score
    np.testing.assert_allclose(2 * ours, r(code, rows, rhos), atol=0.015)


@pytest.mark.parametrize("share", [0, 0.03, 0.2, 0.7])
def test_density_gives_its_share_of_edges(share):
    fit = sparsecov.select(simulate.random(50).sample(80), sparsecov.Density(share))
    assert abs(len(fit.edges) - share * 1225) <= 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: sparsecov.EBIC(-1),
        lambda: sparsecov.CV(1),
        lambda: sparsecov.CV("five"),
        lambda: sparsecov.TTest(0),
        lambda: sparsecov.TTest(correction="holm"),
        lambda: sparsecov.StARS(subsamples=1),
        lambda: sparsecov.Density(3),
    ],
)
def test_a_criterion_checks_its_settings(make):
    with pytest.raises(sparsecov.InputError, match="must be"):
        make()
