"""The result of `compare`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._errors import joined
from .._types import Axes, AxesLike
from .fit import Fit
from .methods import Methods, rows_of, with_failures
from .stored import Stored, without_a_fit
from .summary import observations

_ADJUSTMENTS = {
    "none": "not adjusted",
    "holm": "adjusted by Holm's method",
    "bonferroni": "adjusted by Bonferroni's method",
    "fdr_bh": "adjusted by Benjamini and Hochberg's method",
    "fdr_by": "adjusted by Benjamini and Yekutieli's method",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Stored):
    """The result of `compare`.

    Attributes
    ----------
    fits : dict
        The two samples' fits.
    max_difference, p_max : float
        The largest absolute difference of a partial correlation, and its p-value.
    strengths : tuple of float
        Each sample's sum of absolute partial correlations.
    strength_difference, p_strength : float
        Their absolute difference, and its p-value.
    edges : DataFrame
        One row for each pair that is an edge in either fit, largest difference first: source,
        target, a, b, difference (a less b), p_value and p_adjusted. For other pairs, p is 1.
    centrality : DataFrame
        The same for each variable and measure, with the bridge measures if communities were given.
        The adjustment is within a measure.
    permutations, failed : int
        How many permutations had both fits, and how many did not.
    paired : bool
    adjust : str or None
        How the p-values were adjusted; None in a file from sparsecov 0.3 or earlier.

    Examples
    --------
    >>> import sparsecov
    >>> marks = sparsecov.datasets.marks()
    >>> result = sparsecov.compare(marks[::2], marks[1::2], "bic", permutations=19)
    >>> list(result.fits), result.permutations
    (['a', 'b'], 19)
    """

    fits: dict[Any, Fit]
    max_difference: float
    p_max: float
    strengths: tuple[float, float]
    strength_difference: float
    p_strength: float
    edges: pd.DataFrame
    centrality: pd.DataFrame
    permutations: int
    failed: int
    paired: bool
    adjust: str | None = None

    _REFERENCES = ("borkulo2023", "westfall1993")

    def plot(self, axes: AxesLike = None, **options: Any) -> list[Axes]:
        """Draw both networks and their difference; see `sparsecov.plot.side_by_side`.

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
        >>> result = sparsecov.compare(marks[::2], marks[1::2], "bic", permutations=19)
        >>> len(result.plot())
        3
        """
        from .. import plot

        return plot.side_by_side(self.fits, axes, **options)

    def __repr__(self) -> str:
        return self._as_text()

    def _describe(self, text: Methods) -> None:
        fits = list(self.fits.values())
        sources = joined([f"{rows_of(fit)} in group {name}" for name, fit in self.fits.items()])
        text.opening(
            fits[0], f"two partial correlation networks of {fits[0].p:,} variables", sources
        )
        text.data(*fits)
        text.estimator(fits[0], value=False)
        edges = joined([f"{len(fit.edges):,}" for fit in fits])
        text.add(f"Each network was estimated by itself, and they had {edges} edges.")
        self._describe_test(text)

    def _describe_test(self, text: Methods) -> None:
        text.add(
            f"They were compared by {with_failures(self.permutations, self.failed, 'permutation')}"
            f"{' within pairs' if self.paired else ''}{text.cited('borkulo2023')}, for which each "
            "group was standardised first."
        )
        if self.adjust == "max":
            how = f"adjusted by the step-down method{text.cited('westfall1993')}"
        else:
            how = _ADJUSTMENTS.get(str(self.adjust), f"adjusted by the method {self.adjust}")
        text.add(f"The tests of single edges, and of each centrality, were {how}.")

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        sizes = " and ".join(f"{name} (n = {observations(fit)})" for name, fit in self.fits.items())
        within = " within pairs" if self.paired else ""
        lines = [
            f"{sizes}, by {self.permutations} permutations{within}{without_a_fit(self.failed)}",
            f"Largest difference of an edge: {self.max_difference:.4f}, p = {self.p_max:.3g}",
            f"Global strength: {self.strengths[0]:.4f} and {self.strengths[1]:.4f}, "
            f"p = {self.p_strength:.3g}",
        ]
        return lines, self.edges
