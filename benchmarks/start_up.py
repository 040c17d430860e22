"""Importing, compiling, and stopping."""

import functools
import os
import signal
import subprocess
import sys
import tempfile
import time

from .small import r_with_package
from .timing import Tables, in_turns, once

_SCRIPTS = {
    "30 variables": "import sparsecov as s; s.select(s.datasets.breast_cancer(), 'bic')",
    "200 variables": "import sparsecov as s; s.select(s.simulate.random(200).sample(300))",
}
_IN_R = ("sparsecov::sparsecov(swiss)", "reticulate::import('sys')")
_LONG = """import numpy as np, sparsecov
rows = np.random.default_rng(0).standard_normal((100, {p}))
sparsecov.select(rows[:, :70], 0.1); print(flush=True)
try: sparsecov.select(rows, 0.02, solver={solver!r})
except KeyboardInterrupt: print(flush=True)"""


def _python(code: str, **environment: str) -> None:
    command = [sys.executable, "-c", code]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


def in_new_r(code: str, environment: dict[str, str]) -> None:
    subprocess.run(["Rscript", "-e", code], env=environment, check=True, capture_output=True)


def _seconds_to_stop(p: int, solver: str) -> float:
    command = [sys.executable, "-c", _LONG.format(p=p, solver=solver)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        time.sleep(3)
        child.send_signal(signal.SIGINT)
        return once(child.stdout.readline)


def run() -> Tables:
    imports = (
        functools.partial(_python, code)
        for code in ("from sparsecov import select", "import pandas, scipy.linalg")
    )
    times = [
        ("importing `select`", "importing pandas and scipy.linalg", *in_turns(*imports, rounds=9))
    ]
    for name, code in _SCRIPTS.items():
        with tempfile.TemporaryDirectory() as cache:
            script = functools.partial(_python, code, NUMBA_CACHE_DIR=cache)
            times.append(
                (
                    f"the first fit ever, {name}",
                    "the same script again",
                    once(script),
                    *in_turns(script, rounds=3),
                )
            )
    with tempfile.TemporaryDirectory() as cache:
        code = "from sparsecov._cli import main; main(['compile'])"
        script = functools.partial(_python, code, NUMBA_CACHE_DIR=cache)
        times.append(("`sparsecov compile`", "the same again", once(script), once(script)))
    with tempfile.TemporaryDirectory() as library:
        environment = r_with_package(library)
        pair = in_turns(*(functools.partial(in_new_r, code, environment) for code in _IN_R))
    times.append(("a new R, to its first fit", "a new R, until reticulate has started", *pair))
    yield (
        "start-up",
        [
            {
                "what": what,
                "seconds": f"{a:.3g}",
                "beside": beside,
                "its seconds": f"{b:.3g}",
                "ratio": f"{a / b:.2g}",
            }
            for what, beside, a, b in times
        ],
    )
    yield (
        "ctrl-c",
        [
            {"solver": solver, "p": p, "seconds to stop": f"{_seconds_to_stop(p, solver):.2f}"}
            for solver, p in (
                ("bcd", 1000),
                ("bcd", 5000),
                ("gama", 5000),
                ("adm", 3000),
                ("anppa", 1000),
            )
        ],
    )
