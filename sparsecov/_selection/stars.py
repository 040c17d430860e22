"""StARS, the stability approach of Liu, Roeder and Wasserman."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._arguments import generator, number, whole
from .._data.columns.observations import FEWEST_ROWS
from .._errors import InputError
from .._references import cites
from .._solvers.warm import Warm
from .._types import Array
from .criterion import Criterion
from .model import FitAtRho
from .resampling import Resampling
from .search import ScoredRho, Search, Selection

_HALVINGS = 2  # of the grid's step, which is then that of the customary 100 points
# With many variables, fits are solved to this tol, which moves a score by about 0.2%. Two
# subsamples guide the search. Around the threshold their number then grows, until the score is so
# many standard errors from it, or all have been used.
_ROUGH_FROM, _ROUGH = 500, 1e-4
_GUIDES, _FIRST_CHECK, _DECISIVE = 2, 6, 4.0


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
        How many to draw.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), sparsecov.StARS(threshold=0.1))
    >>> len(fit.edges)
    2
    """

    threshold: float = 0.05
    subsamples: int = 20
    _needs: ClassVar[str] = "rows"

    def __post_init__(self) -> None:
        self._set("threshold", number(self.threshold, "threshold", 0, 0.5, strict=True))
        self._set("subsamples", whole(self.subsamples, "subsamples", 2))

    def _choose(self, search: Search) -> Selection:
        """Search for the least rho whose graphs are stable over the subsamples."""
        model = search.model
        random = generator(search.seed)
        assert model.sample is not None
        n = len(model.sample.values)
        size = int(10 * math.sqrt(n) if n > 144 else 0.8 * n)
        if size < FEWEST_ROWS:
            raise InputError(f"{n} rows are too few to subsample for StARS. Use rho='bic'.")
        splits = [
            (model.sample.scheme.subsample(size, random), None) for _ in range(self.subsamples)
        ]
        scores = _Instability(search, splits, self.threshold)
        while True:  # until more subsamples have confirmed the two rows around the threshold
            rows = self._descend(search, scores.at)
            stable = self._stable(rows)
            if not scores.confirm([row.rho for row in rows[max(stable - 1, 0) : stable + 1]]):
                break
        search.best(rows)  # raises if nothing could be fitted
        stable = self._stable(rows)
        if not stable:
            search.notes.append("No rho in the grid is stable enough for StARS; add larger ones.")
        best = rows[max(stable - 1, 0)]
        how = f"chosen by StARS (threshold {self.threshold:g}, {len(splits)} subsamples of {size})"
        return Selection(scores.finished(best), rows, how, "instability")

    def _descend(self, search: Search, row: Callable[[float], ScoredRho]) -> list[ScoredRho]:
        """Score ever smaller rhos until one is unstable, and then narrow that step down."""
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
        """Return how many rows come before the first unstable one."""
        return next((k for k, row in enumerate(rows) if not row.score <= self.threshold), len(rows))


class _Instability:
    """The scores. With many variables, two subsamples guide the search, and more confirm it."""

    def __init__(
        self, search: Search, splits: Sequence[tuple[Array, None]], threshold: float
    ) -> None:
        model = replace(search.model, refit=False)
        self._search = search
        self._threshold = threshold
        self._count = len(splits)
        self._guided = model.p >= _ROUGH_FROM
        if self._guided:
            rough = replace(model.settings, tol=max(model.settings.tol, _ROUGH))
            model = replace(model, settings=rough)
        self._subsamples = Resampling(search, model, splits)
        self._rows: dict[float, ScoredRho] = {}
        self._guesses: dict[float, list[Array]] = {}  # the graphs behind each unconfirmed score

    def at(self, rho: float) -> ScoredRho:
        """Return the instability at rho, which may so far rest on the guides alone."""
        if rho not in self._rows:
            count = _GUIDES if self._guided else self._count
            graphs = self._extended(rho, [], count)
            if count < self._count and graphs:
                self._guesses[rho] = graphs
        return self._rows[rho]

    def confirm(self, rhos: list[float]) -> bool:
        """Settle the first guess among these on more subsamples. Returns whether there was one."""
        guessed = [rho for rho in rhos if rho in self._guesses]
        if not guessed or not self._search.may_go_on():
            return False
        graphs = self._guesses.pop(rho := guessed[0])
        count = _FIRST_CHECK
        while 0 < len(graphs) < self._count:
            graphs = self._extended(rho, graphs, min(count, self._count))
            count = count + 4
            row = self._rows[rho]
            if abs(row.score - self._threshold) > _DECISIVE * row.spread:
                break
        return True

    def finished(self, best: ScoredRho) -> FitAtRho:
        """Return the chosen fit, solved in full."""
        point = best.point
        model = self._search.model
        if point is not None and self._guided:
            start = Warm(point.solution.X, best.rho)
            point = model.fit(model.problem.at(best.rho), best.rho, start)[0]
        return self._search.finish(best.rho, point)

    def _extended(self, rho: float, graphs: list[Array], count: int) -> list[Array]:
        """Score rho on the first `count` subsamples, of which `graphs` are at hand; return all."""
        ((point, more),) = self._subsamples.at([rho], range(len(graphs), count))
        if point is None:
            self._rows[rho] = ScoredRho(rho, -1, math.nan)
            return []
        graphs = graphs + more
        pairs = max(math.comb(self._search.model.p, 2), 1)
        edges, times_found = np.unique(np.concatenate(graphs), return_counts=True)
        # The score is the mean share of pairs on which two subsamples disagree, times 1 - 1 / k.
        disagreements = np.array(
            [
                times_found.sum() + (count - 2 * times_found[edges.searchsorted(graph)]).sum()
                for graph in graphs
            ]
        ) / (count - 1)
        disagreements = disagreements * (1 - 1 / self._count) / pairs
        error = 2 * disagreements.std(ddof=1) * math.sqrt(1 / count - 1 / self._count)
        score = float(disagreements.mean())
        self._rows[rho] = ScoredRho(
            rho=rho, edges=point.edges, score=score, point=point, spread=float(error)
        )
        return graphs
