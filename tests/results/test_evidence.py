"""Verdicts: against their definition, and against networks whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS, add_constant
from statsmodels.stats.multitest import multipletests

import sparsecov
from sparsecov._cli import main

quiet = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
MARGINS = {"normal": lambda z: z, "skewed": np.exp, "tied": lambda z: np.round(1.5 * z).clip(-3, 3)}


def panel(subjects, waves, seed=0):
    """Own lags of 0.4, and an effect of 0.3 from a to b, around each subject's own means."""
    random, B = np.random.default_rng(seed), 0.4 * np.eye(4)
    B[1, 0] = 0.3
    rows = random.standard_normal((waves + 20, subjects, 4))
    for t in range(1, len(rows)):
        rows[t] += rows[t - 1] @ B.T
    rows = (rows[20:] + random.standard_normal((subjects, 4))).transpose(1, 0, 2).reshape(-1, 4)
    return pd.DataFrame(rows, columns=list("abcd")).assign(id=np.arange(len(rows)) // waves)


def test_the_verdicts_follow_from_the_intervals():
    fit = sparsecov.select(sparsecov.simulate.chain(10).sample(500, seed=2))
    table, tests = fit.evidence(0.12, 0.1), fit.inference(0.9, "fdr_bh")
    pd.testing.assert_frame_equal(table[tests.columns], tests)
    fisher = np.arctanh(tests.partial_correlation)
    error = (np.arctanh(tests.partial_upper) - fisher) / stats.norm.ppf(0.95)
    small = multipletests(stats.norm.cdf((fisher.abs() - np.arctanh(0.12)) / error), 0.1, "fdr_bh")
    expected = np.select(
        [tests.p_adjusted <= 0.1, small[0]], ["present", "negligible"], "undecided"
    )
    assert table.verdict.tolist() == expected.tolist() and table.verdict.nunique() == 3
    assert table.p_negligible.to_numpy() == pytest.approx(small[1])


@quiet
@pytest.mark.parametrize("margin", MARGINS)
def test_few_rows_leave_pairs_undecided_and_many_decide_them(margin):
    truth = sparsecov.simulate.chain(10)
    few, many = (
        sparsecov.select(MARGINS[margin](stats.zscore(truth.sample(n, seed=1)))).evidence()
        for n in (60, 4000)
    )
    assert "negligible" not in set(few.verdict) and (few.verdict == "undecided").sum() > 30
    edge = many.target - many.source == 1
    assert (many.verdict[edge] == "present").all() and "undecided" not in set(many.verdict)
    assert (many.verdict[~edge] == "present").sum() <= 3


@quiet
def test_it_warns_where_intervals_are_too_short():
    random = np.random.default_rng(0)
    cases = {
        "fewer than 3": random.standard_normal((40, 20)),
        "Something common": random.standard_normal((500, 30)) + random.standard_normal((500, 1)),
        "take the rows as independent": random.standard_normal((500, 5)).cumsum(axis=0),
    }
    for words, rows in cases.items():
        fit = sparsecov.select(rows)
        with pytest.warns(sparsecov.DataWarning, match=words):
            fit.evidence()


def test_a_confidence_level_is_refused_as_the_false_discovery_rate(marks):
    with pytest.raises(sparsecov.InputError, match="false discovery rate"):
        sparsecov.select(marks).evidence(level=0.95)


def test_a_joint_fit_judges_each_group_by_its_own_rows():
    truth = sparsecov.simulate.chain(6)
    fit = sparsecov.select_joint({"few": truth.sample(60, 1), "many": truth.sample(3000, 2)})
    table = fit.evidence()
    counts = table.groupby("group").verdict.value_counts()
    assert ("few", "negligible") not in counts and ("many", "undecided") not in counts
    assert (
        table[table.group == "few"].verdict.tolist() == fit.fits["few"].evidence().verdict.tolist()
    )
    assert "may be chance" in fit.summary() and "compare()" in fit.summary()


@quiet
def test_the_lagged_estimates_of_one_series_are_those_of_least_squares():
    rows = stats.zscore(panel(1, 2000).iloc[:, :4].to_numpy())
    table = sparsecov.select_temporal(rows, lags=2).inference()
    table = table[table.target == 1].sort_values(["lag", "source"])
    ols = OLS(rows[2:, 1], add_constant(np.hstack([rows[1:-1], rows[:-2]]))).fit()
    assert table.estimate.to_numpy() == pytest.approx(ols.params[1:], abs=1e-6)
    assert table.std_error.to_numpy() == pytest.approx(ols.bse[1:], rel=0.08)


@quiet
@pytest.mark.parametrize(
    ("subjects", "waves", "gaps"), [(1, 150, 0), (400, 5, 0), (30, 30, 0.15), (200, 20, 0)]
)
def test_intervals_of_absent_lags_hold_zero(subjects, waves, gaps):
    held = []
    for seed in range(15):
        rows = panel(subjects, waves, seed)
        rows[[*"abcd"]] = rows[[*"abcd"]].mask(
            np.random.default_rng(seed).random((len(rows), 4)) < gaps
        )
        table = sparsecov.select_temporal(rows, 0.1, 0.05, subject="id").inference()
        absent = table[(table.source != table.target) & (table.source + table.target != "ab")]
        held += (absent.lower * absent.upper < 0).tolist()
    assert 0.9 < np.mean(held) < 0.995


@quiet
def test_a_temporal_fit_keeps_its_verdicts_when_saved(tmp_path):
    fit = sparsecov.select_temporal(panel(200, 20), subject="id")
    table = fit.evidence()
    present = table[table.verdict == "present"]
    assert set(present.source + present.target) == {"aa", "bb", "cc", "dd", "ab"}
    fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(sparsecov.load(tmp_path / "fit").evidence(), table)
    assert len(fit.plot(evidence=True)) == 3
    short = sparsecov.select_temporal(np.random.default_rng(0).random((30, 30)), 0.5, 1.0)
    with pytest.raises(sparsecov.InputError, match="more rows than"):
        short.evidence()


@pytest.mark.parametrize(("evidence", "level"), [(True, 0.05), (1e-9, 1e-9), (0.4, 0.4)])
def test_the_picture_dashes_the_edges_that_are_not_present(table, evidence, level):
    fit = sparsecov.select(table, 0.02)
    verdicts = fit.evidence(level=level).query("selected").verdict
    styles = fit.plot(evidence=evidence).collections[0].get_linestyle()
    dashes = [style[1] is not None for style in styles]
    assert len(dashes) == len(fit.edges) and 0 < sum(dashes) == (verdicts != "present").sum()
    with pytest.raises(sparsecov.InputError, match="True or False"):
        fit.plot(evidence="no")


def test_the_shells_picture_follows_its_level(table, tmp_path):
    pd.DataFrame(table).add_prefix("v").to_csv(tmp_path / "rows.csv", index=False)
    pictures = []
    for k, level in enumerate([[], ["--level", "0.05"], ["--level", "1e-9"]]):
        flags = ["--rho", "0.02", "--evidence", *level, "--plot", "--out", str(tmp_path / str(k))]
        assert main(["select", str(tmp_path / "rows.csv"), *flags]) == 0
        pictures.append((tmp_path / str(k) / "network.png").read_bytes())
    assert pictures[0] == pictures[1] != pictures[2]


@quiet
def test_the_shell_writes_the_verdicts_of_each_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = panel(40, 20)
    rows.assign(arm=rows.id % 2).to_csv("t.csv", index=False)
    expected = {
        "--exclude id arm": sparsecov.select(rows[[*"abcd"]]),
        "--exclude id --group arm": sparsecov.select_joint(rows[[*"abcd"]], rows.id % 2),
        "--exclude arm --temporal --subject id": sparsecov.select_temporal(rows, subject="id"),
    }
    for flags, fit in expected.items():
        assert main(f"select t.csv {flags} --evidence 0.15 --level 0.1 --out o --plot".split()) == 0
        written = pd.read_csv("o/evidence.csv")
        assert written.verdict.tolist() == fit.evidence(0.15, 0.1).verdict.tolist()
    assert main(["select", "t.csv", "--latent", "1", "--evidence", "--out", "o"]) == 2


@quiet
def test_every_closeness_lies_in_its_own_interval():
    rows = sparsecov.simulate.chain(60).sample(150, seed=1)
    central = sparsecov.bootstrap(rows, draws=30).centrality.query("measure == 'closeness'")
    assert central.value.between(central.lower, central.upper).all()
    assert (central.lower < central.upper).all()
