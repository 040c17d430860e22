import itertools

import numpy as np
import pytest
from support import mask

import sparsecov
from sparsecov import simulate
from sparsecov._selection import stepwise


def test_it_finds_the_butterfly_and_says_how(marks):
    fit = sparsecov.select(marks)
    assert len(fit.edges) == 6
    assert not fit.precision.loc[["mechanics", "vectors"], ["analysis", "statistics"]].any(
        axis=None
    )
    assert "false discovery rate" in " ".join(fit.summary().split())


def test_it_recovers_graphs_far_better_than_bic():
    f1, kl, kl_of_bic = [], [], []
    families = (simulate.chain, simulate.random, simulate.hub, simulate.band)
    for family, n, seed in itertools.product(families, (150, 400), (7000, 7001)):
        truth = family(100, seed=seed)
        rows = truth.sample(n, seed + 500)
        fit = sparsecov.select(rows)
        f1.append(sparsecov.edge_recovery(fit, truth).f1)
        kl.append(sparsecov.kl_loss(fit, truth))
        kl_of_bic.append(sparsecov.kl_loss(sparsecov.select(rows, "bic"), truth))
    assert np.mean(f1) >= 0.9 and np.mean(kl) <= np.mean(kl_of_bic) / 2


def test_noise_seldom_gives_an_edge():
    draw = np.random.default_rng(0)
    assert (
        np.mean([sparsecov.select(draw.standard_normal((200, 50))).edges.empty for _ in range(60)])
        >= 0.85
    )


def test_much_data_give_the_exact_graph_with_mixed_signs():
    truth = simulate.grid(25, strength=(0.15, 0.5), signs="mixed")
    assert sparsecov.edge_recovery(sparsecov.select(truth.sample(20_000)), truth).f1 == 1


def test_identical_columns_fall_back_to_a_penalised_fit(table):
    with pytest.warns(sparsecov.DataWarning, match="duplicates"):
        fit = sparsecov.select(table.assign(copy=table.a))
    assert fit.edges.loc[0, ["source", "target"]].tolist() == ["a", "copy"]
    assert set(fit.edges.source + fit.edges.target) == {"acopy", "ab", "bc", "cd", "de", "ef"}
    assert "functions of others were penalised" in " ".join(fit.summary().split())


def test_an_edges_evidence_is_the_likelihood_ratio_of_two_regressions():
    n, p = 40, 12
    rows = simulate.random(p).sample(n, seed=3)
    rows -= rows.mean(axis=0)
    joined = mask(p, 0.3)
    joined[0] = joined[:, 0] = False
    block = stepwise.Regressions(np.corrcoef(rows.T), n, np.nonzero(joined), ([0], [1]))

    def log_residual(i, others):
        given = rows[:, sorted(others)]
        slopes = np.linalg.lstsq(given, rows[:, i], rcond=None)[0]
        return np.log(np.sum((rows[:, i] - given @ slopes) ** 2))

    for i, j in itertools.permutations(range(p), 2):
        others = set(np.flatnonzero(joined[i])) - {j}
        ratio = (n - len(others) - 2) * (log_residual(i, others) - log_residual(i, others | {j}))
        expected = -np.inf if {i, j} == {0, 1} else ratio
        assert block.evidence[i, j] == pytest.approx(expected, rel=1e-5, abs=1e-6)
