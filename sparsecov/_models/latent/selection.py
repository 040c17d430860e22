"""Choosing rho and the number of hidden factors by a criterion."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._errors import NoSolutionError
from ..._problem.sparse import Symmetric
from ..._runtime import lapack
from ..._selection import plane
from ..._selection.auto import Auto
from ..._selection.contest import Contest
from ..._selection.cv import CV
from ..._selection.evidence import Evidence
from ..._selection.information import InformationCriterion
from ..._selection.model import FitAtRho, Model
from ..._selection.plane import Outcome, Training, Trial
from ..._selection.search import Search
from ..._selection.stages import Choice, Point
from ..._solvers.solution import Solution
from ..._types import Array
from .problem import Split
from .solver import LatentSolution, solve_latent, with_rank_at_most

_RATIO, _LEAST_MU = 0.65, 1e-3  # between values of mu; and its floor, in mean variances
_MARGIN = 1.04  # by which mu stays above the next factor
_TRIES = 25
_WORKING_MU = 0.02  # in mean variances: keeps a factor from becoming one of the variables
# Tried beyond the best so far. Factors and clusters of edges mimic each other, so the score is
# far from convex in the rank.
_MORE_RANKS = 8
_AT_ONCE = 4  # ranks that are screened side by side; fixed, so that the cores change no result


class LatentAt(NamedTuple):
    """One fit with hidden factors."""

    point: FitAtRho
    mu: float
    solution: LatentSolution

    @property
    def rank(self) -> int:
        return self.solution.split.B.shape[1]


def parameters(edges: int, rank: int, p: int) -> int:
    """Return the number of free parameters off the diagonal.

    A rotation of the factors changes nothing, so it does not count.
    """
    return edges + p * rank - math.comb(rank, 2)


def most_factors(p: int, n: float | None) -> int:
    """Return the highest rank that can be identified: Ledermann's bound, and below the rows."""
    return int(max(min((2 * p + 1 - math.sqrt(8 * p + 1)) / 2, (n or math.inf) - 3), 0))


class Fitter:
    """Fits one model again and again, each time from the last fit."""

    def __init__(self, model: Model, start: Split | None = None) -> None:
        self.model = model
        self._start = start
        self._mu = math.nan

    def at(self, R: Array, rho: float, mu: float) -> LatentAt:
        """Return the fit under the p x p penalties R, and this mu."""
        model = self.model
        solutions = []

        def solve(matrices: list[Array]) -> list[tuple[Solution, Array]]:
            solutions.append(
                solve_latent(matrices[0], R, mu, model.names, model.settings, self._start)
            )
            self._start = solutions[-1].split
            return [(solutions[-1].sparse, solutions[-1].precision)]

        return LatentAt(plane.fitted([model], rho, solve)[0], mu, solutions[-1])

    def with_rank(self, R: Array, rho: float, rank: int) -> LatentAt:
        """Return the fit at about the least mu that gives this rank, which shrinks them least."""
        S = self.model.estimate.moments.dense()
        sizes = np.linalg.eigvalsh(S)[::-1]
        floor = _LEAST_MU * float(S.diagonal().mean())
        if rank == 0:
            return self.at(R, rho, 2 * float(sizes[0]))
        low = 0.0
        high = math.inf
        best = None
        mu = self._mu if self._mu > 0 else max(float(sizes[rank]), floor)
        for _ in range(_TRIES):
            fit = self.at(R, rho, mu)
            if fit.rank > rank:
                low = mu
                mu = math.sqrt(mu * high) if high < math.inf else 1.5 * mu
            else:
                best = fit if fit.rank == rank else best
                # The eigenvalues of S - W are mu for the factors, and less for the next ones.
                fitted = S if fit.point.moments is None else fit.point.moments.dense()
                rest = np.linalg.eigvalsh(fitted - lapack.inverse(fit.solution.precision))
                high = mu
                mu = max(_MARGIN * float(rest[-rank - 1]), floor)
                if fit.rank < rank:
                    mu = max(min(mu, 0.85 * high), floor)
                mu = mu if mu > low else math.sqrt(low * high)
                if high <= floor or (best is not None and mu > 0.9 * high):
                    break
            if best is not None and (low > 0.85 * high or self.model.settings.expired()):
                break
        if best is None:
            raise NoSolutionError(
                f"The data do not identify a rank of {rank} here: no mu gives so many factors "
                "beside this graph. Use a lower rank, a larger rho, or rank='auto'."
            )
        self._mu = best.mu
        return best

    def fit(self, rho: float, mu: float, rank: int | None) -> LatentAt:
        """Return the fit at rho and mu. If a `rank` is given, mu is found to suit it instead."""
        R = plane.penalties(self.model, rho)
        return self.at(R, rho, mu) if rank is None else self.with_rank(R, rho, rank)

    def trial(self, rho: float, mu: float, rank: int | None) -> Trial[LatentAt]:
        """Return that fit, for a criterion to score."""
        fit = self.fit(rho, mu, rank)
        if fit.rank > most_factors(self.model.p, self.model.estimate.n):
            raise NoSolutionError("The data do not identify so many factors. Fix the rank.")
        count = parameters(fit.point.edges, fit.rank, self.model.p)
        row = {
            "rho": rho,
            "mu": fit.mu,
            "edges": fit.point.edges,
            "rank": fit.rank,
            "parameters": count,
        }
        return Trial(fit, row, fit.point.deviance, count)


class _Fold:
    """One fold, with the rank that the user gave, if any."""

    def __init__(self, training: Training, rank: int | None) -> None:
        self._training = training
        self._fitter = Fitter(training.model)
        self._rank = rank
        self.size = training.size

    def deviance(self, rho: float, other: float) -> float:
        fit = self._fitter.fit(rho, other, self._rank)
        return self._training.deviance(fit.point, fit.solution.precision)


def by_criterion(
    search: Search, criterion: InformationCriterion | CV, rank: int | None, start: Split | None
) -> Outcome[LatentAt]:
    """Find the rho and mu with the lowest score. With a given `rank`, only rho is searched."""
    model = search.model
    S = model.estimate.moments.dense()
    mu_max = 1.01 * float(np.linalg.eigvalsh(S)[-1])  # at which there is no factor
    mu_min = 20 * _LEAST_MU * S.diagonal().mean()
    count = int(math.log(mu_min / mu_max, _RATIO)) if rank is None else 1
    return plane.choose(
        search,
        criterion,
        rhos=search.rhos or plane.grid(model.rho_max, wide=model.n <= model.p),
        others=[mu_max * _RATIO**k for k in range(count)],
        trial=functools.partial(Fitter(model, start).trial, rank=rank),
        folds=lambda cv: [_Fold(training, rank) for training in plane.trainings(search, cv)],
        n=model.n,
    )


class _Factors:
    """The family of one rank. Its path holds the rank down, which is quick but not convex."""

    def __init__(self, evidence: Evidence, S: Array, rank: int) -> None:
        self._evidence = evidence
        self.graphs = [evidence]
        self.n = evidence.n
        self._S = S
        self.rank = rank
        self._start: Split | None = None
        # An edge's standard error follows the variances that the factors leave.
        left = 1 / (
            self._fit(Symmetric(np.zeros(len(S))).dense(math.inf)).X.diagonal * S.diagonal()
        )
        self._scale = np.sqrt(left / left.mean())

    def _fit(self, R: Array) -> Split:
        """Return the rough fit under the penalties R, from the last one."""
        mu = _WORKING_MU * float(self._S.diagonal().mean())
        settings = self._evidence.model.settings
        self._start = with_rank_at_most(self._S, R, mu, self.rank, settings, self._start)
        if self._start is None:
            raise NoSolutionError(
                f"The data do not identify a rank of {self.rank}. Use a lower one."
            )
        return self._start

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        """Return the function from rho to the rough fit under these weights."""
        model = self._evidence.posed(weights[0].scaled(self._scale))
        S = self._S
        R = plane.penalties(model, 1.0)
        loadings = parameters(0, self.rank, model.p)
        solved: dict[float, Split] = {}

        def fit(rho: float) -> Point:
            self._start = plane.nearest(solved, rho) or self._start
            split = solved[rho] = self._fit(plane.times(R, rho))
            precision = split.X.dense() - split.B @ split.B.T
            deviance = self.n * (lapack.inner(S, precision) - lapack.log_det(precision))
            return Point(
                graphs=[split.X.as_graph()],
                deviance=deviance,
                edges=len(split.X.rows),
                fit=split,
                others=loadings,
            )

        return fit

    def solve(self, choice: Choice) -> LatentAt:
        """Return the certified, convex fit of this rank, under the weights that were chosen."""
        rho = choice.best.rho
        model = self._evidence.final_for(choice.weights[0].scaled(self._scale), rho)
        fitter = Fitter(model, choice.best.point.fit)
        return fitter.with_rank(plane.penalties(model, rho), rho, self.rank)


def by_default(search: Search, auto: Auto, rank: int | None) -> Outcome[LatentAt]:
    """Find the rank whose stages end with the lowest EBIC, unless it is given."""
    auto._require_glasso_pilot("hidden factors")
    model = search.model
    evidence = Evidence(search.model)
    factors = functools.partial(_Factors, evidence, evidence.completed())
    contest = Contest(factors(rank or 0), auto, search)
    ranks = range(1, most_factors(model.p, model.n) + 1) if rank is None else range(0)
    while contest.open:
        limit = contest.leader.family.rank + _MORE_RANKS
        batch = [k for k in ranks[:_AT_ONCE] if k <= limit]
        if not batch:
            break
        contest.screen([functools.partial(factors, k) for k in batch])
        ranks = ranks[len(batch) :]
    while True:
        try:
            family = contest.winner().family
            choice = contest.winner().choice
            fit = family.solve(choice)
            break
        except NoSolutionError:  # no convex fit has this rank
            contest.entries.remove(contest.leader)
            if not contest.entries:
                raise
    tried = [(entry.family.rank, entry.choice.best) for entry in contest.entries]
    rows = [
        {"rank": k, "rho": best.rho, "edges": best.point.edges, "score": best.score}
        for k, best in tried
    ]
    how = auto._how(choice, family.n, model.n, ", with the rank," if rank is None else "")
    return Outcome(fit, rows, how, choice.pilot)
