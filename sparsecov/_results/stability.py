"""The result of `stability`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._types import Axes
from .fit import Fit
from .methods import Methods, with_failures
from .stored import Stored, without_a_fit


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Stored):
    """The result of `stability`.

    Attributes
    ----------
    fit : Fit
        Of all the rows.
    cs : Series
        For each centrality, and for "edge": the largest share of the rows that can be dropped
        while over 95% of the draws still correlate above 0.7 with the fit's values. By custom,
        0.25 is the least that is acceptable, and 0.5 is good. With communities it has two bridge
        measures too, and for a temporal fit in_strength and out_strength.
    correlations : DataFrame
        One row for each draw: the share dropped, and each measure's correlation.
    draws, failed : int
        How many draws had a fit, and how many had none.

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.stability(sparsecov.datasets.marks(), 0.2, draws=200)
    >>> result.cs.index[-1]
    'edge'
    """

    fit: Fit
    cs: pd.Series
    correlations: pd.DataFrame
    draws: int
    failed: int

    _REFERENCES = ("epskamp2018",)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the correlations against the share dropped; see `sparsecov.plot.stability`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        **options
            Those of `sparsecov.plot.stability`.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import sparsecov
        >>> result = sparsecov.stability(sparsecov.datasets.marks(), 0.2, draws=200)
        >>> ax = result.plot()
        """
        from .. import plot

        return plot.stability(self, ax, **options)

    @property
    def _lowest(self) -> pd.DataFrame:
        """Each measure's 5% point at each share, which is above 0.7 just if that share counts."""
        by_share = self.correlations.fillna(0).groupby("dropped")
        return by_share.agg(lambda values: np.quantile(values, 0.05, method="inverted_cdf"))

    def _describe(self, text: Methods) -> None:
        text.of(self.fit).add(
            f"Correlation-stability coefficients{text.cited('epskamp2018')} came from "
            f"{with_failures(self.draws, self.failed, 'subsample')}, which left out between 5% and "
            "75% of the rows. Each is the largest share that could be left out while over 95% of "
            "the subsamples still correlated above 0.7 with the full sample's values."
        )

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        failed = without_a_fit(self.failed)
        table = self.cs.round(2).rename_axis("measure").reset_index()
        return [f"CS coefficients from {self.draws} draws{failed}"], table

    def __repr__(self) -> str:
        return self._as_text()
