"""The result of `sample_size`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._errors import counted
from .._types import Axes
from . import summary
from .methods import Methods
from .stored import Stored

MEASURES = ("sensitivity", "precision", "weights", "decided")


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize(Stored):
    """The result of `sample_size`.

    Attributes
    ----------
    n : int or None
        The least number of rows tried at which enough of the studies reached the target. None if
        there is none.
    table : DataFrame
        One row for each n tried: each measure's mean over the studies, and as reached the share of
        the studies whose `measure` was at least `target`.
    measure, target, assurance, minimum, draws
        As they were given.
    notes : list of str
        What to be careful of.

    Examples
    --------
    >>> import sparsecov
    >>> plan = sparsecov.sample_size([[0, 0.3], [0.3, 0]], n=[30, 300], draws=20)
    >>> plan.n
    300
    """

    n: int | None
    table: pd.DataFrame
    measure: str
    target: float
    assurance: float
    minimum: float
    draws: int
    notes: list[str]
    _record: dict[str, Any]  # a fit's, with the network's "variables", "edges" and "pilot_rows"

    def summary(self) -> str:
        """Describe the plan, with its table and its notes.

        Returns
        -------
        str

        Examples
        --------
        >>> import sparsecov
        >>> plan = sparsecov.sample_size([[0, 0.3], [0.3, 0]], n=[30, 300], draws=20)
        >>> plan.summary()[:13]
        'With 300 rows'
        """
        notes = ["", "Notes", *(f"  - {note}" for note in self.notes)] if self.notes else []
        lines = [*self._shown()[0], self.table.round(3).to_string(index=False), *notes]
        return summary.as_text(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the measures against the number of rows; see `sparsecov.plot.sample_size`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> plan = sparsecov.sample_size([[0, 0.3], [0.3, 0]], n=[30, 300], draws=20)
        >>> ax = plan.plot()
        """
        from .. import plot

        return plot.sample_size(self, ax)

    def _aim(self) -> str:
        """Return what a study must do, to follow "the studies"."""
        share = f"at least {100 * self.target:g}%"
        return {
            "sensitivity": f"found {share} of the edges of size {self.minimum:g} or more",
            "precision": f"had true edges for {share} of the edges that they found",
            "weights": f"had weights that correlated at least {self.target:g} with the true ones",
            "decided": f"showed {share} of the pairs to be present, or smaller than "
            f"{self.minimum:g}",
        }[self.measure]

    def _outcome(self) -> str:
        assured = f"{100 * self.assurance:g}% of the simulated studies {self._aim()}"
        if self.n is None:
            return f"At no size tried, up to {self.table.n.max():,} rows, was it so that {assured}."
        return f"With {self.n:,} rows, at least {assured}."

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        basis = (
            f"That is from {self.draws:,} studies of each size, with independent, complete and "
            "normal rows. Real rows do a little worse."
        )
        return [self._outcome(), basis], self.table

    def _describe(self, text: Methods) -> None:
        """Add this plan's paragraph to a methods text."""
        record = self._record
        source = "a given network"
        if record["pilot_rows"]:
            source = f"a network that was estimated on {record['pilot_rows']:,} observations"
        text.add(
            f"We planned the sample size by simulation, with sparsecov {record['version']}"
            f"{text.cited('sparsecov')}. For each of {counted(len(self.table), 'size')} we drew "
            f"{self.draws:,} normally distributed samples from {source}, with "
            f"{record['variables']:,} variables and {counted(record['edges'], 'edge')}."
        )
        criterion = record.get("criterion")
        if criterion is None:
            how = f"the graphical lasso{text.cited('friedman2008')} at a fixed penalty"
        elif criterion["name"] == "Auto":
            how = "sparsecov's default, a thresholded adaptive graphical lasso"
        else:
            lasso = f"the graphical lasso{text.cited('friedman2008')}"
            how = f"{lasso}, with a penalty chosen {text.rule(criterion)}"
        text.add(f"Each was fitted by {how}. {self._outcome()}")

    def __repr__(self) -> str:
        return str(self.summary())
