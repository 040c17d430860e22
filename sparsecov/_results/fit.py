"""The result of `solve`, `path` and `select`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._advice import worded
from .._errors import DataWarning, InputError, warn
from .._graphs import centralities, communities
from .._graphs.communities import found as louvain
from .._graphs.communities import given as given_communities
from .._inputs import CommunitiesLike, Labelled
from .._problem import screening
from .._problem.factor import variances
from .._problem.moments import Moments
from .._problem.sparse import Symmetric
from .._references import cites
from .._runtime import lapack, memory
from .._solvers.solution import Solution
from .._types import Array, Axes, FilePath, Seed, SparseMatrix
from . import archive, factor, plain, summary
from .details import FitDetails
from .methods import Methods
from .prediction import DENSE_UP_TO, Gaussian, Predicts


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Predicts):
    """A sparse precision matrix, its graph, and the proof of how nearly optimal it is.

    Matrices are DataFrames if the input had labels, and arrays otherwise. Only the sparse
    precision is stored; the dense matrices are computed when first asked for.

    Attributes
    ----------
    rho : float or ndarray
        The penalty.
    n : int or None
        The number of observations; the effective one with pairwise deletion, weights or
        covariates.
    objective, gap : float
        The value of the problem that was solved, and how much lower it could at most be.
    converged : bool
        Whether ``gap <= tol * p``.
    n_iter : int
        The iterations of the block that took most.
    solver : str
        The method that finished the largest block.
    notes : list of str
        What was done to the data, and anything that cut the search short.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks())
    >>> fit.p, fit.n, len(fit.edges), fit.converged
    (5, 88, 6, True)
    """

    rho: float | Any  # or a p x p array
    n: int | None
    objective: float
    gap: float
    converged: bool
    n_iter: int
    solver: str
    notes: list[str]
    _details: FitDetails

    @property
    def method(self) -> str:
        """The estimator, in a few words."""
        return self._details.method

    @property
    def variables(self) -> list[Any]:
        """The labels of the variables in the model, or their positions in the input."""
        return list(self._details.variables.names)

    @property
    def p(self) -> int:
        """The number of variables in the model."""
        return len(self._details.units)

    @property
    def mean(self) -> pd.Series | Any:
        """Each variable's mean, in the data's units; None for the fit of a covariance matrix."""
        mean = self._details.mean
        variables = self._details.variables
        if mean is None:
            return None
        return (
            pd.Series(mean, variables.index.copy(), name="mean", copy=True)
            if variables.labelled
            else mean.copy()
        )

    @cached_property
    def precision(self) -> Labelled:
        """The inverse covariance matrix, in the data's units, with exact zeros."""
        return self._dense(self._precision())

    @cached_property
    def precision_sparse(self) -> SparseMatrix:
        """The precision as a SciPy CSR array."""
        return self._precision().csr()

    @cached_property
    def partial_correlation(self) -> Labelled:
        """Each pair's correlation given all other variables, with 1 on the diagonal."""
        X = self._details.X
        return self._dense(Symmetric(np.ones(self.p), X.rows, X.cols, X.partial_correlations()))

    @cached_property
    def covariance(self) -> Labelled:
        """The inverse of the precision."""
        self._require_dense(2)
        X, units = self._details.X, self._details.units
        W = np.diag(units**2 / X.diagonal)
        for members in screening.split(screening.components(self.p, X.rows, X.cols))[1]:
            block = lapack.inverse(X.within(members).dense())
            W[np.ix_(members, members)] = block * np.outer(units[members], units[members])
        return self._details.variables.label(W)

    @cached_property
    def sample_covariance(self) -> Labelled:
        """The matrix S that was fitted, in the data's units."""
        units = self._details.units
        return self._details.variables.label(self._moments().dense() * np.outer(units, units))

    @cached_property
    def edges(self) -> pd.DataFrame:
        """One row per edge, strongest first: source, target, partial_correlation."""
        X = self._details.X
        names = self._details.variables.index.to_flat_index()
        strength = X.partial_correlations()
        order = np.lexsort((X.cols, X.rows, -np.abs(strength)))
        ends = {"source": names[X.rows[order]], "target": names[X.cols[order]]}
        return pd.DataFrame(ends | {"partial_correlation": strength[order]})

    @cached_property
    def scores(self) -> pd.DataFrame:
        """One row per rho tried, largest first: rho, edges, score. Lower scores are better."""
        rho = self.rho if np.ndim(self.rho) == 0 else math.nan
        only = {"rho": [rho], "edges": [len(self._details.X.values)], "score": [math.nan]}
        return pd.DataFrame(self._details.scores or only)

    @cached_property
    def checks(self) -> pd.DataFrame:
        """One row per assumption about the rows: check, value, passed, advice.

        It is empty if the fit is not from observations. docs/data.md says what each value is.
        """
        kinds = {"check": object, "value": float, "passed": bool, "advice": object}
        rows = [[*row[:3], worded(row[3])] for row in self._details.checks]
        return pd.DataFrame(
            {
                name: np.array([row[k] for row in rows], kind)
                for k, (name, kind) in enumerate(kinds.items())
            }
        )

    @cached_property
    def history(self) -> pd.DataFrame | None:
        """With ``history=True``: each block's iterations, with objective, gap and time."""
        rows = self._details.history
        columns = ["block", "solver", "iteration", "objective", "gap", "time"]
        return None if rows is None else pd.DataFrame(rows, columns=None if rows else columns)

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood of the data under this fit, in the data's units."""
        details = self._details
        n = self._require_n()
        counts = np.full(self.p, n) if details.counts is None else details.counts
        constant = counts @ (math.log(2 * math.pi) + 2 * np.log(details.units))
        return -(details.deviance + float(constant)) / 2

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood lost against the complete graph's; needs n > p."""
        from . import inference

        return inference.deviance(self, self._details.deviance)

    def deviance_test(self) -> Any:
        """Test this graph against the complete one, by their likelihood ratio.

        The graph is refitted without a penalty. The chi-squared p-value is for large n,
        and for a graph that was not chosen on the same data.

        Returns
        -------
        named tuple
            deviance, df, p_value, log_likelihood

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.deviance_test().df
        4
        """
        from . import inference

        return inference.deviance_test(self)

    @cites("jankova2015")
    def inference(
        self, level: float = 0.95, adjust: str = "holm", pairs: str | None = None
    ) -> pd.DataFrame:
        """Estimate every pair's precision entry without bias, with an interval and a p-value.

        The intervals are for one pair at a time, and for large n. They allow for heavy tails,
        serial correlation, weights, missing values and ordinal columns.

        Parameters
        ----------
        level : float
            Of the intervals.
        adjust : str
            "none", or a method of statsmodels's ``multipletests``, such as "fdr_bh".
        pairs : {"all", "selected"}
            By default all, unless that would not fit in memory. The adjustment always counts
            all pairs, since the selected ones were picked on the same data.

        Returns
        -------
        DataFrame
            source, target and selected; the precision entry's estimate, std_error, lower and
            upper; p_value and p_adjusted; and the de-biased partial_correlation, of the opposite
            sign, with partial_lower and partial_upper. The most significant come first.

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.inference().loc[0, ["source", "target"]].tolist()
        ['algebra', 'analysis']
        """
        from . import inference

        estimates = inference.debiased(self, pairs)
        return estimates.table(inference.ends_of(self, estimates), level, adjust)

    @cites("jankova2015", "benjamini1995")
    def evidence(self, negligible: float = 0.1, level: float = 0.05) -> pd.DataFrame:
        """Say of every pair whether it is present, negligible or undecided.

        A pair is "present" if its partial correlation differs from zero, however small it is.
        Else it is "negligible" if two one-sided tests put it within plus or minus `negligible`.
        Else it is "undecided": the rows are too few to know, whether or not the graph has the
        edge. It warns where the intervals are known to be too short.

        Parameters
        ----------
        negligible : float
            The size of a partial correlation below which it would not matter to you.
        level : float
            The false discovery rate of each of the two families of tests.

        Returns
        -------
        DataFrame
            The columns of `inference`, adjusted by Benjamini and Hochberg's method; p_negligible,
            the adjusted p-value of the second test; and verdict.

        Examples
        --------
        >>> import sparsecov
        >>> table = sparsecov.select(sparsecov.datasets.marks()).evidence()
        >>> table.loc[0, ["source", "target", "verdict"]].tolist()
        ['algebra', 'analysis', 'present']
        """
        from . import evidence

        standard = evidence.Standard.of(negligible, level)
        table, cautions = self._evidence(standard)
        evidence.announce(cautions)
        return standard.described(table, self)

    def _evidence(self, standard: Any) -> tuple[pd.DataFrame, list[str]]:
        """Return the table of `evidence` and its cautions, without a warning."""
        from . import evidence, inference

        estimates = inference.debiased(self)
        table = standard.table(estimates, inference.ends_of(self, estimates))
        return table, evidence.cautions(self, estimates)

    def _doubtful(self, level: bool | float) -> Array:
        """Return the edges that `evidence` does not call present, each as row * p + column."""
        from . import evidence, inference

        estimates = inference.debiased(self)
        evidence.announce(evidence.cautions(self, estimates))
        return evidence.doubtful(estimates, self.p, level)

    def centrality(self) -> pd.DataFrame:
        """Measure how central each variable is in the graph.

        An edge's length is 1 over the size of its partial correlation.

        Returns
        -------
        DataFrame
            A row for each variable, with its degree, strength, expected_influence, closeness and
            betweenness.

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.centrality().strength.idxmax()
        'algebra'
        """
        table = centralities.table(self._graph())
        return table.set_axis(self._details.variables.index.copy())

    @cites("blondel2008")
    def communities(self, resolution: float = 1.0, seed: Seed = 0) -> pd.Series:
        """Find each variable's community, by networkx's Louvain method.

        It uses absolute partial correlations, and keeps the best of ten starts. It finds some in
        any graph, so it warns if one common factor explains the variables.

        Parameters
        ----------
        resolution : float
            A larger one gives smaller communities.
        seed : int
            Of the starts.

        Returns
        -------
        Series
            The communities, numbered from 1 by size.

        Examples
        --------
        >>> import sparsecov
        >>> rows = sparsecov.simulate.cluster(8, size=4, share=1).sample(500)
        >>> sparsecov.select(rows).communities().tolist()
        [1, 1, 1, 1, 2, 2, 2, 2]
        """
        labels = communities.found(self._graph(), resolution, seed)
        if caution := factor.caution(self, labels):
            warn(caution, DataWarning)
        return pd.Series(labels, self._details.variables.index.copy(), name="community")

    @cites("jones2021")
    def bridge(self, communities: CommunitiesLike | None = None) -> pd.DataFrame:
        """Measure how much each variable links its community to the others.

        Parameters
        ----------
        communities : a label for each variable, or lists of members
            By name or in order. By default, those of `communities`.

        Returns
        -------
        DataFrame
            community, bridge_strength (the sum of absolute weights to other communities),
            bridge_expected_influence (of signed ones), bridge_closeness and bridge_betweenness.

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.bridge(["closed", "closed", "open", "open", "open"]).bridge_strength.idxmax()
        'algebra'
        """
        labels = given_communities(
            louvain(self._graph()) if communities is None else communities, self.variables
        )
        table = centralities.bridges(self._graph(), pd.factorize(labels)[0])
        return pd.concat([labels, table], axis=1).set_axis(self._details.variables.index.copy())

    def predictability(self) -> pd.Series:
        """Give each variable's R^2 given its neighbours, under this fit: 1 - 1 / (X_ii W_ii).

        A penalty shrinks it, as it shrinks the edges.

        Returns
        -------
        Series

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.predictability().idxmax()
        'algebra'
        """
        X = self._details.X
        explained = np.maximum(1 - 1 / (X.diagonal * variances(X)), 0.0)
        return pd.Series(explained, self._details.variables.index.copy(), name="predictability")

    def to_networkx(self) -> Any:
        """Give the graph as an object of networkx.

        Returns
        -------
        networkx.Graph
            Its edges have partial_correlation, weight (the size of that) and distance.

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.to_networkx().degree["algebra"]
        4
        """
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.variables)
        for source, target, value in self.edges.itertuples(index=False):
            size = abs(value)
            graph.add_edge(
                source, target, partial_correlation=value, weight=size, distance=1 / size
            )
        return graph

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the network; see `sparsecov.plot.network`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        **options
            Those of `sparsecov.plot.network`.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> ax = fit.plot(edge_labels=True)
        """
        from .. import plot

        return plot.network(self, ax, **options)

    def summary(self) -> str:
        """Describe the fit: how rho was chosen, its certificate and its strongest edges.

        Returns
        -------
        str

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> print(fit.summary().splitlines()[2])
        Method          thresholded adaptive graphical lasso
        """
        return summary.text(self)

    def to_dict(self) -> dict[str, Any]:
        """Give the fit as plain lists and numbers, fit for JSON.

        Wide data get no dense matrices.

        Returns
        -------
        dict
            Above 1,000 variables it has the edges and the diagonal, and no dense matrix.

        Examples
        --------
        >>> import sparsecov
        >>> fit = sparsecov.select(sparsecov.datasets.marks())
        >>> fit.to_dict()["variables"]
        ['mechanics', 'vectors', 'algebra', 'analysis', 'statistics']
        """
        return plain.to_dict(self)

    def save(self, path: FilePath) -> None:
        """Write one file that `sparsecov.load` reads, in this and every later version.

        Parameters
        ----------
        path : str or path
            By custom it ends in .sparsecov. An existing file is replaced.

        Examples
        --------
        >>> import sparsecov
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> file = pathlib.Path(folder.name, "marks.sparsecov")
        >>> sparsecov.select(sparsecov.datasets.marks()).save(file)
        >>> sparsecov.load(file).p
        5
        >>> folder.cleanup()
        """
        archive.save([self], path)

    def __repr__(self) -> str:
        return summary.line(self)

    def _repr_html_(self) -> str:
        return summary.html(self)

    def _describe(self, text: Methods) -> None:
        text.of_fit(self)

    def _gaussian(self) -> Gaussian:
        details = self._details
        precision = self._precision()
        matrix = precision.dense() if self.p <= DENSE_UP_TO else precision.csr()
        log_det = details.log_det - 2 * float(np.log(details.units).sum())
        return Gaussian(
            mean=details.mean,
            precision=matrix,
            log_det=log_det,
            variables=details.variables,
            account=details.account,
        )

    def _graph(self) -> Symmetric:
        return self._details.X.as_graph()

    def _precision(self) -> Symmetric:
        return self._details.X.scaled(1 / self._details.units)

    def _dense(self, matrix: Symmetric) -> Labelled:
        self._require_dense(1)
        return self._details.variables.label(matrix.dense())

    def _require_dense(self, matrices: int) -> None:
        memory.require(matrices, self.p, "A dense matrix", "Use precision_sparse or edges.")

    def _require_n(self) -> int:
        if self.n is None:
            raise InputError("This needs the number of observations: use select(cov=S, n=...).")
        return self.n

    def _moments(self) -> Moments:
        if self._details.moments is None:
            raise InputError("A saved fit of wide data does not hold S. Fit the data again.")
        return self._details.moments


def make_fit(
    rho: float | Array, n: int | None, solution: Solution, notes: list[str], details: FitDetails
) -> Fit:
    """Return a solution as a `Fit`."""
    return Fit(
        rho=rho,
        n=n,
        objective=solution.objective,
        gap=solution.gap,
        converged=solution.converged,
        n_iter=solution.n_iter,
        solver=solution.solver,
        notes=notes,
        _details=details,
    )
