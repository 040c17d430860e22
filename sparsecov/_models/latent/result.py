"""The result of `solve_latent` and `select_latent`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import counted
from ..._inputs import Labelled
from ..._results import summary
from ..._results.composite import Composite
from ..._results.methods import Methods
from ..._results.prediction import Gaussian, Predicts
from ..._runtime import lapack
from ..._types import Array, Axes, AxesLike


class LatentFit(Composite, Predicts):
    """A sparse graph given a few hidden factors, and the proof of how nearly optimal it is.

    The precision of the observed variables is `sparse` less `low_rank`. Matrices are in the
    data's units, and are DataFrames if the input had labels.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select_latent(sparsecov.datasets.marks(), 0.1, rank=1)
    >>> fit.loadings.shape
    (5, 1)
    """

    _NUMBERS = ("n", "mu", "rank")
    _TABLES = ("edges", "scores", "checks")
    _MATRICES = ("precision", "covariance", "partial_correlation", "sparse", "low_rank", "loadings")
    _IS_ONE_GRAPH = True

    def _is_whole(self) -> bool:
        return len(self._arrays["B"]) == self.p

    @property
    def mu(self) -> float:
        """The penalty on the trace of the low-rank part."""
        return self._facts["mu"]

    @property
    def n(self) -> int | None:
        """The number of observations, as in `Fit`."""
        return self._parts[0].n

    @property
    def rank(self) -> int:
        """The number of hidden factors."""
        return self._arrays["B"].shape[1]

    @property
    def mean(self) -> Any:
        """Each variable's mean, as in `Fit`."""
        return self._parts[0].mean

    @property
    def sparse(self) -> Labelled:
        """X: the precision given the factors, with exact zeros."""
        return self._parts[0].precision

    @cached_property
    def low_rank(self) -> Labelled:
        """L, which is positive semidefinite."""
        return self._label(lapack.gram(self._arrays["B"] / self._parts[0]._details.units[:, None]))

    @cached_property
    def precision(self) -> Labelled:
        """X - L."""
        return self.sparse - self.low_rank

    @cached_property
    def covariance(self) -> Labelled:
        """The inverse of the precision."""
        return self._label(lapack.inverse(np.asarray(self.precision)))

    @cached_property
    def loadings(self) -> Labelled:
        """Each variable's covariance with each factor, of variance 1; the largest factor first.

        The covariance is the inverse of `sparse` plus their outer product. Any rotation of them
        fits as well.
        """
        details = self._parts[0]._details
        values = self._standard_loadings * details.units[:, None]
        if not details.variables.labelled:
            return values
        return pd.DataFrame(values, details.variables.index.copy(), self._factors)

    @property
    def edges(self) -> pd.DataFrame:
        """One row per edge of X, strongest first: source, target, partial_correlation."""
        return self._parts[0].edges

    @property
    def partial_correlation(self) -> Labelled:
        """Each pair's correlation given all other variables and the factors."""
        return self._parts[0].partial_correlation

    @property
    def checks(self) -> pd.DataFrame:
        """As in `Fit`."""
        return self._parts[0].checks

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood of the data under this fit."""
        return self._parts[0].log_likelihood

    def plot(self, axes: AxesLike = None, **options: Any) -> list[Axes]:
        """Draw the graph beside its loadings; see `sparsecov.plot.factors`.

        Parameters
        ----------
        axes : list of matplotlib Axes, or Figure, optional
            One for each panel; by default a new figure.
        **options
            Those of `sparsecov.plot.factors`.

        Returns
        -------
        list of matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select_latent(sparsecov.datasets.marks(), 0.1, rank=1)
        >>> len(fit.plot())
        2
        """
        from ... import plot

        return plot.factors(self, axes, **options)

    def summary(self) -> str:
        """Describe the fit: the factors, the certificate and the strongest edges.

        Returns
        -------
        str

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select_latent(sparsecov.datasets.marks(), 0.1, rank=1)
        >>> print(fit.summary().splitlines()[2])
        Method          latent-variable graphical lasso
        """
        loadings = self._standard_loadings
        total = np.trace(lapack.inverse(self._parts[0]._details.X.dense())) + np.sum(loadings**2)
        shares = ", ".join(f"{share:.1%}" for share in (loadings**2).sum(axis=0)[:8] / total)
        words = f"{self.rank}, at mu = {self.mu:.4g}"
        if self.rank > 0:
            words += f"; shares of the variance: {shares}"
        if self.rank > 8:
            words += ", ..."
        return summary.text(self._parts[0], [("Hidden factors", words)])

    def __repr__(self) -> str:
        line = repr(self._parts[0]).replace("Fit:", "LatentFit:")
        return line.replace(" edges,", f" edges, rank {self.rank},")

    def _describe(self, text: Methods) -> None:
        fit = self._parts[0]
        text.opening(fit, f"the network of {self.p:,} variables given hidden factors")
        text.data(fit)
        text.estimator(fit)
        factors = counted(self.rank, "factor")
        edges = counted(len(self.edges), "edge")
        text.closing(fit, f"The model had {factors} and {edges}.")

    def _gaussian(self) -> Gaussian:
        details = self._parts[0]._details
        precision = np.asarray(self.precision)
        log_det = lapack.log_det(precision)
        return Gaussian(
            mean=details.mean,
            precision=precision,
            log_det=log_det,
            variables=details.variables,
            account=details.account,
        )

    @property
    def _factors(self) -> list[str]:
        return [f"factor {k + 1}" for k in range(self.rank)]

    @cached_property
    def _standard_loadings(self) -> Array:
        """The p x rank loadings on the scale that was solved, the largest factor first."""
        B = self._arrays["B"]
        slopes = np.linalg.solve(self._parts[0]._details.X.dense(), B)
        values, turn = np.linalg.eigh(np.eye(self.rank) - B.T @ slopes)
        axes, sizes, _ = np.linalg.svd(slopes @ turn / np.sqrt(values), full_matrices=False)
        return axes * sizes * np.where(axes.sum(axis=0) < 0, -1, 1)

    def _label(self, matrix: Array) -> Labelled:
        return self._parts[0]._details.variables.label(matrix)
