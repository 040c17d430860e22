"""Compiled loops. Each module loads on first use, because importing numba is slow."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from .. import _imports

if TYPE_CHECKING:
    from . import (
        batched,
        box,
        cholesky,
        coefficients,
        columns,
        graph,
        margins,
        neighbours,
        paths,
        ranks,
        relaxation,
        small,
        sparse_rows,
    )

__all__ = [
    "batched",
    "box",
    "cholesky",
    "coefficients",
    "columns",
    "graph",
    "margins",
    "neighbours",
    "paths",
    "ranks",
    "relaxation",
    "small",
    "sparse_rows",
]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return _imports.load(f"{__name__}.{name}")
    raise AttributeError(name)


def load(module: str) -> ModuleType:
    """Return the kernels that a model keeps in its own folder."""
    return importlib.import_module(module)
