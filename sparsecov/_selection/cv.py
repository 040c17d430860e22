"""Cross-validation."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._arguments import flag, generator, whole
from .._data.columns.observations import FEWEST_ROWS
from .._data.correlations.sample import Sample
from .._errors import InputError
from .._types import Array
from .criterion import Criterion
from .held_out import HeldOut
from .resampling import Resampling
from .runaway import Runaway
from .search import ScoredRho, Search, Selection

_FIRST_ROUND = 6  # grid points; the sparse end is cheap, and the best is seldom there
_SCORE = "held-out deviance per row"
_FLAT = 1e-7  # relative change at which the score has reached its limit as rho falls to 0


@dataclass(frozen=True)
class CV(Criterion):
    """Cross-validation of the Gaussian likelihood.

    The score is <S_test, X> - log det X, averaged over the held-out rows: minus twice
    their log-likelihood, less a constant. Centre and scale come from the training rows.

    Parameters
    ----------
    folds : int or splitter
        How many random folds, or any object with ``split(rows)``, such as scikit-learn's
        ``TimeSeriesSplit``. In time order, folds are consecutive stretches. Subjects are held
        out whole, and so are ten or more groups among the `covariates`.
    one_se : bool
        Take the largest rho whose score is within one standard error of the best.

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), sparsecov.CV(folds=10, one_se=True))
    >>> len(fit.edges)
    10
    """

    folds: Any = 5
    one_se: bool = False
    _needs: ClassVar[str] = "rows"

    def __post_init__(self) -> None:
        if isinstance(self.folds, str) or not hasattr(self.folds, "split"):
            self._set("folds", whole(self.folds, "folds", 2))
        flag(self.one_se, "one_se")

    def _splits(self, search: Search) -> list[tuple[Array, Array]]:
        """Return each fold's training rows and held-out rows, as positions in the sample."""
        sample = search.model.sample
        assert sample is not None
        rows = np.arange(len(sample.values))
        if isinstance(self.folds, int):
            held = sample.scheme.folds(self.folds, generator(search.seed))
            splits = [(rows[~mask], rows[mask]) for mask in held]
        else:
            splits = _by_splitter(self.folds, sample)
        fewest = 1 if sample.plain else FEWEST_ROWS
        if not splits or any(len(train) < 2 or len(test) < fewest for train, test in splits):
            raise InputError(
                f"{len(rows)} rows are too few for {len(splits)} folds: each needs {fewest} to "
                "test and 2 to train. Use fewer folds, or rho='bic'."
            )
        return splits

    def _choose(self, search: Search) -> Selection:
        """Score each rho on every fold's held-out rows, and fit all rows at the chosen one."""
        splits = self._splits(search)
        sizes = [len(test) for _, test in splits]
        folds = Resampling(search, search.model, splits)

        def score(rhos: list[float]) -> list[ScoredRho]:
            rows = []
            for rho, (point, deviances) in zip(rhos, folds.at(rhos)):
                if point is None:
                    rows.append(ScoredRho(rho, -1, math.nan))
                else:
                    mean, error, by_fold = HeldOut.of(deviances, sizes)
                    rows.append(
                        ScoredRho(
                            rho=rho,
                            edges=point.edges,
                            score=mean,
                            point=point,
                            spread=error,
                            folds=by_fold,
                        )
                    )
            return rows

        rows: list[ScoredRho] = []
        grid = search.descent()
        runaway = Runaway(search, "cross-validation", self._choose)
        while rhos := list(itertools.islice(grid, _round(search, rows))):
            rows += score(rhos)
            # With few rows, the held-out ones do not share the training rows' null space.
            if search.model.dependences and runaway.reached(rows):
                return runaway.instead(rows, _SCORE)
            if search.rhos is None and _past_its_best(search, rows):
                break
        search.refine(rows, score, promising=lambda *_: False, finest=1.0)
        best = search.best(rows)
        how = f"chosen by {len(splits)}-fold cross-validation"
        if self.one_se:
            best = next(row for row in rows if row.score <= best.score + best.spread)
            how += " with the one-standard-error rule"
        assert best.point is not None
        return Selection(best.point, rows, how, _SCORE, folds=len(splits))


def _by_splitter(splitter: Any, sample: Sample) -> list[tuple[Array, Array]]:
    """Return the splits of an object such as scikit-learn's, as positions in the sample."""
    groups = sample.scheme.groups
    if "Group" in type(splitter).__name__ and groups is not None:
        splits = splitter.split(sample.values, groups=groups)
    else:
        splits = splitter.split(sample.values)
    order = np.arange(len(sample.values))
    if hasattr(splitter, "test_fold"):  # by the input's order, which time= may have changed
        order = np.argsort(sample.scheme.origin, kind="stable")
    return [(order[train], order[test]) for train, test in splits]


def _round(search: Search, rows: list[ScoredRho]) -> int:
    """Return how many grid points to hand out at once: one, once the score starts to level."""
    if search.rhos is not None or not rows:
        return _FIRST_ROUND
    falls = [upper.score - lower.score for upper, lower in itertools.pairwise(rows)]
    return 2 if falls and falls[-1] > 0.5 * max(falls) else 1


def _past_its_best(search: Search, rows: list[ScoredRho]) -> bool:
    """Say whether the descent may stop, because the score has turned upwards or is flat."""
    last = rows[-1]
    best = search.best(rows)
    if last.point is None:
        return True
    later = list(dict.fromkeys(row.score for row in rows if row.rho < best.rho))
    # A penalised fit's score is smooth in rho, and a refit's is jagged.
    if len(later) >= (3 if search.model.refit else 2):
        return True
    recent = [row.score for row in rows[-4:]]
    return (
        len(recent) == 4
        and max(recent) - min(recent) < _FLAT * search.model.p
        and not search.model.refit
    )
