"""R calling Python, from a real Rscript. The R package's own tests are in r-bridge/tests."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sparsecov

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def rscript(r, tmp_path_factory):
    library, folder = tmp_path_factory.mktemp("library"), tmp_path_factory.mktemp("scripts")
    subprocess.run(
        ["R", "CMD", "INSTALL", "-l", library, ROOT / "r-bridge"], check=True, capture_output=True
    )

    def start(code, python=sys.executable, **variables):
        (folder / "script.R").write_text(code)
        variables |= {"R_LIBS": str(library), "RETICULATE_PYTHON": str(python)}
        environment = os.environ | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(["Rscript", "script.R"], env=environment, cwd=folder, **pipes)

    return start


def output(child):
    text = child.communicate(timeout=120)[0]
    assert child.returncode == 0, text
    return text


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize(
    "call",
    [
        "sparsecov::sparsecov(x, 'bic')$precision",
        "unlist(reticulate::import('sparsecov')$select(x, rho = 'bic')$to_dict()$precision)",
    ],
)
def test_the_fit_from_r_equals_pythons(rscript, bfi, call):
    code = f"x <- psych::bfi[1:25]; X <- {call}; cat('values', sprintf('%.17g', X))"
    # reticulate alone may not see an editable install; see docs/r.md.
    text = output(rscript(code, PYTHONPATH=str(ROOT)))
    values = np.array(text.split("values")[-1].split("\n")[0].split()[:625], float)
    np.testing.assert_allclose(
        values.reshape(25, 25), sparsecov.select(bfi, "bic").precision, atol=1e-12, rtol=0
    )


def test_ctrl_c_stops_a_long_fit_and_r_goes_on(rscript):
    child = rscript("""
        library(sparsecov); set.seed(1); S <- cor(matrix(rnorm(30 * 300), 30))
        invisible(sparsecov_solve(S, 0.5))
        cat("ready\\n")
        tryCatch(sparsecov_solve(S, 0.001, solver = "nsa"),
                 interrupt = function(e) cat("stopped\\n"))
        print(sparsecov_solve(diag(2), 1))
    """)
    try:
        while child.stdout.readline() not in ("ready\n", ""):
            pass
        time.sleep(1)
        child.send_signal(signal.SIGINT)
        assert re.search("stopped.*2 variables", output(child), re.DOTALL)
    finally:
        child.kill()


def test_a_bootstrap_on_processes_leaves_no_worker_or_warning_when_r_exits(rscript):
    code = """
        invisible(sparsecov::sparsecov_available())
        reticulate::py_run_string(
          "import sparsecov._runtime.workers as w; w._PROCESSES_FROM_SECONDS = 0"
        )
        draw <- function() sparsecov::sparsecov_bootstrap(swiss, 0.3, draws = 8, seed = 1)
        cat(identical(draw(), draw()))
    """
    assert output(rscript(code)).endswith("TRUE")


def test_an_editable_install_is_found_though_python_started_without_it(rscript):
    code = """
        reticulate::py_run_string(paste0(
          "import sys; ",
          "sys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in repr(f)]"
        ))
        print(sparsecov::sparsecov_solve(diag(2), 1))
    """
    assert "2 variables" in output(rscript(code))


def test_without_the_python_side_the_error_says_what_to_run(rscript, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    code = "cat(tryCatch(sparsecov::sparsecov(swiss), error = conditionMessage))"
    assert "Run sparsecov_install()" in output(rscript(code, tmp_path / "bin/python"))


@pytest.mark.parametrize("readme", ["README.md", "r-bridge/README.md"])
def test_the_readmes_r_example_runs(rscript, readme):
    (code,) = re.findall(r"```r\n(.*?)```", (ROOT / readme).read_text(), re.DOTALL)
    assert "Duality gap" in output(rscript(code))


def test_a_summary_is_a_string_in_r(rscript):
    marks = ROOT / "sparsecov/datasets/marks.csv"
    code = f"cat(reticulate::import('sparsecov')$select('{marks}')$summary())"
    assert "Strongest edges" in output(rscript(code, PYTHONPATH=str(ROOT)))


def test_our_environment_wins_over_an_unrelated_one(rscript, tmp_path):
    ours, other = tmp_path / "R/sparsecov/python", tmp_path / "other"
    ours.parent.mkdir(parents=True)
    ours.symlink_to(sys.prefix)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", other], check=True)
    code = "Sys.unsetenv('RETICULATE_PYTHON'); print(sparsecov::sparsecov(swiss, 0.3))"
    places = {"VIRTUAL_ENV": str(other), "R_USER_DATA_DIR": str(tmp_path)}
    assert "converged" in output(rscript(code, **places))
    code = "cat(tryCatch(sparsecov::sparsecov(swiss), error = conditionMessage))"
    text = output(rscript(code, other / "bin/python", **places))
    assert str(other) in text and "RETICULATE_PYTHON chose" in text
