import itertools

import numpy as np
import pytest
from scipy import stats

import sparsecov
from sparsecov import simulate


def test_it_finds_the_butterfly_and_says_how(marks):
    fit = sparsecov.select(marks)
    assert len(fit.edges) == 6
    assert not fit.precision.loc[["mechanics", "vectors"], ["analysis", "statistics"]].any(
        axis=None
    )
    assert fit.method == "thresholded adaptive graphical lasso" and fit.method in fit.summary()


def test_it_recovers_graphs_far_better_than_bic():
    f1, kl, kl_of_bic = [], [], []
    families = (simulate.chain, simulate.random, simulate.hub, simulate.band)
    for family, n, seed in itertools.product(families, (150, 400), (7000, 7001)):
        truth = family(100, seed=seed)
        rows = truth.sample(n, seed + 500)
        fit = sparsecov.select(rows)
        f1.append(sparsecov.edge_recovery(fit, truth).f1)
        kl.append(sparsecov.kl_loss(fit, truth))
        kl_of_bic.append(sparsecov.kl_loss(sparsecov.select(rows, "bic"), truth))
    assert np.mean(f1) >= 0.9 and np.mean(kl) <= np.mean(kl_of_bic) / 2


def test_noise_seldom_gives_an_edge():
    draw = np.random.default_rng(0)
    assert (
        np.mean([sparsecov.select(draw.standard_normal((200, 50))).edges.empty for _ in range(60)])
        >= 0.85
    )


def test_much_data_give_the_exact_graph_with_mixed_signs():
    truth = simulate.grid(25, strength=(0.15, 0.5), signs="mixed")
    assert sparsecov.edge_recovery(sparsecov.select(truth.sample(20_000)), truth).f1 == 1


def test_identical_columns_are_joined_and_distort_nothing_else(table):
    with pytest.warns(sparsecov.DataWarning, match="duplicates"):
        fit = sparsecov.select(table.assign(copy=table.a))
    assert fit.edges.loc[0, ["source", "target"]].tolist() == ["a", "copy"]
    assert set(fit.edges.source + fit.edges.target) == {"acopy", "ab", "bc", "cd", "de", "ef"}


def by_the_formulas(S, n, fit, gamma=0.15, power=1.5, threshold=1.0):
    """The four stages from `solve`, with each criterion's rho from a plain search of the grid."""
    p, off = len(S), ~np.eye(len(S), dtype=bool)

    def solved(R):
        return sparsecov.solve(S, np.where(off, R, 0), penalize_diagonal=False, tol=1e-11)

    def sizes(R):
        return np.abs(solved(R).partial_correlation)

    def score(R, gamma):
        X = solved(R).precision
        edges = np.count_nonzero(X[off]) / 2
        return n * (np.sum(S * X) - np.linalg.slogdet(X)[1]) + edges * np.log(n * p ** (4 * gamma))

    rho = min(2 ** (np.arange(-4, 7) / 2) / n**0.5, key=lambda rho: score(rho, 0))
    pilot = np.mean([sizes(times * rho) for times in (0.5, 1, 2)], axis=0)
    with np.errstate(divide="ignore"):
        weights = (pilot * n**0.5) ** -power
    scores = [score(rho * weights, gamma) for rho in fit.scores.rho]
    np.testing.assert_allclose(fit.scores.score, scores, atol=0.05)
    R = fit.scores.rho[np.argmin(scores)] * weights
    return solved(np.where(sizes(R) * n**0.5 >= threshold, R, np.inf)).precision


@pytest.mark.parametrize("settings", [{}, {"gamma": 0.5, "power": 1, "threshold": 2}], ids=str)
def test_it_is_the_estimator_of_the_manual(settings):
    rows = simulate.random(20, seed=2).sample(300, 2)
    S = np.corrcoef(rows.T)
    fit = sparsecov.select(cov=S, n=300, rho=sparsecov.Auto(**settings))
    np.testing.assert_allclose(fit.precision, by_the_formulas(S, 300, fit, **settings), atol=1e-3)


@pytest.mark.parametrize("n", [60, 3000])
def test_gaussian_rows_get_the_estimator_of_the_manual(n):
    rows = simulate.random(12, seed=2).sample(n, 2)
    fit, spread = sparsecov.select(rows), rows.std(axis=0)
    expected = by_the_formulas(np.corrcoef(rows.T), n, fit) / np.outer(spread, spread)
    assert len(fit.edges) > 0
    np.testing.assert_allclose(fit.precision, expected, atol=1e-3)


def test_skewed_rows_get_the_manuals_normal_scores():
    rows = np.exp(simulate.random(12, seed=2).sample(300, 2)).round(1)
    scores = stats.norm.ppf(stats.rankdata(rows, axis=0) / 301)
    S = sparsecov.select(rows).sample_covariance
    spread = np.sqrt(S.diagonal())
    np.testing.assert_allclose(S / np.outer(spread, spread), np.corrcoef(scores.T), atol=1e-12)


def test_one_method_serves_every_sample_and_constraint(table):
    noise = np.random.default_rng(0).standard_normal((120, 6))
    fits = [sparsecov.select(noise)] + [
        sparsecov.select(table, **options)
        for options in (
            {"weights": 1 + np.eye(6)},
            {"zeros": [("a", "b")]},
            {"equal_edges": [[("a", "b"), ("c", "d")]]},
            {"eig_bounds": (0.5, 2)},
            {"cov_bounds": (None, np.where(np.eye(6), np.inf, 0.2))},
            {"transform": (np.eye(6)[:, :2], np.eye(6)[:, 2:4], 0.1)},
        )
    ]
    assert {fit.method for fit in fits} == {"thresholded adaptive graphical lasso"}
    assert all(fit.converged for fit in fits) and fits[0].edges.empty
    assert all(4 <= len(fit.edges) <= 8 for fit in fits[1:])
    assert fits[2].precision.a.b == 0 and fits[3].precision.a.b == pytest.approx(
        fits[3].precision.c.d
    )
    assert np.triu(fits[5].covariance, 1).max() <= 0.2 + 1e-3


def test_a_pair_of_weight_zero_stays_and_one_of_infinite_weight_goes(table):
    weights = np.ones((6, 6))
    weights[0, 5] = weights[5, 0] = 0
    weights[1, 2] = weights[2, 1] = np.inf
    X = sparsecov.select(table, weights=weights).precision
    assert X.a.f != 0 and X.b.c == 0


def test_units_change_nothing_even_without_standardising(table):
    scaled = sparsecov.select(table * 10.0 ** np.arange(6), standardize=False)
    expected = sparsecov.select(table).partial_correlation
    np.testing.assert_allclose(scaled.partial_correlation, expected, atol=1e-3)


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize("shape", [(4000, 8), (60, 130)])
def test_the_order_of_rows_and_columns_changes_nothing(shape):
    rows = np.exp(simulate.chain(shape[1]).sample(shape[0], 1) / 3)
    other = sparsecov.select(rows[rows[:, 0].argsort(), ::-1]).partial_correlation[::-1, ::-1]
    np.testing.assert_allclose(sparsecov.select(rows).partial_correlation, other, atol=1e-3)


def test_every_kind_of_fit_names_its_method_and_keeps_it_when_saved(table, tmp_path):
    halves = [table[:60], table[60:]]
    fits = {
        "graphical lasso": sparsecov.solve(table.cov(), 0.1),
        "adaptive graphical lasso, refitted by maximum likelihood": sparsecov.select(
            table, "bic", adaptive=True, refit=True
        ),
        "thresholded adaptive latent-variable graphical lasso": sparsecov.select_latent(table),
        "joint graphical lasso with a fused penalty": sparsecov.select_joint(halves, rho="bic"),
    }
    for method, fit in fits.items():
        fit.save(tmp_path / "fit")
        assert sparsecov.load(tmp_path / "fit").method == fit.method == method


@pytest.mark.parametrize("setting", ["gamma", "power", "threshold"])
def test_a_negative_setting_is_refused(setting):
    with pytest.raises(sparsecov.InputError, match=setting):
        sparsecov.Auto(**{setting: -1})


def test_a_wide_table_gets_its_graph():
    truth = simulate.chain(1600, strength=0.4)
    fit = sparsecov.select(truth.sample(300, 1))
    assert fit.converged and sparsecov.edge_recovery(fit, truth).f1 > 0.97


def test_draws_of_noise_are_empty_and_those_of_sorted_classes_are_like_the_fit():
    from sklearn.datasets import load_wine

    noise = np.random.default_rng(0).standard_normal((200, 50))
    assert sparsecov.bootstrap(noise, draws=20).edges.frequency.sum() < 3
    drawn = sparsecov.bootstrap(load_wine().data, draws=20)
    assert drawn.edges.frequency.sum() == pytest.approx(len(drawn.fit.edges), rel=0.25)
