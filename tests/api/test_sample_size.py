"""Plans, against the same studies run one by one through `select`."""

import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov._cli import main

NETWORK = np.diag([0.12, 0.2, -0.3, 0.05, 0.25], 1)
NETWORK = NETWORK + NETWORK.T
quiet = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


@quiet
@pytest.mark.parametrize(("n", "rho"), [(80, "auto"), (1500, "auto"), (80, "bic"), (5, 0.4)])
def test_the_table_is_what_studies_of_real_rows_give(n, rho):
    random, above, scores = np.random.default_rng(1), np.triu_indices(6, 1), []
    truth = NETWORK[above]
    for _ in range(150):
        rows = random.multivariate_normal(np.zeros(6), np.linalg.inv(np.eye(6) - NETWORK), n)
        fit = sparsecov.select(rows, rho, correlation="pearson")
        found = fit.partial_correlation[above]
        scores.append(
            [
                np.mean(found[np.abs(truth) >= 0.1] != 0),
                np.mean(truth[found != 0] != 0) if found.any() else 0,
                np.corrcoef(found, truth)[0, 1] if found.any() else 0,
                np.mean(fit.evidence().verdict != "undecided"),
            ]
        )
    planned = sparsecov.sample_size(NETWORK, n=n, rho=rho, draws=300).table.iloc[0, 1:5].to_numpy()
    errors = np.std(scores, axis=0) * np.sqrt(1 / 150 + 1 / 300)
    assert (np.abs(planned - np.mean(scores, axis=0)) <= 3.5 * errors + 0.005).all()


def test_the_search_brackets_the_answer_whatever_the_cores(tmp_path):
    one, two = (sparsecov.sample_size(NETWORK, 0.9, draws=40, n_jobs=k) for k in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)
    reached = one.table.set_index("n").reached
    below = reached[reached.index < one.n]
    assert reached[one.n] >= 0.8 > below.max() and one.n <= 1.1 * below.index.max()
    one.save(tmp_path / "plan")
    loaded = sparsecov.load(tmp_path / "plan")
    assert loaded.summary() == one.summary() and f"With {one.n:,} rows" in sparsecov.methods_text(
        loaded
    )
    assert len(loaded.plot().lines) == 7


def test_a_criterion_that_needs_rows_gets_them():
    plan = sparsecov.sample_size(
        NETWORK + np.eye(6), 0.9, "weights", n=[30, 900], draws=10, rho="cv"
    )
    assert plan.n == 900


def test_a_small_pilot_and_an_unreached_target_warn(table):
    with pytest.warns(sparsecov.DataWarning, match="too hopeful"):
        sparsecov.sample_size(sparsecov.select(table), n=200, draws=10)
    with pytest.warns(sparsecov.DataWarning, match="No size up to 20"):
        assert sparsecov.sample_size(NETWORK, n=20, draws=10).n is None


def test_what_is_no_network_says_why(table):
    for network, words in (
        (table, "select"),
        (np.full((4, 4), 0.6) + 0.4 * np.eye(4), "plain correlations"),
        (NETWORK / 10, "Lower minimum"),
        (np.eye(3), "no edge"),
        (np.triu(NETWORK), "symmetric"),
        (sparsecov.select_latent(table, 0.1, 1), "one plain fit"),
    ):
        with pytest.raises(sparsecov.InputError, match=words):
            sparsecov.sample_size(network)


def test_the_shell_plans_from_a_published_matrix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(NETWORK, [*"abcdef"], [*"abcdef"]).to_csv("network.csv")
    flags = "--n 100 3000 --draws 10 --measure decided --rho ebic --seed 3 --out o --plot"
    assert main(["sample-size", "network.csv", *flags.split()]) == 0
    expected = sparsecov.sample_size(
        NETWORK, measure="decided", n=[100, 3000], draws=10, rho="ebic", seed=3
    )
    pd.testing.assert_frame_equal(pd.read_csv("o/sample_size.csv"), expected.table)
