import warnings

import numpy as np
import pandas as pd
import pytest

import sparsecov
from benchmarks import irregular
from sparsecov import simulate

TRUTH = irregular.truth(3)


def caught(*arguments, **options):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        return sparsecov.select(*arguments, **options), [str(each.message) for each in found]


def faulty(change):
    if change == "reads":
        return irregular.counts(TRUTH.sample(600), 0)
    if change == "uneven":
        rows = TRUTH.sample(600)
        rows[30:, :2] = np.nan
        return rows
    return irregular.changed(TRUTH, change, 3)[0]


@pytest.mark.parametrize(
    ("change", "check", "advice", "mended"),
    [
        ("tails", "tails", "correlation='robust'", {"correlation": "robust"}),
        ("outliers", "tails", "correlation='robust'", {"correlation": "robust"}),
        ("skew", "skew", "correlation='npn'", {"correlation": "npn"}),
        ("series", "serial correlation", "lags=1", {"lags": 1}),
        ("binary", "few levels", "correlation='polychoric'", {"correlation": "polychoric"}),
        ("uneven", "pair counts", "missing='em'", {"missing": "em"}),
        ("shift", "common factor", "covariates=", {"covariates": np.arange(600) >= 300}),
        ("reads", "composition", "correlation='clr'", {"correlation": "clr"}),
    ],
)
def test_a_fault_warns_once_with_the_option_that_mends_it(change, check, advice, mended):
    fit, said = caught(faulty(change), 0.2)
    row = fit.checks.set_index("check").loc[check]
    assert not row.passed and advice in row.advice
    assert [words for words in said if "missing values" not in words] == [row.advice]
    assert [w for w in caught(faulty(change), 0.2, **mended)[1] if "missing values" not in w] == []


@pytest.mark.parametrize("family", ["chain", "random", "band", "cluster", "grid", "scale_free"])
@pytest.mark.parametrize(("p", "n"), [(2, 12), (5, 20), (30, 400), (120, 40), (20, 20_000)])
def test_clean_data_pass_every_check(family, p, n):
    for seed in range(3):
        checks = sparsecov.select(
            getattr(simulate, family)(p, seed=seed).sample(n, seed), 0.5
        ).checks
        assert list(checks) == ["check", "value", "passed", "advice"] and len(checks) == 7
        assert checks.passed.all() and not checks.advice.any()


def test_rows_sorted_by_a_score_are_not_a_time_series(marks):
    assert sparsecov.select(marks.iloc[marks.sum(axis=1).argsort()]).checks.passed.all()


def test_one_wild_cell_is_seen_in_a_large_table():
    rows = np.random.default_rng(0).standard_normal((8000, 150))
    rows[4321, 77] = 1e4
    assert not caught(rows, 0.5)[0].checks.passed.all()


@pytest.mark.parametrize("change", ["tails", "outliers", "skew"])
def test_only_the_default_adapts_and_it_says_how(change):
    rows = faulty(change)
    fit, said = caught(rows)
    assert "normal scores" in fit.summary() and "down-weighted" not in fit.summary()
    assert ["correlation='robust'" in words for words in said] == [True] * (change != "skew")
    np.testing.assert_allclose(np.diag(fit.covariance), rows.var(axis=0), rtol=1e-3)
    plain = caught(rows, "bic")[0]
    np.testing.assert_allclose(plain.sample_covariance, np.cov(rows.T, bias=True), atol=1e-10)


def test_a_covariance_matrix_has_no_checks(marks):
    assert isinstance(checks := sparsecov.select(cov=marks.cov(), n=88).checks, pd.DataFrame)
    assert checks.empty


def test_skewed_items_are_named_with_their_limit_and_polychoric_is_advised():
    items = pd.DataFrame(np.digitize(simulate.chain(8).sample(2000), [-1, 0, 1])).add_prefix("q")
    items["rare"] = np.digitize(np.random.default_rng(0).standard_normal(2000), [1.3, 1.8, 2.3])
    fit, (said,) = caught(items)
    assert "'rare'" in said and "above 2" in said and "polychoric" in said
    assert "no skew" not in fit.summary() and caught(items, correlation="polychoric")[1] == []


def test_outlying_rows_are_named_by_their_labels():
    rows = pd.DataFrame(TRUTH.sample(600), [f"r{k}" for k in range(600)])
    rows.iloc[::50] *= 5
    rows.loc["r100"] *= 2
    advice = caught(rows, correlation="robust")[0].checks.set_index("check").advice.tails
    assert "such as 'r100'" in advice and "the limit is 1.12" in advice and "12 of 600" in advice


def test_mostly_empty_columns_do_not_pass_for_heavy_tails():
    rows = simulate.chain(15).sample(1000)
    rows[60:, :3] = np.nan
    assert caught(rows)[0].checks.set_index("check").passed.tails


def test_outlying_rows_that_are_dates_are_named_as_dates():
    rows = np.random.default_rng(0).standard_normal((500, 8))
    rows[:10] *= 12
    with pytest.warns(sparsecov.DataWarning, match=r"'2020-01-\d\d', '2020-01-\d\d'"):
        sparsecov.select(pd.DataFrame(rows, pd.date_range("2020-01-01", periods=500)))
