"""How every kernel is compiled: on first use, cached on disk, without the GIL."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.core.cpu import CPUTargetOptions

from .._imports import uncollected
from .cache import Cache


def _known(**options: Any) -> dict[str, Any]:
    """Return those of numba's undocumented options that it still has. They only save time."""
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Kernels never allocate, so reference counting (_nrt) is off: it would cost an atomic
# operation per array argument in every inner call. No flag may assume finite values,
# because an infinite penalty marks a known zero.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    **_known(_nrt=False, no_cfunc_wrapper=True),
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = Cache(function)
    return compiled


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    return numba.njit(**_known(no_cpython_wrapper=True), **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a subroutine into its callers.

    It is for one so short that a call, which passes each array in seven pieces, would show.
    """
    return numba.njit(**_known(no_cpython_wrapper=True, forceinline=True), **_OPTIONS)(function)


NOTICE = (
    "sparsecov: compiling what this call needs, which takes some seconds and is kept for later. "
    "`sparsecov compile` compiles everything."
)


class Notice(event.Listener):
    """Explains the pause the first time that one of our kernels is compiled.

    It also pauses the garbage collector meanwhile, which would take a fifth of the time. numba
    compiles under one lock, so the calls of two threads never interleave.
    """

    said = False

    def __init__(self) -> None:
        self._pauses: list[contextlib.ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._pauses.append(pause := contextlib.ExitStack())
        if (started.data["dispatcher"].py_func.__module__ or "").startswith("sparsecov."):
            pause.enter_context(uncollected())
            if not Notice.said and sys.stderr is not None:
                Notice.said = True
                print(NOTICE, file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        if self._pauses:
            self._pauses.pop().close()


event.register("numba:compile", Notice())
