import numpy as np
import pytest
from sklearn.covariance import GraphicalLasso
from sklearn.model_selection import GridSearchCV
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


def test_a_constant_feature_is_an_error_since_it_cannot_be_left_out(table):
    with pytest.raises(sparsecov.InputError, match="'g' is constant"):
        SparseCovariance().fit(table.assign(g=1.0))
