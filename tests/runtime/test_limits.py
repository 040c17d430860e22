"""Work that is far too large is refused at once, and workers do not outlive their owner."""

import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import psutil
import pytest

import sparsecov
from sparsecov._errors import silenced
from sparsecov._runtime import memory


@pytest.mark.parametrize(
    "call",
    [
        lambda x: sparsecov.bootstrap(x, draws=10**9),
        lambda x: sparsecov.stability(x, draws=10**9),
        lambda x: sparsecov.compare(x, x, permutations=10**9),
        lambda x: sparsecov.report(x, "never.html", draws=10**9),
        lambda x: sparsecov.select(x, lags=10**9),
        lambda x: sparsecov.select_temporal(x, lags=10**9),
        lambda x: sparsecov.StARS(subsamples=10**9),
    ],
)
def test_a_count_beyond_any_use_is_refused_with_its_limit(call, table):
    with pytest.raises(sparsecov.InputError, match=r"can be [\d,]+ at most"):
        call(table)


@pytest.mark.parametrize("select", [sparsecov.select, sparsecov.select_temporal])
def test_lags_that_would_not_fit_are_refused_before_any_work(select, monkeypatch):
    monkeypatch.setattr(memory, "capacity", lambda: 4e9)
    with pytest.raises(sparsecov.InputError, match=r"100 lags of 1,000,000 rows.*fewer lags"):
        select(np.zeros((10**6, 4)), lags=100)  # constant columns, had they been looked at


def test_silences_on_two_threads_leave_the_filters_as_they_were():
    before, entered, leave = list(warnings.filters), threading.Event(), threading.Event()

    def second():
        with silenced():
            entered.set()
            leave.wait(10)

    with silenced():
        (thread := threading.Thread(target=second)).start()
        entered.wait(0.2)
    leave.set()
    thread.join()
    assert warnings.filters == before


def test_workers_end_when_their_owner_is_terminated():
    code = """
import time
from sparsecov._runtime import workers
workers._cores, workers._PROCESSES_FROM_SECONDS = lambda: 2, 0.0
workers.Workers(2).map(lambda _, task: time.sleep(0.1), None, range(30), size=2, processes=True)
print(flush=True)
time.sleep(60)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as owner:
        owner.stdout.readline()
        children = psutil.Process(owner.pid).children()
        owner.send_signal(signal.SIGTERM)
    alive = psutil.wait_procs(children, timeout=10)[1]
    alive = [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
    for child in alive:
        child.kill()
    assert len(children) >= 2 and not alive
