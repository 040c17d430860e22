"""Compiled loops. Each module loads on first use, because importing numba is slow."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import (
        box,
        cholesky,
        coefficients,
        columns,
        graph,
        joint,
        margins,
        neighbours,
        paths,
        ranks,
        scout,
    )

__all__ = [
    "box",
    "cholesky",
    "coefficients",
    "columns",
    "graph",
    "joint",
    "margins",
    "neighbours",
    "paths",
    "ranks",
    "scout",
]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(name)
