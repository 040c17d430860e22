"""Sparse covariance selection (the graphical lasso), certified by a duality gap.

>>> import sparsecov
>>> fit = sparsecov.select(sparsecov.datasets.marks(), rho="bic")
>>> fit.converged
True
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from ._imports import load as _load
from ._version import VERSION as __version__

if _TYPE_CHECKING:
    from . import datasets, metrics, simulate
    from ._api.bootstrap import bootstrap
    from ._api.compare import compare
    from ._api.logdet import LogDetResult, solve_logdet
    from ._api.neighbourhoods import neighbourhoods
    from ._api.sample_size import sample_size
    from ._api.select import path, select
    from ._api.solve import Certificate, certify, solve
    from ._api.stability import stability
    from ._errors import ConvergenceWarning, DataWarning, InputError
    from ._files import read
    from ._loading import load
    from ._models.joint.api import select_joint, solve_joint
    from ._models.joint.result import JointFit
    from ._models.latent.api import select_latent, solve_latent
    from ._models.latent.result import LatentFit
    from ._models.temporal.api import select_temporal
    from ._models.temporal.result import TemporalFit
    from ._report import report
    from ._results.bootstrap import Bootstrap
    from ._results.citation import citation
    from ._results.comparison import Comparison
    from ._results.fit import Fit
    from ._results.methods import methods_text
    from ._results.neighbourhoods import Neighbourhoods
    from ._results.sample_size import SampleSize
    from ._results.stability import Stability
    from ._selection.auto import Auto
    from ._selection.cv import CV
    from ._selection.density import Density
    from ._selection.information import AIC, BIC, EBIC
    from ._selection.stars import StARS
    from ._selection.ttest import TTest
    from .metrics import edge_recovery, frobenius_loss, kl_loss, l2_loss, spectral_loss

__all__ = [
    "AIC",
    "BIC",
    "CV",
    "EBIC",
    "Auto",
    "Bootstrap",
    "Certificate",
    "Comparison",
    "ConvergenceWarning",
    "DataWarning",
    "Density",
    "Fit",
    "InputError",
    "JointFit",
    "LatentFit",
    "LogDetResult",
    "Neighbourhoods",
    "SampleSize",
    "StARS",
    "Stability",
    "TTest",
    "TemporalFit",
    "__version__",
    "bootstrap",
    "certify",
    "citation",
    "compare",
    "datasets",
    "edge_recovery",
    "frobenius_loss",
    "kl_loss",
    "l2_loss",
    "load",
    "methods_text",
    "metrics",
    "neighbourhoods",
    "path",
    "read",
    "report",
    "sample_size",
    "select",
    "select_joint",
    "select_latent",
    "select_temporal",
    "simulate",
    "solve",
    "solve_joint",
    "solve_latent",
    "solve_logdet",
    "spectral_loss",
    "stability",
]

_SUBMODULES = ("datasets", "metrics", "plot", "portfolio", "rbridge", "simulate", "sklearn")
_HOMES = {
    "_api.bootstrap": "bootstrap",
    "_api.compare": "compare",
    "_api.logdet": "LogDetResult solve_logdet",
    "_api.neighbourhoods": "neighbourhoods",
    "_api.sample_size": "sample_size",
    "_api.select": "path select",
    "_api.solve": "Certificate certify solve",
    "_api.stability": "stability",
    "_errors": "ConvergenceWarning DataWarning InputError",
    "_files": "read",
    "_loading": "load",
    "_models.joint.api": "select_joint solve_joint",
    "_models.joint.result": "JointFit",
    "_models.latent.api": "select_latent solve_latent",
    "_models.latent.result": "LatentFit",
    "_models.temporal.api": "select_temporal",
    "_models.temporal.result": "TemporalFit",
    "_report": "report",
    "_results.bootstrap": "Bootstrap",
    "_results.citation": "citation",
    "_results.comparison": "Comparison",
    "_results.fit": "Fit",
    "_results.methods": "methods_text",
    "_results.neighbourhoods": "Neighbourhoods",
    "_results.sample_size": "SampleSize",
    "_results.stability": "Stability",
    "_selection.auto": "Auto",
    "_selection.cv": "CV",
    "_selection.density": "Density",
    "_selection.information": "AIC BIC EBIC",
    "_selection.stars": "StARS",
    "_selection.ttest": "TTest",
    "metrics": "edge_recovery frobenius_loss kl_loss l2_loss spectral_loss",
}


def __getattr__(name: str) -> _Any:
    """Load a public name when it is first used, so that a call imports only what it needs."""
    if name in _SUBMODULES:
        return _load(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(_load(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
