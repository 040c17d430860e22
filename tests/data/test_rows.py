"""subject, time and clr_parts, and covariates beside the other options."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from support import chain

import sparsecov
from sparsecov._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
NAMES = list("abcde")


def panel(people=12, each=30, seed=0):
    rows = lfilter([1], [1, -0.6], chain(people * each, 5, seed).reshape(people, each, 5), axis=1)
    rows += 3 * np.random.default_rng(seed).standard_normal((people, 1, 5))
    person, t = np.divmod(np.arange(people * each), each)
    return pd.DataFrame(rows.reshape(-1, 5), columns=NAMES).assign(person=person, t=t)


def R(data, **options):
    S = np.asarray(sparsecov.select(data, 1.0, **options).sample_covariance)
    return S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))


def innovations(table, keys):
    """By pandas: centre within people, and regress on the row whose last key is one less."""
    table = table.assign(**table[NAMES] - table.groupby("person")[NAMES].transform("mean"))
    both = table.merge(table.assign(**{keys[-1]: table[keys[-1]] + 1}), on=keys)
    slopes = {y: np.polyfit(both[f"{y}_y"], both[f"{y}_x"], 1)[0] for y in NAMES}
    return pd.DataFrame({y: both[f"{y}_x"] - slopes[y] * both[f"{y}_y"] for y in NAMES}).corr()


def test_lags_join_rows_of_one_subject_that_are_one_step_apart():
    table = panel().sample(frac=0.8, random_state=0)
    expected = innovations(table, ["person", "t"])
    # Groups among the covariates are only centred, so their lags have a closed form.
    months = pd.date_range("2020-01-31", periods=30, freq="ME")[table.t]
    days = pd.date_range("2024-03-20", periods=30, tz="Europe/Berlin")[table.t]
    for time in (table.t, 0.1 * table.t, months, days, days.strftime("%Y-%m-%d")):
        found = R(table.assign(t=time), covariates="factor(person)", time="t", lags=1)
        np.testing.assert_allclose(found, expected, atol=1e-10)
    expected = R(table, subject="person", time="t", lags=1)
    vectors = {"subject": table.person.to_numpy(), "time": table.t.tolist()}
    np.testing.assert_allclose(R(table[NAMES], lags=1, **vectors), expected, atol=1e-10)
    indexed = table.set_index(["person", "t"])
    np.testing.assert_allclose(R(indexed, subject="person", time="t", lags=1), expected, atol=1e-10)


def test_a_lag_never_crosses_a_day():
    table = panel()
    table["day"], table["beep"] = np.divmod(table.pop("t"), 5)
    found = R(
        table.sample(frac=1, random_state=0),
        covariates="factor(person)",
        time=["day", "beep"],
        lags=1,
    )
    np.testing.assert_allclose(found, innovations(table, ["person", "day", "beep"]), atol=1e-10)


def test_a_panel_sorted_by_time_is_lagged_within_its_groups():
    table = panel()
    expected, by_time = innovations(table, ["person", "t"]), table.sort_values(["t", "person"])
    for data, options in ((by_time.drop(columns="t"), {}), (by_time, {"time": "t"})):
        found = R(data, covariates="factor(person)", lags=1, **options)
        np.testing.assert_allclose(found, expected, atol=1e-10)


def test_times_that_never_repeat_make_one_series_of_groups_that_take_turns():
    table = panel(1, 200).assign(person=np.arange(200) % 7)
    found = R(table, covariates="factor(person)", time="t", lags=1)
    np.testing.assert_allclose(found, innovations(table, ["t"]), atol=1e-10)


def test_only_a_declared_order_lowers_the_effective_n():
    rows = pd.DataFrame(
        lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(300, 12)), axis=0)
    )
    assert len(sparsecov.select(rows).edges) > 10
    assert sparsecov.select(rows, time=np.arange(300)).edges.empty
    assert sparsecov.select(rows.set_axis(pd.date_range("2020", periods=300))).edges.empty


@pytest.mark.parametrize("correlation", ["auto", "npn", "spearman", "skeptic", "robust"])
def test_a_covariate_does_not_break_the_ties_of_counts(correlation):
    draw = np.random.default_rng(2)
    size = np.exp(draw.normal(0, 0.6, 1500))
    counts = draw.poisson(size[:, None] * np.exp(draw.normal(-1, 1, 50)))
    assert np.abs(np.triu(R(counts, correlation=correlation, covariates=size), 1)).max() < 0.15
    rare, age = draw.poisson(0.3, (1000, 20)), draw.normal(40, 9, 1000)
    assert sparsecov.select(rare, correlation=correlation, covariates=age).edges.empty


def test_normal_scores_are_taken_before_adjusting():
    rows, age = np.round(np.exp(chain(300, 4))), np.random.default_rng(0).normal(size=300)
    scores = stats.norm.ppf(stats.rankdata(rows, axis=0) / 301)
    residuals = scores - np.outer(age, np.polyfit(age, scores, 1)[0])
    np.testing.assert_allclose(R(rows, correlation="npn", covariates=age), np.corrcoef(residuals.T))


def test_variances_allow_for_the_degrees_of_freedom_that_were_spent():
    table = panel(200, 2)
    fit = sparsecov.select(table.drop(columns="t"), 0, subject="person")
    within = table.groupby("person")[NAMES].var().mean()
    np.testing.assert_allclose(np.diag(fit.covariance), within * 200 / 201, rtol=1e-6)


def test_standard_errors_come_from_the_spread_between_subjects(tmp_path):
    draw, rows = np.random.default_rng(0), chain(3000, 4)
    person = np.arange(3000) // 100
    rows[:, 3] += draw.normal(0, 0.5, 30)[person] * rows[:, 0]  # each has a slope of their own
    by_subject = sparsecov.select(rows, "bic", subject=person)
    by_row = sparsecov.select(rows, "bic", covariates=pd.Categorical(person))
    errors = [
        fit.inference().set_index(["source", "target"]).std_error for fit in (by_subject, by_row)
    ]
    assert (errors[0] / errors[1])[0, 3] > 2.5 and (errors[0] / errors[1])[1, 2] < 1.6
    by_subject.save(tmp_path / "fit")
    assert sparsecov.load(tmp_path / "fit").inference().equals(by_subject.inference())


def test_each_composition_has_its_own_log_ratios_and_other_columns_stay():
    draw = np.random.default_rng(0)
    names = [f"{run}{k}" for run in "xy" for k in range(30)]
    table = pd.DataFrame(draw.lognormal(size=(400, 60)), columns=names)
    table[["pH", "heat"]] = draw.normal([7, -2], [0.1, 3], (400, 2))
    parts = [names[:30], names[30:]]
    fit = sparsecov.select(table, clr_parts=parts)
    assert fit.edges.empty and "30 and 30 parts" in fit.summary()
    np.testing.assert_allclose(fit.sample_covariance.iloc[60:, 60:], table.iloc[:, 60:].cov(ddof=0))
    table[parts[0]] *= draw.lognormal(size=(400, 1))
    deeper = sparsecov.select(table, clr_parts=parts)
    np.testing.assert_allclose(deeper.sample_covariance, fit.sample_covariance, atol=1e-12)


def test_few_parts_and_columns_that_are_no_parts_are_warned_of():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(50, (100, 12))).add_prefix("t")
    notes = " ".join(
        sparsecov.select(counts.assign(pH=7 + counts.t0 / 99), correlation="clr").notes
    )
    assert "'pH' are not counts" in notes and "clr_parts" in notes and "closure" in notes


def test_anndatas_obs_can_be_named(tmp_path):
    import anndata

    table = panel().assign(arm=lambda t: np.where(t.person < 6, "x", "y")).rename(index=str)
    cells = anndata.AnnData(table[NAMES], obs=table.drop(columns=NAMES))
    cells.write_h5ad(tmp_path / "cells.h5ad")
    options = {"subject": "person", "time": "t", "lags": 1}
    expected = sparsecov.select_joint(table, "arm", **options).edges
    for data in (cells, tmp_path / "cells.h5ad"):
        pd.testing.assert_frame_equal(
            sparsecov.select_joint(data, "arm", **options).edges, expected
        )
        np.testing.assert_allclose(R(data, **options), R(table.drop(columns="arm"), **options))


def test_the_shell_takes_the_same_options(tmp_path):
    table = panel()
    table["day"], table["beep"] = np.divmod(table.pop("t"), 5)
    table[NAMES] = np.exp(table[NAMES] / 4)
    table.to_csv(tmp_path / "in.csv", index=False)
    flags = "--subject person --time day beep --lags 1 --clr-parts a b c --gamma 0.3 --power 1"
    assert main(["select", str(tmp_path / "in.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    options = {"subject": "person", "time": ["day", "beep"], "lags": 1, "clr_parts": list("abc")}
    expected = sparsecov.select(table, sparsecov.Auto(0.3, 1), **options).precision
    np.testing.assert_allclose(
        sparsecov.load(tmp_path / "fit.sparsecov").precision, expected, atol=1e-6
    )


def test_a_subject_in_both_samples_only_changes_places_with_itself():
    a, b = (panel(seed=seed).drop(columns="t") for seed in (0, 1))
    assert sparsecov.compare(a, b, 0.1, 9, subject="person").paired
    assert not sparsecov.compare(a, b.assign(person=b.person + 50), 0.1, 9, subject="person").paired
    with pytest.warns(sparsecov.DataWarning, match="not exchangeable"):
        sparsecov.compare(a[::3], b, 0.1, 9, subject="person")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda x: R(x.assign(t=x.t // 2), subject="person", time="t"),
            "0 repeats within the subject 0",
        ),
        (lambda x: R(x, time="t"), "name those in subject="),
        (
            lambda x: R(x.assign(person=x.person.mask(x.index == 7)), subject="person"),
            "missing in 1 row: 7",
        ),
        (
            lambda x: R(x.assign(t=x.t.mask(x.index == 7)), subject="person", time="t"),
            "'t' is missing",
        ),
        (lambda x: R(x, subject="person", covariates="person"), "is the subject"),
        (
            lambda x: R(x.assign(n=x.person.map("p{}".format)), subject="person", covariates="n"),
            "'n' is the",
        ),
        (lambda x: R(x, subject=np.arange(360)), "has one row"),
        (lambda x: R(x.assign(t="01/02/2024"), time="t"), "neither a number nor a date"),
        (lambda x: R(x, time=["t", "a", "b"]), "a pair"),
        (lambda x: R(x[x.t % 3 < 2], subject="person", time="t", lags=2), "a step apart"),
        (lambda x: sparsecov.bootstrap(x[:90], subject="person"), "3 subjects are too few"),
        (lambda x: sparsecov.select(x[:90], "cv", subject="person"), "one for each fold"),
        (lambda x: sparsecov.compare(x[:90], x[90:], subject="person"), "3 subjects are too few"),
        (lambda x: R(x.abs(), clr_parts=[NAMES, ["a", "t"]]), "'a' in two lists"),
        (lambda x: R(x, clr_parts=NAMES, correlation="npn"), "Drop one"),
        (lambda x: sparsecov.select(cov=x.cov(), n=9, subject="person"), "cov= has none"),
    ],
)
def test_bad_input_names_the_cause(call, words):
    with pytest.raises(sparsecov.InputError, match=words):
        call(panel())
