"""covariates, row_weights, lags, ordinal, and the robust and clr correlations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.tsa.ar_model import AutoReg
from support import assert_valid, chain

import sparsecov
from sparsecov._data.rows.resampling import ResamplingScheme

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
DRAW = np.random.default_rng(0)
ITEMS = pd.DataFrame(chain(240, 5), columns=list("abcde"))
OTHERS = pd.DataFrame(
    {
        "age": DRAW.normal(40, 9, 240),
        "arm": DRAW.choice(list("xyz"), 240),
        "site": np.arange(240) // 20,
    }
)
GAPS = DRAW.random(ITEMS.shape) < 0.1
WEIGHTS = DRAW.integers(1, 4, 240)


def S(data, **options):
    return np.asarray(sparsecov.select(data, 1.0, **options).sample_covariance)


def unit(matrix):
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


@pytest.mark.parametrize("gappy", [False, True])
def test_covariates_leave_the_residuals_of_least_squares(gappy):
    table = pd.concat(
        [ITEMS.add(OTHERS.age / 9 + OTHERS.site % 3, axis=0).mask(GAPS & gappy), OTHERS], axis=1
    )
    residuals = pd.DataFrame(
        {y: smf.ols(f"{y} ~ age + arm + C(site)", table).fit().resid for y in ITEMS}
    )
    fit = sparsecov.select(table, 0.1, covariates=["age", "arm", "site"])
    np.testing.assert_allclose(unit(fit.sample_covariance.to_numpy()), residuals.corr(), atol=1e-12)
    assert fit.variables == list("abcde") and "site (12 groups)" in fit.summary()
    assert gappy or fit.n == 240 - 1 - 2 - 11


def test_covariates_come_as_names_positions_frames_or_arrays():
    table = ITEMS.assign(age=OTHERS.age)
    expected = S(table, covariates="age")
    for data, given in [
        (table, [5]),
        (table.to_numpy(), 5),
        (table, table[["age"]]),
        (ITEMS, OTHERS.age.sample(frac=1, random_state=0)),
        (ITEMS, OTHERS.age.to_numpy()),
        (ITEMS, OTHERS.age.tolist()),
        (ITEMS, {"age": OTHERS.age}),
    ]:
        np.testing.assert_allclose(S(data, covariates=given), expected)
    waves = ITEMS.assign(wave=OTHERS.site)
    assert sparsecov.select(waves, 0.1, covariates="factor(wave)").n == 229
    assert sparsecov.select(waves, 0.1, covariates="wave").n == 239


def test_a_row_without_its_covariate_and_a_column_that_is_one_are_named():
    table = ITEMS.assign(age=OTHERS.age.mask(OTHERS.index < 7), months=12 * OTHERS.age)
    notes = " ".join(sparsecov.select(table, 0.1, covariates="age").notes)
    assert "Dropped 7 of 240 rows for a missing 'age'" in notes and "'months': explained" in notes


@pytest.mark.parametrize("correlation", ["polychoric", "npn", "spearman", "skeptic", "robust"])
def test_every_correlation_is_freed_of_a_covariate_and_of_lags(correlation):
    draw = np.random.default_rng(1)
    latent, shift = chain(6000, 3, 1), draw.standard_normal(6000)
    series = latent.copy()
    for t in range(1, 6000):
        series[t] += [0.7, -0.3, 0.5] * series[t - 1]
    for rows, options in ((latent + shift[:, None], {"covariates": shift}), (series, {"lags": 1})):
        rows = np.digitize(rows, [-1, 0, 1]) if correlation == "polychoric" else rows
        found = unit(S(rows, correlation=correlation, **options))
        np.testing.assert_allclose(found[0, 1:], [0.5, 0.25], atol=0.05)


def test_lags_leave_the_residuals_of_each_autoregression():
    series = ITEMS.rolling(3, min_periods=1).sum()
    residuals = pd.DataFrame({y: AutoReg(series[y], 2).fit().resid for y in series})
    np.testing.assert_allclose(S(series, lags=2), residuals.cov(ddof=0), atol=1e-12)


def test_lags_do_not_reach_across_subjects_or_gaps():
    assert sparsecov.select(ITEMS, 0.1, lags=1, covariates=OTHERS[["site"]]).n == 240 - 12 - 11 - 1
    gap = ITEMS.mask(pd.Series(ITEMS.index == 100), axis=0)
    assert sparsecov.select(gap, 0.1, lags=1).n == 240 - 1 - 2 - 1


@pytest.mark.parametrize("correlation", ["pearson", "spearman", "skeptic", "polychoric"])
@pytest.mark.parametrize("missing", ["complete", "pairwise", "em"])
def test_a_whole_weight_counts_as_so_many_copies(correlation, missing):
    table = ITEMS.round().clip(-2, 2).mask(GAPS & (missing != "complete"))
    options = {"correlation": correlation, "missing": missing.replace("complete", "pairwise")}
    np.testing.assert_allclose(
        S(table.assign(w=WEIGHTS), row_weights="w", **options),
        S(table.loc[table.index.repeat(WEIGHTS)], **options),
        atol=1e-7,
    )


def test_weights_have_kishs_effective_n_and_no_scale():
    fit = sparsecov.select(ITEMS, "bic", row_weights=1e6 * WEIGHTS)
    assert fit.n == round(WEIGHTS.sum() ** 2 / (WEIGHTS**2).sum())
    assert fit.rho == pytest.approx(sparsecov.select(ITEMS, "bic", row_weights=WEIGHTS).rho)


def test_ordinal_columns_are_found_or_named_whatever_their_codes():
    items = ITEMS.round().clip(-2, 2)
    expected = unit(S(items, correlation="polychoric"))
    np.testing.assert_allclose(
        unit(S((items - items.mean()) / items.std(), correlation="polychoric")), expected
    )
    fine = (3 * ITEMS).round()
    cubes = unit(S(fine**3, ordinal=True))
    np.testing.assert_allclose(cubes, unit(S(fine, ordinal=list("abcde"))), atol=1e-7)
    np.testing.assert_allclose(unit(S(fine, ordinal=["a"]))[1:, 1:], fine.corr().iloc[1:, 1:])
    assert "No column is ordinal" in sparsecov.select(fine, 0.1, correlation="polychoric").notes[0]


def test_robust_correlations_ignore_outlying_rows_and_cost_little_without_them():
    rows = chain(2000, 6)
    clean = np.cov(rows.T, bias=True)
    np.testing.assert_allclose(S(rows, correlation="robust"), clean, atol=0.04)
    rows[:60] = 30 + np.random.default_rng(0).standard_normal((60, 6))
    np.testing.assert_allclose(unit(S(rows, correlation="robust")), unit(clean), atol=0.08)


NEW = {
    "robust": {"correlation": "robust"},
    "clr": {"correlation": "clr"},
    "ordinal": {"ordinal": ["a", "b"]},
    "covariates": {"covariates": OTHERS},
    "weights": {"row_weights": WEIGHTS},
    "lags": {"lags": 1},
    "all": {"ordinal": "a", "covariates": OTHERS, "row_weights": WEIGHTS, "lags": 1},
}


@pytest.mark.parametrize("option", NEW)
@pytest.mark.parametrize("missing", ["pairwise", "drop", "em"])
def test_each_option_works_with_every_criterion_and_the_bootstrap(option, missing):
    table = (4 * np.exp(ITEMS / 2)).round().mask(GAPS)
    options = NEW[option] | {"missing": missing}
    for rho in [
        "auto",
        "ebic",
        "cv",
        sparsecov.StARS(subsamples=3),
        "ttest",
        sparsecov.Density(0.4),
    ]:
        fit = sparsecov.select(table, rho, **options)
        assert_valid(fit)
        assert fit.converged and np.isfinite(fit.inference(adjust="none").p_value).all()
    assert sparsecov.bootstrap(table, draws=3, **options).draws == 3


@pytest.mark.parametrize("option", ["robust", "clr", "covariates", "weights", "lags"])
def test_a_wide_table_gives_the_s_that_is_stored_otherwise(option):
    rows = np.exp(chain(240, 1500) / 3)
    wide = sparsecov.select(rows, 0.7, **NEW[option])
    stored = sparsecov.select(rows, 0.7, weights=np.ones((1500, 1500)), **NEW[option])
    np.testing.assert_allclose(wide.sample_covariance, stored.sample_covariance, atol=1e-12)


def test_folds_and_draws_keep_many_groups_whole_and_share_out_a_few():
    draw, rows = np.random.default_rng(0), np.arange(240)
    many, few = ResamplingScheme(rows, rows % 24), ResamplingScheme(rows, rows // 80)
    for held in many.folds(4, draw):
        assert not set(rows[held] % 24) & set(rows[~held] % 24)
    assert (np.bincount(many.draw(draw) % 24) % 10 == 0).all()
    assert set(np.bincount(many.subsample(100, draw) % 24)) == {0, 10}
    assert all(np.bincount(rows[held] // 80).tolist() == [20] * 3 for held in few.folds(4, draw))
    assert np.bincount(few.draw(draw) // 80).tolist() == [80] * 3


def test_with_lags_folds_and_draws_are_stretches_of_time():
    draw, series = np.random.default_rng(0), ResamplingScheme(np.arange(240), in_time=True)
    assert [np.ptp(np.flatnonzero(held)) for held in series.folds(4, draw)] == [59] * 4
    assert np.mean(np.diff(series.draw(draw)) == 1) > 0.85
    one, other = (sparsecov.select(ITEMS, "cv", lags=1, seed=seed).scores for seed in (0, 1))
    assert one.equals(other)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": "height"}, "'height', which is not a variable"),
        ({"covariates": OTHERS[:100]}, "100 rows"),
        ({"covariates": list("abcde")}, "none is left"),
        ({"covariates": np.arange(240).astype(str).astype(object) + "x"}, "fewer than 3"),
        ({"row_weights": -WEIGHTS}, "cannot be negative"),
        ({"row_weights": ["a", "b"]}, "one column"),
        ({"lags": 200}, "lags=200"),
        ({"lags": -1}, "whole number"),
        ({"ordinal": "a"}, "over 50 distinct"),
        ({"ordinal": "a", "correlation": "npn"}, "Drop one"),
        ({"correlation": "clr"}, "negative values"),
    ],
)
def test_a_bad_option_names_the_way_out(options, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.select(ITEMS, **options)
