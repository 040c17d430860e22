"""What a model tells R, the shell and the saved format about itself."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._results.composite import Composite
from .._types import Array


class Flag(NamedTuple):
    """A flag of ``sparsecov select``. A model's first flag chooses it."""

    argument: str | None  # of the model's `select`
    keywords: Mapping[str, Any]  # of argparse


class Entry(NamedTuple):
    """One model: its function from data, its kind of result, and its flags."""

    select: Callable[..., Any]
    functions: list[Callable[..., Any]]  # any others that R may call
    result: type[Composite]
    flags: dict[str, Flag]
    rehearsal: Callable[[Array, float], object]  # from rows and a tol, a run of all its kernels
