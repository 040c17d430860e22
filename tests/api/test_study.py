"""Stability, differences, the comparison, and what a graph says of its variables."""

import networkx
import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov._selection import batched

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


def grid(rows, method="pearson"):
    return np.abs(rows.corr(method).to_numpy() - np.eye(25)).max() * 0.01 ** (np.arange(100) / 99)


def test_bfis_published_strengths_and_difference(r, bfi):
    complete = bfi.notna().all(axis=1)
    gender = r("function() psych::bfi$gender")[complete]
    parts = [bfi[complete], bfi[complete][gender == 1], bfi[complete][gender == 2]]
    fits = [sparsecov.select(part, "ebic", rhos=grid(part)) for part in parts]
    strengths = [fit.edges.partial_correlation.abs().sum() for fit in fits]
    assert strengths == pytest.approx([12.1014, 10.5088, 11.3691], abs=1e-3)
    apart = (fits[1].partial_correlation - fits[2].partial_correlation).abs().to_numpy().max()
    assert apart == pytest.approx(0.09937, abs=1e-4)


def test_bfis_cs_is_within_a_level_of_bootnets(bfi):
    found = sparsecov.stability(
        bfi, "ebic", correlation="spearman", rhos=grid(bfi, "spearman"), n_jobs=1
    )
    assert len(found.fit.edges) == 168
    assert found.cs[["strength", "closeness", "betweenness"]].tolist() == pytest.approx(
        [0.75, 0.672, 0.594], abs=0.08
    )
    assert len(found.plot().get_legend().get_texts()) == 4


@pytest.mark.parametrize("rho", ["ebic", "aic"])
def test_batched_draws_are_the_ordinary_ones(monkeypatch, bfi, rho):
    calls, certified = [], batched._Batches.certified
    monkeypatch.setattr(
        batched._Batches, "certified", lambda *given: calls.append(1) or certified(*given)
    )
    quick = sparsecov.bootstrap(bfi.dropna()[:900], rho, draws=10).edges
    assert len(calls) == 10
    monkeypatch.setattr("sparsecov._solvers.lanes._LARGEST", 0)
    slow = sparsecov.bootstrap(bfi.dropna()[:900], rho, draws=10).edges
    pd.testing.assert_frame_equal(quick, slow, atol=1e-3)


def test_centralities_are_networkxs(bfi):
    fit = sparsecov.select(bfi, 0.3)  # several components
    graph, found = fit.to_networkx(), fit.centrality()
    between = networkx.betweenness_centrality(graph, weight="distance", normalized=False)
    assert found.betweenness.to_dict() == pytest.approx(between)
    assert found.closeness.to_dict() == pytest.approx(
        networkx.closeness_centrality(graph, distance="distance")
    )


def test_communities_bridges_and_predictability(bfi):
    fit, traits = sparsecov.select(bfi, "ebic"), bfi.columns.str[0].to_numpy()
    assert (pd.crosstab(fit.communities(), traits).max(axis=1) == 5).all()
    across = fit.partial_correlation * (traits[:, None] != traits)
    by_members = {trait: list(bfi.columns[traits == trait]) for trait in "ACENO"}
    for given in (list(traits), pd.Series(traits, bfi.columns)[::-1], by_members):
        np.testing.assert_allclose(fit.bridge(given).bridge_strength, across.abs().sum())
        np.testing.assert_allclose(fit.bridge(given).bridge_expected_influence, across.sum())
    alone = fit.bridge(range(25))
    np.testing.assert_allclose(alone.bridge_betweenness, fit.centrality().betweenness)
    with pytest.raises(sparsecov.InputError, match="lacks 'A2'"):
        fit.bridge({"A1": 1})
    rows = bfi.dropna()
    others = np.column_stack([np.ones(len(rows)), rows.iloc[:, 1:]])
    left = np.linalg.lstsq(others, rows.A1)[1][0] / (len(rows) * rows.A1.var(ddof=0))
    assert pytest.approx(1 - left) == sparsecov.select(rows, 0).predictability().A1


def test_differences_follow_the_draws():
    draw = np.random.default_rng(0)
    rows = pd.DataFrame(draw.standard_normal((1000, 6)), columns=list("abcdef"))
    rows = rows.assign(b=rows.b + 2 * rows.a, d=rows.d + 0.4 * rows.c, f=rows.f + 0.4 * rows.e)
    result = sparsecov.bootstrap(rows, 0.15, draws=100)
    assert result.differences("edge").differs.tolist() == [True, True, False]
    strength = result.differences("strength")
    assert (
        strength.differs.tolist()
        == (strength["first"].isin(["a", "b"]) & ~strength["second"].isin(["a", "b"])).tolist()
    )
    central = result.centrality.query("measure == 'strength'")
    assert ((central.lower < central.value) & (central.value < central.upper)).all()
    assert len(sparsecov.plot.centrality(result)) == 3
    assert len(sparsecov.plot.differences(result).get_xticklabels()) == 6


@pytest.mark.parametrize(("sizes", "paired"), [((40, 120), False), ((80, 80), True)])
def test_the_comparison_keeps_its_level(sizes, paired):
    truth, found = sparsecov.simulate.chain(4), []
    for seed in range(300):
        a, b = truth.sample(sizes[0], 2 * seed), truth.sample(sizes[1], 2 * seed + 1)
        test = sparsecov.compare(a, 0.6 * a + 0.8 * b if paired else b, 0.05, 4, paired, seed=seed)
        found.append([test.p_max, test.p_strength])
    assert (np.abs(np.mean(np.equal(found, 0.2), axis=0) - 0.2) < 0.064).all()  # 2.75 errors


def test_the_comparison_finds_the_edge_that_differs(table):
    a = pd.DataFrame(sparsecov.simulate.chain(6).sample(600, 2), columns=table.columns)
    test = sparsecov.compare(a[:400], a[400:].assign(a=-a.a[400:]).iloc[:, ::-1], "ebic", 99)
    assert test.p_max == 0.01 == test.edges.p_adjusted[0] and test.p_strength > 0.05
    assert test.edges.loc[0, ["source", "target"]].tolist() == ["a", "b"]
    assert (test.edges.p_adjusted[1:] > 0.05).all() and (
        test.edges.p_adjusted >= test.edges.p_value
    ).all()
    assert test.max_difference == abs(test.edges.difference[0])
    assert len(test.plot()) == 3


def test_pairs_stay_together_when_rows_are_dropped(table):
    a = table.copy()
    a.loc[0, "a"] = np.nan
    b = table + 1e-3 * np.random.default_rng(0).standard_normal(table.shape)
    b.loc[1:, "f"] += 0.3 * b.a[1:]
    b.loc[0, "b"] = b.loc[5, "b"] = np.nan
    assert sparsecov.compare(a, b, 0.01, 39, paired=True, missing="drop").p_max == 1 / 40
    assert sparsecov.compare(a, b, 0.01, 39, missing="drop").p_max > 0.1
    with pytest.raises(sparsecov.InputError, match="one row each"):
        sparsecov.compare(a, b[1:], paired=True)


def test_the_result_does_not_depend_on_the_cores():
    rows = sparsecov.simulate.chain(85).sample(200, 1)
    one, two = (sparsecov.compare(rows[:90], rows[90:], 0.3, 6, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.centrality, two.centrality)
    one, two = (sparsecov.stability(rows, 0.3, 10, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.correlations, two.correlations)


def test_draws_without_a_fit_are_counted(table):
    with pytest.warns(sparsecov.DataWarning, match="had no solution"):
        found = sparsecov.stability(table[:16], 0, 200)
    assert found.failed == 200 - len(found.correlations) > 0


def factor_rows(loadings, n=600, seed=0):
    random = np.random.default_rng(seed)
    common = random.standard_normal((n, loadings.shape[1])) @ loadings.T
    return common + random.standard_normal(common.shape)


@pytest.mark.filterwarnings("ignore:Something common")
def test_real_communities_recur_and_those_of_one_factor_get_a_warning():
    three = factor_rows(np.kron(np.eye(3), np.ones((4, 1))) + 0.15)
    assert sparsecov.select(three).communities().tolist() == [1] * 4 + [2] * 4 + [3] * 4
    variables, counts = sparsecov.bootstrap(three, draws=30).communities
    assert variables.stability.min() > 0.95 and counts[3] > 0.95
    for seed in range(6):
        one = factor_rows(np.ones((12, 1)), seed=seed)
        with pytest.warns(sparsecov.DataWarning, match="One common factor explains"):
            sparsecov.select(one).communities()
    variables, counts = sparsecov.bootstrap(one, draws=30).communities
    assert variables.stability.mean() < 0.75 and counts.sum() == pytest.approx(1)


def test_a_comparison_tests_the_bridges_between_given_communities():
    X = np.eye(6) - 0.4 * (np.eye(6, k=1) + np.eye(6, k=-1))
    apart, random = X.copy(), np.random.default_rng(0)
    apart[2, 3] = apart[3, 2] = 0
    a, b = (
        random.multivariate_normal(np.zeros(6), np.linalg.inv(each), 600) for each in (X, apart)
    )
    found = sparsecov.compare(a, b, "ebic", 99, communities=[[0, 1, 2], [3, 4, 5]])
    rows = found.centrality[found.centrality.measure == "bridge_strength"]
    expected = found.fits["a"].bridge([1, 1, 1, 2, 2, 2]).bridge_strength
    assert rows.a.tolist() == pytest.approx(expected.tolist())
    assert rows.variable[rows.p_adjusted < 0.05].tolist() == [2, 3]
    with pytest.raises(sparsecov.InputError, match="Pass the table that was fitted"):
        sparsecov.compare(*found.fits.values())


def test_the_intervals_of_partial_correlations_cover_the_truth():
    truth, covered = sparsecov.simulate.chain(10), []
    scale = np.sqrt(truth.precision.diagonal())
    for seed in range(60):
        found = sparsecov.select(truth.sample(300, seed), "bic", correlation="pearson").inference()
        true = -(truth.precision / np.outer(scale, scale))[found.source, found.target]
        covered += ((found.partial_lower < true) & (true < found.partial_upper))[true != 0].tolist()
    assert 0.92 < np.mean(covered) < 0.98


def test_the_citation_follows_what_was_run(table):
    def authors(result):
        return {
            line.split(",")[0].split(" (")[0] for line in sparsecov.citation(result).splitlines()
        }

    always = {"The sparsecov developers", "Friedman", "Banerjee"}
    assert authors(sparsecov.select(table, 0.1)) == always
    assert authors(sparsecov.select(table)) == always | {"Fan", "Foygel", "van de Geer", "Schwarz"}
    items = table.round().clip(-2, 2)
    drawn = sparsecov.bootstrap(items, "ebic", draws=2, correlation="polychoric")
    assert authors(drawn) == always | {"Foygel", "Olsson", "Epskamp"}
    assert authors(sparsecov.select_latent(table, 0.1, 1)) == always | {"Chandrasekaran"}
    bibtex = sparsecov.citation(drawn, "bibtex")
    assert bibtex.count("\n@") == 5 and bibtex.count("{") == bibtex.count("}")
    with pytest.raises(sparsecov.InputError, match="takes a result"):
        sparsecov.citation(table)


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
def test_bridges_and_lagged_strengths_have_intervals_and_cs(tmp_path, monkeypatch):
    from sparsecov._cli import main

    rows, halves = sparsecov.simulate.chain(4).sample(1000, seed=1), [0, 0, 1, 1]
    rows[1:, 3] += 0.5 * rows[:-1, 0]
    fit = sparsecov.select_temporal(rows)
    across = fit.temporal.query("source != target").assign(size=lambda t: t.iloc[:, -1].abs())
    expected = across.groupby("source")["size"].sum().reindex(range(4), fill_value=0)
    assert fit.centrality().out_strength.tolist() == pytest.approx(expected.tolist())
    sparsecov.bootstrap(fit, draws=20).save(tmp_path / "drawn")
    drawn = sparsecov.load(tmp_path / "drawn")
    into = drawn.temporal_centrality.query("measure == 'in_strength'")
    assert into.lower.iloc[3] > into.upper.iloc[:3].max()
    bridges = drawn.bridge(halves).query("measure == 'bridge_strength'")
    assert bridges.value.tolist() == pytest.approx(
        fit.contemporaneous.bridge(halves).bridge_strength.tolist()
    )
    assert "0 \u2192 3" in [label.get_text() for label in drawn.plot().get_yticklabels()]
    stable = sparsecov.stability(fit, draws=30, communities="auto")
    assert (stable.cs[["in_strength", "out_strength", "bridge_strength"]] >= 0.5).all()
    assert (stable._lowest > 0.7).mul(stable._lowest.index, axis=0).max().equals(stable.cs)
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(rows, columns=[*"abcd"]).to_csv("t.csv", index=False)
    command = "stability t.csv --temporal --communities auto --draws 30 --out o"
    assert main(command.split()) == 0
    assert pd.read_csv("o/cs.csv").cs.tolist() == pytest.approx(stable.cs.tolist())
