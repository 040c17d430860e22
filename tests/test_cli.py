import inspect
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov._cli import main
from sparsecov._cli.parser import parser


@pytest.fixture
def run(marks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    marks.to_csv("marks.csv", index=False)

    def run(flags, file="marks.csv"):
        assert main(["select", file, "--out", "out", *flags.split()]) == 0
        return sparsecov.load("out/fit.sparsecov")

    return run


def test_it_prints_the_summary_and_writes_the_results(run, marks, capsys, tmp_path):
    run("--rho bic --plot --inference --bootstrap 5")
    expected = sparsecov.select(marks, "bic")
    assert capsys.readouterr().out == expected.summary() + "\n"
    pd.testing.assert_frame_equal(pd.read_csv("out/edges.csv"), expected.edges)
    pd.testing.assert_frame_equal(sparsecov.read("out/precision.csv"), expected.precision)
    assert json.loads((tmp_path / "out/fit.json").read_text())["rho"] == expected.rho
    assert (tmp_path / "out/network.png").read_bytes().startswith(b"\x89PNG")
    assert len(pd.read_csv("out/inference.csv")) == len(pd.read_csv("out/bootstrap.csv")) == 10
    assert not list(tmp_path.glob("out/.*"))


def test_every_option_of_select_and_read_has_a_flag():
    flags = vars(parser().parse_args(["select", "file"]))
    for function in (sparsecov.select, sparsecov.read):
        assert set(inspect.signature(function).parameters) - {"data", "cov", "path"} <= set(flags)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--rho ebic --gamma 2 --refit", {"rho": sparsecov.EBIC(2), "refit": True}),
        ("--rho cv --folds 3 --one-se --seed 4", {"rho": sparsecov.CV(3, True), "seed": 4}),
        ("--density 0.4 --correlation npn", {"rho": sparsecov.Density(0.4), "correlation": "npn"}),
        ("--rho aic --rhos 0.5,0.4 0.3", {"rho": "aic", "rhos": [0.5, 0.4, 0.3]}),
        (
            "--rho 30 --no-standardize --penalize-diagonal",
            {"rho": 30, "standardize": False, "penalize_diagonal": True},
        ),
        (
            "--rho 0.1 --zeros pairs.csv",
            {"rho": 0.1, "zeros": [("algebra", "vectors"), ("algebra", "analysis")]},
        ),
        ("--rho 0.1 --equal-edges pairs.csv", {"rho": 0.1, "equal_edges": [[(2, 1), (2, 3)]]}),
        ("--rho 0.1 --eig-bounds 0 0.01", {"rho": 0.1, "eig_bounds": (0, 0.01)}),
        ("--rho 0.3 --cov-bounds 70 none", {"rho": 0.3, "cov_bounds": (70, None)}),
        (
            "--covariates algebra,vectors --lags 1",
            {"covariates": ["algebra", "vectors"], "lags": 1},
        ),
        (
            "--row-weights algebra --correlation robust",
            {"row_weights": "algebra", "correlation": "robust"},
        ),
        ("--rho 0.1 --ordinal algebra", {"rho": 0.1, "ordinal": "algebra"}),
        ("--rho 0.1 --weights twos.csv", {"rho": 0.2}),
        ("--rho 0.1 --solver adm --solver-options beta=2", {"rho": 0.1}),
    ],
)
def test_flags_mean_what_the_options_do(run, marks, tmp_path, flags, options):
    (tmp_path / "pairs.csv").write_text(
        "source,target,group\nalgebra,vectors,1\nalgebra,analysis,1\n"
    )
    pd.DataFrame(2, list(marks), list(marks)).to_csv("twos.csv")
    assert run(flags).objective == pytest.approx(sparsecov.select(marks, **options).objective)


def test_columns_transposing_and_a_covariance_file(run, marks):
    expected = sparsecov.select(marks.iloc[:, 1:4], "bic").objective
    marks.rename("s{}".format).T.rename_axis("gene").to_csv("genes.csv")
    marks.cov(ddof=0).to_csv("cov.csv")
    for file, flags in (
        ("marks.csv", "--columns vectors,algebra analysis"),
        ("genes.csv", "--transpose --exclude mechanics statistics"),
        ("cov.csv", "--n 88 --exclude mechanics,statistics"),
    ):
        assert run(f"--rho bic {flags}", file).objective == pytest.approx(expected)


def test_a_name_like_a_formula_stays_text(run, marks):
    marks.rename(columns={"algebra": "=A1", "analysis": "@x"}).to_csv("risky.csv", index=False)
    assert "=A1" in run("--rho 0.1", "risky.csv").variables
    assert pd.read_csv("out/edges.csv").iloc[0, :2].tolist() == ["'=A1", "'@x"]
    matrix = pd.read_csv("out/partial_correlation.csv", index_col=0)
    assert matrix.loc["'=A1", "'=A1"] == 1 and set(matrix.dtypes) == {np.dtype(float)}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.csv", "absent.csv"),
        ("marks.csv --rho bix", "'bix'"),
        ("marks.csv --rho -1", "negative"),
        ("marks.csv --rho bic --gamma 1", "--gamma goes with --rho ebic"),
        ("marks.csv --colour red", "--help"),
        ("marks.csv --columns geometry", "'geometry'"),
        ("marks.csv --n 88", "square"),
        ("marks.csv --out marks.csv", "is a file"),
        ("edges.csv --out .", "replace an input"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(run, marks, tmp_path, capsys, arguments, words):
    marks.to_csv("edges.csv", index=False)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert main(["select", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_failed_write_leaves_the_old_results(run, tmp_path, monkeypatch):
    run("--rho 0.5")
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(sparsecov.Fit, "save", full_disk)
    assert main(["select", "marks.csv", "--out", "out"]) == 2
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before


def test_it_runs_as_a_module(run):
    command = [sys.executable, "-m", "sparsecov", "select", "marks.csv", "--rho", "ttest"]
    assert "0.209603" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_every_flag_has_help_and_the_common_ones_come_first():
    commands = parser()._subparsers._group_actions[0].choices
    unexplained = [
        (name, action.dest)
        for name, command in commands.items()
        for action in command._actions
        if not action.help or action.help.startswith("(")
    ]
    assert len(commands) == 10 and unexplained == []
    text = commands["select"].format_help()
    for common in ("--rho", "--correlation", "--out", "--plot"):
        assert text.index(f"  {common}") < min(text.index("  --sep"), text.index("  --latent"))
