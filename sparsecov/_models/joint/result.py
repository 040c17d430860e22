"""The result of `solve_joint` and `select_joint`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._problem.sparse import stacked_partial_correlations
from ..._results import summary
from ..._results.composite import Composite
from ..._results.fit import Fit

_OWN_COLUMNS = ("source", "target", "shared")


class JointFit(Composite):
    """The graphs of several groups, fitted together and certified together."""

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

    def plot(self, axes: Any = None, **options: Any) -> Any:
        """Draw the groups and their differences; see `sparsecov.plot.side_by_side`."""
        from ... import plot

        return plot.side_by_side(self.fits, axes, **options)

    def summary(self) -> str:
        """The fit in words: the groups, what they share, the certificate."""
        facts = dict(summary.facts(self._parts[0]))
        groups = [
            f"{name} ({'' if fit.n is None else f'n = {fit.n:,}, '}{len(fit.edges):,} edges)"
            for name, fit in self.fits.items()
        ]
        tie = "a matrix" if np.ndim(self.rho_joint) else f"{self.rho_joint:.6g}"
        facts["Groups"], facts["rho_joint"] = "; ".join(groups), f"{tie}, {self.penalty}"
        facts["Edges"] = f"{len(self.edges):,} in any group, {self.edges.shared.sum():,} in all"
        order = (
            "Method", "Variables", "Groups", "Correlation", "rho", "rho_joint", "Solved on",
            "Edges", "Objective", "Duality gap", "Solver",
        )  # fmt: skip
        values = self.edges.iloc[:, 2:-1]
        apart = (values.max(axis=1) - values.min(axis=1)).astype(float).nlargest(10)
        rows = [
            (str(source), str(target), "  ".join(f"{value:+.3f}" for value in each))
            for source, target, *each, _ in self.edges.loc[apart.index].itertuples(index=False)
        ]
        return summary.laid_out(
            [(name, facts[name]) for name in order if name in facts],
            "Largest differences (partial correlations, by group)", rows, self.notes,
        )  # fmt: skip

    def __repr__(self) -> str:
        size = f"{len(self._parts)} groups, {self.p} variables, {len(self.edges)} edges"
        state = "converged" if self.converged else "NOT converged"
        size += f" ({self.edges.shared.sum()} shared)"
        return f"<sparsecov.JointFit: {size}, gap {self.gap:.1e}, {state}>"
