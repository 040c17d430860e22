"""The t-test rule of Banerjee, El Ghaoui and d'Aspremont."""

import math
from dataclasses import dataclass

import numpy as np

from .._arguments import choice, number
from .._errors import InputError
from .criterion import Criterion
from .search import ScoredRho, Search, Selection


def critical_correlation(n: float, alpha: float) -> float:
    """Return the size from which a correlation of n rows is significant, two-sided."""
    from scipy.special import stdtrit

    t = -float(stdtrit(n - 2, alpha / 2))
    return t / math.sqrt(n - 2 + t * t)


@dataclass(frozen=True)
class TTest(Criterion):
    """The rho below which a correlation would be significant, with no search.

    rho = t max sqrt(S_ii S_jj) / sqrt(n - 2 + t^2), where t is the upper alpha / 2 point
    of Student's t on n - 2 degrees of freedom, and the maximum is over pairs.

    Parameters
    ----------
    alpha : float
        The level of the two-sided test.
    correction : {"none", "bonferroni"}
        "bonferroni" divides alpha by the number of pairs.

    Examples
    --------
    >>> import sparsecov
    >>> round(sparsecov.select(sparsecov.datasets.marks(), sparsecov.TTest()).rho, 6)
    0.209603
    """

    alpha: float = 0.05
    correction: str = "none"

    def __post_init__(self) -> None:
        self._set("alpha", number(self.alpha, "alpha", 0, 1, strict=True))
        choice(self.correction, "correction", ("none", "bonferroni"))

    def _choose(self, search: Search) -> Selection:
        if search.rhos is not None:
            raise InputError("The t-test rule computes rho without a search; leave out rhos.")
        model = search.model
        how = f"set by the t-test rule at alpha = {self.alpha:g}"
        alpha = self.alpha
        if self.correction == "bonferroni":
            alpha = alpha / max(math.comb(model.p, 2), 1)
            how = f"{how}, Bonferroni-corrected"
        largest = np.sort(model.estimate.moments.diagonal)[-2:]
        rho = critical_correlation(model.n, alpha) * math.sqrt(largest[0] * largest[-1])
        point = search.finish(rho, None)
        return Selection(point, [ScoredRho(rho, point.edges, math.nan)], how)
