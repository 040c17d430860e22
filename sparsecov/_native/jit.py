"""How every kernel is compiled: on first use, cached on disk, without the GIL."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.core.cpu import CPUTargetOptions


def _known(**options: Any) -> dict[str, Any]:
    """Those of numba's undocumented options that it still has. They only save time."""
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
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no folder that it may write to
        return numba.njit(**_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call.

    numba's cache notices a change to the calling kernel's file and to no other.
    """
    return numba.njit(**_known(no_cpython_wrapper=True), **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A subroutine so short that a call, which passes each array in seven pieces, would show."""
    return numba.njit(**_known(no_cpython_wrapper=True, forceinline=True), **_OPTIONS)(function)


NOTICE = (
    "sparsecov: compiling what this call needs, which takes some seconds and is kept for later. "
    "`sparsecov compile` compiles everything."
)


class Notice(event.Listener):
    """Explains the pause the first time that one of our kernels is compiled."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not Notice.said and module.startswith("sparsecov.") and sys.stderr is not None:
            Notice.said = True
            print(NOTICE, file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", Notice())
