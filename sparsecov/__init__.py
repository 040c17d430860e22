"""Sparse covariance selection (the graphical lasso), certified by a duality gap.

>>> import sparsecov
>>> fit = sparsecov.select(sparsecov.datasets.marks(), rho="bic")
>>> fit.converged
True
"""

from . import datasets, metrics, simulate
from ._api.select import path, select
from ._api.solve import Certificate, certify, solve
from ._errors import ConvergenceWarning, DataWarning, InputError
from ._results.archive import load
from ._results.fit import Fit
from ._selection.cv import CV
from ._selection.density import Density
from ._selection.information import AIC, BIC, EBIC
from ._selection.stars import StARS
from ._selection.ttest import TTest
from ._version import VERSION as __version__
from .metrics import edge_recovery, frobenius_loss, kl_loss, l2_loss, spectral_loss
