"""The result of `solve_joint` and `select_joint`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import joined, listing
from ..._problem.sparse import stacked_partial_correlations
from ..._results import summary
from ..._results.composite import Composite
from ..._results.fit import Fit
from ..._results.methods import Methods, rows_of
from ..._types import Axes, AxesLike

_OWN_COLUMNS = ("source", "target", "shared")
_PENALISED = {
    "fused": "on the differences between all groups",
    "chain": "on the differences between consecutive groups",
    "group": "on each pair's norm over the groups",
}
_NO_TEST = (
    "These differences are estimates, not tests: two halves of one sample have a largest "
    "difference too. compare() tests whether two groups differ."
)


class JointFit(Composite):
    """The graphs of several groups, fitted together and certified together.

    Examples
    --------
    >>> import sparsecov
    >>> marks = sparsecov.datasets.marks()
    >>> fit = sparsecov.select_joint({"a": marks[::2], "b": marks[1::2]}, None, 0.2, 0.05)
    >>> list(fit.fits)
    ['a', 'b']
    """

    _NUMBERS = ("rho_joint", "penalty")
    _FITS = ("fits",)

    def _is_whole(self) -> bool:
        return len(self._facts["groups"]) == len(self._parts)

    @property
    def rho_joint(self) -> Any:
        """The penalty across groups."""
        return self._arrays.get("rho_joint", self._facts["rho_joint"])

    @property
    def penalty(self) -> str:
        """Which penalty that is: "group", "fused" or "chain"."""
        return self._facts["penalty"]

    @cached_property
    def fits(self) -> dict[Any, Fit]:
        """Each group's `Fit`. Its objective and gap are those of the whole problem."""
        return dict(zip(self._facts["groups"], self._parts))

    @cached_property
    def edges(self) -> pd.DataFrame:
        """One row per pair that is an edge in any group, strongest first.

        The columns are source, target, each group's partial correlation, and shared: whether
        every group has the edge.
        """
        keys, values = stacked_partial_correlations([fit._details.X for fit in self._parts])
        order = np.argsort(-np.abs(values).max(axis=0, initial=0), kind="stable")
        keys, values = keys[order], values[:, order]
        names = self._parts[0]._details.variables.index.to_flat_index()
        groups = [f"group {name}" if name in _OWN_COLUMNS else name for name in self.fits]
        ends = {"source": names[keys // self.p], "target": names[keys % self.p]}
        return pd.DataFrame(ends | dict(zip(groups, values)) | {"shared": values.all(axis=0)})

    def evidence(self, negligible: float = 0.1, level: float = 0.05) -> pd.DataFrame:
        """Say of every pair, in each group, whether it is present, negligible or undecided.

        A pair that is present in one group and undecided in another has not been shown to differ.
        `compare` tests that.

        Parameters
        ----------
        negligible, level : float
            As in `Fit.evidence`. Each group's tests are adjusted by themselves.

        Returns
        -------
        DataFrame
            The column group, and then those of `Fit.evidence`.

        Examples
        --------
        >>> import sparsecov
        >>> marks = sparsecov.datasets.marks()
        >>> fit = sparsecov.select_joint({"a": marks[::2], "b": marks[1::2]}, None, 0.2, 0.05)
        >>> len(fit.evidence())
        20
        """
        from ..._results import evidence

        standard = evidence.Standard.of(negligible, level)
        tables = []
        for name, fit in self.fits.items():
            table, cautions = fit._evidence(standard)
            evidence.announce([f"In the group {listing([name])}: {each}" for each in cautions])
            table.insert(0, "group", [name] * len(table))
            tables.append(table)
        return standard.described(pd.concat(tables, ignore_index=True), self)

    def _describe(self, text: Methods) -> None:
        first = self._parts[0]
        sources = joined([f"{rows_of(fit)} in group {name}" for name, fit in self.fits.items()])
        text.opening(
            first, f"{len(self._parts)} networks of {self.p:,} variables together", sources
        )
        text.data(*self._parts)
        text.estimator(first)
        tie = "was set for each pair" if np.ndim(self.rho_joint) else f"was {self.rho_joint:.3g}"
        text.add(f"The penalty across groups, {_PENALISED[self.penalty]}, {tie}.")
        edges = joined([f"{len(fit.edges):,}" for fit in self._parts])
        shared = int(self.edges.shared.sum())
        text.closing(first, f"The networks had {edges} edges, of which {shared:,} were in all.")

    def plot(self, axes: AxesLike = None, **options: Any) -> list[Axes]:
        """Draw the groups and their differences; see `sparsecov.plot.side_by_side`.

        Parameters
        ----------
        axes : list of matplotlib Axes, or Figure, optional
            One for each panel; by default a new figure.
        **options
            Those of `sparsecov.plot.side_by_side`.

        Returns
        -------
        list of matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> marks = sparsecov.datasets.marks()
        >>> fit = sparsecov.select_joint({"a": marks[::2], "b": marks[1::2]}, None, 0.2, 0.05)
        >>> len(fit.plot())
        3
        """
        from ... import plot

        return plot.side_by_side(self.fits, axes, **options)

    def summary(self) -> str:
        """Describe the fit: the groups, what they share, and the certificate.

        Returns
        -------
        str

        Examples
        --------
        >>> import sparsecov
        >>> marks = sparsecov.datasets.marks()
        >>> fit = sparsecov.select_joint({"a": marks[::2], "b": marks[1::2]}, None, 0.2, 0.05)
        >>> print(fit.summary().splitlines()[2])
        Method          joint graphical lasso with a fused penalty
        """
        facts = dict(summary.facts(self._parts[0]))
        groups = [
            f"{name} ({'' if fit.n is None else f'n = {summary.observations(fit)}; '}"
            f"{len(fit.edges):,} edges)"
            for name, fit in self.fits.items()
        ]
        tie = "a matrix" if np.ndim(self.rho_joint) else f"{self.rho_joint:.6g}"
        facts["Groups"] = "; ".join(groups)
        facts["rho_joint"] = f"{tie}, {self.penalty}"
        facts["Edges"] = f"{len(self.edges):,} in any group, {self.edges.shared.sum():,} in all"
        order = (
            "Method",
            "Variables",
            "Groups",
            "Correlation",
            "rho",
            "rho_joint",
            "Solved on",
            "Edges",
            "Objective",
            "Duality gap",
            "Solver",
        )
        values = self.edges.iloc[:, 2:-1]
        apart = (values.max(axis=1) - values.min(axis=1)).astype(float).nlargest(10)
        rows = [
            (str(source), str(target), "  ".join(f"{value:+.3f}" for value in each))
            for source, target, *each, _ in self.edges.loc[apart.index].itertuples(index=False)
        ]
        return summary.laid_out(
            [(name, facts[name]) for name in order if name in facts],
            "Largest differences, which may be chance (partial correlations, by group)",
            rows,
            [_NO_TEST, *self.notes] if rows else self.notes,
        )

    def __repr__(self) -> str:
        size = f"{len(self._parts)} groups, {self.p} variables, {len(self.edges)} edges"
        state = "converged" if self.converged else "NOT converged"
        size += f" ({self.edges.shared.sum()} shared)"
        return f"<sparsecov.JointFit: {size}, gap {self.gap:.1e}, {state}>"
