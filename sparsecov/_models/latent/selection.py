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
    """Off the diagonal. A rotation of the factors changes nothing, so it does not count."""
    return edges + p * rank - math.comb(rank, 2)


def most_factors(p: int, n: float | None) -> int:
    """Ledermann's bound, and fewer than the rows can span."""
    return int(max(min((2 * p + 1 - math.sqrt(8 * p + 1)) / 2, (n or math.inf) - 3), 0))


class Fitter:
    """Fits one model again and again, each time from the last fit."""

    def __init__(self, model: Model, start: Split | None = None) -> None:
        self.model, self._start, self._mu = model, start, math.nan

    def at(self, R: Array, rho: float, mu: float) -> LatentAt:
        model, found = self.model, []

        def solve(matrices: list[Array]) -> list[tuple[Solution, Array]]:
            found.append(solve_latent(matrices[0], R, mu, model.names, model.settings, self._start))
            self._start = found[-1].split
            return [(found[-1].sparse, found[-1].precision)]

        return LatentAt(plane.fitted([model], rho, solve)[0], mu, found[-1])

    def with_rank(self, R: Array, rho: float, rank: int) -> LatentAt:
        """The fit at about the least mu that gives this rank, which shrinks the factors least."""
        S = self.model.estimate.moments.dense()
        sizes, floor = np.linalg.eigvalsh(S)[::-1], _LEAST_MU * float(S.diagonal().mean())
        if rank == 0:
            return self.at(R, rho, 2 * float(sizes[0]))
        low, high, best = 0.0, math.inf, None
        mu = self._mu if self._mu > 0 else max(float(sizes[rank]), floor)
        for _ in range(_TRIES):
            fit = self.at(R, rho, mu)
            if fit.rank > rank:
                low, mu = mu, math.sqrt(mu * high) if high < math.inf else 1.5 * mu
            else:
                best = fit if fit.rank == rank else best
                # The eigenvalues of S - W are mu for the factors, and less for the next ones.
                fitted = S if fit.point.moments is None else fit.point.moments.dense()
                rest = np.linalg.eigvalsh(fitted - lapack.inverse(fit.solution.precision))
                high, mu = mu, max(_MARGIN * float(rest[-rank - 1]), floor)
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
        R = plane.penalties(self.model, rho)
        return self.at(R, rho, mu) if rank is None else self.with_rank(R, rho, rank)


def by_criterion(
    search: Search, criterion: InformationCriterion | CV, rank: int | None, start: Split | None
) -> tuple[LatentAt, list[dict[str, float]]]:
    model, whole = search.model, Fitter(search.model, start)
    folds = plane.folds_of(search, criterion) if isinstance(criterion, CV) else []
    fitters = [Fitter(trained) for trained, _, _ in folds]

    def score(rho: float, mu: float) -> tuple[dict[str, float], LatentAt]:
        fit = whole.fit(rho, mu, rank)
        if fit.rank > most_factors(model.p, model.estimate.n):
            raise NoSolutionError("The data do not identify so many factors. Fix the rank.")
        count = parameters(fit.point.edges, fit.rank, model.p)
        row = {
            "rho": rho,
            "mu": fit.mu,
            "edges": fit.point.edges,
            "rank": fit.rank,
            "parameters": count,
        }
        if not isinstance(criterion, CV):
            return row | {
                "score": fit.point.deviance + criterion._cost(count, model.n, model.p)
            }, fit
        trained = [fitter.fit(rho, mu, rank) for fitter in fitters]
        deviances = [
            judge(each.point, each.solution.precision)
            for (_, judge, _), each in zip(folds, trained)
        ]
        return row | plane.held_out(deviances, [size for _, _, size in folds]), fit

    S = model.estimate.moments.dense()
    mu_max, floor = 1.01 * float(np.linalg.eigvalsh(S)[-1]), 20 * _LEAST_MU * S.diagonal().mean()
    mus = [
        mu_max * _RATIO**k
        for k in range(int(math.log(floor / mu_max, _RATIO)) if rank is None else 1)
    ]
    rhos = search.rhos or plane.grid(model.rho_max, model.n <= model.p)
    return plane.best_of_plane(search, rhos, mus, score, getattr(criterion, "one_se", False))


class _Factors:
    """The family of one rank. Its path holds the rank down, which is quick but not convex."""

    def __init__(self, evidence: Evidence, S: Array, rank: int) -> None:
        self._evidence, self.graphs, self.n = evidence, [evidence], evidence.n
        self._S, self.rank = S, rank
        self._start: Split | None = None
        # An edge's standard error follows the variances that the factors leave.
        left = 1 / (
            self._fit(Symmetric(np.zeros(len(S))).dense(math.inf)).X.diagonal * S.diagonal()
        )
        self._scale = np.sqrt(left / left.mean())

    def _fit(self, R: Array) -> Split:
        mu, settings = _WORKING_MU * float(self._S.diagonal().mean()), self._evidence.model.settings
        self._start = with_rank_at_most(self._S, R, mu, self.rank, settings, self._start)
        if self._start is None:
            raise NoSolutionError(
                f"The data do not identify a rank of {self.rank}. Use a lower one."
            )
        return self._start

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        model, S = self._evidence.posed(weights[0].scaled(self._scale)), self._S
        R, loadings = plane.penalties(model, 1.0), parameters(0, self.rank, model.p)
        solved: dict[float, Split] = {}

        def fit(rho: float) -> Point:
            self._start = plane.nearest(solved, rho) or self._start
            found = solved[rho] = self._fit(plane.times(R, rho))
            precision = found.X.dense() - found.B @ found.B.T
            deviance = self.n * (lapack.inner(S, precision) - lapack.log_det(precision))
            return Point([found.X.as_graph()], deviance, len(found.X.rows), found, loadings)

        return fit

    def solve(self, choice: Choice) -> LatentAt:
        rho = choice.best.rho
        model = self._evidence.final_for(choice.weights[0].scaled(self._scale), rho)
        fitter = Fitter(model, choice.best.point.fit)
        return fitter.with_rank(plane.penalties(model, rho), rho, self.rank)


def by_default(
    search: Search, auto: Auto, rank: int | None
) -> tuple[LatentAt, list[dict[str, float]], str, str | None]:
    """Find the rank whose stages end with the lowest EBIC.

    Returns the fit, the scores, how it was chosen in words, and the pilot that ran.
    """
    auto._require_glasso_pilot("hidden factors")
    model, evidence = search.model, Evidence(search.model)
    factors = functools.partial(_Factors, evidence, evidence.completed())
    contest = Contest(factors(rank or 0), auto, search)
    ranks = range(1, most_factors(model.p, model.n) + 1) if rank is None else range(0)
    while contest.open:
        limit = contest.leader.family.rank + _MORE_RANKS
        if not (batch := [k for k in ranks[:_AT_ONCE] if k <= limit]):
            break
        contest.screen([functools.partial(factors, k) for k in batch])
        ranks = ranks[len(batch) :]
    while True:
        try:
            family, choice = contest.winner().family, contest.winner().choice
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
    return fit, rows, how, choice.pilot
