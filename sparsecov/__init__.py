"""Sparse covariance selection (the graphical lasso), certified by a duality gap.

>>> import sparsecov
>>> fit = sparsecov.select(sparsecov.datasets.marks(), rho="bic")
>>> fit.converged
True
"""

import importlib as _importlib
from typing import Any as _Any

from . import datasets, metrics, simulate
from ._api.bootstrap import bootstrap
from ._api.compare import compare
from ._api.logdet import LogDetResult, solve_logdet
from ._api.neighbourhoods import neighbourhoods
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
from ._results.comparison import Comparison
from ._results.fit import Fit
from ._results.methods import citation
from ._results.neighbourhoods import Neighbourhoods
from ._results.stability import Stability
from ._selection.auto import Auto
from ._selection.cv import CV
from ._selection.density import Density
from ._selection.information import AIC, BIC, EBIC
from ._selection.stars import StARS
from ._selection.ttest import TTest
from ._version import VERSION as __version__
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
    "metrics",
    "neighbourhoods",
    "path",
    "read",
    "report",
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


def __getattr__(name: str) -> _Any:
    """The submodules that need an extra, or are slow to import, load when first used."""
    if name in ("plot", "portfolio", "rbridge", "sklearn"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
