import joblib
import numpy as np
import pandas as pd
import pytest

import sparsecov


def test_without_a_penalty_the_interval_is_near_fishers():
    rows = sparsecov.simulate.chain(2).sample(400)
    edge = sparsecov.bootstrap(rows, 0, draws=600).edges.iloc[0]
    fisher = np.tanh(np.arctanh(np.corrcoef(rows.T)[0, 1]) + np.array([-1.96, 1.96]) / 397**0.5)
    assert [edge.lower, edge.upper] == pytest.approx(fisher, abs=0.02)
    assert edge.frequency == 1


def test_true_edges_are_chosen_most_often(table):
    edges = sparsecov.bootstrap(table, "ebic", draws=40).edges.nlargest(5, "frequency")
    assert set(edges.source + edges.target) == {"ab", "bc", "cd", "de", "ef"}


def test_the_draws_follow_the_seed_wherever_they_run(table):
    alone = sparsecov.bootstrap(table, "cv", draws=6, n_jobs=1).edges
    with joblib.parallel_config("loky"):
        pd.testing.assert_frame_equal(
            sparsecov.bootstrap(table, "cv", draws=6, n_jobs=2).edges, alone
        )
    assert not sparsecov.bootstrap(table, "cv", draws=6, seed=1).edges.equals(alone)


def test_an_unknown_option_is_refused(table):
    with pytest.raises(TypeError, match="'drawz'"):
        sparsecov.bootstrap(table, drawz=5)
