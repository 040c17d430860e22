"""The result of `bootstrap`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import choice, whole
from .._errors import InputError
from .._graphs import communities
from .._graphs.centralities import BRIDGES, MEASURES, bridge_measures, measures
from .._inputs import CommunitiesLike
from .._problem.sparse import Symmetric, stacked
from .._references import cites
from .._runtime.threads import checkpoint
from .._types import Array, Axes
from .fit import Fit
from .methods import Methods, with_failures
from .stored import Stored, without_a_fit

_MOST_COMPARED = 1500


class Recurrence(NamedTuple):
    """How often the communities recur; `Bootstrap.communities` describes both fields."""

    variables: pd.DataFrame
    counts: pd.Series

    def __repr__(self) -> str:
        return f"{self.variables.round(2)}\n\n{self.counts.round(3).to_frame().T}"


@dataclass(frozen=True)
class Draws:
    """The partial correlations of a fit and of its draws. In each table, row 0 is the fit's."""

    graph: Symmetric
    graphs: list[Symmetric]
    names: pd.Index
    level: float

    @cached_property
    def _centralities(self) -> Array:
        """Each graph's measures. The draws' closeness is moved so that its median is the fit's.

        Closeness sums over all paths, which the chance edges of a draw shorten all at once. Left
        as they are, most draws of a large network lie on one side of the fit's value.
        """
        values = np.array([measures(graph) for graph in [self.graph, *self.graphs]])
        own, drawn = np.split(values[:, MEASURES.index("closeness")], [1])
        drawn[:] = np.maximum(drawn - np.median(drawn, axis=0) + own, 0.0)
        return values

    def _ends(self, values: Array) -> dict[str, Array]:
        """Return the draws' lower and upper percentiles, from values whose row 0 is the fit's."""
        lower, upper = np.quantile(values[1:], [(1 - self.level) / 2, (1 + self.level) / 2], axis=0)
        return {"lower": lower, "upper": upper}

    def edges(self) -> pd.DataFrame:
        """Return the table of `Bootstrap.edges`."""
        keys, values = stacked([self.graph, *self.graphs])
        p = len(self.names)
        frequency = (values[1:] != 0).mean(axis=0)
        table = pd.DataFrame(
            {
                "source": self.names[keys // p],
                "target": self.names[keys % p],
                "partial_correlation": values[0],
                "frequency": frequency,
                **self._ends(values),
            }
        )
        return table.iloc[np.lexsort((-frequency, -np.abs(values[0])))].reset_index(drop=True)

    def intervals(self, values: Array, names: Sequence[str]) -> pd.DataFrame:
        """Tabulate measures with these names, from the fit's and each draw's measures x p array."""
        values = values.reshape(len(self.graphs) + 1, -1)
        labels = {
            "variable": list(self.names) * len(names),
            "measure": np.repeat(names, len(self.names)),
        }
        return pd.DataFrame(labels | {"value": values[0]} | self._ends(values))

    def centrality(self) -> pd.DataFrame:
        return self.intervals(self._centralities, MEASURES)

    def bridge(self, given: CommunitiesLike | None = None) -> pd.DataFrame:
        """Tabulate bridge strength and expected influence, with the same communities throughout."""
        labels = communities.codes(given, self.graph, list(self.names))
        values = [bridge_measures(graph, labels)[:2] for graph in [self.graph, *self.graphs]]
        return self.intervals(np.array(values), BRIDGES[:2])

    def communities(self) -> Recurrence:
        """Match each draw's communities to the fit's, and count how often each variable stays."""
        from scipy.optimize import linear_sum_assignment

        labels = communities.found(self.graph)
        stays = np.zeros(len(self.names))
        counts = []
        for number, graph in enumerate(self.graphs):
            checkpoint()
            drawn = communities.found(graph, seed=number, starts=1)
            overlap = np.zeros((labels.max() + 1, max(drawn.max(), labels.max()) + 1))
            np.add.at(overlap, (labels, drawn), 1)
            stays += linear_sum_assignment(overlap, maximize=True)[1][labels] == drawn
            counts.append(np.count_nonzero(np.bincount(drawn) > 1))
        table = pd.DataFrame({"community": labels, "stability": stays / len(counts)}, self.names)
        shares = pd.Series(counts, name="communities").value_counts(normalize=True)
        return Recurrence(table, shares.sort_index().rename("share"))

    def differences(self, what: str, top: int | None = None) -> pd.DataFrame:
        """Return the table of `Bootstrap.differences`."""
        if choice("edge" if what == "edges" else what, "what", ("edge", *MEASURES)) == "edge":
            keys, values = stacked([self.graph, *self.graphs])
            p = len(self.names)
            keys = keys[values[0] != 0]
            values = values[:, values[0] != 0]
            names = pd.Index([f"{self.names[key // p]} -- {self.names[key % p]}" for key in keys])
        else:
            values = self._centralities[:, MEASURES.index(what)]
            names = self.names
        kept = np.argsort(-np.abs(values[0]), kind="stable")[
            : None if top is None else whole(top, "top", 2)
        ]
        if len(kept) > _MOST_COMPARED:
            raise InputError(
                f"{len(kept):,} are too many to compare in pairs. Pass top={_MOST_COMPARED} or "
                "fewer."
            )
        kept = kept[np.argsort(-values[0, kept], kind="stable")]
        values = values[:, kept]
        names = names[kept]
        i, j = np.triu_indices(len(kept), 1)
        parts = [{"lower": np.empty(0), "upper": np.empty(0)}]
        for k in range(len(kept) - 1):
            checkpoint()
            parts.append(self._ends(values[:, [k]] - values[:, k + 1 :]))
        lower, upper = (np.concatenate([part[end] for part in parts]) for end in ("lower", "upper"))
        table = {"first": names[i], "second": names[j], "difference": values[0, i] - values[0, j]}
        return pd.DataFrame(
            table | {"lower": lower, "upper": upper, "differs": (lower > 0) | (upper < 0)}
        )


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Stored):
    """The result of `bootstrap`.

    Attributes
    ----------
    fit : Fit
        Of all the rows.
    edges : DataFrame
        One row for each pair that is an edge in that fit or in any draw: source, target,
        partial_correlation (in that fit), frequency (among the draws), lower and upper.
    draws : int
        How many draws had a fit.
    level : float
    failed : int
        How many had none.
    temporal : DataFrame or None
        Of a `TemporalFit`, the same for the partial directed correlations. `fit` and `edges` are
        then those of the contemporaneous network.
    temporal_centrality : DataFrame or None
        Of a `TemporalFit`, the intervals of in_strength and out_strength, as in `centrality`.

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20)
    >>> result.edges.columns.tolist()
    ['source', 'target', 'partial_correlation', 'frequency', 'lower', 'upper']
    """

    fit: Fit
    edges: pd.DataFrame
    draws: int
    level: float
    failed: int = 0
    _draws: Any = None
    temporal: pd.DataFrame | None = None
    temporal_centrality: pd.DataFrame | None = None

    _REFERENCES = ("epskamp2018",)

    def __post_init__(self) -> None:
        if isinstance(self._draws, dict):  # from a file
            object.__setattr__(self, "_draws", Draws(**self._draws))

    @cached_property
    @cites("christensen2021")
    def communities(self) -> Recurrence:
        """How often the fit's communities recur among the draws.

        A draw's communities are matched to the fit's, one to one, so that most variables agree.

        Returns
        -------
        named tuple
            `variables` has each one's community, and as stability the share of the draws in which
            it stays there. `counts` has the share of the draws with each number of communities,
            not counting lone variables.
        """
        return self._draws.communities()

    @property
    def centrality(self) -> pd.DataFrame:
        """Each centrality's interval: variable, measure, value (in the fit), lower and upper.

        They are percentiles of the draws. Those of closeness are centred on the fit's value.
        """
        return self._draws.centrality()

    @cites("jones2021")
    def bridge(self, communities: CommunitiesLike | None = None) -> pd.DataFrame:
        """Give the intervals of each variable's bridge strength and bridge expected influence.

        Parameters
        ----------
        communities : as in `Fit.bridge`
            They are the same in every draw. By default, those of the fit.

        Returns
        -------
        DataFrame
            The columns of `centrality`.

        Examples
        --------
        >>> import sparsecov
        >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20)
        >>> result.bridge(["closed", "closed", "open", "open", "open"]).shape
        (10, 5)
        """
        return self._draws.bridge(communities)

    def differences(self, what: str = "edge", top: int | None = None) -> pd.DataFrame:
        """Say which edges, or which variables' centralities, differ from each other.

        Two differ if the interval of their difference excludes zero. As in bootnet, there is no
        adjustment for multiplicity.

        Parameters
        ----------
        what : str
            "edge", for the fit's edges; or a column of `Fit.centrality`.
        top : int
            Compare only so many of the largest.

        Returns
        -------
        DataFrame
            first, second, difference, lower, upper and differs. The first is the larger.

        Examples
        --------
        >>> import sparsecov
        >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20)
        >>> len(result.differences("strength"))
        10
        """
        return self._draws.differences(what, top)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the intervals; see `sparsecov.plot.intervals`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        **options
            Those of `sparsecov.plot.intervals`.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20)
        >>> ax = result.plot(top=5)
        """
        from .. import plot

        return plot.intervals(self, ax, **options)

    def _describe(self, text: Methods) -> None:
        self._describe_draws(text.of(self.fit))

    def _describe_draws(self, text: Methods) -> None:
        account = self.fit._details.account
        units = "rows"
        if account is not None and account.subjects > 1:
            units = "whole subjects"
        elif self.temporal is not None or (account is not None and account.lags):
            units = "blocks of time"
        samples = with_failures(self.draws, self.failed, "bootstrap sample")
        text.add(
            f"We repeated the estimation on {samples}"
            f"{text.cited('epskamp2018')}, which were draws of {units}. Their intervals span the "
            f"middle {100 * self.level:g}% of the estimates, and describe stability; they are not "
            "confidence intervals."
        )

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        head = f"Bootstrap of {self.draws} draws, with {100 * self.level:g}% intervals"
        head += without_a_fit(self.failed)
        if self.temporal is None:
            return [head], self.edges
        return [head, "Lagged effects; the contemporaneous edges are in edges"], self.temporal

    def __repr__(self) -> str:
        return self._as_text()
