"""Short panels: the bias of centring, trends, cycles, and the cross-lagged panel network."""

import numpy as np
import pandas as pd
import pytest

import sparsecov
from benchmarks.panels import panel
from sparsecov import InputError, select_temporal
from sparsecov._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
ROLES = {"subject": "id", "time": "t"}


def unpenalised(table, **options):
    fit = select_temporal(table, 0, 0, standardize=False, **ROLES | options)
    return fit.coefficients.to_numpy()[:, :4], fit


@pytest.mark.parametrize(("subjects", "rows"), [(40_000, 3), (10_000, 4), (2000, 10), (200, 60)])
def test_lags_and_the_contemporaneous_network_are_unbiased(subjects, rows):
    table, B, X = panel(subjects, rows, 1)
    found, fit = unpenalised(table)
    np.testing.assert_allclose(found, B, atol=0.045)
    np.testing.assert_allclose(fit.contemporaneous.precision, X, atol=0.06)
    centred = unpenalised(table, means="centred")[0]
    assert np.mean(np.diag(centred - B)) < -1 / rows


def unequal(table, draw):
    return table[table.t <= draw.integers(2, 8, table.id.max() + 1)[table.id]], {}


def holes(table, draw, **options):
    values = table.filter(like="v")
    return table.assign(**values.mask(draw.random(values.shape) < 0.2)), options


def trends(table, draw):
    slopes = draw.normal(0, 0.5, (table.id.max() + 1, 4))[table.id]
    return table.assign(**table.filter(like="v") + slopes * table[["t"]].values), {"detrend": True}


DESIGNS = {
    "unequal": unequal,
    "missed": lambda table, draw: (table[draw.random(len(table)) < 0.7], {}),
    "pairwise": holes,
    "em": lambda table, draw: holes(table, draw, missing="em"),
    "trends": trends,
    "trends, missed": lambda table, draw: trends(table[draw.random(len(table)) < 0.85], draw),
    "weights": lambda table, draw: (table, {"row_weights": draw.lognormal(0, 0.5, len(table))}),
    "covariate": lambda table, draw: (table, {"covariates": draw.standard_normal(len(table))}),
    "two lags": lambda table, draw: (table, {"lags": 2}),
    "robust": lambda table, draw: (table, {"correlation": "robust"}),
    "skewed": lambda table, draw: (
        table.assign(**np.exp(table.filter(like="v") / 2)),
        {"correlation": "npn"},
    ),
    "items": lambda table, draw: (
        table.assign(**(table.filter(like="v") / 1.3).round().clip(-2, 2)),
        {"correlation": "polychoric"},
    ),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_correction_holds_under_each_design(design):
    table, B, _ = panel(3000, 8, 2, between=0.7)
    table, options = DESIGNS[design](table, np.random.default_rng(2))
    error = unpenalised(table, **options)[0] - B
    assert abs(np.diag(error).mean()) < 0.035 and np.abs(error).max() < 0.08


@pytest.mark.parametrize("rho", ["auto", "ebic"])
@pytest.mark.parametrize(("subjects", "rows"), [(3000, 3), (1500, 6), (40, 30)])
def test_no_false_cross_lags_or_edges_between_subjects(subjects, rows, rho):
    table, B, _ = panel(subjects, rows, 3)
    fit = select_temporal(table, rho, **ROLES)
    found = fit.coefficients.to_numpy()
    assert (found[B != 0] > 0).all() and np.abs(found[B == 0]).max() < 0.08
    assert (fit.between is None) if rows < 5 else (len(fit.between.edges) <= 1)


def test_white_noise_in_short_panels_has_no_lags():
    rows = np.random.default_rng(4).standard_normal((20_000, 10))
    assert select_temporal(rows, subject=np.arange(20_000) // 10).temporal.empty


def test_two_waves_give_the_regression_of_one_on_the_other():
    table = panel(500, 2, 5)[0]
    table[["v0", "v1"]] += 3 * table[["t"]].values
    found, fit = unpenalised(table)
    first, second = (table[table.t == t].filter(like="v").to_numpy() for t in (0, 1))
    expected = np.linalg.lstsq(np.c_[first, np.ones(500)], second)[0][:4].T
    np.testing.assert_allclose(found, expected, atol=1e-3)
    assert fit.between is None and any("means='pooled'" in note for note in fit.notes)
    visits = pd.Timestamp("2020") + pd.to_timedelta(table.id + 365 * table.t, "D")
    np.testing.assert_allclose(unpenalised(table.assign(t=visits))[0], found, atol=1e-3)


def test_the_bootstrap_covers_the_own_lags_of_a_short_panel():
    covered = []
    for seed in range(6):
        table, _, X = panel(200, 4, seed)
        truth = 0.4 / np.sqrt(np.diag(np.linalg.inv(X)) * np.diag(X) + 0.4**2)
        drawn = sparsecov.bootstrap(select_temporal(table, **ROLES, n_jobs=1), draws=40).temporal
        own = drawn[drawn.source == drawn.target].sort_values("source")
        covered += list((own.lower <= truth) & (truth <= own.upper))
    assert np.mean(covered) >= 0.8


def test_select_removes_own_lags_without_the_bias():
    draw, slopes = np.random.default_rng(6), np.array([0.85, 0.0, 0.6, -0.3])
    X = np.eye(4) - 0.4 * (np.eye(4, k=1) + np.eye(4, k=-1))
    rows = draw.multivariate_normal(np.zeros(4), np.linalg.inv(X), (6000, 45))
    for t in range(1, 45):
        rows[:, t] += slopes * rows[:, t - 1]
    rows = (rows[:, 40:] + draw.normal(0, 2, (6000, 1, 4))).reshape(-1, 4)
    fit = sparsecov.select(rows, 0, subject=np.arange(30_000) // 5, lags=1)
    np.testing.assert_allclose(fit.precision, X, atol=0.04)
    assert fit.checks.set_index("check").passed["cross-lags"]


def beeps(added):
    index = pd.MultiIndex.from_product([range(30), range(14), range(6)], names=["id", "day", "b"])
    table = index.to_frame(index=False)
    noise = np.random.default_rng(7).standard_normal((len(table), 5))
    table[list("vwxyz")] = noise + np.asarray(added(table))[:, None]
    return table


@pytest.mark.parametrize(
    ("added", "stamped", "mend"),
    [
        (lambda x: 0.4 * x.b, False, {"covariates": ["factor(b)"]}),
        (lambda x: 0.4 * x.b, True, {"covariates": ["hour(t)"]}),
        (lambda x: 1.2 * (x.day % 7 > 4), False, {"covariates": ["weekday(day)"]}),
        (lambda x: 1.2 * (x.day % 7 > 4), True, {"covariates": ["weekday(t)"]}),
        (lambda x: (x.day - 6.5) * np.sin(x.id) / 4, False, {"detrend": True}),
        (lambda x: (x.day - 6.5) * np.sin(x.id) / 4, True, {"detrend": True}),
    ],
)
def test_a_cycle_or_a_personal_trend_gets_the_call_that_mends_it(added, stamped, mend):
    table, roles = beeps(added), {"subject": "id", "time": ["day", "b"]}
    if stamped:
        hours = 24 * table.pop("day") + 9 + 2 * table.pop("b")
        table["t"], roles = pd.Timestamp("2024-03-04") + pd.to_timedelta(hours, "h"), ROLES
    ((option, value),) = mend.items()
    spoiled, mended = select_temporal(table, **roles), select_temporal(table, **roles, **mend)
    assert any(f"{option}={value!r}" in note for note in spoiled.notes)
    assert len(spoiled.temporal) > 5 and len(mended.temporal) <= 1 and not mended.notes


@pytest.mark.parametrize("own", [0.0, 0.4, 0.7])
@pytest.mark.parametrize(("subjects", "days"), [(3, 40), (40, 14), (400, 2)])
def test_plain_series_get_no_such_warning(own, subjects, days):
    table = panel(subjects, 6 * days, 8, own=own)[0]
    table["day"], table["beep"] = np.divmod(table.pop("t"), 6)
    notes = select_temporal(table, subject="id", time=["day", "beep"]).notes
    assert not [note for note in notes if "false lagged" in note]


def test_options_that_cannot_work_say_why():
    table = panel(30, 4, 9)[0]
    for words, options in {
        "means must be": ROLES | {"means": "centered!"},
        "5 rows a subject": ROLES | {"detrend": True},
        "Name them in subject=": {"means": "pooled"},
    }.items():
        with pytest.raises(InputError, match=words):
            select_temporal(table, **options)


def test_the_shell_takes_means_and_detrend(tmp_path):
    (table := panel(30, 12, 10)[0]).to_csv(tmp_path / "d.csv", index=False)
    flags = f"--temporal --subject id --time t --means centred --detrend --out {tmp_path}"
    assert main(["select", str(tmp_path / "d.csv"), *flags.split()]) == 0
    expected = select_temporal(table, **ROLES, means="centred", detrend=True)
    saved = sparsecov.load(tmp_path / "fit.sparsecov")
    np.testing.assert_allclose(saved.coefficients, expected.coefficients, atol=1e-6)
    assert "less a linear trend" in saved.summary() and "Means " in saved.summary()
