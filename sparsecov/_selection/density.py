"""The rho that gives a chosen share of edges."""

import math
from dataclasses import dataclass
from typing import ClassVar

from .._arguments import number
from .criterion import Criterion
from .search import RATIO, STRIDE, ScoredRho, Search, Selection

_STEPS = 120


@dataclass(frozen=True)
class Density(Criterion):
    """The rho at which a given share of all pairs are edges.

    Parameters
    ----------
    share : float
        From 0 to 1. The score of a fit is its distance from that share.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), sparsecov.Density(0.5))
    >>> len(fit.edges)
    5
    """

    share: float
    _needs: ClassVar[str] = "S"

    def __post_init__(self) -> None:
        self._set("share", number(self.share, "The share of edges", 0, 1))

    def _choose(self, search: Search) -> Selection:
        """Search for the rho whose graph has the wanted number of edges."""
        pairs = max(math.comb(search.model.p, 2), 1)
        target = round(self.share * pairs)

        def row(rho: float) -> ScoredRho:
            point = search.fit(rho, refit=False)
            if point is None:
                return ScoredRho(rho, -1, math.nan)
            return ScoredRho(rho, point.edges, abs(point.edges / pairs - self.share), point)

        if search.rhos is not None:
            rows = [row(rho) for rho in search.descent()]
        else:
            rows = [row(search.model.rho_max)]
            while len(rows) < _STEPS and search.may_go_on() and rows[-1].edges != target:
                rho = _next(rows, target)
                if rho <= search.rho(search.deepest) or any(math.isclose(rho, r.rho) for r in rows):
                    break
                rows.append(row(rho))
            rows.sort(key=lambda row: -row.rho)
        best = search.best(rows)
        if search.rhos is None and abs(best.edges - target) > 1 + 0.01 * target:
            search.notes.append(f"No rho gave {target:,} edges; the nearest has {best.edges:,}.")
        how = f"chosen to make {100 * self.share:.3g}% of the pairs edges"
        return Selection(search.finish(best.rho, best.point), rows, how, "distance from the share")


def _next(rows: list[ScoredRho], target: int) -> float:
    """Return the rho to try next for `target` edges, or 0 if every fit so far has too many.

    It follows the secant of log edges against log rho, and overshoots little, which wide data need.
    """
    too_sparse = sorted((row for row in rows if row.edges < target), key=lambda row: row.rho)
    too_dense = [row for row in rows if row.edges > target]
    if not too_sparse:
        return 0.0
    near = too_sparse[0]
    if too_dense:
        other = max(too_dense, key=lambda row: row.rho)
    else:
        other = too_sparse[min(1, len(too_sparse) - 1)]
    # The target lies this share of the way from `near` to `other`.
    rise = math.log((other.edges + 1) / (near.edges + 1))
    share = math.log((target + 1) / (near.edges + 1)) / rise if rise else None
    step = math.log(other.rho / near.rho) if near.rho else 0.0
    if too_dense and share is not None:
        return near.rho * math.exp(step * min(max(share, 0.1), 0.9))
    longest = STRIDE * math.log(RATIO)  # which is negative
    guess = longest if share is None else 1.1 * step * share
    return near.rho * math.exp(min(max(guess, longest), longest / 50))
