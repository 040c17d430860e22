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
    "auto": Method("_solvers.auto.iterate", _ALL, 50_000, 3000, 5),
    "bcd": Method("_methods.bcd.iterate", _BOX, 10_000, 200, 5),
    "gama": Method("_methods.gama.iterate", _ALL, 50_000, 3000, 10),
    "gista": Method("_methods.gista.iterate", _BOX | {"equal_edges"}, 50_000, 5000, 11),
    "adm": Method("_methods.adm.iterate", _ADM, 50_000, 1000, 16, ("beta", "epsilon")),
    "eadm": Method("_methods.adm.extended", _ADM, 50_000, 1000, 16, ("beta", "epsilon", "gamma")),
    "smacs": Method("_methods.smacs.iterate", _SPECTRAL, 200_000, 50_000, 16, ("epsilon",)),
    "vsmacs": Method("_methods.smacs.variant", _SPECTRAL, 100_000, 20_000, 16, ("epsilon",)),
    "nsa": Method(
        "_methods.nsa.iterate", _SPECTRAL - {"zeros"}, 200_000, 200_000, 18, ("epsilon",)
    ),
    "ppa": Method("_methods.ppa.iterate", _BOX, 100, 100, 60, ("epsilon",)),
    "anppa": Method("_methods.ppa.alternating_newton", _BOX, 100, 100, 70, ("epsilon",)),
}


@functools.cache
def generator(name: str) -> Callable[..., Iterator[Step]]:
    module, function = METHODS[name].generator.rsplit(".", 1)
    return getattr(importlib.import_module(f"..{module}", __name__), function)
