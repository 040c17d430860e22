import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from support import correlation, mask

import sparsecov


def test_losses_have_their_closed_forms():
    truth = correlation(4, 30)
    assert sparsecov.l2_loss(3 * truth, truth) == pytest.approx(2 * 2 / 4)
    assert sparsecov.kl_loss(2 * truth, truth) == pytest.approx(4 * (0.5 + np.log(2) - 1) / 2)
    assert sparsecov.frobenius_loss(truth + np.diag([3, 4, 0, 0]), truth) == pytest.approx(5)
    assert sparsecov.spectral_loss(truth + np.diag([3, 4, 0, 0]), truth) == pytest.approx(4)


def test_edge_recovery_is_scikit_learns():
    found, real = mask(20, 0.2, seed=1), mask(20, 0.3, seed=1) & mask(20, 0.8, seed=2)
    pair = real[np.triu_indices(20, 1)], found[np.triu_indices(20, 1)]
    scores = (
        metrics.precision_score,
        metrics.recall_score,
        metrics.f1_score,
        metrics.matthews_corrcoef,
    )
    assert sparsecov.edge_recovery(found, real)[:4] == pytest.approx(
        [score(*pair) for score in scores]
    )


def test_a_labelled_truth_is_aligned_and_a_wrong_one_refused(marks):
    fit, order = sparsecov.select(marks, 0.5), marks.columns[::-1]
    assert sparsecov.l2_loss(fit, fit.covariance.loc[order, order]) < 1e-12
    assert sparsecov.edge_recovery(fit, fit.precision.loc[order, order]).f1 == 1
    for truth in (np.eye(4), -np.eye(5), pd.DataFrame(np.eye(5), list("abcde"), list("abcde"))):
        with pytest.raises(sparsecov.InputError, match="truth"):
            sparsecov.l2_loss(fit, truth)
