"""Independent tasks on threads, on processes, or on the joblib backend that the user chose."""

import contextlib
import functools
import gc
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, TypeVar

from .._arguments import whole
from .._errors import InputError
from .threads import BlasLimit, checkpoint, in_threads

T = TypeVar("T")

# Below this many variables a fit spends most of its time holding the GIL.
_THREADS_FROM = 80
# Starting worker processes takes a second or two, so shorter jobs stay in this one, unless the same
# call has started them already.
_PROCESSES_FROM_SECONDS, _IF_STARTED = 3.0, 0.3
_WATCH_SECONDS = 0.25  # between a worker's looks at whether its owner lives


@functools.cache
def _cores() -> int:
    import joblib

    # R CMD check sets this where a package may use two cores at most.
    limited = os.environ.get("_R_CHECK_LIMIT_CORES_", "false").lower() not in ("false", "")
    return min(int(joblib.cpu_count()), 2) if limited else int(joblib.cpu_count())


def _chosen_by_user() -> tuple[Any, int | None]:
    """Return the backend and n_jobs of an enclosing ``joblib.parallel_config``, or Nones."""
    if "joblib" not in sys.modules:
        return None, None
    from joblib.parallel import get_active_backend

    backend, n_jobs = get_active_backend()
    if backend.nesting_level:  # we are inside somebody's worker, which has one core
        return None, 1
    # Only a backend that was asked for outranks a preference for threads.
    if get_active_backend(prefer="threads")[0] is not backend or getattr(
        backend, "uses_threads", False
    ):
        backend = None
    return backend, n_jobs


class Workers:
    """Where one call of a public function runs its tasks."""

    def __init__(self, n_jobs: Any = None, *, alone: bool = False) -> None:
        self._backend: Any
        self._backend, configured = (None, 1) if alone or n_jobs == 1 else _chosen_by_user()
        self._sent: dict[int, tuple[Any, Any]] = {}
        self._started = False
        if n_jobs is None:
            n_jobs = configured or -1
        n_jobs = whole(n_jobs, "n_jobs", -4096)
        if n_jobs == 0:
            raise InputError("n_jobs cannot be 0. Use 1 for one core, or -1 for all of them.")
        self._n_jobs = n_jobs
        if n_jobs == 1:
            self._backend = None
            self.threads = 1
        else:
            self.threads = min(n_jobs, _cores()) if n_jobs > 0 else max(1, _cores() + 1 + n_jobs)

    @property
    def count(self) -> int:
        """How many tasks can run at once."""
        backend = self._backend
        return self.threads if backend is None else max(backend.effective_n_jobs(self._n_jobs), 1)

    def map(
        self,
        function: Callable[[Any, Any], T],
        shared: Any,
        tasks: Sequence[Any],
        *,
        size: int,
        processes: bool = False,
        done: Callable[[], None] = lambda: None,
    ) -> list[T]:
        """``function(shared, task)`` for each task, in order.

        `size` is the number of variables in a task. `processes` allows worker processes
        for many small tasks. `done` is called as each task ends.
        """

        def call(task: Any) -> T:
            checkpoint()
            result = function(shared, task)
            done()
            return result

        if len(tasks) > 1 and self._backend is not None:
            try:
                return self._on_joblib(function, self._send(shared), tasks, self._n_jobs, done)
            except CancelledError:
                # Dask drops spare copies of data, so a worker may have died with the last one.
                if self._sent.pop(id(shared), None) is None:
                    raise
            return self._on_joblib(function, self._send(shared), tasks, self._n_jobs, done)
        if len(tasks) > 1 and self.threads > 1 and size >= _THREADS_FROM:
            with BlasLimit(1):
                return in_threads([functools.partial(call, task) for task in tasks], self.threads)
        results: list[T] = []
        for task in tasks:
            began = time.perf_counter()
            results.append(call(task))
            # At first the second task is the one timed: the first may have loaded the kernels.
            timed = processes and len(results) == (1 if self._started else 2)
            left = tasks[len(results) :] if timed else ()
            seconds = (time.perf_counter() - began) * len(left)
            long = seconds > (_IF_STARTED if self._started else _PROCESSES_FROM_SECONDS)
            if self.threads > 1 and long and _processes_start():
                self._started = "rpytools" not in sys.modules
                try:
                    return results + self._on_joblib(function, shared, left, self.threads, done)
                finally:
                    # R can exit without ending Python, and idle workers would outlive it.
                    if "rpytools" in sys.modules:
                        _stop_processes()
        return results

    def _send(self, shared: Any) -> Any:
        """Put data on every Dask worker once, however many rounds of tasks use it."""
        client = getattr(self._backend, "client", None)
        if client is None:
            return shared
        if id(shared) not in self._sent:
            (future,) = client.scatter([shared], broadcast=True, hash=False)
            self._sent[id(shared)] = (shared, future)
        return self._sent[id(shared)][1]

    def _on_joblib(
        self,
        function: Callable[[Any, Any], T],
        shared: Any,
        tasks: Sequence[Any],
        n_jobs: int,
        done: Callable[[], None],
    ) -> list[T]:
        """Run the tasks on joblib's processes, or on the backend that the user chose."""
        from joblib import Parallel, delayed
        from joblib.parallel import get_active_backend

        # joblib's own setting is for one thread, and this may run in another.
        backend = self._backend or get_active_backend()[0]
        streams = getattr(backend, "supports_return_generator", False)
        # Tasks write to their arrays, which joblib would otherwise map read-only.
        parallel = Parallel(
            n_jobs, self._backend, return_as="generator" if streams else "list", max_nbytes=None
        )
        results = []
        owner = os.getpid() if self._backend is None else None  # a cluster's workers are not ours
        calls = (delayed(_on_one_core)(function, shared, task, owner) for task in tasks)
        for result in parallel(calls):
            results.append(result)
            done()
        return results


def _processes_start() -> bool:
    """Say whether worker processes can start.

    On Windows they hang under a reticulate before 1.32.
    """
    if sys.platform != "win32" or "rpytools" not in sys.modules:
        return True
    try:  # rpytools is in the folder python of the R package
        package = Path(next(iter(sys.modules["rpytools"].__path__))).parents[1]
        version = re.search(r"^Version: (\d+)\.(\d+)", (package / "DESCRIPTION").read_text(), re.M)
    except (AttributeError, OSError, StopIteration, UnicodeError):
        return False
    return version is not None and (int(version[1]), int(version[2])) >= (1, 32)


def _stop_processes() -> None:
    """End the worker processes that joblib keeps for later, and remove their files."""
    from joblib.externals.loky import get_reusable_executor

    executor = get_reusable_executor(reuse=True)
    getattr(executor, "terminate", executor.shutdown)(kill_workers=True)
    # Its semaphores go only once the thread that fed its queue has ended and let go of them.
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(5)
    gc.collect()


@functools.cache
def _end_with(owner: int) -> None:
    """Make this worker end when its owner does, which after SIGTERM or SIGKILL cannot ask it to."""
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(owner)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_one_core(function: Callable[[Any, Any], T], shared: Any, task: Any, owner: int | None) -> T:
    if owner not in (None, os.getpid()):
        _end_with(owner)
    if type(shared).__name__ == "Future":  # down to one worker, joblib runs tasks in the client
        shared = shared.result()
    with BlasLimit(1):
        return function(shared, task)


ALONE = Workers(alone=True)
