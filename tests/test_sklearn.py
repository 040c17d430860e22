import numpy as np
import pytest
from sklearn.covariance import GraphicalLasso, GraphicalLassoCV
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import sparsecov
from sparsecov.sklearn import SparseCovariance


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@parametrize_with_checks([SparseCovariance()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_replaces_graphical_lasso(table):
    ours = SparseCovariance(0.1, standardize=False, tol=1e-13).fit(table)
    theirs = GraphicalLasso(0.1, tol=1e-10, enet_tol=1e-12).fit(table)
    S = table.cov(ddof=0)
    gap = sparsecov.certify(S, 0.1, theirs.precision_, penalize_diagonal=False).gap
    assert ours.fit_.gap < gap < 1e-9  # so the difference is theirs, and of about the gap's root
    for name in ("precision_", "covariance_", "location_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=gap**0.5 * 10)
    np.testing.assert_allclose(ours.mahalanobis(table), theirs.mahalanobis(table), atol=1e-4)
    assert ours.score(table) == pytest.approx(theirs.score(table), abs=1e-5)


def test_it_works_in_a_pipeline_and_a_grid_search(table):
    pipeline = make_pipeline(StandardScaler(), SparseCovariance())
    search = GridSearchCV(pipeline, {"sparsecovariance__rho": [0.9, 0.05]}).fit(table)
    assert search.best_estimator_[-1].rho_ == 0.05


def test_a_constant_feature_gets_no_edge_and_a_small_variance(table):
    with pytest.warns(sparsecov.DataWarning, match="'g'"):
        model = SparseCovariance().fit(table.assign(g=2.0)[["a", "g", *"bcdef"]])
    others, alone = [0, *range(2, 7)], SparseCovariance().fit(table)
    assert model.precision_[np.ix_(others, others)] == pytest.approx(alone.precision_)
    assert not model.precision_[1, others].any() and model.location_[1] == 2
    assert model.covariance_[1, 1] == pytest.approx(np.median(alone.covariance_.diagonal()) / 120)
    assert model.covariance_ @ model.precision_ == pytest.approx(np.eye(7), abs=1e-8)


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
def test_discriminant_analysis_of_the_digits_is_as_good_as_with_ledoit_wolf():
    from sklearn.covariance import LedoitWolf
    from sklearn.datasets import load_digits
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    x, y = load_digits(return_X_y=True)
    ours, theirs = (
        LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=estimator)
        .fit(x[::2], y[::2])
        .score(x[1::2], y[1::2])
        for estimator in (SparseCovariance(), LedoitWolf())
    )
    assert ours > theirs - 0.02


def test_the_rows_densities_average_to_the_score(table):
    model = SparseCovariance("bic").fit(table)
    assert model.score_samples(table).mean() == pytest.approx(model.score(table))
    assert model.score_samples(table) == pytest.approx(model.fit_.score_samples(table).to_numpy())


def test_an_estimator_gives_each_kind_of_advice_once():
    walks, model = (
        np.random.default_rng(0).standard_normal((4, 200, 6)).cumsum(1),
        SparseCovariance(0.1),
    )
    with pytest.warns(sparsecov.DataWarning) as caught:
        notes = [model.fit(walk).fit_.notes for walk in walks]
    assert sum("resembles" in str(each.message) for each in caught) == 1
    assert all(any("resembles" in note for note in each) for each in notes)


def test_the_group_estimator_takes_nilearns_max_iter_and_verbose(capsys):
    from sparsecov.sklearn import GroupSparseCovariance

    series = [sparsecov.simulate.band(30).sample(40, seed) for seed in range(3)]
    with pytest.warns(sparsecov.ConvergenceWarning):
        GroupSparseCovariance(0.02, max_iter=1, verbose=1, tol=1e-12).fit(series)
    assert "NOT converged" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
def test_cross_validation_keeps_a_series_in_order_as_scikit_learn_does():
    rows = np.random.default_rng(0).standard_normal((200, 20))
    for t in range(1, 200):
        rows[t] = 0.8 * rows[t - 1] + 0.6 * rows[t]
    assert len(SparseCovariance("cv").fit(rows).fit_.edges) < 10
    assert len(SparseCovariance(cv=KFold(shuffle=True, random_state=0)).fit(rows).fit_.edges) > 100


def test_cv_results_and_assume_centered_are_scikit_learns(table):
    rows, alphas = table.to_numpy() + 0.2, [0.3, 0.1, 0.03]
    options = {"cv": 3, "assume_centered": True}
    ours = SparseCovariance("cv", rhos=alphas, standardize=False, tol=1e-12, **options).fit(rows)
    theirs = GraphicalLassoCV(alphas=alphas, tol=1e-9, enet_tol=1e-12, **options).fit(rows)
    assert ours.alpha_ == theirs.alpha_ and not ours.location_.any()
    np.testing.assert_allclose(ours.precision_, theirs.precision_, atol=1e-4)
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    for k, (train, test) in enumerate(KFold(3).split(rows)):
        fold = GraphicalLasso(0.1, tol=1e-9, enet_tol=1e-12, assume_centered=True).fit(rows[train])
        score = ours.cv_results_[f"split{k}_test_score"][1]
        assert score == pytest.approx(fold.score(rows[test]), abs=1e-4)


def subjects():
    return [sparsecov.simulate.chain(8).sample(n, seed=n) for n in (60, 90, 150)]


def test_the_group_estimator_solves_nilearns_problem():
    import cvxpy

    series = subjects()
    model = sparsecov.sklearn.GroupSparseCovariance(0.05).fit(series)
    Ss, Xs = (
        [np.cov(each.T, bias=True) for each in series],
        [cvxpy.Variable((8, 8), PSD=True) for _ in series],
    )
    i, j = np.triu_indices(8, 1)
    loss = sum(
        len(x) / 300 * (cvxpy.trace(S @ X) - cvxpy.log_det(X)) for x, S, X in zip(series, Ss, Xs)
    )
    norms = cvxpy.norm(cvxpy.vstack([X[i, j] for X in Xs]), 2, axis=0)
    cvxpy.Problem(cvxpy.Minimize(loss + 2 * 0.05 * cvxpy.sum(norms))).solve(solver="CLARABEL")
    assert model.precisions_ == pytest.approx(np.dstack([X.value for X in Xs]), abs=2e-3)
    assert model.covariances_ == pytest.approx(np.dstack(Ss))


def test_the_group_estimators_cross_validation_scores_held_out_stretches():
    from scipy.stats import multivariate_normal

    series, Group = subjects(), sparsecov.sklearn.GroupSparseCovariance
    model, total = Group(cv=3).fit(series), 0.0
    assert model.cv_alphas_.min() < model.alpha_ < model.cv_alphas_.max()
    for k in range(3):
        parts = [np.split(each, 3) for each in series]
        train = [np.vstack(each[:k] + each[k + 1 :]) for each in parts]
        found = Group(model.alpha_).fit(train).precisions_.T
        for rows, each, X in zip(train, parts, found):
            total += multivariate_normal(rows.mean(axis=0), np.linalg.inv(X)).logpdf(each[k]).sum()
    assert model.cv_scores_.max() == pytest.approx(total / 300, abs=2e-3)
    for bad, words in ((series[0], "list of two"), ([series[0], series[1][:, :3]], "Subject 1")):
        with pytest.raises(sparsecov.InputError, match=words):
            Group().fit(bad)
