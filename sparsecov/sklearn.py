"""scikit-learn estimators. Needs the "sklearn" extra."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import choice, flag, number, whole
from ._engine.options import completed
from ._engine.plan import selected
from ._errors import InputError, optional
from ._inputs import (
    CovarianceBounds,
    EigenvalueBounds,
    EqualEdgesLike,
    MatrixLike,
    PairsLike,
    TransformLike,
)
from ._models.joint import subjects as group_sparse
from ._references import cites
from ._results.fit import Fit
from ._selection.criterion import RhoLike
from ._selection.cv import CV
from ._types import Array

optional("sklearn", "sklearn")

from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.covariance import EmpiricalCovariance  # noqa: E402
from sklearn.model_selection import check_cv  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["GroupSparseCovariance", "SparseCovariance"]


class SparseCovariance(EmpiricalCovariance):
    """`sparsecov.select` as a covariance estimator, in place of GraphicalLasso(CV).

    ``GraphicalLasso(alpha)`` is ``SparseCovariance(alpha, standardize=False)``, and
    ``GraphicalLassoCV()`` is ``SparseCovariance("cv", standardize=False)``. It inherits
    ``score``, ``mahalanobis`` and ``error_norm``. Like those estimators it takes complete
    data; `sparsecov.select` handles missing values.

    A constant feature gets no edge, and a small variance that keeps the matrices invertible: the
    median of the other variances over the number of rows. An estimator that is fitted again and
    again, as to each subject, gives each kind of advice once; ``fit_.notes`` always has it all.

    Parameters
    ----------
    rho, standardize, penalize_diagonal, rhos, correlation, adaptive, refit, weights, zeros
        As in `sparsecov.select`.
    eig_bounds, cov_bounds, equal_edges, transform_penalty, solver, tol, max_iter, n_jobs
        Likewise. `transform_penalty` is its ``transform``.
    random_state : int, RandomState or None
        Its ``seed``.
    cv : int, splitter or iterable of splits
        The folds of ``rho="cv"``, as in scikit-learn: by default five, with the rows in order.
        Giving it without a rho asks for cross-validation.
    assume_centered : bool
        Take the mean to be zero. It needs Pearson's correlation.

    Attributes
    ----------
    precision_, covariance_ : (p, p) ndarray
    location_ : (p,) ndarray
    rho_, alpha_ : float
        The penalty that was given or chosen.
    cv_results_ : dict of ndarray
        After cross-validation: "alphas", and for each of those the held-out log-likelihood of a
        row as "split0_test_score" and so on, "mean_test_score" and "std_test_score".
    n_iter_ : int
    fit_ : sparsecov.Fit

    Examples
    --------
    >>> import sparsecov
    >>> SparseCovariance("bic").fit(sparsecov.datasets.marks()).precision_.shape
    (5, 5)
    """

    store_precision = True

    def __init__(
        self,
        rho: RhoLike = "auto",
        *,
        standardize: bool = True,
        penalize_diagonal: bool = False,
        rhos: Iterable[float] | None = None,
        correlation: str = "auto",
        adaptive: bool = False,
        refit: bool = False,
        weights: MatrixLike | None = None,
        zeros: PairsLike | None = None,
        eig_bounds: EigenvalueBounds | None = None,
        cov_bounds: CovarianceBounds | None = None,
        equal_edges: EqualEdgesLike | None = None,
        transform_penalty: TransformLike | None = None,
        solver: str = "auto",
        tol: float = 1e-8,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        cv: Any = None,
        assume_centered: bool = False,
    ) -> None:
        for name, value in dict(locals()).items():
            if name != "self":
                setattr(self, name, value)

    def fit(self, X: ArrayLike, y: object = None) -> "SparseCovariance":
        """Fit the model to the rows of X.

        Parameters
        ----------
        X : (n, p) array or DataFrame
            Complete observations.
        y : None
            Ignored. scikit-learn's pipelines pass it.

        Returns
        -------
        SparseCovariance
            This estimator.

        Examples
        --------
        >>> from sparsecov.datasets import marks
        >>> from sparsecov.sklearn import SparseCovariance
        >>> SparseCovariance(0.1).fit(marks()).rho_
        0.1
        """
        import pandas as pd

        rows: Array = validate_data(self, X, ensure_min_samples=3, dtype=np.float64)
        names = getattr(self, "feature_names_in_", None)
        options = self.get_params()
        seed = options.pop("random_state")
        options["seed"] = seed.randint(2**31) if isinstance(seed, np.random.RandomState) else seed
        options["transform"] = options.pop("transform_penalty")
        rho = _criterion(options.pop("rho"), options.pop("cv"))
        centre = not flag(options.pop("assume_centered"), "assume_centered")
        if not centre:
            if self.correlation not in ("auto", "pearson"):
                raise InputError("assume_centered needs correlation='pearson'. Drop one of them.")
            options["correlation"] = "pearson"
        table = rows if names is None else pd.DataFrame(rows, columns=names)
        # nilearn and LDA fit one estimator to each subject or class, and each would warn alike.
        heard = self.__dict__.setdefault("_heard", set())
        self.fit_ = selected(
            table, rho, completed(options, "SparseCovariance"), centre, heard=heard
        )
        self._take(self.fit_, rows, centre)
        self.rho_, self.n_iter_ = self.fit_.rho, max(self.fit_.n_iter, 1)
        self.alpha_ = self.rho_
        self.__dict__.pop("cv_results_", None)
        if self.fit_._details.folds:
            self.cv_results_ = _results(self.fit_)
        return self

    def _take(self, fit: Fit, rows: Array, centre: bool) -> None:
        """Set the mean and both matrices, with a row for each constant feature too."""
        kept = fit._details.variables.kept
        covariance = np.asarray(fit.covariance)
        least = np.median(covariance.diagonal()) / len(rows)
        variances = np.full(rows.shape[1], least) + (0 if centre else rows[0] ** 2)
        self.covariance_ = np.diag(variances)
        self.precision_ = np.diag(1 / variances)
        self.covariance_[np.ix_(kept, kept)] = covariance
        self.precision_[np.ix_(kept, kept)] = fit.precision
        self.location_ = rows[0].copy() if centre else np.zeros(rows.shape[1])
        self.location_[kept] = fit._details.mean

    def score_samples(self, X: ArrayLike) -> Array:
        """Give each row's Gaussian log-density. `score` is their mean.

        Parameters
        ----------
        X : (n, p) array
            Rows with the features that were fitted.

        Returns
        -------
        (n,) ndarray

        Examples
        --------
        >>> from sparsecov.datasets import marks
        >>> from sparsecov.sklearn import SparseCovariance
        >>> SparseCovariance().fit(marks()).score_samples(marks()).shape
        (88,)
        """
        check_is_fitted(self)
        centred = validate_data(self, X, reset=False, dtype=np.float64) - self.location_
        distances = np.einsum("ij,ij->i", centred @ self.precision_, centred)
        constant = len(self.location_) * np.log(2 * np.pi) - np.linalg.slogdet(self.precision_)[1]
        return -(distances + constant) / 2

    def get_precision(self) -> Array:
        """Give the fitted precision matrix.

        Returns
        -------
        (p, p) ndarray

        Examples
        --------
        >>> from sparsecov.datasets import marks
        >>> from sparsecov.sklearn import SparseCovariance
        >>> SparseCovariance().fit(marks()).get_precision().shape
        (5, 5)
        """
        check_is_fitted(self)
        return self.precision_


@cites("varoquaux2010", "danaher2014")
class GroupSparseCovariance(BaseEstimator):
    """One graph for many subjects, each with its own weights, in place of nilearn's estimators.

    Its problem is ``solve_joint(Ss, 0, alpha, "group", weights=n / sum(n))``. As in nilearn, the
    series are centred and not scaled, so standardise them first.

    Parameters
    ----------
    alpha : float or "cv"
        Cross-validation holds out consecutive stretches of every subject's series.
    cv : int
        The number of folds.
    tol : float
        Stop when the duality gap is at most ``tol * p``.
    n_jobs : int
        The most cores to use; by default all.
    max_iter : int
        The most iterations of the last fit. It warns if they leave the gap above the tolerance.
    verbose : int
        Above 0, it prints the penalty and the gap of the fit.

    Attributes
    ----------
    covariances_, precisions_ : (p, p, subjects) ndarray
        As in nilearn, the first holds the sample covariances.
    alpha_ : float
    cv_alphas_, cv_scores_ : ndarray
        After cross-validation: each alpha tried, and its held-out log-likelihood a row.
    fit_ : sparsecov.JointFit

    Examples
    --------
    >>> import sparsecov
    >>> series = [sparsecov.simulate.chain(6).sample(100, seed) for seed in range(3)]
    >>> GroupSparseCovariance(0.1).fit(series).precisions_.shape
    (6, 6, 3)
    """

    def __init__(
        self,
        alpha: float | str = "cv",
        *,
        cv: int = 5,
        tol: float = 1e-8,
        n_jobs: int | None = None,
        max_iter: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.cv = cv
        self.tol = tol
        self.n_jobs = n_jobs
        self.max_iter = max_iter
        self.verbose = verbose

    def fit(self, subjects: Sequence[ArrayLike], y: object = None) -> "GroupSparseCovariance":
        """Fit the model to several subjects' series.

        Parameters
        ----------
        subjects : list of (n, p) arrays
            Each has one time point in a row. Their lengths may differ.
        y : None
            Ignored. scikit-learn's pipelines pass it.

        Returns
        -------
        GroupSparseCovariance
            This estimator.

        Examples
        --------
        >>> from sparsecov.sklearn import GroupSparseCovariance
        >>> from sparsecov.simulate import chain
        >>> series = [chain(4).sample(60, seed) for seed in range(2)]
        >>> GroupSparseCovariance(0.1).fit(series).alpha_
        0.1
        """
        series = group_sparse.checked(subjects)
        options = {"tol": self.tol, "n_jobs": self.n_jobs, "max_iter": self.max_iter}
        for name in ("cv_alphas_", "cv_scores_"):
            self.__dict__.pop(name, None)
        if isinstance(self.alpha, str):
            choice(self.alpha, "alpha, unless it is a number,", ["cv"])
            self.cv_alphas_, self.cv_scores_ = group_sparse.cross_validated(
                series, whole(self.cv, "cv", 2), self.n_jobs
            )
            self.alpha_ = float(self.cv_alphas_[self.cv_scores_.argmax()])
        else:
            self.alpha_ = number(self.alpha, "alpha")
        covariances = group_sparse.covariances(series)
        self.fit_ = group_sparse.solved(covariances, series, self.alpha_, **options)
        self.covariances_ = np.dstack(covariances)
        self.precisions_ = np.dstack([each.precision for each in self.fit_.fits.values()])
        if self.verbose:
            print(f"GroupSparseCovariance: alpha {self.alpha_:.4g}, {self.fit_!r}")
        return self


def _criterion(rho: RhoLike, cv: Any) -> Any:
    """Cross-validation gets scikit-learn's folds, unless it brings a splitter of its own."""
    name = rho.lower() if isinstance(rho, str) else None
    if name == "cv" or (name == "auto" and cv is not None):
        rho = CV()
    if isinstance(rho, CV):
        return replace(rho, folds=check_cv(rho.folds if cv is None else cv))
    if cv is not None:
        raise InputError(f"cv is for cross-validation, but rho is {rho!r}. Drop one of them.")
    return rho


def _results(fit: Fit) -> dict[str, Array]:
    constant = fit.p * np.log(2 * np.pi) + 2 * np.log(fit._details.units).sum()
    scores = -(np.array(fit._details.folds) + constant) / 2
    splits = {f"split{k}_test_score": each for k, each in enumerate(scores.T)}
    means = {"mean_test_score": scores.mean(axis=1), "std_test_score": scores.std(axis=1)}
    return {"alphas": fit.scores.rho.to_numpy(), **splits, **means}
