"""The result of `neighbourhoods`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.account import Account
from .._errors import counted
from .methods import Methods, rows_in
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

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.neighbourhoods(sparsecov.datasets.marks()).coefficients.shape
    (5, 5)
    """

    edges: pd.DataFrame
    coefficients: Any
    variables: list[Any]
    rho: Any
    rule: str
    notes: list[str]
    gap: float
    converged: bool
    _record: dict[str, Any] | None = None  # as a fit's; None in a file from before format 4

    _REFERENCES = ("meinshausen2006",)

    def _describe(self, text: Methods) -> None:
        record = self._record or {}
        account = Account(**record["data"]) if record.get("data") else None
        source = rows_in(account, record.get("n"))
        text.introduce(record, f"the graph of {len(self.variables):,} variables", source)
        if account is not None:
            text.treatment([account], len(self.variables))
        penalty = "a penalty for each pair" if np.ndim(self.rho) else f"a penalty of {self.rho:.3g}"
        text.add(
            f"Each variable was regressed on the others by the lasso{text.cited('meinshausen2006')}"
            f", with {penalty}. A pair was an edge if {'both' if self.rule == 'and' else 'either'} "
            f"of its regressions selected it, which gave {counted(len(self.edges), 'edge')}."
        )

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        return [repr(self)], self.edges

    @property
    def method(self) -> str:
        """The estimator, in a few words."""
        return "neighbourhood selection by the lasso"

    def __repr__(self) -> str:
        size = f"{len(self.variables)} variables, {len(self.edges)} edges"
        return f"<sparsecov.Neighbourhoods: {size}, rule {self.rule!r}, gap {self.gap:.1e}>"
