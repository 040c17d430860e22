import numpy as np
import pytest

import sparsecov
from sparsecov import simulate


@pytest.mark.parametrize(
    ("family", "edges", "slack"),
    [
        ("chain", 99, 0),
        ("band", 197, 0),
        ("hub", 90, 0),
        ("grid", 180, 0),
        ("scale_free", 99, 0),
        ("random", 150, 30),
        ("cluster", 285, 40),
    ],
)
def test_each_family_has_its_edges_and_unit_variances(family, edges, slack):
    truth = getattr(simulate, family)(100, signs="mixed", strength=(0.2, 0.4))
    assert abs(truth.adjacency.sum() // 2 - edges) <= slack
    assert set(np.sign(truth.precision[truth.adjacency])) == {-1, 1}
    np.testing.assert_allclose(truth.precision @ truth.covariance, np.eye(100), atol=1e-12)
    np.testing.assert_allclose(truth.covariance.diagonal(), 1)


def test_samples_follow_the_seed_and_the_covariance():
    truth = simulate.hub(10)
    assert np.array_equal(truth.sample(5, seed=3), truth.sample(5, seed=3))
    np.testing.assert_allclose(np.cov(truth.sample(100_000).T), truth.covariance, atol=0.02)


def test_the_papers_instances_have_their_stated_properties():
    assert np.linalg.eigvalsh(simulate.lu(200).S)[0] == pytest.approx(1e-4)
    truth = simulate.dalal_rajaratnam(200, 40, 0.15).truth
    assert np.linalg.eigvalsh(truth.precision)[0] == pytest.approx(1)
    assert truth.adjacency.mean() == pytest.approx(0.15, abs=0.01)
    assert simulate.wang_sun_toh(500, 1000).zeros.sum() / 2 == pytest.approx(112_172, rel=0.01)
    noisy = simulate.bhatnagar_chauhan()
    assert 0.09 < np.abs(noisy.S - noisy.truth.covariance).max() <= 0.1


def test_the_bundled_data_are_their_sources(r):
    from sklearn.datasets import load_breast_cancer

    assert np.array_equal(sparsecov.datasets.breast_cancer(), load_breast_cancer().data)
    theirs = r("function() { utils::data(marks, package = 'ggm'); marks }")
    assert sparsecov.datasets.marks().astype(float).equals(theirs)
