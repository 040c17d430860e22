"""Wide tables never form S. Passing the correlation matrix gives the expected values."""

import tracemalloc
import warnings

import numpy as np
import pytest
from support import chain

import sparsecov
from sparsecov._problem import moments


def blocks(p, n):
    draw = np.random.default_rng(0)
    rows = draw.standard_normal((n, p)) + 1.5 * draw.standard_normal((n, p // 5)).repeat(5, axis=1)
    return rows[:, draw.permutation(p)]


ROWS = blocks(1600, 100)


@pytest.mark.parametrize(
    "rho", [0.5, "ebic", sparsecov.TTest(correction="bonferroni"), sparsecov.Density(0.001)]
)
def test_a_wide_table_gives_the_fit_of_its_correlation_matrix(rho, monkeypatch):
    monkeypatch.setattr(moments, "_TILE", 700)
    monkeypatch.setattr(moments, "_PAIRS_HELD", 1000)
    grid = {"rhos": [0.8, 0.6, 0.45]} if rho == "ebic" else {}
    wide = sparsecov.select(ROWS, rho, **grid)
    dense = sparsecov.select(cov=np.corrcoef(ROWS.T), n=100, rho=rho, **grid)
    assert wide.rho == pytest.approx(dense.rho) and wide.converged
    assert wide.objective == pytest.approx(dense.objective, abs=2e-5)
    assert abs(len(wide.edges) - len(dense.edges)) <= 2


def test_the_default_on_a_wide_table_is_that_of_its_correlation_matrix():
    rows = chain(200, 1600)
    wide, dense = sparsecov.select(rows), sparsecov.select(cov=np.corrcoef(rows.T), n=200)
    assert isinstance(wide._details.moments, moments.Table) and wide.converged
    np.testing.assert_allclose(wide.partial_correlation, dense.partial_correlation, atol=1e-5)
    true = (wide.edges.target - wide.edges.source == 1).sum()
    assert true > 0.99 * 1599 and true > 0.95 * len(wide.edges)


def test_unstandardised_wide_data_take_known_zeros():
    rows = ROWS * np.linspace(1, 2, 1600)
    pair = tuple(sparsecov.select(rows, 5, standardize=False).edges.loc[0, ["source", "target"]])
    options = {"rho": 5, "standardize": False, "zeros": [pair]}
    dense = sparsecov.select(cov=np.cov(rows.T, bias=True), **options)
    assert sparsecov.select(rows, **options).objective == pytest.approx(dense.objective, abs=2e-5)


def test_fitting_reporting_and_saving_need_no_p_by_p_array(tmp_path):
    rows = blocks(10_000, 100)
    sparsecov.select(ROWS, 0.6)  # loads the kernels
    tracemalloc.start()
    fit = sparsecov.path(rows, [0.7, 0.6])[1]
    assert "10,000" in fit.summary() and len(fit.to_dict()["edges"]["source"]) > 10_000
    fit.save(tmp_path / "fit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2 * 8 / 6
    assert sparsecov.load(tmp_path / "fit").edges.equals(fit.edges)


def test_rough_subsamples_leave_the_choice_of_stars_as_it_is(monkeypatch, probes):
    from sparsecov._selection import stars

    found = []
    for size in (10, 500):
        monkeypatch.setattr(stars, "_ROUGH_FROM", size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sparsecov.DataWarning)
            found.append(sparsecov.select(probes[:, :200], sparsecov.StARS(subsamples=6)))
    assert found[0].rho == found[1].rho and not found[0].scores.equals(found[1].scores)
    quick, full = (fit.scores.set_index("rho").score for fit in found)
    around = full.index[full.index <= found[1].rho][:2]  # the others are from two subsamples
    np.testing.assert_allclose(quick[around], full[around], rtol=0.01, atol=1e-4)
    np.testing.assert_allclose(quick, full, rtol=0.05, atol=2e-4)
