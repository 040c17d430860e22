"""Threads: BLAS limits, and work that stops on Ctrl-C.

No thread outlives the call that made it, so forking between calls is safe. After Ctrl-C,
one may run on until its LAPACK call returns, and the interpreter waits for it to exit.
"""

import contextlib
import functools
import os
import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

_POLL = 0.1  # seconds between looks for Ctrl-C, which R can only deliver to running Python
# The OpenBLAS in NumPy's and SciPy's wheels crashes in threaded syrk and potrf near order
# 20,000 on some processors (NumPy's issue 19685). One thread is safe, and so is order 16,000.
_THREADS_UNSAFE_FROM = 15_000
_THREADS_PAY_FROM = 1e9  # multiplications
_GRACE = 0.4  # seconds that Ctrl-C waits for threads to leave LAPACK


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class BlasLimit:
    """At most so many BLAS threads inside the block.

    The setting belongs to the process, so overlapping blocks share it: the lowest limit
    rules, and the last block to end restores what the first one found.
    """

    _lock = threading.Lock()
    _limits: list[int] = []  # noqa: RUF012
    _found: list[int] = []  # noqa: RUF012

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def __enter__(self) -> None:
        with self._lock:
            if not self._limits:
                self._found[:] = [library.get_num_threads() for library in _blas_libraries()]
            lower = not self._limits or self.threads < min(self._limits)
            self._limits.append(self.threads)
            if lower:
                self._apply()

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            if self.threads in self._limits:
                self._limits.remove(self.threads)
            if not self._limits or self.threads < min(self._limits):
                self._apply()

    @classmethod
    def _apply(cls) -> None:
        for library, original in zip(_blas_libraries(), cls._found):
            # threadpoolctl 3.8 lets only one thread set a limit, and ignores the others. The
            # lock here already orders them, and the last to leave must be able to restore.
            set_limit = getattr(library, "_real_set_num_threads", library.set_num_threads)
            set_limit(min([original, *cls._limits]))

    @classmethod
    def _after_fork(cls) -> None:
        cls._lock = threading.Lock()
        if cls._limits:
            cls._limits.clear()
            cls._apply()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=BlasLimit._after_fork)


def safe_for(order: int) -> contextlib.AbstractContextManager[None]:
    """Return the context for dense work of this order, which keeps the largest on one thread."""
    return BlasLimit(1) if order >= _THREADS_UNSAFE_FROM else contextlib.nullcontext()


def alone_for(multiplications: float) -> contextlib.AbstractContextManager[None]:
    """Return the context that gives small work one BLAS thread.

    Idle ones would spin beside the kernels that follow.
    """
    return BlasLimit(1) if multiplications < _THREADS_PAY_FROM else contextlib.nullcontext()


class _Local(threading.local):
    abandoned: tuple[threading.Event, ...] = ()


_local = _Local()


def checkpoint() -> None:
    """End this thread's work if its caller has stopped waiting. Call it in long loops."""
    for event in _local.abandoned:
        if event.is_set():
            raise KeyboardInterrupt


def in_threads(calls: Sequence[Callable[[], T]], threads: int) -> list[T]:
    """Run calls in new threads while this one waits, so Ctrl-C never waits for LAPACK."""
    results: list[Any] = [None] * len(calls)
    waiting = iter(range(len(calls)))
    ended: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
    abandoned = (*_local.abandoned, threading.Event())

    def work() -> None:
        _local.abandoned = abandoned
        try:
            for index in waiting:
                checkpoint()
                results[index] = calls[index]()
            ended.put(None)
        except BaseException as error:
            ended.put(error)

    # Not daemons: an interpreter that exits while one is still inside LAPACK can crash.
    crew = [threading.Thread(target=work) for _ in range(min(threads, len(calls)))]
    running = len(crew)
    try:
        for thread in crew:
            thread.start()
        while running:
            try:
                error = ended.get(timeout=_POLL)
            except queue.Empty:
                continue
            if error is not None:
                raise error
            running -= 1
    finally:
        abandoned[-1].set()
        for thread in crew:
            if thread.is_alive():
                thread.join(_GRACE / len(crew))
    return results
