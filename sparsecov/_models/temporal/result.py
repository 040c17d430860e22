"""The result of `select_temporal`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, counted
from ..._graphs.centralities import LAGGED, lagged_strengths
from ..._inputs import CommunitiesLike, Labelled
from ..._problem.sparse import Symmetric
from ..._results import evidence, summary
from ..._results.bootstrap import Bootstrap
from ..._results.composite import Composite
from ..._results.fit import Fit
from ..._results.inference import Estimates
from ..._results.methods import Methods
from ..._results.stability import Stability
from ..._types import Array, Axes, AxesLike

_MEANS = {
    "corrected": "each subject's were removed, and so was the bias that this leaves in the lags",
    "centred": "each subject's were removed, which biases the lags of short series downwards",
    "pooled": "each wave's were removed: the cross-lagged panel network",
}


def directed_edges(names: pd.Index, kept: Array, **columns: Array) -> pd.DataFrame:
    """Return the `kept` entries of p x (p lags) matrices as a table, strongest first.

    In each matrix, row i is the equation of variable i.
    """
    i, j = np.nonzero(kept)
    p = len(names)
    ends = {"source": names[j % p], "target": names[i], "lag": j // p + 1}
    table = pd.DataFrame(ends | {name: values[i, j] for name, values in columns.items()})
    return table.sort_values(
        "partial_directed_correlation",
        key=np.abs,
        ascending=False,
        kind="stable",
        ignore_index=True,
    )


@dataclass(frozen=True, eq=False, repr=False)
class TemporalFit(Composite):
    """A lagged network, a contemporaneous one and, with enough subjects, that of their means.

    The problem is convex in B and in X, but not in both. `gap` is the sum of the gap of X given B
    and that of B given X, so it does not rule out a better pair elsewhere. Where the bias of
    centring was removed, both are gaps of the problem with the corrected covariances.

    Examples
    --------
    >>> import sparsecov
    >>> rows = sparsecov.simulate.chain(3).sample(500)
    >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
    >>> fit = sparsecov.select_temporal(rows)
    >>> fit.coefficients.shape, fit.between
    ((3, 3), None)
    """

    _redraw: Any = None  # a `Resampler`

    _NUMBERS = ("rho_lagged", "lags", "n")
    _TABLES = ("temporal", "scores")
    _MATRICES = ("coefficients",)
    _FITS = ("contemporaneous", "between")

    def _is_whole(self) -> bool:
        names = ("B", "directed", *(("unpenalised", "errors") if self._is_testable() else ()))
        shapes = {self._arrays[name].shape for name in names}
        return shapes == {(self.p, self.p * self.lags)} and len(self._parts) <= 2

    def _resampler(self) -> Any:
        if self._redraw is None:
            raise InputError("A saved fit does not hold its rows. Fit the data again.")
        return self._redraw

    def _bootstrap(self, draws: int, level: float) -> Bootstrap:
        return self._resampler().bootstrap(self, draws, level)

    def _stability(self, draws: int, communities: CommunitiesLike | str | None) -> Stability:
        return self._resampler().stability(self, draws, communities)

    @property
    def rho_lagged(self) -> float:
        """The penalty on the coefficients."""
        return self._facts["rho_lagged"]

    @property
    def lags(self) -> int:
        """The order of the autoregression."""
        return self._facts["lags"]

    @property
    def n(self) -> int | None:
        """The number of rows that have all their lags, less what adjusting has spent."""
        return self._parts[0].n

    @property
    def contemporaneous(self) -> Fit:
        """The graph of the residuals: what moves together, given the past and all else."""
        return self._parts[0]

    @property
    def between(self) -> Fit | None:
        """The graph of the subjects' means.

        It is None with fewer than 20 subjects, under ``means="pooled"``, and under
        ``means="corrected"`` if most subjects have fewer than five rows.
        """
        return self._parts[1] if len(self._parts) > 1 else None

    @cached_property
    def coefficients(self) -> Labelled:
        """B, with an outcome in each row and a predictor in each column, lag by lag."""
        variables = self._parts[0]._details.variables
        B = self._arrays["B"].copy()
        if self.lags == 1 or not variables.labelled:
            return variables.label(B)
        names = [f"{name} (lag {k + 1})" for k in range(self.lags) for name in variables.names]
        return pd.DataFrame(B, variables.index.copy(), names)

    @cached_property
    def temporal(self) -> pd.DataFrame:
        """One row per directed edge, self-loops included, strongest first.

        The columns are source, target, lag, coefficient and partial_directed_correlation.
        """
        names = self._parts[0]._details.variables.index.to_flat_index()
        B = self._arrays["B"]
        directed = self._arrays["directed"]
        return directed_edges(names, B != 0, coefficient=B, partial_directed_correlation=directed)

    def centrality(self) -> pd.DataFrame:
        """Give each variable's in_strength and out_strength in the lagged network.

        They sum the sizes of the partial directed correlations of the others' effects on it, and of
        its effects on them, over all lags. Its own lags do not count.

        Returns
        -------
        DataFrame
            A row for each variable.

        Examples
        --------
        >>> import sparsecov
        >>> rows = sparsecov.simulate.chain(3).sample(500)
        >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
        >>> fit = sparsecov.select_temporal(rows)
        >>> int(fit.centrality().out_strength.idxmax())
        0
        """
        values = lagged_strengths(self._arrays["directed"])
        index = self._parts[0]._details.variables.index
        return pd.DataFrame(values.T, index.copy(), LAGGED)

    def inference(self, level: float = 0.95, adjust: str = "holm") -> pd.DataFrame:
        """Estimate every lagged effect without a penalty, with an interval and a p-value.

        The standard errors allow for heavy tails, missing values and the correction for centring.
        With subjects they are cluster-robust. ``contemporaneous.inference()`` has the other pairs.

        Parameters
        ----------
        level, adjust
            As in `Fit.inference`.

        Returns
        -------
        DataFrame
            The columns of `Fit.inference`, and lag. The estimate is the coefficient, and
            partial_correlation is the partial directed correlation, which has the same sign.

        Examples
        --------
        >>> import sparsecov
        >>> rows = sparsecov.simulate.chain(3).sample(500)
        >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
        >>> fit = sparsecov.select_temporal(rows)
        >>> fit.inference()[["source", "target", "lag"]].iloc[0].tolist()
        [0, 2, 1]
        """
        estimates = self._estimates()
        return estimates.table(self._ends(estimates), level, adjust)

    def evidence(self, negligible: float = 0.1, level: float = 0.05) -> pd.DataFrame:
        """Say of every lagged effect whether it is present, negligible or undecided.

        ``contemporaneous.evidence()`` does the same for the other network.

        Parameters
        ----------
        negligible, level : float
            As in `Fit.evidence`, for the partial directed correlation.

        Returns
        -------
        DataFrame
            The columns of `inference`, with p_negligible and verdict.

        Examples
        --------
        >>> import sparsecov
        >>> rows = sparsecov.simulate.chain(3).sample(500)
        >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
        >>> fit = sparsecov.select_temporal(rows)
        >>> fit.evidence().verdict[0]
        'present'
        """
        standard = evidence.Standard.of(negligible, level)
        estimates = self._estimates()
        evidence.announce(self._cautions(estimates))
        return standard.described(standard.table(estimates, self._ends(estimates)), self, True)

    def _is_testable(self) -> bool:
        return "df" in self._arrays

    def _estimates(self) -> Estimates:
        """Return the unpenalised lagged effects, with predictors as rows, if they exist."""
        fit = self._parts[0]
        if not self._is_testable():
            raise InputError(
                f"Testing the lagged effects takes more rows than the {self.p * self.lags:,} "
                "predictors, none of which may be a sum of others. Use fewer variables or lags."
                if fit._details.record
                else "This fit was saved by sparsecov 0.3 or earlier, whose files do not hold the "
                "standard errors of the lagged effects. Fit the data again."
            )
        B = self._arrays["unpenalised"]
        errors = self._arrays["errors"]
        X = fit._details.X.dense()
        scale = np.sqrt(np.outer(np.linalg.inv(X).diagonal(), np.tile(X.diagonal(), self.lags)))
        length = np.hypot(scale, B).ravel()
        targets, sources = np.indices(B.shape).reshape(2, -1)
        return Estimates(
            rows=sources,
            cols=targets,
            selected=self._arrays["B"].ravel() != 0,
            estimate=B.ravel(),
            error=errors.ravel(),
            partial=B.ravel() / length,
            fisher_error=errors.ravel() / length,
            df=float(self._arrays["df"]),
            family=B.size,
        )

    def _ends(self, estimates: Estimates) -> dict[str, Any]:
        """Return the columns source, target and lag of these estimates."""
        names = self._parts[0]._details.variables.index.to_flat_index()
        lags, sources = np.divmod(estimates.rows, self.p)
        return {"source": names[sources], "target": names[estimates.cols], "lag": lags + 1}

    def _cautions(self, estimates: Estimates) -> list[str]:
        fit = self._parts[0]
        notes = evidence.cautions(fit, estimates, self.p * self.lags)
        account = fit._details.account
        means = fit._details.record.get("means")
        if means == "centred" and account is not None and account.subjects > 1:
            notes.append(
                "means='centred' leaves a bias in the lags, which the tests take for an effect "
                "once the subjects are many. Use means='corrected'."
            )
        return notes

    def _doubtful(self, level: bool | float) -> list[Array]:
        """Return, for each of `_graphs`, the edges that are not present, as row * p + column."""
        estimates = self._estimates()
        evidence.announce(self._cautions(estimates))
        lags, keys = np.divmod(evidence.doubtful(estimates, self.p, level), self.p**2)
        doubtful = [keys[lags == k] for k in range(self.lags)]
        doubtful.append(self.contemporaneous._doubtful(level))
        if self.between is not None:
            places = np.array(list(map(self.variables.index, self.between.variables)))
            rows, cols = np.divmod(self.between._doubtful(level), self.between.p)
            doubtful.append(places[rows] * self.p + places[cols])
        return doubtful

    def _describe(self, text: Methods) -> None:
        """Add this fit's paragraphs to a methods text."""
        fit = self._parts[0]
        text.opening(fit, f"the lagged and contemporaneous networks of {self.p:,} variables")
        text.data(fit)
        text.estimator(fit)
        if fit._details.record["pilot"] is None:
            text.add(f"The penalty on the lagged effects was {self.rho_lagged:.3g}.")
        edges = counted(len(fit.edges), "contemporaneous edge")
        text.closing(fit, f"The model had {self._counts()} and {edges}.")
        if self.between is not None:
            corrected = fit._details.record["means"] == "corrected"
            less = ", less the part that is due to variation within subjects" if corrected else ""
            text.add(
                f"A network between subjects was estimated from the covariance of their means{less}"
                f", by the {self.between.method}."
            )

    def plot(self, axes: AxesLike = None, **options: Any) -> list[Axes]:
        """Draw the networks on one layout; see `sparsecov.plot.temporal`.

        Parameters
        ----------
        axes : list of matplotlib Axes, or Figure, optional
            One for each panel; by default a new figure.
        **options
            Those of `sparsecov.plot.temporal`.

        Returns
        -------
        list of matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> rows = sparsecov.simulate.chain(3).sample(500)
        >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
        >>> fit = sparsecov.select_temporal(rows)
        >>> len(fit.plot())
        2
        """
        from ... import plot

        return plot.temporal(self, axes, **options)

    def _graphs(self) -> dict[str, Symmetric]:
        """Return each network by its title. In a lagged one, an edge runs from row to column."""
        none = np.zeros(self.p)
        graphs = {}
        for lag, matrix in enumerate(np.split(self._arrays["directed"], self.lags, axis=1), 1):
            targets, sources = np.nonzero(matrix)
            title = f"lagged by {lag}" if self.lags > 1 else "lagged"
            graphs[title] = Symmetric(none, sources, targets, matrix[targets, sources])
        graphs["contemporaneous"] = self.contemporaneous._graph()
        if self.between is not None:
            own = self.between._graph()
            places = np.array(list(map(self.variables.index, self.between.variables)))
            graphs["between subjects"] = Symmetric(
                none, places[own.rows], places[own.cols], own.values
            )
        return graphs

    def _together(self) -> Symmetric:
        """Return the summed sizes of both networks' edges, from which one layout is made."""
        sizes = np.abs(self._arrays["directed"]).reshape(self.p, -1, self.p).sum(axis=1)
        return Symmetric.from_dense(sizes + sizes.T + np.abs(self._parts[0]._graph().dense()))

    def _counts(self) -> str:
        own = int((self.temporal.source == self.temporal.target).sum())
        across = counted(len(self.temporal) - own, "cross-lagged effect")
        return f"{across}, {counted(own, 'self-loop')}"

    def _said(self) -> list[tuple[str, str]]:
        """Return the lines of the summary, each as its heading and its words."""
        facts = dict(summary.facts(self._parts[0]))
        facts |= {
            "Observations": f"{facts['Observations']}, with lags up to {self.lags}",
            "rho_lagged": f"{self.rho_lagged:.6g}",
            "Lagged": self._counts(),
            "Contemporaneous": facts["Edges"],
            "Duality gap": f"{facts['Duality gap']}, for each network given the other",
        }
        if means := self._parts[0]._details.record.get("means"):
            facts["Means"] = _MEANS[means]
        if self.between is not None:
            facts["Between"] = (
                f"{dict(summary.facts(self.between))['Edges']}, from {self.between.n:,} subjects"
            )
        order = (
            "Method",
            "Variables",
            "Observations",
            "Step",
            "Means",
            "Correlation",
            "Pilot",
            "rho",
            "rho_lagged",
            "Lagged",
            "Contemporaneous",
            "Between",
            "Objective",
            "Duality gap",
        )
        return [(name, facts[name]) for name in order if name in facts]

    def summary(self) -> str:
        """Describe the fit: the penalties, the certificate and the strongest lagged effects.

        Returns
        -------
        str

        Examples
        --------
        >>> import sparsecov
        >>> rows = sparsecov.simulate.chain(3).sample(500)
        >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
        >>> fit = sparsecov.select_temporal(rows)
        >>> print(fit.summary().splitlines()[2])
        Method          thresholded adaptive graphical vector autoregression
        """
        rows = []
        for source, target, lag, _, value in self.temporal.head(10).itertuples(index=False):
            at_lag = f"  at lag {lag}" if self.lags > 1 else ""
            rows.append((str(source), str(target), f"{value:+.3f}{at_lag}"))
        title = "Strongest lagged effects (partial directed correlation)"
        return summary.laid_out(self._said(), title, rows, self.notes, "->")

    def __repr__(self) -> str:
        edges = len(self._parts[0].edges)
        state = "converged" if self.converged else "NOT converged"
        size = f"{self.p} variables, {self._counts()}, {edges} contemporaneous edges"
        return f"<sparsecov.TemporalFit: {size}, gap {self.gap:.1e}, {state}>"
