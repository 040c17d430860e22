import os
import shutil
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from support import python

import sparsecov
from sparsecov._runtime import memory, workers


def test_importing_loads_nothing_heavy():
    heavy = {
        "numba",
        "networkx",
        "statsmodels",
        "joblib",
        "matplotlib",
        "sklearn",
        "rpy2",
        "tqdm",
        "scipy.stats",
    }
    loaded = python("import sys, sparsecov.rbridge; from sparsecov import *; print(*sys.modules)")
    assert not heavy & set(loaded.split())


def test_the_stand_ins_start_without_pandas():
    code = "import sys; from sparsecov._from_r import start; start('small'); print(*sys.modules)"
    loaded = python(code).split()
    assert "numba" in loaded and "pandas" not in loaded


@pytest.mark.parametrize("before", ["gc.enable()", "gc.disable()", "gc.freeze()"])
def test_importing_leaves_the_garbage_collector_as_it_was(before):
    state = "print(gc.isenabled(), gc.get_freeze_count() > 0)"
    code = f"import gc, sparsecov; {before}; {state}; sparsecov.select; {state}"
    first, second = python(code).splitlines()
    assert first == second


@pytest.mark.parametrize(
    ("hidden", "use", "extra"),
    [
        ("matplotlib", "fit.plot()", "plot"),
        ("sklearn", "sparsecov.sklearn", "sklearn"),
        (
            "rdata",
            f"sparsecov.read({str(Path(__file__).parents[1] / 'files/inputs/mts.rds')!r})",
            "files",
        ),
    ],
)
def test_a_missing_extra_is_named(hidden, use, extra):
    code = (
        f"import sys; sys.modules[{hidden!r}] = None; import sparsecov\n"
        f"fit = sparsecov.load({str(Path(__file__).parents[1] / 'results/format-1.sparsecov')!r})\n"
        f"try: {use}\nexcept ImportError as error: print(error)"
    )
    assert f"'.[{extra}]'" in python(code)


def test_kernels_compile_once_with_a_notice_where_the_install_cannot_be_written(tmp_path):
    shutil.copytree(
        Path(sparsecov.__file__).parent,
        tmp_path / "sparsecov",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (tmp_path / "sparsecov/_native/__pycache__").touch()  # a file, so not even root can write there
    (tmp_path / "file").touch()
    code = "import sys, sparsecov as s; sys.stderr = sys.stdout; print(s.solve([[2]], 2).precision)"

    def run(home):
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        return python(code, cwd=tmp_path, env=environment | {"XDG_CACHE_HOME": home, "HOME": home})

    assert run(str(tmp_path / "home")).count("compiling") == 1
    assert run(str(tmp_path / "home")) == "[[0.25]]\n"
    assert run(str(tmp_path / "file")).endswith("[[0.25]]\n")


def test_a_job_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "capacity", lambda: 2e8)
    rows = np.random.default_rng(0).standard_normal((20, 6000))
    with pytest.raises(sparsecov.InputError, match=r"needs about 1\.4 GB.*Raise rho"):
        sparsecov.select(rows, 0.1, solver="bcd")
    with pytest.raises(sparsecov.InputError, match=r"6,000 variables.*fit in memory.*Raise rho"):
        sparsecov.select(rows, 0.1)
    with pytest.raises(sparsecov.InputError, match=r"needs about 2\.3 GB.*pearson"):
        sparsecov.select(rows, 0.9, correlation="skeptic")
    with pytest.raises(sparsecov.InputError, match="precision_sparse"):
        _ = sparsecov.select(rows, 0.9).precision


@pytest.mark.parametrize(("version", "start"), [("1.28", False), ("1.32.0", True)])
def test_worker_processes_are_avoided_under_old_reticulate_on_windows(
    monkeypatch, tmp_path, version, start
):
    (tmp_path / "DESCRIPTION").write_text(f"Package: reticulate\nVersion: {version}\n")
    tools = types.SimpleNamespace(__path__=[str(tmp_path / "python" / "rpytools")])
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "rpytools", tools)
        patch.setattr(sys, "platform", "win32")
        found = workers._processes_start()
    assert found is start


def test_compile_leaves_no_kernel_for_later():
    code = """
import importlib, pkgutil, numba, sparsecov
from sparsecov._cli import main
assert main(["compile"]) == 0
names = [m.name for m in pkgutil.walk_packages(sparsecov.__path__, "sparsecov.")]
for name in [name for name in names if "._native." in name or name.endswith(".kernels")]:
    for label, value in vars(importlib.import_module(name)).items():
        if isinstance(value, numba.core.dispatcher.Dispatcher) and value.stats.cache_path:
            print(name, label, len(value.signatures))
"""
    kernels = python(code).splitlines()
    assert len(kernels) > 30
    assert [each for each in kernels if each.endswith(" 0")] == []


def test_a_change_to_any_kernel_recompiles_and_a_cache_is_read_where_nothing_can_be_written(
    tmp_path,
):
    source = Path(sparsecov.__file__).parent
    shutil.copytree(source, tmp_path / "sparsecov", ignore=shutil.ignore_patterns("__pycache__"))
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    code = """
import sys, numpy as np, tempfile
sys.stderr = sys.stdout
from sparsecov._data.correlations.scores import count_levels
{}
print(count_levels(np.eye(3), 7))
"""
    # Permissions do not stop root, so refuse the probe by which numba tests a folder.
    unwritable = "def refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse"

    def run(before=""):
        return python(code.format(before), cwd=tmp_path, env=environment)

    assert "compiling" in run()
    assert run(unwritable) == "[2 2 2]\n"
    with (tmp_path / "sparsecov/_native/lasso.py").open("a") as other_kernel:
        other_kernel.write("# mended\n")
    assert "compiling" in run()
