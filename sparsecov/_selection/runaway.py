"""Ending a search whose score has no minimum.

If S is singular the likelihood is unbounded. Once the graph is dense enough to exploit that,
the deviance falls by a fixed amount each time rho is halved, while the edges stop growing.
A score may still have a local minimum before that point, and the search then ends there as
usual. This notices when it has gone past every sensible rho, and picks one.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._runtime import lapack
from .._solvers import METHODS
from .path import WarmPath
from .search import ScoredRho, Search, Selection
from .ttest import critical_correlation

# With n <= p, the local minima of BIC and AIC on expression, returns and questionnaire data
# lay above 4% of rho_max, and used at most 54% of the numbers that are free in S.
_LOWEST, _FULLEST = 0.02, 0.75
_BELOW_APART = 3.0  # times: how far below the choice without dependent columns to look
_SINGULAR = 1e-10  # an eigenvalue of the correlation matrix


@dataclass
class Runaway:
    """Watches one search. `choose` is the criterion's own, which it may run on another model."""

    search: Search
    name: str  # of the criterion
    choose: Callable[[Search], Selection]

    def reached(self, rows: list[ScoredRho]) -> bool:
        """Say whether the score is still falling where only a singular S can explain it."""
        model = self.search.model
        last = rows[-1]
        if self.search.rhos is not None or len(rows) < 2 or not last.score < rows[-2].score:
            return False
        bounds = model.constraints.eig_bounds
        if model.refit or (bounds is not None and bounds[1] < math.inf):
            return False  # a refit ceases to exist, and the bound caps the likelihood
        if self._apart is not None:
            stuck = last.point is not None and not last.point.solution.converged
            return stuck or last.rho < self._apart.point.rho / _BELOW_APART
        rank = min(model.n - 1, model.p)
        free = rank * model.p - math.comb(rank, 2) - model.p
        # Adaptive weights restrict the graph, so that rho can rightly fall towards 0.
        low = model.pilot is None and last.rho < _LOWEST * model.rho_max * self._spread
        full = model.n <= model.p and last.edges > _FULLEST * free
        return (low or full) and self._singular

    def instead(self, rows: list[ScoredRho], score: str) -> Selection:
        """Return the fit to use in place of the missing minimum, and add a note of why."""
        search, model = self.search, self.search.model
        rises = [k for k in range(1, len(rows)) if rows[k].score > rows[k - 1].score]
        if self._apart is not None:
            rho, rows = self._apart.point.rho, self._apart.rows
            cause = "some columns are linear functions of others"
            fallback = "apart"
            how = f"chosen by {self.name} without those columns' edges"
        else:
            few = model.n <= model.p
            cause = (
                f"{model.n} rows are too few for {model.p} variables"
                if few
                else "S is singular, or nearly"
            )
            fallback = "local" if rises else "ttest"
            if rises:
                rho = search.best(rows[: rises[-1]]).rho
                how = f"chosen at the best local minimum of {self.name}"
            else:
                rho = min(critical_correlation(model.n, 0.05) * self._scale, model.rho_max)
                how = "set by the t-test rule at alpha = 0.05"
        search.notes.append(
            f"The score of {self.name} has no minimum: {cause}, so it keeps falling as rho "
            f"goes to 0. rho was {how}. StARS, Density and a given rho are not affected."
        )
        how = f"{how.replace('those', 'the dependent')}, as {self.name} has no minimum"
        return Selection(search.finish(rho, None), rows, how, score, fallback=fallback)

    @functools.cached_property
    def _apart(self) -> Selection | None:
        """The criterion's choice when dependent columns have no edge; None if there is none."""
        model = self.search.model
        able = "zeros" in METHODS[model.settings.solver].takes
        if not (model.dependences and model.n > model.p and able):
            return None
        if model.constraints.cov_bounds is not None:  # which a known zero could break
            return None
        selection = self.choose(
            replace(self.search.on(model.apart(), None), path=WarmPath(lenient=True), notes=[])
        )
        return selection if selection.point.rho > 0 else None

    @functools.cached_property
    def _singular(self) -> bool:
        """Whether S is singular, so that the likelihood is unbounded."""
        model = self.search.model
        if model.n <= model.p or model.was_repaired:
            return True
        if model.left_apart:
            return False
        S = model.estimate.moments.dense()
        return bool(model.dependences) or (
            lapack.log_det(S - np.diag(_SINGULAR * S.diagonal())) == -math.inf
            and not model.repairable
        )

    @functools.cached_property
    def _spread(self) -> float:
        """The smallest variance over the largest."""
        variances = self.search.model.estimate.moments.diagonal
        return float(variances.min() / variances.max())

    @property
    def _scale(self) -> float:
        """The largest variance."""
        return float(self.search.model.estimate.moments.diagonal.max())
