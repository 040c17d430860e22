"""select_latent and select_joint."""

import numpy as np
import pandas as pd
import pytest

import sparsecov
from benchmarks import irregular
from benchmarks.structure import f1, related
from sparsecov import select_joint, select_latent

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


def factor_rows(seed, p=20, n=400):
    truth, draw = irregular.truth(seed, p), np.random.default_rng(seed)
    rows = truth.sample(n, draw) + draw.standard_normal((n, 1)) * draw.uniform(0.8, 1.5, p)
    return pd.DataFrame(rows).add_prefix("x"), truth


@pytest.mark.parametrize(("change", "rank"), [("factors", 3), ("none", 0)])
def test_the_default_finds_the_rank_and_the_graph(change, rank):
    scores = []
    for seed in range(2000, 2005):
        truth = irregular.truth(seed)
        fit = select_latent(irregular.changed(truth, change, seed)[0])
        assert fit.rank == rank and fit.converged
        scores.append(f1(fit.sparse, truth))
    assert np.mean(scores) >= 0.95


def test_the_check_for_a_common_factor_points_here():
    with pytest.warns(sparsecov.DataWarning, match="select_latent"):
        sparsecov.select(factor_rows(0, 40)[0])


@pytest.mark.parametrize("rho", ["bic", "ebic", sparsecov.CV(3), 0.03])
def test_a_criterions_fit_is_its_best_and_solves_the_bare_problem(rho):
    rows, _ = factor_rows(1, 12)
    fit = select_latent(rows, rho)
    best = fit.scores.loc[fit.scores.score.idxmin()]
    assert (best.rho, best.mu, best["rank"]) == (fit.rho, fit.mu, fit.rank)
    bare = sparsecov.solve_latent(rows.corr(), fit.rho, fit.mu)
    assert bare.objective == pytest.approx(fit.objective, abs=1e-6)
    np.testing.assert_allclose(np.diag(fit.covariance), rows.var(ddof=0), rtol=1e-2)


@pytest.mark.parametrize("rho", ["auto", "bic", 0.05])
def test_the_rank_can_be_fixed(rho):
    assert [select_latent(factor_rows(2)[0], rho, rank).rank for rank in (0, 2)] == [0, 2]


OPTIONS = [
    {"correlation": "spearman"}, {"correlation": "robust"}, {"ordinal": True}, {"missing": "em"},
    {"missing": "pairwise"}, {"covariates": "age", "row_weights": "weight", "lags": 1},
]  # fmt: skip


def changed(rows, options):
    draw = np.random.default_rng(0)
    if "ordinal" in options:
        return rows.round().clip(-2, 2)
    if "missing" in options:
        return rows.mask(draw.random(rows.shape) < 0.1)
    if "covariates" in options:
        age = draw.standard_normal(len(rows))
        return rows.add(3 * age, axis=0).assign(age=age, weight=draw.uniform(1, 2, len(rows)))
    return rows


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_data_options_work_in_both(options):
    rows, truth = factor_rows(3, 24, 800)
    fit = select_latent(changed(rows, options), **options)
    assert fit.rank == 1 and f1(np.asarray(fit.sparse), truth) > 0.75
    table = changed(pd.DataFrame(truth.sample(800, 1)).add_prefix("x"), options)
    both = select_joint(table, np.arange(800) < 300, **options)
    assert min(f1(np.asarray(each.precision), truth) for each in both.fits.values()) > 0.75


def test_fewer_rows_than_variables():
    assert select_latent(factor_rows(4, 60, 40)[0]).rank == 1
    tables = [truth.sample(30, k) for k, truth in enumerate(related(0, 0.9, 2, 40))]
    assert select_joint(tables).converged and select_joint(tables, rho="ebic").converged


@pytest.mark.parametrize(("shared", "gain"), [(0.9, 0.1), (0.0, -0.03)])
def test_groups_gain_from_what_they_share_and_lose_little_otherwise(shared, gain):
    gains = []
    for seed in (2000, 2001):
        truths = related(seed, shared)
        tables = [truth.sample(100, seed + 10 * k) for k, truth in enumerate(truths)]
        for fit, table, truth in zip(select_joint(tables).fits.values(), tables, truths):
            gains.append(f1(fit.precision, truth) - f1(sparsecov.select(table).precision, truth))
    assert np.mean(gains) >= gain


@pytest.mark.parametrize("rho", ["bic", sparsecov.CV(3)])
def test_a_criterion_fuses_equal_groups_and_weighs_them_by_size(table, rho):
    tables = {"few": table[:40], "many": table[40:]}
    fit = select_joint(tables, rho=rho)
    Ss = [each.corr() for each in tables.values()]
    bare = sparsecov.solve_joint(Ss, fit.rho, fit.rho_joint, "fused", [2 / 3, 4 / 3])
    assert bare.objective == pytest.approx(fit.objective, abs=1e-6)
    assert fit.rho_joint > 0 and list(fit.edges) == ["source", "target", "few", "many", "shared"]
    given = select_joint(cov=Ss, n=[40, 80], rho=fit.rho, rho_joint=fit.rho_joint)
    assert given.objective == pytest.approx(fit.objective, abs=1e-6)


@pytest.mark.parametrize("rho", ["auto", "bic"])
def test_a_column_that_is_constant_in_one_group_keeps_its_edges_in_the_other(table, rho):
    table = table.assign(site=["x"] * 50 + ["y"] * 70)
    table.loc[:49, "c"] = 1.0
    with pytest.warns(sparsecov.DataWarning, match="'x'.*'c'"):
        edges = select_joint(table, "site", rho).edges
    of_c = edges[(edges.source == "c") | (edges.target == "c")]
    assert (of_c.x == 0).all() and (of_c.y != 0).sum() >= 1


def test_both_are_saved_whole_and_drawn(tmp_path, table):
    latent, joint = select_latent(factor_rows(5)[0]), select_joint(table, np.arange(120) % 3, "bic")
    for fit, panels in ((latent, 2), (joint, 4)):
        fit.save(tmp_path / "fit")
        back = sparsecov.load(tmp_path / "fit")
        assert type(back) is type(fit) and back.summary() == fit.summary()
        pd.testing.assert_frame_equal(back.edges, fit.edges)
        pd.testing.assert_frame_equal(back.scores, fit.scores)
        assert len(back.plot()) == panels


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: select_latent(x, rank=4), "rank of at most 3"),
        (lambda x: select_latent(x, "stars"), "has two"),
        (lambda x: select_latent(x, refit=True), "does not take 'refit'"),
        (lambda x: select_joint(x), "grouping column"),
        (lambda x: select_joint(x.assign(g=1), "g"), "1 group"),
        (lambda x: select_joint({"a": x, "b": x[:2]}), "'b' has 2 rows"),
        (lambda x: select_joint({"a": x, "b": x.drop(columns="e")}), "only one has 'e'"),
    ],
)
def test_bad_input_is_named(table, call, words):
    with pytest.raises(sparsecov.InputError, match=words):
        call(table)


def test_a_group_does_not_borrow_an_edge_that_its_rows_rule_out():
    whole = sparsecov.simulate.chain(20, strength=0.35)
    cut, gone = whole.precision.copy(), np.array([2, 7, 12, 16])
    cut[gone, gone + 1] = cut[gone + 1, gone] = 0
    borrowed = 0
    for seed in range(4):
        b = sparsecov.simulate.Truth(cut, np.linalg.inv(cut)).sample(2000, seed + 50)
        fit = select_joint({"a": whole.sample(2000, seed), "b": b})
        assert fit.fits["a"].precision[gone, gone + 1].all()
        borrowed += np.count_nonzero(fit.fits["b"].precision[gone, gone + 1])
    assert borrowed <= 2


def test_no_fixed_rank_scores_better_than_the_chosen_one(bfi):
    rows = bfi.dropna().sample(1000, random_state=6)
    chosen = select_latent(rows).scores.score.min()
    assert chosen <= min(select_latent(rows, rank=k).scores.score.min() for k in range(9))


def test_variances_of_very_unequal_size_converge():
    fit = sparsecov.solve_latent(
        sparsecov.datasets.breast_cancer().cov(numeric_only=True), 0.1, 0.2
    )
    assert fit.converged and fit.gap < 1e-6
