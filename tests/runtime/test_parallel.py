import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import threadpoolctl
from support import correlation

import sparsecov
from benchmarks.data import chain
from sparsecov._runtime.progress import Progress
from sparsecov._runtime.threads import BlasLimit

ROWS = sparsecov.simulate.random(90).sample(200)


def blas_threads():
    return [
        library["num_threads"]
        for library in threadpoolctl.threadpool_info()
        if library["user_api"] == "blas"
    ]


@pytest.mark.parametrize("rho", ["cv", "stars"])
def test_threads_change_neither_the_answer_nor_the_blas_settings(rho):
    before = blas_threads()
    alone, together = (sparsecov.select(ROWS, rho, n_jobs=jobs) for jobs in (1, 2))
    assert alone.scores.equals(together.scores)
    assert blas_threads() == before


def test_one_large_component_on_two_threads_is_repeatable_and_as_good_as_on_one():
    S = correlation(700, 100, factors=12)
    alone, together, again = (sparsecov.solve(S, 0.2, solver="bcd", n_jobs=n) for n in (1, 2, 2))
    assert np.array_equal(together.precision, again.precision)
    assert together.converged and abs(together.n_iter - alone.n_iter) <= 1
    assert together.objective == pytest.approx(alone.objective, abs=1e-8 * 700)


def test_components_in_parallel_equal_the_components_alone():
    parts = [correlation(100, 60, seed) for seed in range(3)]
    S = np.block([[part * (i == j) for j in range(3)] for i, part in enumerate(parts)])
    expected = sum(sparsecov.solve(part, 0.1).objective for part in parts)
    assert sparsecov.solve(S, 0.1, n_jobs=2).objective == pytest.approx(expected, abs=3e-6)


def test_blas_limits_that_overlap_in_two_threads_restore_what_the_first_found():
    before, first, second = blas_threads(), BlasLimit(1), BlasLimit(1)
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__()
        assert max(blas_threads()) == 1
        other.submit(second.__exit__).result()
    assert blas_threads() == before


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("start", ["thread", "fork", "spawn"])
def test_calls_from_other_workers_are_safe(start):
    expected, before = sparsecov.select(ROWS, "cv").objective, blas_threads()
    pool = (
        ThreadPoolExecutor(3)
        if start == "thread"
        else ProcessPoolExecutor(2, multiprocessing.get_context(start))
    )
    with pool:
        assert [fit.objective for fit in pool.map(sparsecov.select, [ROWS] * 3, ["cv"] * 3)] == [
            expected
        ] * 3
    assert blas_threads() == before


def test_dask_gets_the_data_once_and_survives_a_killed_worker(monkeypatch):
    from dask.distributed import Client

    expected = sparsecov.select(ROWS, "stars")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(**options, silence_logs=50) as client:
        client.amm.stop()  # so that both workers keep their copy
        sent, scatter = [], client.scatter
        monkeypatch.setattr(
            client, "scatter", lambda data, **k: sent.append(data) or scatter(data, **k)
        )
        victim, finished = next(iter(client.run(os.getpid).values())), []

        def kill_once_work_is_under_way(_):
            finished.append(None)
            if len(finished) == 30:
                os.kill(victim, signal.SIGKILL)

        monkeypatch.setattr(Progress, "step", kill_once_work_is_under_way)
        with joblib.parallel_config("dask"):
            fit = sparsecov.select(ROWS, "stars")
    assert len(finished) > 30 and len(sent) == 1
    assert fit.rho == expected.rho
    assert fit.objective == pytest.approx(expected.objective, abs=1e-6)


def test_dask_spreads_tiles_and_permutations(monkeypatch):
    from dask.distributed import Client

    rows = chain(4200, 300)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(**options, host="127.0.0.1", silence_logs=50) as client:
        sent, scatter = [], client.scatter
        monkeypatch.setattr(
            client, "scatter", lambda data, **k: sent.append(1) or scatter(data, **k)
        )
        with joblib.parallel_config("dask"):
            fit = sparsecov.select(rows, 0.25)
            test = sparsecov.compare(rows[:150, :5], rows[150:, :5], "ebic", 20)
    assert len(sent) >= 3  # for screening, for checking, and for the permutations
    assert fit.solver == "sparse" and fit.objective == pytest.approx(
        sparsecov.select(rows, 0.25).objective
    )
    assert test.edges.equals(sparsecov.compare(rows[:150, :5], rows[150:, :5], "ebic", 20).edges)


def test_dask_gets_the_data_again_if_the_cluster_loses_it(monkeypatch):
    from dask.distributed import Client

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(**options, host="127.0.0.1", silence_logs=50) as client:
        sent, scatter = [], client.scatter

        def lose_the_first(data, **options):
            sent.append(scatter(data, **options))
            if len(sent) == 1:
                client.cancel(sent[0])
            return sent[-1]

        monkeypatch.setattr(client, "scatter", lose_the_first)
        with joblib.parallel_config("dask"):
            fit = sparsecov.select(ROWS, "cv", rhos=[0.3, 0.2])
    assert len(sent) == 2
    assert fit.scores.equals(sparsecov.select(ROWS, "cv", rhos=[0.3, 0.2]).scores)


@pytest.mark.parametrize(
    "call", ["solve(S, 1e-3, solver='smacs')", "select(rows, 'cv', rhos=[1e-3])"]
)
def test_ctrl_c_stops_a_fit_that_would_take_minutes(call):
    code = (
        "import numpy as np; from sparsecov import *\n"
        "rows = np.random.default_rng(0).standard_normal((100, 1500)); S = np.corrcoef(rows.T)\n"
        "select(rows[:, :70], 0.1); print(flush=True)\n"
        f"try: {call}\n"
        "except KeyboardInterrupt: print('stopped', flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0] == "stopped\n"
            assert child.returncode == 0
        finally:
            child.kill()
