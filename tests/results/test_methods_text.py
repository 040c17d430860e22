"""The methods text says what was run, and cites only that."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
IDS = np.arange(120) // 6
select = sparsecov.select
CASES = {
    "default": (
        select,
        ["sparsecov's default", "gamma = 0.15", "one standard error"],
        ["effective"],
    ),
    "pairwise": (
        lambda rows: select(rows.mask(rows > 2), "bic"),
        ["from 120 observations", "mean number of rows for a pair", "Schwarz"],
        ["default"],
    ),
    "drop": (
        lambda rows: select(rows.assign(a=rows.a[10:]), 0.2, missing="drop"),
        ["110 of 120 observations", "10 missing values", "fixed at 0.2"],
        ["We chose"],
    ),
    "em": (
        lambda rows: select(rows.mask(rows > 2), sparsecov.CV(3, one_se=True), missing="em"),
        ["EM algorithm", "3-fold cross-validation with the one-standard-error"],
        ["for a pair"],
    ),
    "skewed": (lambda rows: select(np.exp(rows)), ["normal scores", "not normally"], ["Pearson"]),
    "noise": (
        lambda rows: select(np.random.default_rng(0).standard_normal((100, 5))),
        ["and none was", "0 edges"],
        ["Foygel"],
    ),
    "regressions": (
        lambda rows: select(rows, sparsecov.Auto(pilot="regressions")),
        ["Meinshausen"],
        ["Schwarz"],
    ),
    "misleading names": (
        lambda rows: select(
            rows.rename(columns={"a": "polychoric {0}"}), "aic", covariates="polychoric {0}"
        ),
        ["adjusted for polychoric {0} by"],
        ["Olsson"],
    ),
    "subjects": (
        lambda rows: select(rows, "ebic", subject=IDS, lags=1, refit=True, zeros=[("a", "f")]),
        ["100 of 120 observations on 20 subjects", "order 1", "refitted", "fixed at zero"],
        [],
    ),
    "matrix": (
        lambda rows: sparsecov.solve(rows.corr(), 0.1),
        ["matrix, with", "diagonal"],
        ["Pearson"],
    ),
    "latent": (
        lambda rows: sparsecov.select_latent(rows, "bic", 1),
        ["1 factor and"],
        ["number of factors"],
    ),
    "joint": (
        lambda rows: sparsecov.select_joint(rows, IDS % 2, 0.1, penalty="group"),
        ["60 observations in group 1", "We chose the penalty across groups by the Bayesian"],
        [],
    ),
    "temporal": (
        lambda rows: sparsecov.select_temporal(rows, subject=IDS).evidence(),
        ["corrected for the bias", "given the other", "every lagged effect", "Benjamini"],
        ["Janková"],
    ),
    "comparison": (
        lambda rows: sparsecov.compare(rows[:60], rows[60:], 0.1, 9, adjust="holm"),
        ["9 permutations", "Holm's"],
        ["Westfall"],
    ),
    "neighbourhoods": (sparsecov.neighbourhoods, ["both of its regressions"], ["Friedman"]),
}


@pytest.mark.parametrize("case", CASES)
def test_it_says_what_was_run_and_survives_saving(table, tmp_path, case):
    run, said, unsaid = CASES[case]
    text = sparsecov.methods_text(result := run(table))
    assert [words for words in said if words not in text] == []
    assert [words for words in [*unsaid, "sqrt", "|", "rho", "None"] if words in text] == []
    cited = set(re.findall(r"[(;] ?([^();]+, \d{4})(?=[);])", text))
    assert len(cited) == len(sparsecov.citation(result).splitlines())
    if not isinstance(result, list | pd.DataFrame):
        result.save(tmp_path / "result")
        assert sparsecov.methods_text(sparsecov.load(tmp_path / "result")) == text


def test_a_shared_fit_is_described_once(table):
    fit = select(table, 0.1)
    text = sparsecov.methods_text([fit, fit.evidence(), sparsecov.bootstrap(table, 0.1, draws=5)])
    assert text.count("We estimated") == 1 and len(text.split("\n\n")) == 3


def test_a_mean_n_comes_with_the_number_of_rows(table):
    assert "for a pair on average, of 120 rows" in select(table.mask(table > 2)).summary()


def test_the_report_and_the_shell_have_the_same_paragraph(table, tmp_path, capsys):
    from html import escape

    (fit := select(table)).save(tmp_path / "fit")
    page = sparsecov.report(table, tmp_path / "page.html", draws=0).read_text("utf-8")
    assert f"<p>{escape(sparsecov.methods_text(fit))}</p>" in page
    assert main(["methods", str(tmp_path / "fit")]) == 0
    assert capsys.readouterr().out.strip() == sparsecov.methods_text(fit)


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("format-[123]*")), ids=lambda file: file.stem
)
def test_an_earlier_file_has_its_references_and_says_what_it_lacks(file):
    result = sparsecov.load(file)
    assert "Banerjee" in sparsecov.citation(result)
    with pytest.raises(sparsecov.InputError, match="do not record"):
        sparsecov.methods_text(result)
    if isinstance(result, sparsecov.TemporalFit):
        with pytest.raises(sparsecov.InputError, match="do not hold the standard errors"):
            result.evidence()
    elif isinstance(result, sparsecov.Fit | sparsecov.JointFit):
        assert "present" in set(result.evidence().verdict)
    if isinstance(result, sparsecov.Fit | sparsecov.LatentFit):
        mean = np.asarray(result.mean)
        assert result.predict(mean[None])[0] == pytest.approx(mean)


def test_a_file_of_format_4_keeps_its_record_and_its_tests():
    fit = sparsecov.load(Path(__file__).with_name("format-4-temporal.sparsecov"))
    assert "from 400 observations on 20 subjects" in sparsecov.methods_text(fit)
    assert fit.evidence().iloc[0][["source", "target", "verdict"]].tolist() == ["a", "b", "present"]
