"""StARS, the stability approach of Liu, Roeder and Wasserman."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._arguments import generator, number, whole
from .._data.frames import FEWEST_ROWS
from .._errors import InputError
from .._references import cites
from .._types import Array
from .criterion import Criterion
from .resampling import Resampling
from .search import ScoredRho, Search, Selection

_HALVINGS = 2  # of the grid's step, which is then that of the customary 100 points
# With many variables, subsamples are solved to this tol, which moves a score by about 0.2%. Only a
# score that then lies this close to the threshold is worked out again.
_ROUGH_FROM, _ROUGH, _CLOSE = 500, 1e-4, 0.01


@cites("liu2010")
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
        scores = _Instability(search, splits, self.threshold)
        while True:  # until all subsamples have confirmed the two rows around the threshold
            rows = self._descend(search, scores.at)
            stable = self._stable(rows)
            if not scores.confirm([row.rho for row in rows[max(stable - 1, 0) : stable + 1]]):
                break
        search.best(rows)  # raises if nothing could be fitted
        if not (stable := self._stable(rows)):
            search.notes.append("No rho in the grid is stable enough for StARS; add larger ones.")
        best = rows[max(stable - 1, 0)]
        how = f"chosen by StARS (threshold {self.threshold:g}, {len(splits)} subsamples of {size})"
        return Selection(search.finish(best.rho, best.point), rows, how, "instability")

    def _descend(self, search: Search, row: Callable[[float], ScoredRho]) -> list[ScoredRho]:
        rows: list[ScoredRho] = []
        for rho in search.descent():
            rows.append(row(rho))
            settled = rows[-1].edges == max(math.comb(search.model.p, 2), 1) and rows[-1].score == 0
            if search.rhos is None and (rows[-1].score > self.threshold or settled):
                break
        if search.rhos is None:
            # Subsamples have larger chance correlations, so even rho_max may be unstable.
            while rows[0].score > self.threshold and search.may_go_on():
                rows.insert(0, row(rows[0].rho * search.rho(-search.stride) / search.model.rho_max))
            for _ in range(_HALVINGS):
                stable = self._stable(rows)
                if 0 < stable < len(rows) and search.may_go_on():
                    rows.insert(stable, row(math.sqrt(rows[stable - 1].rho * rows[stable].rho)))
        return rows

    def _stable(self, rows: list[ScoredRho]) -> int:
        """How many rows come before the first unstable one."""
        return next((k for k, row in enumerate(rows) if not row.score <= self.threshold), len(rows))


class _Instability:
    """The scores. With many variables, two subsamples guide the search, and the rest confirm it."""

    def __init__(
        self, search: Search, splits: Sequence[tuple[Array, None]], threshold: float
    ) -> None:
        model = replace(search.model, refit=False)
        self._search, self._threshold, self._count = search, threshold, len(splits)
        self._subsamples = Resampling(search, model, splits)
        self._guided = model.p >= _ROUGH_FROM
        self._rows: dict[float, ScoredRho] = {}
        self._guessed: set[float] = set()

    def at(self, rho: float) -> ScoredRho:
        if rho not in self._rows:
            if self._guided:
                self._guessed.add(rho)
            self._rows[rho] = self._scored(rho, _ROUGH, 2) if self._guided else self._scored(rho)
        return self._rows[rho]

    def confirm(self, rhos: list[float]) -> bool:
        """Score the first guess among these on all subsamples. Returns whether there was any."""
        guesses = [rho for rho in rhos if rho in self._guessed]
        if not guesses or not self._search.may_go_on():
            return False
        found = self._scored(guesses[0], _ROUGH)
        close = abs(found.score / self._threshold - 1) <= _CLOSE
        if close and self._search.model.settings.tol < _ROUGH:
            found = self._scored(guesses[0])
        self._guessed.remove(found.rho)
        self._rows[found.rho] = found
        return True

    def _scored(self, rho: float, tol: float = 0.0, count: int | None = None) -> ScoredRho:
        ((point, graphs),) = self._subsamples.at([rho], count, tol)
        if point is None:
            return ScoredRho(rho, -1, math.nan)
        share = np.unique(np.concatenate(graphs), return_counts=True)[1] / len(graphs)
        score = (2 * share * (1 - share)).sum() / max(math.comb(self._search.model.p, 2), 1)
        # The mean of 2 f (1 - f) over k subsamples is 1 - 1 / k of its limit.
        factor = (1 - 1 / self._count) / (1 - 1 / len(graphs))
        return ScoredRho(rho, point.edges, float(score * factor), point)
