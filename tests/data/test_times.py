"""Times in any spelling become the same steps, or get an error that names their column."""

import re

import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov import InputError, select_temporal
from sparsecov._cli import main
from sparsecov._files import bulk

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
DAYS = pd.date_range("2024-01-15", periods=80)
BEEPS = pd.Timestamp("2024-03-04 09:00") + pd.to_timedelta(
    [24 * day + 2 * beep for day in range(10) for beep in range(6)], "h"
)


def diary(times, subjects=4):
    """The only cross-lag is from a to b."""
    x = np.random.default_rng(0).standard_normal((subjects, len(times), 3))
    x[:, 1:, 1] += 0.6 * x[:, :-1, 0]
    table = pd.DataFrame(x.reshape(-1, 3).round(3), columns=list("abc"))
    return table.assign(id=np.repeat(np.arange(subjects), len(times)), t=np.tile(times, subjects))


def fitted(table, **options):
    return select_temporal(table, 0.05, 0.05, **{"subject": "id", "time": "t"} | options)


def assert_same(fit, expected):
    assert fit.n == expected.n
    np.testing.assert_allclose(fit.coefficients, expected.coefficients, atol=1e-5)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d", "%Y%m%d", "%d%m%Y", "%m%d%Y", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d",
        "%d/%m/%y", "%y/%m/%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%a, %d %b %Y", "%d%b%Y",
        "%Y-%m-%dT00:00:00Z",
    ],
)  # fmt: skip
def test_dates_in_any_unambiguous_spelling_give_the_same_fit(spelling, tmp_path):
    table = diary(DAYS).drop(index=[7, 8, 100])
    table.assign(t=table.t.dt.strftime(spelling))[::-1].to_csv(tmp_path / "d.csv", index=False)
    expected = fitted(table.assign(t=(table.t - DAYS[0]).dt.days))
    assert_same(fitted(tmp_path / "d.csv"), expected)


@pytest.mark.parametrize(
    ("days", "spelling"),
    [(80, "%d.%m"), (80, "%m.%d"), (80, "%d/%m"), (80, "%y%m%d"), (11, "%m/%d/%Y"), (11, "%d%m%Y")],
)
def test_an_ambiguous_spelling_is_refused_by_name(days, spelling, tmp_path):
    table = diary(pd.date_range("2024-02-01", periods=days))
    table.assign(t=table.t.dt.strftime(spelling)).to_csv(tmp_path / "d.csv", index=False)
    with pytest.raises(InputError, match=r"in 't', .* only one way.* 2024-01-31"):
        fitted(tmp_path / "d.csv")


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M %p", "%Y-%m-%d %H:%M:%S UTC", "%Y-%m-%dT%H:%M:%S+01:00"],
)
def test_late_answers_lose_no_lag(spelling):
    table = diary(BEEPS)
    late = table.t + pd.to_timedelta(np.random.default_rng(1).integers(0, 1500, len(table)), "s")
    fit = fitted(table.assign(t=late.dt.strftime(spelling)))
    assert fit.n == fitted(table).n and re.search(r"Step +2(.\d)? hours; 40 of 240", fit.summary())


@pytest.mark.parametrize("spelling", ["%H:%M", "%I:%M %p", "%H:%M:%S"])
def test_a_beep_can_be_a_time_of_day(spelling):
    table = diary(BEEPS).drop(index=[3, 50])
    day, pair = table.t.dt.strftime("%d %b %Y"), {"time": ["day", "t"]}
    expected = fitted(table.assign(day=table.t.dt.day, t=table.t.dt.hour // 2), **pair)
    assert_same(fitted(table.assign(day=day, t=table.t.dt.strftime(spelling)), **pair), expected)


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (pd.bdate_range("2021", periods=80), "1 day, not counting weekends"),
        (pd.date_range("2024-02-15 20:00", periods=80, tz="America/New_York"), "1 day;"),
        (pd.date_range("2024-11-01", periods=80, freq="h", tz="America/New_York"), "1 hour"),
        (pd.date_range("2015", periods=80, freq="ME"), "1 month"),
        (pd.date_range("2015", periods=80, freq="BME"), "1 month"),
        (pd.date_range("2015", periods=80, freq="W-MON"), "1 week"),
        (pd.period_range("2000", periods=80, freq="Q"), "3 months"),
        (pd.date_range("2015", periods=80, freq="MS").strftime("%Y%m").astype(int), "1 month"),
    ],
)
def test_the_calendar_costs_no_lag(times, step):
    table = diary(np.arange(80), 1).drop(columns=["id", "t"])
    expected = select_temporal(table, 0.05, 0.05)
    for fit in (
        select_temporal(table.assign(t=times), 0.05, 0.05, time="t"),
        select_temporal(table.set_axis(times), 0.05, 0.05),
    ):
        assert_same(fit, expected)
    assert f"Step            {step}" in fitted(table.assign(t=times), subject=None).summary()


def test_the_step_is_found_when_most_beeps_were_missed():
    table = diary(np.arange(400)).sample(frac=0.35, random_state=0).sort_index()
    neighbours = (table.groupby("id").t.diff() == 1).sum()
    assert f"{len(table) - neighbours} of {len(table)} rows lack" in fitted(table).summary()


def test_an_index_of_dates_is_sorted_and_its_absent_days_are_not_bridged():
    table = diary(DAYS, 1).drop(columns="id", index=[5, 20, 21])
    expected = fitted(table, subject=None)
    for index in (table.t, table.t.dt.strftime("%Y-%m-%d")):
        by_index = table.drop(columns="t").set_axis(index)[::-1]
        assert_same(select_temporal(by_index, 0.05, 0.05), expected)


@pytest.mark.parametrize("spelling", [None, "%d %b %Y", "%Y%m%d"])
def test_dates_that_are_not_named_must_not_fall_and_their_gaps_are_noted(spelling):
    table = diary(DAYS).drop(index=[9, 10])
    if spelling:
        text = table.t.dt.strftime(spelling)
        table["t"] = text.astype(int) if text[0].isdigit() else text
    for call in (select_temporal, lambda x, **given: sparsecov.select(x, lags=1, **given)):
        with pytest.raises(InputError, match=r"'t' fall from row to row.*time='t'"):
            call(table[::-1], subject="id")
        assert any("Give time='t'" in note for note in call(table, subject="id").notes)


@pytest.mark.parametrize(
    "ids",
    [
        ["1.1", "1.10", "1.2", "1.20"],
        ["7", "07", "007", "8"],
        [str(202401150000000001 + k) for k in range(4)],
        [str(10**22 + k) for k in range(4)],
    ],
)
@pytest.mark.parametrize("large", [False, True])
def test_subjects_are_never_merged_by_reading(ids, large, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(bulk, "FROM", 0 if large else bulk.FROM)
    table, path = diary(np.arange(800 if large else 30)), tmp_path / "d.csv"
    table.assign(id=np.array(ids)[table.id]).to_csv(path, index=False)
    assert_same(fitted(path), fitted(table))
    assert main(["select", str(path), "--temporal", "--subject", "id", "--time", "t"]) == 0
    assert "within 4 subjects" in " ".join(capsys.readouterr().out.split())


def test_a_table_whose_subjects_were_merged_by_read_is_refused(tmp_path):
    table = diary(np.arange(30))
    table.assign(id=np.array(["1.1", "1.10", "2", "3"])[table.id]).to_csv(tmp_path / "d.csv")
    with pytest.raises(InputError, match=r"'1\.1', '1\.10' in 'id'"):
        fitted(sparsecov.read(tmp_path / "d.csv"))


def test_long_subjects_survive_polars():
    import polars

    table = diary(np.arange(30))
    columns = table.assign(id=table.id + 202401150000000001).to_dict("list")
    assert_same(fitted(polars.DataFrame(columns)), fitted(table))


@pytest.mark.parametrize("separator", [";", ",", "\t"])
@pytest.mark.parametrize("answered", [3, 1])
def test_rows_that_lack_their_last_cells_are_padded(separator, answered, tmp_path):
    rows = [[k // 20, k, *[k % 7, k % 5, k % 11, 3][: 4 * (k % 4 < answered)]] for k in range(60)]
    lines = (separator.join(map(str, row)) for row in [["id", "t", *"abcd"], *rows])
    (path := tmp_path / "d.csv").write_text("\n".join(lines) + "\n")
    with pytest.warns(sparsecov.DataWarning, match="lack their last cells"):
        table = sparsecov.read(path)
    pd.testing.assert_frame_equal(table, pd.read_csv(path, sep=separator), check_dtype=False)


def test_a_row_with_another_separator_is_not_padded(tmp_path):
    lines = ["a;b;c", *(f"{k};{k % 3};{k % 5}" for k in range(20))]
    lines[9] = "1,2,3"
    (tmp_path / "d.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="Row 10"):
        sparsecov.read(tmp_path / "d.csv")
