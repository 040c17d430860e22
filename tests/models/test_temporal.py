import itertools
import json
import warnings

import cvxpy
import numpy as np
import pandas as pd
import pytest

import sparsecov
from benchmarks.series import simulated
from sparsecov import DataWarning, InputError, select_temporal
from sparsecov._cli import main


def standardised_pairs(rows, lags=1):
    Z = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    present, past = Z[lags:], np.hstack([Z[lags - k : -k] for k in range(1, lags + 1)])
    return present - present.mean(axis=0), past - past.mean(axis=0)


def diary(subjects=24, days=6, beeps=8, seed=0, crossed=3):
    """Each day is a series of its own, and each subject has means that two columns share."""
    random, count = np.random.default_rng(seed), subjects * days * beeps
    rows, B, _ = simulated(4 * count, seed, 5, crossed)
    rows = rows.reshape(subjects * days, -1, 5)[:, :beeps].reshape(-1, 5)
    keys = pd.DataFrame(
        np.indices((subjects, days, beeps)).reshape(3, -1).T, columns=["id", "day", "beep"]
    )
    means = 2 * random.standard_normal((subjects, 5))
    means[:, 4] = means[:, 0] + 0.3 * means[:, 4]
    return pd.DataFrame(rows + means[keys.id], columns=list("abcde")).join(keys), B


DIARY = {"subject": "id", "time": ["day", "beep"]}


@pytest.mark.parametrize(
    ("n", "lags", "rho", "other"), [(150, 1, 0.1, 0.05), (80, 2, 0.03, 0.1), (60, 1, 0, 0)]
)
def test_each_half_agrees_with_cvxpy(n, lags, rho, other):
    rows = simulated(n, 1, 5, 4)[0]
    fit = select_temporal(rows, rho, other, lags=lags, tol=1e-11)
    (Y, Z), B, X = standardised_pairs(rows, lags), fit.coefficients, fit.contemporaneous.precision
    S, off = (Y - Z @ B.T).T @ (Y - Z @ B.T) / len(Y), 1 - np.eye(5)
    value = np.sum(S * X) - np.linalg.slogdet(X)[1] + rho * np.abs(X * off).sum()
    assert fit.converged and fit.objective == pytest.approx(value + 2 * other * np.abs(B).sum())
    best = cvxpy.Variable(B.shape)
    loss = cvxpy.sum_squares((Y - Z @ best.T) @ np.linalg.cholesky(X)) / len(Y)
    cvxpy.Problem(cvxpy.Minimize(loss + 2 * other * cvxpy.sum(cvxpy.abs(best)))).solve("CLARABEL")
    assert best.value == pytest.approx(B, abs=1e-4)
    best = cvxpy.Variable((5, 5), PSD=True)
    penalty = rho * cvxpy.sum(cvxpy.abs(cvxpy.multiply(off, best)))
    cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(S @ best) - cvxpy.log_det(best) + penalty)).solve(
        "CLARABEL"
    )
    assert best.value == pytest.approx(X, abs=2e-3)


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize(("n", "p"), [(100, 5), (16, 20)])
def test_the_gap_of_an_unfinished_fit_covers_what_b_could_still_gain(n, p):
    rows = simulated(n, 2, p, 4)[0]
    with pytest.warns(sparsecov.ConvergenceWarning, match="max_iter"):
        fit = select_temporal(rows, 0.1, 0.4 if n < p else 0.1, max_iter=1)
    (Y, Z), B, X = standardised_pairs(rows), fit.coefficients, fit.contemporaneous.precision
    free = cvxpy.Variable(B.shape)
    loss = cvxpy.sum_squares((Y - Z @ free.T) @ np.linalg.cholesky(X)) / len(Y)
    loss += 2 * fit.rho_lagged * cvxpy.sum(cvxpy.abs(free))
    least = cvxpy.Problem(cvxpy.Minimize(loss)).solve("CLARABEL")
    free.value = B
    assert 1e-4 < loss.value - least <= fit.gap + 1e-7


@pytest.mark.parametrize("rho", ["auto", "bic", "ebic", "cv", sparsecov.Auto(0.5), 0.05])
def test_a_diary_gives_all_three_networks(rho):
    frame, B = diary()
    fit = select_temporal(frame, rho, **DIARY)
    assert fit.converged and fit.n == pytest.approx(24 * 6 * 7, abs=25)
    strong = fit.temporal[fit.temporal.coefficient.abs() > 0.12]
    assert set(zip(strong.target, strong.source)) == {
        ("abcde"[i], "abcde"[j]) for i, j in zip(*B.nonzero())
    }
    ends = fit.contemporaneous.edges.head(4)
    assert set(ends.source + ends.target) == {"ab", "bc", "cd", "de"}
    assert fit.between.edges.loc[0, ["source", "target"]].tolist() == ["a", "e"]
    assert select_temporal(frame[frame.id < 6], rho, **DIARY).between is None


def test_directed_correlations_follow_their_formula():
    fit = select_temporal(simulated(200, 0, 5, 4)[0], 0.05, 0.05)
    part, (j, i, _, b, found) = fit.contemporaneous, fit.temporal.to_numpy().T
    i, j = i.astype(int), j.astype(int)
    assert b == pytest.approx(fit.coefficients[i, j])
    assert found == pytest.approx(b / np.sqrt(part.covariance[i, i] * part.precision[j, j] + b**2))


def test_lags_join_only_neighbours_within_a_day():
    frame, _ = diary(3)
    frame = frame.drop(index=frame.index[5::11])
    fit = select_temporal(
        frame.sample(frac=1, random_state=0), 0, 0, **DIARY, standardize=False, means="centred"
    )
    Z = frame.set_index(["id", "day", "beep"])
    Z -= Z.groupby("id").transform("mean")
    both = Z.join(Z.rename(lambda beep: beep + 1, level="beep"), how="inner", rsuffix="0")
    both = (both - both.mean()).to_numpy()
    expected = np.linalg.lstsq(both[:, 5:], both[:, :5], rcond=None)[0].T
    assert fit.coefficients.to_numpy() == pytest.approx(expected, abs=1e-4)


def changed(frame, options, random):
    columns, given = list("abcde"), dict(DIARY)
    if "polychoric" in options:
        frame[columns] = (frame[columns] / 1.5).round().clip(-2, 2)
    for kind in {"npn", "polychoric", "robust", "spearman"} & options:
        given["correlation"] = kind
    for kind in {"pairwise", "em", "drop"} & options:
        frame[columns], given["missing"] = (
            frame[columns].mask(random.random((len(frame), 5)) < 0.08),
            kind,
        )
    if "covariates" in options:
        frame["dose"], given["covariates"] = random.standard_normal(len(frame)), ["dose"]
    if "weights" in options:
        frame["w"], given["row_weights"] = random.uniform(0.3, 2, len(frame)), "w"
    return frame, given | ({"lags": 2} if "lags" in options else {})


KINDS = [
    ["npn", "polychoric", "robust", "spearman"],
    ["pairwise", "em", "drop"],
    ["covariates"],
    ["weights"],
    ["lags"],
]
PAIRS = [pair for a, b in itertools.combinations(KINDS, 2) for pair in itertools.product(a, b)]


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_pairs_of_options_find_real_effects_and_few_false_ones(pair):
    false, found = 0, []
    for seed in range(4):
        frame, B = diary(10, 10, seed=seed, crossed=3 * (seed % 2))
        frame[list("abcde")] -= frame.groupby("id")[list("abcde")].transform("mean")
        frame, options = changed(frame, set(pair), np.random.default_rng(seed))
        fit = select_temporal(frame, **options)
        first = fit.coefficients.to_numpy()[:, :5]
        assert fit.converged
        false += np.count_nonzero(first[B == 0]) if seed % 2 == 0 else 0
        found += list(first[B != 0] * B[B != 0] > 0)
    assert false <= 2 and np.mean(found) > 0.9


def test_the_default_is_calibrated_and_recovers_both_networks():
    off, f1 = ~np.eye(10, dtype=bool), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        quiet = [
            not select_temporal(simulated(100, k, 10, 0)[0]).coefficients[off].any()
            for k in range(60)
        ]
        for seed in range(20):
            rows, B, X = simulated(100, seed)
            fit = select_temporal(rows)
            pairs = ((fit.contemporaneous.precision, X), (fit.coefficients, B))
            hits = [(a[off] != 0, b[off] != 0) for a, b in pairs]
            f1.append([2 * (a & b).sum() / (a.sum() + b.sum()) for a, b in hits])
    assert np.mean(quiet) >= 0.85 and (np.mean(f1, axis=0) > [0.85, 0.7]).all()


def test_units_and_the_order_of_columns_do_not_matter():
    frame, _ = diary(8)
    fit = select_temporal(frame, **DIARY)
    other = select_temporal(frame.assign(a=1e4 * frame.a + 7).iloc[:, ::-1], **DIARY)
    assert other.coefficients.iloc[::-1, ::-1].to_numpy() == pytest.approx(
        fit.coefficients.to_numpy(), abs=1e-3
    )


@pytest.mark.parametrize("subjects", [1, 12])
def test_the_bootstrap_spreads_as_the_estimate_does(subjects):
    def fitted(seed):
        frame, _ = diary(subjects, 48 // subjects, seed=seed, crossed=0)
        return select_temporal(frame, 0, 0, **DIARY)

    widths = []
    for seed in range(4):
        drawn = sparsecov.bootstrap(fit := fitted(seed), draws=60, level=0.68)
        widths.append((drawn.temporal.upper - drawn.temporal.lower).mean())
    spread = np.std(
        [
            fitted(seed).temporal.sort_values(["source", "target"]).partial_directed_correlation
            for seed in range(30)
        ],
        axis=0,
    )
    assert np.mean(widths) / 2 == pytest.approx(spread.mean(), rel=0.2)
    assert drawn.fit is fit.contemporaneous and len(drawn.edges) == 10
    with pytest.raises(InputError, match="only draws and level"):
        sparsecov.bootstrap(fit, "bic")


def test_select_with_lags_points_here_only_if_there_are_cross_lags():
    assert sparsecov.select(simulated(400, 0, 10, 0)[0], lags=1).checks.passed.all()
    rows = np.random.default_rng(0).standard_normal((500, 6))
    rows[1:, 3] += 0.3 * rows[:-1, 0]
    with pytest.warns(DataWarning, match="most of all 0 for 3 .*select_temporal"):
        sparsecov.select(rows, lags=1)
    frame, _ = diary(200, 1, 6, crossed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        checks = sparsecov.select(frame, lags=1, **DIARY).checks.set_index("check")
    assert checks.passed["cross-lags"]


def test_bad_series_get_clear_errors(tmp_path):
    frame, _ = diary(6)
    select_temporal(frame, **DIARY).save(tmp_path / "fit")
    for words, call in {
        "too short for lags=3": lambda: select_temporal(frame[list("abc")][:9], lags=3),
        "No two rows are one step apart": lambda: select_temporal(frame[frame.beep == 0], **DIARY),
        "'age' is constant within every subject": lambda: select_temporal(
            frame.assign(age=frame.id + 20), **DIARY
        ),
        "different criteria": lambda: select_temporal(frame, "bic", "cv", **DIARY),
        "chooses one penalty": lambda: select_temporal(frame, "stars", **DIARY),
        "does not take 'refit'": lambda: select_temporal(frame, refit=True, **DIARY),
        "lags must be": lambda: select_temporal(frame, lags=0),
        "predict 'f' exactly": lambda: select_temporal(
            frame[["a"]].assign(f=frame.a.shift(fill_value=0)), 0, 0
        ),
        "does not hold its rows": lambda: sparsecov.bootstrap(sparsecov.load(tmp_path / "fit")),
    }.items():
        with pytest.raises(InputError, match=words):
            call()


def test_a_trend_and_a_unit_root_get_a_warning_whose_advice_works():
    frame = pd.DataFrame(simulated(300, 0, 4, 0)[0], columns=list("abcd")).assign(t=np.arange(300))
    with pytest.warns(DataWarning, match="trend over time in 'b',"):
        select_temporal(rising := frame.assign(b=frame.b + 0.02 * frame.t), time="t")
    assert not select_temporal(rising, time="t", covariates=["t"]).notes
    with pytest.warns(DataWarning, match="unit root cannot be ruled out in 'c',"):
        select_temporal(frame.assign(c=frame.c.cumsum()), time="t", correlation="pearson")


def test_the_picture_has_an_arrow_for_each_cross_lag_and_a_loop_for_each_own():
    fit = select_temporal(diary()[0], **DIARY)
    lagged, together, between = fit.plot()
    own = fit.temporal.source == fit.temporal.target
    assert (len(lagged.patches), len(lagged.lines)) == ((~own).sum(), own.sum()) and own.any()
    places = [ax.collections[-1].get_offsets() for ax in (lagged, together, between)]
    assert np.array_equal(places[0], places[1]) and np.array_equal(places[0], places[2])


def test_the_shell_fits_draws_and_cites(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (frame := diary()[0]).to_csv("d.csv", index=False)
    command = "select d.csv --temporal --rho ebic --rho-lagged 0.05 --subject id --time day beep"
    assert main([*command.split(), "--bootstrap", "5", "--out", "o", "--plot"]) == 0
    expected = select_temporal(frame, "ebic", 0.05, **DIARY)
    pd.testing.assert_frame_equal(pd.read_csv("o/temporal.csv"), expected.temporal, atol=1e-6)
    assert len(pd.read_csv("o/contemporaneous.csv")) == len(expected.contemporaneous.edges)
    assert pd.read_csv("o/bootstrap_temporal.csv").frequency[0] == 1
    assert json.loads((tmp_path / "o/fit.json").read_text())["rho_lagged"] == 0.05
    assert main(["citation", "o/fit.sparsecov", "--bibtex"]) == 0
    assert "@article{abegaz2013" in capsys.readouterr().out
