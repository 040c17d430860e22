"""A scikit-learn estimator. Needs the "sklearn" extra."""

from typing import Any

import numpy as np

from ._api.select import select
from ._errors import InputError, listing, optional
from ._types import Array

optional("sklearn", "sklearn")

from sklearn.covariance import EmpiricalCovariance  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["SparseCovariance"]


class SparseCovariance(EmpiricalCovariance):
    """`sparsecov.select` as a covariance estimator, in place of GraphicalLasso(CV).

    ``GraphicalLasso(alpha)`` is ``SparseCovariance(alpha, standardize=False)``, and
    ``GraphicalLassoCV()`` is ``SparseCovariance("cv", standardize=False)``. It inherits
    ``score``, ``mahalanobis`` and ``error_norm``. Like those estimators it takes complete
    data; `sparsecov.select` handles missing values.

    Parameters
    ----------
    rho, standardize, penalize_diagonal, rhos, correlation, adaptive, refit, weights, zeros
        As in `sparsecov.select`.
    eig_bounds, cov_bounds, equal_edges, transform_penalty, solver, tol, max_iter, n_jobs
        Likewise. `transform_penalty` is its ``transform``.
    random_state : int, RandomState or None
        Its ``seed``.

    Attributes
    ----------
    precision_, covariance_ : (p, p) ndarray
    location_ : (p,) ndarray
    rho_ : float
        The penalty that was given or chosen.
    n_iter_ : int
    fit_ : sparsecov.Fit

    Examples
    --------
    >>> import sparsecov
    >>> SparseCovariance("bic").fit(sparsecov.datasets.marks()).precision_.shape
    (5, 5)
    """

    store_precision = True
    assume_centered = False

    def __init__(
        self,
        rho: Any = "auto",
        *,
        standardize: bool = True,
        penalize_diagonal: bool = False,
        rhos: Any = None,
        correlation: str = "pearson",
        adaptive: bool = False,
        refit: bool = False,
        weights: Any = None,
        zeros: Any = None,
        eig_bounds: Any = None,
        cov_bounds: Any = None,
        equal_edges: Any = None,
        transform_penalty: Any = None,
        solver: str = "auto",
        tol: float = 1e-8,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        for name, value in dict(locals()).items():
            if name != "self":
                setattr(self, name, value)

    def fit(self, X: Any, y: Any = None) -> "SparseCovariance":
        """Fit to the rows of X. `y` is ignored."""
        import pandas as pd

        rows: Array = validate_data(self, X, ensure_min_samples=3, dtype=np.float64)
        names = getattr(self, "feature_names_in_", None)
        options = self.get_params()
        seed = options.pop("random_state")
        options["seed"] = seed.randint(2**31) if isinstance(seed, np.random.RandomState) else seed
        options["transform"] = options.pop("transform_penalty")
        if (constant := np.ptp(rows, axis=0) <= 4 * np.finfo(float).eps * np.abs(rows[0])).any():
            which = np.flatnonzero(constant) if names is None else names[constant]
            raise InputError(
                f"Feature {listing(which)} is constant, so it has no precision. "
                "Remove it, for example with VarianceThreshold."
            )
        self.fit_ = select(rows if names is None else pd.DataFrame(rows, columns=names), **options)
        self.precision_ = np.array(self.fit_.precision)
        self.covariance_ = np.array(self.fit_.covariance)
        self.location_ = rows.mean(axis=0)
        self.rho_, self.n_iter_ = self.fit_.rho, max(self.fit_.n_iter, 1)
        return self

    def get_precision(self) -> Array:
        """The precision matrix."""
        check_is_fitted(self)
        return self.precision_
