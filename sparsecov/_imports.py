"""Importing on first use, without the garbage collector."""

import contextlib
import gc
import importlib
from collections.abc import Iterator
from types import ModuleType


@contextlib.contextmanager
def uncollected() -> Iterator[None]:
    """Pause the garbage collector.

    Imports make many objects and free few, so collecting would take a third of their time.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this pair moves them all to the oldest generation
            gc.freeze()
            gc.unfreeze()
        gc.enable()


def load(module: str) -> ModuleType:
    with uncollected():
        return importlib.import_module(module)
