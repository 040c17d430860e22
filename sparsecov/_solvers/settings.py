"""The solver arguments of the public functions, checked."""

import math
import time
from collections.abc import Mapping
from typing import Any

from .._arguments import choice, flag, number, whole
from .._errors import InputError, listing
from .._steps.protocol import Settings
from . import METHODS

# float32 can bring the gap down to about 1e-9 p. Small problems gain nothing from it.
_SINGLE_TOL, _SINGLE_FROM = 1e-9, 65


def in_single(size: int, tol: float) -> bool:
    return tol >= _SINGLE_TOL and size >= _SINGLE_FROM


def settings(
    size: int,
    threads: int,
    solver: str = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    max_time: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    history: bool = False,
) -> Settings:
    """Check the solver's arguments, and return them as `Settings` for `size` variables."""
    solver = choice(solver, "solver", METHODS)
    tol = number(tol, "tol", strict=True)
    if not isinstance(solver_options, Mapping | None):
        raise InputError("solver_options must be a dictionary, such as {'paper': True}.")
    options = dict(solver_options or {})
    known = () if solver == "auto" else ("paper", *METHODS[solver].options)
    if unknown := [name for name in options if name not in known]:
        offer = f"It takes {listing(known)}." if known else "Name a solver to set its options."
        raise InputError(f"The solver {solver!r} has no option {listing(unknown)}. {offer}")
    paper = flag(options.pop("paper", False), "The solver option paper")
    for name, value in options.items():
        most = 2.0 if name == "gamma" else math.inf
        options[name] = number(value, f"The solver option {name}", 0, most, strict=True)
    unlimited = max_time is None or max_time == math.inf
    return Settings(
        solver=solver,
        tol=tol,
        max_iter=None if max_iter is None else whole(max_iter, "max_iter"),
        deadline=math.inf if unlimited else time.time() + number(max_time, "max_time"),
        history=flag(history, "history"),
        paper=paper,
        options=options,
        threads=threads,
        single=in_single(size, tol) and not paper,
    )
