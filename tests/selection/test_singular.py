"""Searches on a singular S, whose likelihood is unbounded."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import assert_valid, chain

import sparsecov

ITEMS = pd.DataFrame(chain(300, 10), columns=list("abcdefghij"))
EXTRA = {
    "'x' duplicates 'a'": ITEMS.a,
    "'x' is 'a' rescaled": (2.54 * ITEMS.a).round(3),
    "'x' is 'c' reversed": 6 - ITEMS.c,
    "'x' is the sum of 'a', 'b', 'c'": ITEMS.a + ITEMS.b + ITEMS.c,
    "'x' is a weighted sum of 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h' and 2 more": ITEMS.mean(
        axis=1
    ),
}


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sparsecov.DataWarning)
        return sparsecov.select(*arguments, **options)


@pytest.mark.parametrize("rho", ["bic", "ebic", "aic", "cv"])
@pytest.mark.parametrize("words", EXTRA)
def test_a_dependent_column_is_named_and_does_not_drag_rho_down(words, rho):
    fit, clean = quietly(ITEMS.assign(x=EXTRA[words]), rho), sparsecov.select(ITEMS, rho)
    assert words in fit.notes[0] and "has no minimum" in fit.notes[1]
    assert fit.rho == pytest.approx(clean.rho, rel=0.05) and fit.converged
    assert len(fit.scores) <= len(clean.scores) + 2


def test_a_total_is_named_wherever_it_stands_and_through_ranks_and_gaps():
    table = ITEMS.assign(first=ITEMS.iloc[:, :5].sum(axis=1), second=ITEMS.iloc[:, 5:].sum(axis=1))
    table = table.iloc[:, ::-1].mask(np.random.default_rng(0).random((300, 12)) < 0.02)
    note = quietly(table, 0.1, correlation="spearman").notes[-1]
    assert "'second' is the sum of 'j', 'i', 'h', 'g', 'f'; 'first' is the sum of 'e'" in note


@pytest.mark.parametrize("p", [40, 1600])
def test_proportional_columns_are_named_among_more_columns_than_rows(p):
    rows = chain(20, p)
    rows[:, 30], rows[:, 35] = -2 * rows[:, 3], rows[:, 3]
    assert "30 is 3 reversed; 35 duplicates 3." in quietly(rows, 0.9).notes[0]


def test_one_spare_row_is_not_taken_for_a_dependence():
    for seed in range(10):
        assert not any("linear" in note for note in quietly(chain(62, 60, seed), 0.5).notes)


@pytest.mark.parametrize(("n", "rho"), [(12, "bic"), (12, "aic"), (29, "aic")])
def test_too_few_rows_end_the_search_early_and_say_so(probes, n, rho):
    fit = quietly(probes[:n, :200], rho)
    assert any(f"has no minimum: {n} rows are too few for 200" in note for note in fit.notes)
    assert fit.rho > 0.3 and len(fit.scores) < 20 and fit.converged


def test_a_local_minimum_of_a_singular_problem_is_kept_without_a_note(r, probes):
    rows = probes[:29, :200]
    fit = quietly(rows, "bic")
    assert not any("minimum" in note for note in fit.notes)

    # R's glasso gives the edges and the BIC at the chosen rho, and at its two neighbours.
    S, step = np.corrcoef(rows.T), 100 ** (0.5 / 99)
    glasso = "function(S, rho) glasso::glasso(S, rho, thr = 1e-10, penalize.diagonal = FALSE)$wi"
    edges, scores = [], []
    for rho in (fit.rho * step, fit.rho, fit.rho / step):
        X = r(glasso, S, rho)
        edges.append(np.count_nonzero(np.triu(X, 1)))
        scores.append(29 * (np.sum(S * X) - np.linalg.slogdet(X)[1]) + edges[-1] * np.log(29))
    assert len(fit.edges) == edges[1] > 0 and np.argmin(scores) == 1
    assert fit.scores.score.min() == pytest.approx(scores[1], abs=0.01)
    # Programs rely on the numbers of a named criterion. These are those of release 0.3.0.
    assert (round(fit.rho, 6), len(fit.edges)) == (0.751241, 88)


@pytest.mark.parametrize("rho", ["auto", "bic", "ebic", "aic", "cv", "stars", "ttest"])
@pytest.mark.parametrize("seed", range(12))
def test_every_criterion_ends_certified_on_awkward_tables(seed, rho):
    draw = np.random.default_rng([12, seed])
    p = int(draw.integers(3, 14))
    rows = chain(int(draw.choice([12, p + 12, 150])), p, draw) * 10 ** draw.uniform(-4, 4, p)
    if seed % 2:
        rows[:, -1] = -3 * rows[:, 0]
    rows[draw.random(rows.shape) < [0, 0.1, 0.3][seed % 3]] = np.nan
    correlation = ["pearson", "pearson", "npn"][seed // 4] if len(rows) > 100 else "pearson"
    fit = quietly(rows, rho, correlation=correlation)
    assert_valid(fit)
    assert fit.converged and fit.scores.rho.min() > 2e-6 * fit.scores.rho.max()
