"""Three jobs beside the release at commit f95cee5, which is taken from the history."""

import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from . import data
from .small import r_with_package
from .start_up import in_new_r
from .timing import Tables, in_new_process, in_turns

_COMMIT, _ROOT = "f95cee5", Path(__file__).parents[1]
# Each job's set-up runs it on a little, so that no kernel is compiled while it is timed.
_JOBS = {
    "the report on bfi by gender": (
        "rows = pandas.read_pickle('{0}/bfi.pickle')\n"
        "sparsecov.report(rows, '{0}/page.html', group='gender', draws=10)",
        "sparsecov.report(rows, '{0}/page.html', group='gender')",
    ),
    "StARS on 1,000 taxa": (
        "rows = np.load('{0}/taxa.npy')\nsparsecov.select(rows[:, :200], 'stars')",
        "sparsecov.select(rows, 'stars')",
    ),
}
_RHO = """{"rho": getattr(result, "rho", None)}"""
_IN_R = {
    "a new R, to its first `sparsecov`": "sparsecov::sparsecov(swiss)",
    "a new R, to its first `sparsecov_glasso`": "sparsecov::sparsecov_glasso(cor(swiss), 0.1)",
}


def _row(job: str, ours: float, theirs: float) -> dict[str, str]:
    row = {"job": job, "seconds": f"{ours:.3g}", "the release's": f"{theirs:.3g}"}
    return row | {"ratio": f"{theirs / ours:.2g}"}


def run() -> Tables:
    rows = []
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as library:
        archive = subprocess.check_output(["git", "archive", _COMMIT], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        data.bfi_by_gender().to_pickle(Path(folder, "bfi.pickle"))
        np.save(Path(folder, "taxa.npy"), data.taxa(1000))
        for job, code in _JOBS.items():
            given = [each.format(folder) for each in code]
            ours, theirs = (in_new_process(*given, _RHO, where) for where in (None, folder))
            assert ours["rho"] == theirs["rho"] or np.isclose(ours["rho"], theirs["rho"]), job
            rows.append(_row(job, ours["seconds"], theirs["seconds"]))
        now = r_with_package(library)
        Path(folder, "library").mkdir()
        then = r_with_package(f"{folder}/library", Path(folder)) | {"PYTHONPATH": folder}
        for job, code in _IN_R.items():
            calls = (functools.partial(in_new_r, code, each) for each in (now, then))
            rows.append(_row(job, *in_turns(*calls)))
    yield "release", rows
