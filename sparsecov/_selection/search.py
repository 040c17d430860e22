"""The search over rho: from sparse to dense on a log grid, and then finer around the best."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._errors import NoSolutionError, TooLargeError, UnboundedError
from .._runtime.progress import Progress
from .._types import Seed
from .model import FitAtRho, Model
from .path import WarmPath

# Grid points are rho_max * RATIO ** k. Whole k from 0 to 99 are the customary 100 points
# down to 1% of rho_max, so the search can always do as well as that grid.
RATIO = 0.01 ** (1 / 99)
STRIDE = 4
_DEEPEST = 3 * 99  # down to 1e-6 of rho_max


class ScoredRho(NamedTuple):
    """A line of `fit.scores`."""

    rho: float
    edges: int
    score: float  # NaN if there is no fit
    point: FitAtRho | None = None
    spread: float = math.nan  # the score's standard error
    folds: tuple[float, ...] = ()  # each one's score


class Selection(NamedTuple):
    """A criterion's answer: the fit that it chose, and what it chose from."""

    point: FitAtRho
    rows: list[ScoredRho]
    how: str  # completes "rho was ..."
    score: str = ""  # what the scores are
    staged: bool = False  # whether by the stages of the default
    pilot: str | None = None  # that gave the default its weights
    folds: int | None = None  # of cross-validation
    fallback: str | None = None  # "apart", "local" or "ttest", if the score had no minimum


@dataclass
class Search:
    """One search over rho: its model and grid, its warm starts, and what it has to report."""

    model: Model
    rhos: Sequence[float] | None  # the user's grid, largest first
    progress: Progress
    seed: Seed = 0
    notes: list[str] = field(default_factory=list)
    path: WarmPath = field(default_factory=WarmPath)
    failure: Exception | None = None

    def on(self, model: Model, rhos: Sequence[float] | None) -> "Search":
        """Return a fresh search of another model, which reports to the same user."""
        return Search(
            model=model, rhos=rhos, progress=self.progress, seed=self.seed, notes=self.notes
        )

    @property
    def stride(self) -> int:
        """The number of grid points in one step of the descent."""
        # Adaptive weights square the scale on which edges enter.
        return STRIDE if self.model.pilot is None else 2 * STRIDE

    @property
    def deepest(self) -> int:
        """The default grid's last place, which is lower if some variances are small."""
        variances = self.model.estimate.moments.diagonal
        return _DEEPEST + int(math.log(variances.min() / variances.max(), RATIO))

    def rho(self, k: float) -> float:
        """Return the rho at the place k of the default grid."""
        return self.model.rho_max * RATIO**k

    def descent(self) -> Iterator[float]:
        """Yield the user's grid, or else the default one, until time or a solution runs out."""
        if self.rhos is not None:
            grid: Iterable[float] = self.rhos
        else:
            grid = map(self.rho, range(0, self.deepest if self.model.rho_max else 1, self.stride))
        for count, rho in enumerate(grid):
            if count and not self.may_go_on():
                return
            yield rho

    def may_go_on(self) -> bool:
        """Say whether every fit so far had a solution, and there is time left."""
        return self.failure is None and not self.model.settings.expired()

    def fit(self, rho: float, *, refit: bool = True) -> FitAtRho | None:
        """Return the fit at rho.

        It is None without a refit, or without a solution, which ends the descent.
        """
        self.progress.step()
        try:
            return (self.path.step if refit else self.path.penalised)(self.model, rho)
        except (NoSolutionError, TooLargeError) as error:
            self.give_up(rho, error)
            return None

    def give_up(self, rho: float, error: Exception) -> None:
        """End the descent with a note, or raise if the study can repair S and start again."""
        if isinstance(error, UnboundedError) and self.model.repairable:
            raise error
        if self.failure is None:
            self.notes.append(f"The search could not go down to rho = {rho:.4g}. {error}")
        self.failure = error

    def best(self, rows: Sequence[ScoredRho]) -> ScoredRho:
        """Return the row with the lowest score; of equals, the one with the largest rho."""
        scored = [row for row in rows if row.score == row.score]
        if not scored:
            raise self.failure or NoSolutionError(NO_REFIT)
        lowest = min([row.score for row in scored])
        return max([row for row in scored if row.score == lowest], key=lambda row: row.rho)

    def refine(
        self,
        rows: list[ScoredRho],
        score: Callable[[list[float]], list[ScoredRho]],
        promising: Callable[[ScoredRho, ScoredRho, ScoredRho], bool],
        finest: float,
    ) -> None:
        """Add to `rows` by halving the intervals that may hide a better score.

        Those are the two beside the best row, and any that are `promising`. It stops at a width of
        `finest` grid points, and leaves the rows sorted with the largest rho first.
        """
        # The scores of fits that did not converge are too rough to tell close rhos apart.
        rough = any(row.point is not None and not row.point.solution.converged for row in rows)
        width = finest if rough else float(self.stride)
        while self.rhos is None and width > finest and not self.model.settings.expired():
            rows.sort(key=lambda row: -row.rho)
            best = self.best(rows)
            middles = [
                math.sqrt(upper.rho * lower.rho)
                for upper, lower in itertools.pairwise(rows)
                if upper.rho * RATIO ** (0.75 * width) > lower.rho
                and (
                    best.rho in (upper.rho, lower.rho)
                    or (width > 1 and promising(upper, lower, best))
                )
            ]
            self.path.expect(middles)
            rows += score(middles)
            width /= 2
        rows.sort(key=lambda row: -row.rho)

    def finish(self, rho: float, point: FitAtRho | None) -> FitAtRho:
        """Return the final fit at rho: `point` or a new one, refitted if the model asks for it."""
        if point is None:
            point = self.path.penalised(self.model, rho)
        if self.model.refit:
            point = self.path.refitted(self.model, point.solution.X, rho)
        if point is None:
            raise NoSolutionError(NO_REFIT)
        return point


NO_REFIT = (
    "The maximum-likelihood refit does not exist: the graph has too many edges for so few "
    "observations, or it breaks cov_bounds. Raise rho, or use refit=False."
)
