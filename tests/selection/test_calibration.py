"""Random pairs of options. `python -m benchmarks calibration` runs them all."""

import numpy as np
import pytest

from benchmarks import calibration, comparison

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
PAIRS = [
    calibration.PAIRS[k] for k in np.random.default_rng(0).permutation(len(calibration.PAIRS))[:20]
]


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_order_changes_nothing_noise_has_no_edge_and_intervals_cover(pair):
    assert calibration.moved(pair, 0) < 2e-3
    assert np.mean([calibration.false_edges(pair, seed) for seed in range(6)]) <= 1
    if "latent" not in pair:
        seeds = range(6 if "em" in pair else 12)
        assert np.mean([calibration.missed(pair, seed) for seed in seeds]) <= 0.13


def test_equal_networks_are_seldom_told_apart_under_pairs_of_options():
    quick = [pair for pair in PAIRS if not {"em", "latent", "joint"} & set(pair)]
    rejected = [calibration.rejected(pair, seed) for pair in quick for seed in range(5)]
    assert len(rejected) >= 30 and np.mean(rejected) <= 0.12


@pytest.mark.parametrize("design", ["means", "gaps", "weights", "thresholds", "subjects"])
def test_equal_networks_are_seldom_told_apart_if_the_samples_differ_otherwise(design):
    found = [comparison.false_alarms(design, seed, "ebic") for seed in range(30)]
    assert np.mean(found) <= 0.13
