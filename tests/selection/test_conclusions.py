"""Random studies with a known answer, at small and large n and on tied and skewed columns."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparsecov
from sparsecov import Auto, simulate

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")

# Each rises with a standard normal value, so it keeps independence and the sign of a dependence.
SHAPES = {
    "normal": lambda z: z,
    "heavy": lambda z: stats.t.ppf(stats.norm.cdf(z), 3),
    "lognormal": np.exp,
    "slider": lambda z: np.round(100 * (z - 1.04).clip(0, 1)),
    "zero-inflated": lambda z: np.where(z > 1.3, np.exp(2 * z), 0),
    "counts": lambda z: stats.poisson.ppf(stats.norm.cdf(z), 0.15),
    "symptom": lambda z: np.digitize(z, [0.9, 1.4, 2.0]),
    "diagnosis": lambda z: z > 1.75,
}


def shaped(z, shape):
    kinds = list(SHAPES) if shape == "mixed" else [shape]
    return np.array([SHAPES[kinds[j % len(kinds)]](each) for j, each in enumerate(z.T)], float).T


def pairs(fit):
    return set(zip(fit.edges.source, fit.edges.target))


@pytest.mark.parametrize("n", [200, 12_000])
@pytest.mark.parametrize("shape", [*SHAPES, "mixed"])
def test_independent_columns_of_any_shape_get_no_network(shape, n):
    draws = (np.random.default_rng([seed, n]) for seed in range(4))
    edges = [len(sparsecov.select(shaped(g.standard_normal((n, 12)), shape)).edges) for g in draws]
    assert sum(edges) <= 3


@pytest.mark.parametrize("correlation", ["auto", "robust"])
@pytest.mark.parametrize("n", [1000, 12_000])
def test_a_rare_diagnosis_keeps_its_edge_and_its_variance(n, correlation):
    draw = np.random.default_rng(n)
    rows = np.c_[draw.random(n) < 0.04, draw.standard_normal((n, 6))]
    rows[:, 1] += 3 * rows[:, 0]
    fit = sparsecov.select(rows, correlation=correlation)
    assert fit.partial_correlation[0, 1] > 0.35  # the true correlation is 0.51
    assert fit.covariance[0, 0] == pytest.approx(rows[:, 0].var(), rel=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_strong_edge_is_found_and_the_variances_are_the_samples(shape):
    z = np.random.default_rng(1).standard_normal((3000, 8))
    z[:, 1] = 0.7 * z[:, 0] + 0.51**0.5 * z[:, 1]
    fit = sparsecov.select(rows := shaped(z, shape))
    assert fit.partial_correlation[0, 1] > 0.2
    np.testing.assert_allclose(np.diag(fit.covariance), rows.var(axis=0), rtol=1e-3)


@pytest.mark.parametrize("hole", [False, True])
@pytest.mark.parametrize("shape", ["normal", "heavy", "lognormal"])
def test_near_copies_are_found_in_few_rows(shape, hole):
    z = np.random.default_rng(2).standard_normal((30, 200))
    z[:, 1:20:2] = 0.96 * z[:, 0:20:2] + 0.28 * z[:, 1:20:2]
    rows = shaped(z, shape)
    if hole:
        rows[0, -1] = np.nan
    found = pairs(sparsecov.select(rows))
    assert {(k, k + 1) for k in range(0, 20, 2)} <= found and len(found) <= 30


@pytest.mark.parametrize("pilot", ["glasso", "regressions"])
@pytest.mark.parametrize("shape", ["normal", "lognormal"])
def test_one_missing_cell_moves_the_fit_less_than_one_dropped_row(shape, pilot):
    draw = np.random.default_rng(3)
    z = draw.standard_normal((50, 8)) @ draw.standard_normal((8, 150))
    rows = shaped(stats.zscore(z + 1.5 * draw.standard_normal(z.shape)), shape)
    holed = rows.copy()
    holed[0, 0] = np.nan
    whole, dropped, hole = (
        sparsecov.select(each, Auto(pilot=pilot)).partial_correlation
        for each in (rows, rows[1:], holed)
    )
    assert np.count_nonzero(whole) > 300
    assert np.linalg.norm(hole - whole) < np.linalg.norm(dropped - whole)


@pytest.mark.parametrize("n", [500, 3000, 20_000])
@pytest.mark.parametrize("cuts", [[0.6], [0.0, 0.7, 1.3]])
def test_more_rows_bring_no_false_polychoric_edges(n, cuts):
    truth, wrong = simulate.chain(12, strength=0.42), 0
    for seed in range(4):
        answers = np.digitize(stats.zscore(truth.sample(n, seed)), cuts)
        found = pairs(sparsecov.select(answers, correlation="polychoric"))
        wrong += len(found ^ {(k, k + 1) for k in range(11)})
    assert wrong <= 6


def test_each_pair_of_rare_symptoms_gets_its_own_standard_error():
    """With one kurtosis for all pairs, the interval of the rare pair holds 70% of the time."""

    def rows(n, seed):
        z = np.random.default_rng(seed).standard_normal((n, 10))
        z[:, 1] = 0.7 * z[:, 0] + 0.51**0.5 * z[:, 1]
        return np.c_[SHAPES["symptom"](z[:, :2] - 0.5), z[:, 2:]]

    K = np.linalg.inv(np.cov(rows(2_000_000, 0)[:, :2].T))
    partial, entries, partials = -K[0, 1] / np.sqrt(K[0, 0] * K[1, 1]), [], []
    for seed in range(1, 121):
        tests = sparsecov.select(rows(1500, seed), correlation="pearson").inference(adjust="none")
        pair = tests.set_index(["source", "target"]).loc[0, 1]
        entries.append(pair.lower <= K[0, 1] <= pair.upper)
        partials.append(pair.partial_lower <= partial <= pair.partial_upper)
    assert np.mean(entries) >= 0.88 and np.mean(partials) >= 0.88


@pytest.mark.parametrize(
    ("pilot", "cited"), [("glasso", "Schwarz"), ("regressions", "Meinshausen")]
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"correlation": "polychoric"},
        {"missing": "em"},
        {"zeros": [(0, 5)], "standardize": False},
        {"covariates": np.linspace(0, 1, 800)},
    ],
    ids=lambda options: "-".join(options),
)
def test_either_pilot_finds_the_graph_and_is_named(pilot, cited, options, tmp_path):
    truth = simulate.chain(15, strength=0.4)
    rows = truth.sample(800, 1)
    if "correlation" in options:
        rows = np.digitize(rows, [-1, 0, 1])
    if "missing" in options:
        rows[::9, 3] = np.nan
    sparsecov.select(rows, Auto(pilot=pilot), **options).save(tmp_path / "fit")
    fit = sparsecov.load(tmp_path / "fit")
    assert sparsecov.edge_recovery(fit, truth).f1 > 0.9
    assert f"Pilot           {pilot}" in fit.summary()
    assert cited in sparsecov.citation(fit)
    assert ("Schwarz" in sparsecov.citation(fit)) == (pilot == "glasso")


def test_the_pilot_follows_the_shape_alone():
    rows = simulate.chain(1500).sample(60, 1)
    rows[0, 0] = np.nan
    assert "Pilot           regressions" in sparsecov.select(rows).summary()
    assert "Pilot           glasso" in sparsecov.select(rows[:, :100]).summary()


def test_the_other_models_take_or_refuse_the_regressions(table):
    regressions = Auto(pilot="regressions")
    joint = sparsecov.select_joint([table[:60], table[60:]], rho=regressions)
    assert "Meinshausen" in sparsecov.citation(joint)
    for select in (sparsecov.select_latent, sparsecov.select_temporal):
        with pytest.raises(sparsecov.InputError, match="'glasso'"):
            select(table, regressions)
    with pytest.raises(sparsecov.InputError, match="pilot"):
        Auto(pilot="lasso")


def test_robust_weights_do_not_depend_on_the_order_of_many_rows():
    draw = np.random.default_rng(4)
    rows = draw.standard_normal((6000, 8))
    rows[1:1200:2] = 4 * (rows[1:1200:2] + draw.standard_normal((600, 1)))
    first, second = (sparsecov.select(x, 0.01, correlation="robust") for x in (rows, rows[::-1]))
    np.testing.assert_allclose(first.sample_covariance, second.sample_covariance, atol=1e-9)


@pytest.mark.parametrize("shape", ["counts", "slider", "zero-inflated", "lognormal"])
def test_the_robust_correlation_warns_where_it_does_not_apply(shape):
    fit = sparsecov.select(
        pd.DataFrame(shaped(np.random.default_rng(5).standard_normal((3000, 10)), shape)),
        correlation="robust",
    )
    assert any(note.startswith("correlation='robust'") for note in fit.notes)
    assert shape == "lognormal" or fit.edges.empty
