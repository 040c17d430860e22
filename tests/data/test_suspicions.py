"""Tables that are legal but seldom meant, and their innocent neighbours."""

import numpy as np
import pandas as pd
import pytest

import sparsecov

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


def notes(table, words):
    return [note for note in sparsecov.select(table, 0.3).notes if words in note]


@pytest.mark.parametrize(("p", "share", "copies"), [(10, 0.1, 20), (60, 0.1, 5), (10, 0, 2)])
@pytest.mark.parametrize("items", [False, True])
def test_stacked_imputations_are_named(p, share, copies, items):
    draw = np.random.default_rng(0)
    shape = (200, p + 15 * items)

    def values():
        return draw.integers(1, 7, shape) if items else draw.standard_normal(shape)

    table, missing = pd.DataFrame(values()), draw.random(shape) < share / (1 + items)
    (note,) = notes(pd.concat([table.mask(missing, values()) for _ in range(copies)]), "repeat")
    assert "missing='em'" in note


@pytest.mark.parametrize("cuts", [[1.0], [-1, 0, 1]])
@pytest.mark.parametrize("p", [4, 12])
def test_rows_of_few_levels_repeat_by_chance(cuts, p):
    draw = np.random.default_rng(1)
    z = draw.standard_normal((20_000, 1)) + 0.6 * draw.standard_normal((20_000, p))
    assert not notes(np.digitize(z, cuts), "repeat")


@pytest.mark.parametrize("levels", [3, 20])
def test_dummies_that_exclude_each_other_are_named(levels):
    draw = np.random.default_rng(2)
    table = pd.get_dummies(draw.integers(levels, size=500), prefix="site", drop_first=True)
    (note,) = notes(table.assign(ill=draw.random(500) < 0.3, age=draw.random(500)), "arithmetic")
    assert "'site_1', 'site_2'" in note and "ill" not in note and "covariates=" in note


def test_rare_events_that_happen_not_to_meet_are_no_dummies():
    assert not notes(np.random.default_rng(3).random((100, 80)) < 0.03, "never 1")


@pytest.mark.parametrize("spread", [0.1, 5, 60, 2000])
@pytest.mark.parametrize("code", [-99.99, 999, -9])
def test_a_code_that_fills_a_third_of_a_column_is_named_whatever_its_range(spread, code):
    table = pd.DataFrame(spread * np.random.default_rng(4).standard_normal((900, 3))).round(2)
    table.loc[::3, 1] = code
    (note,) = notes(table.add_prefix("v"), "na=")
    assert "'v1'" in note and f"{code:g}" in note


def test_a_common_count_is_no_code():
    assert not notes(np.random.default_rng(5).poisson(9, (20_000, 4)), "na=")


@pytest.mark.parametrize(
    ("cell", "advice"),
    [("<LOD", "low"), ("< 0.01", "low"), ("n.d.", "low"), ("BLQ", "low"), (">500", "high")],
)
def test_a_cell_beyond_a_limit_is_not_advised_to_be_missing(cell, advice, marks):
    table = marks.astype(object)
    table.iloc[3, 2] = cell
    with pytest.raises(sparsecov.InputError, match=f"a {advice} number") as error:
        sparsecov.select(table)
    assert "--na" not in str(error.value)
