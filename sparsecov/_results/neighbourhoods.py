"""The result of `neighbourhoods`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Neighbourhoods(Stored):
    """The result of `neighbourhoods`. It is a graph, with no precision matrix.

    Attributes
    ----------
    edges : DataFrame
        source, target and weight, strongest first. The weight is the mean of the pair's two
        standardised coefficients.
    coefficients : SciPy CSR array
        Row j is the regression of variable j on the others, in the data's units.
    variables : list
    rho, rule, notes
    gap : float
        The sum of the lassos' duality gaps.
    converged : bool
        Whether ``gap <= tol * p``.
    """

    edges: pd.DataFrame
    coefficients: Any
    variables: list[Any]
    rho: Any
    rule: str
    notes: list[str]
    gap: float
    converged: bool

    _REFERENCES = ("meinshausen2006",)

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        return [repr(self)], self.edges

    @property
    def method(self) -> str:
        """The estimator, in a few words."""
        return "neighbourhood selection by the lasso"

    def __repr__(self) -> str:
        size = f"{len(self.variables)} variables, {len(self.edges)} edges"
        return f"<sparsecov.Neighbourhoods: {size}, rule {self.rule!r}, gap {self.gap:.1e}>"
