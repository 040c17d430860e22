"""Predictions, against the textbook formulas in terms of the covariance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparsecov
from sparsecov._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
FITS = {
    "default": sparsecov.select,
    "em": lambda rows: sparsecov.select(rows, "bic", missing="em", standardize=False),
    "latent": lambda rows: sparsecov.select_latent(rows, 0.1, 1),
}


@pytest.fixture
def gappy(table):
    rows = (table * [1, 10, 0.1, 2, 3, 4] + 5).mask(np.random.default_rng(0).random((120, 6)) < 0.2)
    rows.iloc[3] = np.nan
    return rows


@pytest.mark.parametrize("kind", FITS)
def test_each_cell_and_row_is_as_the_covariance_says(gappy, kind):
    fit = FITS[kind](gappy)
    mean, W = fit.mean.to_numpy(), fit.covariance.to_numpy()
    predicted, scores = fit.predict(gappy).to_numpy(), fit.score_samples(gappy)
    for k, row in enumerate(gappy.to_numpy()[:30]):
        seen = np.flatnonzero(~np.isnan(row))
        for j in range(6):
            rest = seen[seen != j]
            shift = W[j, rest] @ np.linalg.solve(W[np.ix_(rest, rest)], (row - mean)[rest])
            assert predicted[k, j] == pytest.approx(mean[j] + shift)
        if len(seen):
            normal = stats.multivariate_normal(mean[seen], W[np.ix_(seen, seen)])
            assert scores[k] == pytest.approx(normal.logpdf(row[seen]))
    assert scores[3] == pytest.approx(0, abs=1e-9)


def test_impute_changes_only_the_gaps_and_keeps_other_columns(gappy):
    fit, rows = sparsecov.select(gappy), gappy.assign(name="x").iloc[:, ::-1]
    filled = fit.impute(rows)
    assert list(filled) == list(rows) and rows.isna().any(axis=None)
    pd.testing.assert_frame_equal(filled[list(gappy)], gappy.fillna(fit.predict(gappy)))


def test_an_array_with_a_constant_column_is_matched_by_position(gappy):
    rows = np.insert(gappy.to_numpy(), 2, 7.0, axis=1)
    fit = sparsecov.select(rows)
    assert fit.predict(rows) == pytest.approx(sparsecov.select(gappy).predict(gappy).to_numpy())
    assert (fit.impute(rows)[:, 2] == 7).all() and fit.predict(rows[0]).shape == (1, 6)


def test_answers_in_words_are_read_on_the_fits_levels(table, tmp_path):
    words = ["never", "sometimes", "often"]
    rows = table.assign(a=pd.qcut(table.a, 3, words))
    sparsecov.select(rows).save(tmp_path / "fit")
    fit, some = sparsecov.load(tmp_path / "fit"), rows[rows.a != "never"]
    expected = fit.predict(some.assign(a=some.a.cat.codes + 1))
    for column in (some.a.cat.remove_unused_categories(), some.a.astype(str)):
        pd.testing.assert_frame_equal(fit.predict(some.assign(a=column)), expected)
    with pytest.raises(sparsecov.InputError, match="'always'"):
        fit.predict(some.assign(a="always"))


def test_a_wide_fit_predicts_from_its_sparse_precision():
    rows = np.random.default_rng(0).standard_normal((60, 2100))
    rows[:, 1] += 3 * rows[:, 0]
    fit, new = sparsecov.select(rows, 0.7), rows.copy()
    new[:, 1] = np.nan
    assert np.corrcoef(fit.impute(new)[:, 1], rows[:, 1])[0, 1] > 0.9
    assert fit.score_samples(rows).sum() == pytest.approx(fit.log_likelihood)


def test_what_cannot_be_predicted_says_why(table):
    fit = sparsecov.select(table)
    for rows, words in (
        (table.drop(columns="c"), "no column 'c'"),
        (table.to_numpy()[:, :4], "4 columns"),
        (table.assign(b=np.inf), "infinite"),
        (table.assign(b="word"), "holds labels"),
    ):
        with pytest.raises(sparsecov.InputError, match=words):
            fit.predict(rows)
    with pytest.raises(sparsecov.InputError, match="no means"):
        sparsecov.solve(table.corr(), 0.1).predict(table)
    with pytest.warns(sparsecov.DataWarning, match="adjusted for covariates"):
        sparsecov.select(table, covariates="a").predict(table)


def test_the_shell_applies_a_saved_fit(gappy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = gappy.dropna(how="all").reset_index(drop=True)
    rows.to_csv("t.csv", index=False)
    (fit := sparsecov.select(rows)).save("fit.sparsecov")
    assert main(["predict", "fit.sparsecov", "t.csv", "--impute", "--score", "--out", "o"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("o/predicted.csv"), fit.predict(rows))
    pd.testing.assert_frame_equal(pd.read_csv("o/imputed.csv"), fit.impute(rows))
    pd.testing.assert_series_equal(
        pd.read_csv("o/log_density.csv").log_density, fit.score_samples(rows)
    )
