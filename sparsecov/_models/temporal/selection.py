"""Choosing both penalties: by the stages of the default, or by a criterion."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._data.sample import Sample
from ..._errors import NoSolutionError
from ..._problem.moments import largest_off_diagonal
from ..._problem.sparse import Symmetric
from ..._runtime import lapack
from ..._selection import comparable, plane
from ..._selection.auto import Auto
from ..._selection.cv import CV
from ..._selection.evidence import Evidence
from ..._selection.information import InformationCriterion
from ..._selection.model import Model
from ..._selection.search import Search
from ..._selection.stages import Point, Stages
from ..._types import Array
from .correction import Correction, Inflation
from .problem import Lagged, directed_correlations
from .solver import Pair, solve

_ROUGH = 1e-6  # the tol of fits that are only compared
_PATIENCE = 5  # values of rho_lagged without a gain; the first few add one coefficient each


class Chosen(NamedTuple):
    pair: Pair
    rho: float
    rho_lagged: float
    rows: list[dict[str, float]]
    how: str = ""


@dataclass(frozen=True)
class Procedure:
    """All that is done to the table of rows and lags, and again to each bootstrap draw."""

    scale: Array  # one for each variable, by which it and its lags are divided
    criterion: Auto | InformationCriterion | CV
    rho: float | None  # if given
    rho_lagged: float | None
    correction: Correction | None = None  # of the bias of centring
    inflation: Inflation = Inflation()  # noqa: RUF009

    def run(self, search: Search) -> Chosen:
        if isinstance(self.criterion, Auto):
            return self._by_default(search, self.criterion)
        return self._by_criterion(search, self.criterion)

    def lagged(self, model: Model, corrected: bool = True) -> Lagged:
        """Return the covariances of the model's rows and lags, on the procedure's scale."""
        model = model.repaired()[0] if model.repairable else model
        S = model.estimate.moments.dense()
        S = S if model.estimate.incomplete is None else Evidence(model).completed()
        factor = model.estimate.units / np.resize(self.scale, model.p)
        S = S * np.outer(factor, factor)
        if corrected and self.correction is not None:
            S = self.correction.applied(S)
            spread = np.sqrt(np.abs(S.diagonal()))
            S = comparable.definite(S / np.outer(spread, spread)) * np.outer(spread, spread)
        return Lagged.of(S, len(self.scale))

    def _by_default(self, search: Search, auto: Auto) -> Chosen:
        auto._require_glasso_pilot("lagged effects")
        family = _Networks(search.model, self)
        choice = Stages(family, auto, search.progress).in_full()
        rho = choice.best.rho
        pair = family.fits.at(*family.penalties(choice.weights[0], rho), final=True)
        rows = [
            {"rho": row.rho, "rho_lagged": row.rho, "edges": row.point.edges, "score": row.score}
            for row in choice.rows
        ]
        return Chosen(pair, rho, rho, rows, auto._how(choice, family.n, search.model.n))

    def _by_criterion(self, search: Search, criterion: InformationCriterion | CV) -> Chosen:
        model = search.model
        fits = _Fits(model, self.lagged(model))
        (present, cross, _), p = fits.lagged, len(self.scale)

        def at(each: _Fits, rho: float, other: float, final: bool = False) -> Pair:
            return each.at(rho * (1 - np.eye(p)), np.full(cross.shape, other), final)

        if self.rho is not None and self.rho_lagged is not None:
            fits.most = math.inf
            pair = at(fits, self.rho, self.rho_lagged, True)
            row = {"rho": self.rho, "rho_lagged": self.rho_lagged, "edges": _edges(pair)}
            return Chosen(pair, self.rho, self.rho_lagged, [row | {"score": math.nan}])
        n = max(round(model.n / self.inflation.cross), 3)
        folds = self._folds(search, criterion) if isinstance(criterion, CV) else []

        def score(rho: float, other: float) -> tuple[dict[str, float], tuple[float, float, Pair]]:
            pair = at(fits, rho, other)
            row = {"rho": rho, "rho_lagged": other, "edges": (edges := _edges(pair))}
            if isinstance(criterion, CV):
                deviances = [judge(at(each, rho, other)) * size for each, judge, size in folds]
                row |= plane.held_out(deviances, [size for *_, size in folds])
                row["parameters"] = edges
            else:
                row["score"] = n * pair.misfit + criterion._cost(edges, n, model.p)
            return row, (rho, other, pair)

        wide, largest = model.n <= model.p, np.abs(cross / present.diagonal()[:, None]).max()
        rhos = plane.grid(largest_off_diagonal(present), wide) if self.rho is None else [self.rho]
        others = plane.grid(largest, wide) if self.rho_lagged is None else [self.rho_lagged]
        (rho, other, fits.last), rows = plane.best_of_plane(
            search, rhos, others, score, isinstance(criterion, CV) and criterion.one_se, _PATIENCE
        )
        rows = [{name: row[name] for name in row if name != "parameters"} for row in rows]
        return Chosen(at(fits, rho, other, True), rho, other, rows)

    def _folds(
        self, search: Search, criterion: CV
    ) -> list[tuple["_Fits", Callable[[Pair], float], int]]:
        model, found = search.model, []
        for train, test in criterion._splits(search):
            trained, held = model.on_rows(train), model.on_rows(test)
            assert trained.estimate.mean is not None and held.estimate.mean is not None
            shift = (held.estimate.mean - trained.estimate.mean) / np.resize(self.scale, model.p)
            # A fold is too small to be corrected by itself, so it takes the others' correction.
            lagged, centred = self.lagged(trained), self.lagged(trained, corrected=False)
            change = np.outer(shift, shift) + lagged.whole() - centred.whole()
            moments = self.lagged(held, corrected=False), Lagged.of(change, len(self.scale))

            def judge(pair: Pair, moments: tuple[Lagged, Lagged] = moments) -> float:
                inner = sum(lapack.inner(each.residual(pair.B), pair.X) for each in moments)
                return inner - pair.solution.log_det

            found.append((_Fits(trained, lagged), judge, len(test)))
        return found  # type: ignore[return-value]


def _edges(pair: Pair) -> int:
    return len(pair.solution.X.values) + int(np.count_nonzero(pair.B))


class _Fits:
    """One fit after another, each from the last."""

    def __init__(self, model: Model, lagged: Lagged) -> None:
        self._model, self.lagged, self.most = model, lagged, model.n / 2
        self._rough = replace(model.settings, tol=max(model.settings.tol, _ROUGH), max_iter=None)
        self.last: Pair | None = None

    def at(self, R: Array, L: Array, final: bool = False) -> Pair:
        names, how = self._model.names[: len(R)], self._model.settings if final else self._rough
        pair = solve(self.lagged, R, L, names, how, self.last, final)
        if not final and np.count_nonzero(pair.B, axis=1).max() > self.most:
            raise NoSolutionError(
                "The series is too short for so many lagged effects. Raise rho_lagged."
            )
        self.last = pair
        return pair


class _Networks:
    """Both networks as one graph on the columns and their lags, for the stages.

    Its evidence is that of each column's residual from its own lags, beside all the lags. The first
    stage tests the contemporaneous pairs and the cross-lagged ones separately.
    """

    pilot, correlated = "glasso", True

    def __init__(self, model: Model, procedure: Procedure) -> None:
        lagged, self._inflation = procedure.lagged(model), procedure.inflation
        (p, q), sample = lagged.cross.shape, model.sample
        assert sample is not None
        self.fits, self.graphs = _Fits(model, lagged), [self]
        own = np.arange(q) % p == np.arange(p)[:, None]
        B, places = np.zeros((p, q)), np.nonzero(own)[1].reshape(p, -1)
        blocks = lagged.past[places[:, :, None], places[:, None, :]]
        B[own] = (np.linalg.pinv(blocks) @ lagged.cross[own].reshape(p, -1, 1)).ravel()
        spread = np.sqrt(np.append(lagged.present.diagonal(), lagged.past.diagonal()))
        centred = procedure.lagged(model, corrected=False) if procedure.correction else lagged
        Z = sample.scores.Z * np.sqrt(centred.whole().diagonal())
        Z[:, :p] -= np.nan_to_num(Z[:, p:]) @ B.T
        residuals = Sample(
            Z, sample.variables, sample.ordinal, spread, replace(sample.layout, in_time=False),
            weights=sample.weights, free=sample.free, regular=sample.regular,
        )  # fmt: skip
        self._evidence = Evidence(replace(model, sample=residuals, estimate=residuals.estimate()))
        self.n = max(self._evidence.n / self._inflation.cross, 4.0)
        shifts = lagged.of_residuals(B) - centred.of_residuals(B)
        if (noise := sample.scores.noise) is not None:  # the scores' correlations are weaker
            shifts /= np.sqrt(np.outer(1 + noise, 1 + noise))
        pairs = self._evidence.candidates
        pairs = pairs.only(pairs.rows < p)
        kept = (pairs.cols - pairs.rows) % p == 0
        for kind, inflation in (
            (pairs.cols < p, self._inflation.contemporaneous),
            ((pairs.cols >= p) & ~kept, self._inflation.cross),
        ):
            some = pairs.only(kind)
            moved = shifts[some.rows, some.cols]
            kept |= kind & self._evidence.any_correlated(some, len(some.rows), moved, inflation)
        self.candidates = pairs.only(kept)
        # Each penalty is in standard errors of its own entry's gradient.
        left = np.sqrt(np.maximum(lagged.residual(B).diagonal(), 1e-12))
        self._errors = np.hstack([np.outer(left, left), np.outer(1 / left, spread[p:])])

    def _inflation_at(self, pairs: Symmetric) -> Array:
        p, (own, cross, contemporaneous, _) = len(self._errors), self._inflation
        lagged = np.where((pairs.cols - pairs.rows) % p == 0, own, cross)
        return np.where(pairs.cols < p, contemporaneous, lagged)

    def n_at(self, pairs: Symmetric) -> Array:
        return self._evidence.n_at(pairs) / self._inflation_at(pairs)

    def weights_at(self, pairs: Symmetric) -> Symmetric:
        weights = self._evidence.weights_at(pairs)
        errors = self._errors[pairs.rows, pairs.cols]
        errors *= np.sqrt(self._inflation_at(pairs) / self._inflation.cross)
        return weights._replace(values=weights.values * errors)

    def penalties(self, weights: Symmetric, rho: float) -> tuple[Array, Array]:
        p = len(self._errors)
        both = weights._replace(diagonal=0 * weights.diagonal, values=rho * weights.values)
        rows = both.dense(math.inf)[:p]
        return np.ascontiguousarray(rows[:, :p]), np.ascontiguousarray(rows[:, p:])

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        def fit(rho: float) -> Point:
            pair = self.fits.at(*self.penalties(weights[0], rho))
            graph, (i, j) = pair.solution.X.as_graph(), np.nonzero(pair.B)
            directed = directed_correlations(pair.B, pair.X, pair.residual.diagonal())[i, j]
            lagged = (i, j + len(pair.X), directed)
            both = Symmetric(0 * weights[0].diagonal, *map(np.append, graph[1:], lagged))
            deviance = self._evidence.model.n * pair.misfit * self._evidence.deviance_factor
            return Point([both], deviance / self._inflation.cross, len(both.rows), pair)

        return fit
