"""The rule by which the default chooses normal scores."""

import numpy as np
import pytest
from scipy import sparse, stats

import sparsecov
from sparsecov._data.checks import normality
from sparsecov._files import blocks

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


def test_a_departure_is_what_a_columns_normal_scores_miss():
    draw = np.random.default_rng(0)
    rows = np.c_[draw.lognormal(size=300), draw.poisson(0.5, 300), draw.random(300) < 0.1]
    rows[::7, 0] = np.nan
    for column, size in zip(rows.T, normality.departures(rows).sizes):
        ordered = np.sort(column[~np.isnan(column)])
        scores = stats.norm.ppf((np.arange(1, len(ordered) + 1) - 3 / 8) / (len(ordered) + 1 / 4))
        shared = [scores[ordered == value].mean() for value in ordered]
        assert size == pytest.approx(1 - np.corrcoef(ordered, shared)[0, 1] ** 2, abs=1e-12)


@pytest.mark.parametrize("shape", [(15, 4), (60, 300), (2000, 10)])
def test_normal_columns_keep_pearsons_correlation(shape):
    tables = (np.random.default_rng(seed).standard_normal(shape) for seed in range(200))
    assert sum(normality.departures(rows).skewed for rows in tables) <= 2


@pytest.mark.parametrize("column", [0, 151, 399])
def test_one_skewed_column_among_hundreds_brings_normal_scores(column):
    rows = np.random.default_rng(1).standard_normal((150, 400))
    rows[:, column] = np.exp(rows[:, column])
    assert "of normal scores" in sparsecov.select(rows).summary()


def test_a_shape_that_a_covariate_explains_does_not_count():
    draw = np.random.default_rng(2)
    site = draw.random(2000) < 0.3
    rows = np.c_[draw.standard_normal((2000, 4)) + 6 * site[:, None], draw.random(2000) < 0.2]
    assert "Pearson's" in sparsecov.select(rows, covariates=site).summary()
    assert "of normal scores" in sparsecov.select(rows).summary()


def test_tall_tables_follow_the_rule_or_say_that_they_cannot(monkeypatch, tmp_path):
    import pandas as pd

    draw = np.random.default_rng(3)
    rows = draw.poisson(np.exp(sparsecov.simulate.chain(8).sample(5000, 3) - 2)).astype(float)
    whole = sparsecov.select(rows)
    monkeypatch.setattr(blocks, "TALL_FROM", 1000)
    summed = sparsecov.select(sparse.csr_array(rows))
    assert "summed by blocks" in summed.summary()
    np.testing.assert_allclose(summed.partial_correlation, whole.partial_correlation, atol=1e-4)
    assert summed.checks.value[1] == pytest.approx(whole.checks.value[1])
    pd.DataFrame(rows).add_prefix("v").to_parquet(tmp_path / "tall.parquet")
    (note,) = (n for n in sparsecov.select(tmp_path / "tall.parquet").notes if "npn" in n)
    assert "cannot be ranked" in note
