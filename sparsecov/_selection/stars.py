"""StARS, the stability approach of Liu, Roeder and Wasserman."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._arguments import generator, number, whole
from .._data.frames import FEWEST_ROWS
from .._errors import InputError
from .criterion import Criterion
from .resampling import Resampling
from .search import ScoredRho, Search, Selection

_HALVINGS = 2  # of the grid's step, which is then that of the customary 100 points
# With many variables, subsamples are solved to this tol, which moves a score by about 0.2%. Only a
# score that then lies this close to the threshold is worked out again.
_ROUGH_FROM, _ROUGH, _CLOSE = 500, 1e-4, 0.01


@dataclass(frozen=True)
class StARS(Criterion):
    """The densest graph whose edges are still stable under subsampling.

    An edge found in a share f of the subsamples has instability 2 f (1 - f). The score
    is the mean over all pairs. Each subsample has 10 sqrt(n) rows, or 0.8 n if n <= 144.

    Parameters
    ----------
    threshold : float
        The most instability allowed. huge doubles the scale, so its 0.1 is 0.05 here.
    subsamples : int
    """

    threshold: float = 0.05
    subsamples: int = 20
    _needs: ClassVar[str] = "rows"

    def __post_init__(self) -> None:
        self._set("threshold", number(self.threshold, "threshold", 0, 0.5, strict=True))
        self._set("subsamples", whole(self.subsamples, "subsamples", 2))

    def _choose(self, search: Search) -> Selection:
        model, random = search.model, generator(search.seed)
        assert model.sample is not None
        n = len(model.sample.values)
        size = int(10 * math.sqrt(n) if n > 144 else 0.8 * n)
        if size < FEWEST_ROWS:
            raise InputError(f"{n} rows are too few to subsample for StARS. Use rho='bic'.")
        splits = [
            (model.sample.layout.subsample(size, random), None) for _ in range(self.subsamples)
        ]
        exact = Resampling(search, replace(model, refit=False), splits)
        rough = Resampling(search, replace(model, refit=False), splits, _ROUGH)
        pairs = max(math.comb(model.p, 2), 1)

        def row(rho: float) -> ScoredRho:
            if model.p >= _ROUGH_FROM:
                found = scored(rho, rough)
                if abs(found.score / self.threshold - 1) > _CLOSE:
                    return found
            return scored(rho, exact)

        def scored(rho: float, subsamples: Resampling) -> ScoredRho:
            ((point, graphs),) = subsamples.at([rho])
            if point is None:
                return ScoredRho(rho, -1, math.nan)
            share = np.unique(np.concatenate(graphs), return_counts=True)[1] / len(graphs)
            return ScoredRho(
                rho, point.edges, float((2 * share * (1 - share)).sum() / pairs), point
            )

        rows: list[ScoredRho] = []
        for rho in search.descent():
            rows.append(row(rho))
            settled = rows[-1].edges == pairs and rows[-1].score == 0
            if search.rhos is None and (rows[-1].score > self.threshold or settled):
                break
        if search.rhos is None:
            # Subsamples have larger chance correlations, so even rho_max may be unstable.
            while rows[0].score > self.threshold and search.may_go_on():
                rows.insert(0, row(rows[0].rho * search.rho(-search.stride) / model.rho_max))
            for _ in range(_HALVINGS):
                stable = self._stable(rows)
                if 0 < stable < len(rows) and search.may_go_on():
                    rows.insert(stable, row(math.sqrt(rows[stable - 1].rho * rows[stable].rho)))
        search.best(rows)  # raises if nothing could be fitted
        if not (stable := self._stable(rows)):
            search.notes.append("No rho in the grid is stable enough for StARS; add larger ones.")
        best = rows[max(stable - 1, 0)]
        how = f"chosen by StARS (threshold {self.threshold:g}, {len(splits)} subsamples of {size})"
        return Selection(search.finish(best.rho, best.point), rows, how, "instability")

    def _stable(self, rows: list[ScoredRho]) -> int:
        """How many rows come before the first unstable one."""
        return next((k for k, row in enumerate(rows) if not row.score <= self.threshold), len(rows))
