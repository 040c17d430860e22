"""The machinery that drives the methods, and the table that says what each one takes."""

import functools
import importlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._steps.protocol import Step


class Method(NamedTuple):
    generator: str  # module.function, imported when first used
    takes: frozenset[str]
    max_iter: int  # by default
    patience: int  # iterations without a new lowest estimate, after which rounding has won
    matrices: int  # of order p, in float64, at the peak
    options: tuple[str, ...] = ()


_BOX = frozenset({"zeros", "cov_bounds"})
_SPECTRAL = _BOX | {"eig_bounds"}
_ALL = _SPECTRAL | {"equal_edges", "transform"}
_ADM = _SPECTRAL | {"equal_edges"}

METHODS = {
    "auto": Method(
        generator="_solvers.auto.iterate", takes=_ALL, max_iter=50_000, patience=3000, matrices=5
    ),
    "bcd": Method(
        generator="_methods.bcd.iterate", takes=_BOX, max_iter=10_000, patience=200, matrices=5
    ),
    "gama": Method(
        generator="_methods.gama.iterate", takes=_ALL, max_iter=50_000, patience=3000, matrices=10
    ),
    "gista": Method(
        generator="_methods.gista.iterate",
        takes=_BOX | {"equal_edges"},
        max_iter=50_000,
        patience=5000,
        matrices=11,
    ),
    "adm": Method(
        generator="_methods.adm.iterate",
        takes=_ADM,
        max_iter=50_000,
        patience=1000,
        matrices=16,
        options=("beta", "epsilon"),
    ),
    "eadm": Method(
        generator="_methods.adm.extended",
        takes=_ADM,
        max_iter=50_000,
        patience=1000,
        matrices=16,
        options=("beta", "epsilon", "gamma"),
    ),
    "smacs": Method(
        generator="_methods.smacs.iterate",
        takes=_SPECTRAL,
        max_iter=200_000,
        patience=50_000,
        matrices=16,
        options=("epsilon",),
    ),
    "vsmacs": Method(
        generator="_methods.smacs.variant",
        takes=_SPECTRAL,
        max_iter=100_000,
        patience=20_000,
        matrices=16,
        options=("epsilon",),
    ),
    "nsa": Method(
        generator="_methods.nsa.iterate",
        takes=_SPECTRAL - {"zeros"},
        max_iter=200_000,
        patience=200_000,
        matrices=18,
        options=("epsilon",),
    ),
    "ppa": Method(
        generator="_methods.ppa.iterate",
        takes=_BOX,
        max_iter=100,
        patience=100,
        matrices=60,
        options=("epsilon",),
    ),
    "anppa": Method(
        generator="_methods.ppa.alternating_newton",
        takes=_BOX,
        max_iter=100,
        patience=100,
        matrices=70,
        options=("epsilon",),
    ),
}


@functools.cache
def generator(name: str) -> Callable[..., Iterator[Step]]:
    module, function = METHODS[name].generator.rsplit(".", 1)
    return getattr(importlib.import_module(f"..{module}", __name__), function)
