import os

import numpy as np
import pytest
from support import correlation, python

import sparsecov
from sparsecov import rbridge

S = correlation(12, 40)


def test_crosscheck_passes_a_right_answer(r, marks):
    for problem, options in (
        (S, {}),
        (marks, {"zeros": [("algebra", "vectors")], "solver": "gama"}),
    ):
        check = rbridge.crosscheck(problem, 0.1, **options)
        assert check.agree and check.differing_edges.empty and check.max_difference < 1e-4
        assert check.objective == pytest.approx(check.glasso_objective, abs=1e-8)
        assert "agree" in repr(check)


def test_crosscheck_fails_a_wrong_answer(r):
    check = rbridge.crosscheck(S, 0.1, precision=sparsecov.solve(S, 0.15))
    assert check.verdict == "disagree" and check.gap > 1e-3 > check.glasso_gap
    assert len(check.differing_edges) > 0
    assert not rbridge.crosscheck(S, 0.1, precision=1.001 * sparsecov.solve(S, 0.1).precision).agree


def test_a_loose_glasso_is_told_apart(r):
    assert rbridge.crosscheck(correlation(30, 10), 0.05, thr=0.01).verdict == "glasso stopped short"


def test_glasso_is_stopped_at_its_time_limit(r):
    with pytest.raises(rbridge.RError, match="not finished"):
        rbridge.glasso(correlation(400, 20), 0.001, thr=1e-12, max_time=0.3)


def test_validate_has_a_row_for_every_run_and_every_failure(r, marks, monkeypatch):
    table = rbridge.validate(
        {"marks": marks}, solvers=["bcd", "adm"], rhos=[0.2, 0], designs=["hub"], sizes=[(8, 12)]
    )
    assert table.verdict.tolist() == ["agree"] * 6 + ["no solution"] * 2
    monkeypatch.setattr(rbridge._glasso, "_CALL", "function(...) list(error = 'broken')")
    table = rbridge.validate(marks, rhos=[0.2])
    assert table[["verdict", "message"]].to_numpy().tolist() == [
        ["glasso failed", "glasso failed: broken."]
    ]


def test_exposed_functions_work_inside_r_and_names_stay_text(r, marks):
    assert "sparsecov_solve" in rbridge.expose()
    code = "function(S) sparsecov_solve(S, 0.1, solver = 'gama', zeros = rbind(c(1, 2)))$precision"
    expected = sparsecov.solve(S, 0.1, solver="gama", zeros=[(0, 1)]).precision
    np.testing.assert_allclose(r(code, S), expected, atol=1e-12)
    name = '"); stop("run'
    code = "function(x, name) { names(x)[3] <- name; sparsecov_select(x, 'bic')$edges }"
    assert r(code, marks, name).source[0] == name
    code = "function(S) tryCatch(sparsecov_solve(S, -1), error = conditionMessage)"
    assert "cannot be negative" in r(code, S)


@pytest.mark.parametrize(
    ("setup", "has_r", "words"),
    [
        ("", False, "apt-get install r-base"),
        ("sys.modules['rpy2'] = None", True, "'.[r]'"),
        ("sys.path.insert(0, '.')", True, "rpy2==3.5.17"),
    ],
)
def test_what_is_missing_gets_its_fix(tmp_path, setup, has_r, words):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2/__init__.py").write_text("raise ImportError('undefined symbol: R_getVar')")
    code = (
        f"import sys; {setup}\nimport sparsecov.rbridge\n"
        "try: sparsecov.rbridge.expose()\nexcept ImportError as error: print(error)"
    )
    environment = os.environ | {"PATH": "", "R_HOME": "somewhere" if has_r else ""}
    assert words in python(code, env=environment, cwd=tmp_path)


def test_a_missing_r_package_gets_its_fix(r):
    with pytest.raises(rbridge.RNotAvailableError, match=r"install\.packages\('absent'\)"):
        rbridge._session.require("absent")
