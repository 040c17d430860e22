"""Choosing both penalties: by the stages of the default, or by a criterion."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._data.correlations.sample import Sample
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
from ..._selection.plane import Outcome, Row, Trial
from ..._selection.search import Search
from ..._selection.stages import Point, Stages
from ..._types import Array
from .correction import Correction, Inflation
from .problem import Lagged, directed_correlations
from .solver import Pair, solve

_ROUGH = 1e-6  # the tol of fits that are only compared
_PATIENCE = 5  # values of rho_lagged without a gain; the first few add one coefficient each


class TemporalAt(NamedTuple):
    """One fit of both networks."""

    pair: Pair
    rho: float
    rho_lagged: float


@dataclass(frozen=True)
class Procedure:
    """All that is done to the table of rows and lags, and again to each bootstrap draw."""

    scale: Array  # one for each variable, by which it and its lags are divided
    criterion: Auto | InformationCriterion | CV
    rho: float | None  # if given
    rho_lagged: float | None
    correction: Correction | None = None  # of the bias of centring
    inflation: Inflation = Inflation()  # noqa: RUF009

    def run(self, search: Search) -> Outcome[TemporalAt]:
        """Choose the penalties that were not given, and return the certified fit."""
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

    def _by_default(self, search: Search, auto: Auto) -> Outcome[TemporalAt]:
        auto._require_glasso_pilot("lagged effects")
        family = _Networks(search.model, self)
        choice = Stages(family, auto, search.progress).in_full()
        rho = choice.best.rho
        pair = family.fits.at(*family.penalties(choice.weights[0], rho), final=True)
        rows = [
            {"rho": row.rho, "rho_lagged": row.rho, "edges": row.point.edges, "score": row.score}
            for row in choice.rows
        ]
        how = auto._how(choice, family.n, search.model.n)
        return Outcome(TemporalAt(pair, rho, rho), rows, how, family.pilot)

    def _by_criterion(
        self, search: Search, criterion: InformationCriterion | CV
    ) -> Outcome[TemporalAt]:
        """Choose each penalty that was not given, by a criterion or by cross-validation."""
        model = search.model
        fits = _Fits(model, self.lagged(model))
        if self.rho is not None and self.rho_lagged is not None:
            fit = fits.uniform(self.rho, self.rho_lagged, final=True)
            return Outcome(fit, [_row(fit) | {"score": math.nan}])
        n = max(round(model.n / self.inflation.cross), 3)

        def trial(rho: float, rho_lagged: float) -> Trial[TemporalAt]:
            fit = fits.uniform(rho, rho_lagged)
            return Trial(fit, _row(fit), n * fit.pair.misfit, _edges(fit.pair))

        present, cross, _ = fits.lagged
        wide = model.n <= model.p
        largest_slope = np.abs(cross / present.diagonal()[:, None]).max()
        chosen = plane.choose(
            search,
            criterion,
            plane.grid(largest_off_diagonal(present), wide) if self.rho is None else [self.rho],
            plane.grid(largest_slope, wide) if self.rho_lagged is None else [self.rho_lagged],
            trial=trial,
            folds=lambda cv: [_Fold(self, model, *split) for split in cv._splits(search)],
            n=n,
            patience=_PATIENCE,
        )
        fits.last = chosen.fit.pair
        return chosen._replace(fit=fits.uniform(chosen.fit.rho, chosen.fit.rho_lagged, final=True))


def _edges(pair: Pair) -> int:
    """Return the number of contemporaneous edges and lagged effects together."""
    return len(pair.solution.X.values) + int(np.count_nonzero(pair.B))


def _row(fit: TemporalAt) -> Row:
    return {"rho": fit.rho, "rho_lagged": fit.rho_lagged, "edges": _edges(fit.pair)}


class _Fold:
    """One split of the rows, each of which keeps its lags beside it."""

    def __init__(self, procedure: Procedure, model: Model, train: Array, test: Array) -> None:
        trained, held = model.on_rows(train), model.on_rows(test)
        assert trained.estimate.mean is not None and held.estimate.mean is not None
        shift = (held.estimate.mean - trained.estimate.mean) / np.resize(procedure.scale, model.p)
        # A fold is too small to be corrected by itself, so it takes the others' correction.
        corrected = procedure.lagged(trained)
        centred = procedure.lagged(trained, corrected=False)
        change = np.outer(shift, shift) + corrected.whole() - centred.whole()
        self._moments = (
            procedure.lagged(held, corrected=False),
            Lagged.of(change, len(procedure.scale)),
        )
        self._fits = _Fits(trained, corrected)
        self.size = len(test)

    def deviance(self, rho: float, other: float) -> float:
        pair = self._fits.uniform(rho, other).pair
        inner = sum(lapack.inner(part.residual(pair.B), pair.X) for part in self._moments)
        return (inner - pair.solution.log_det) * self.size


class _Fits:
    """Fits one table of rows and lags again and again, each time from the last fit."""

    def __init__(self, model: Model, lagged: Lagged) -> None:
        self._model = model
        self.lagged = lagged
        self._rough = replace(model.settings, tol=max(model.settings.tol, _ROUGH), max_iter=None)
        self.last: Pair | None = None

    def at(self, R: Array, L: Array, final: bool = False) -> Pair:
        """Return the fit under the penalties R on X and L on B. It is certified if `final`."""
        names = self._model.names[: len(R)]
        how = self._model.settings if final else self._rough
        pair = solve(self.lagged, R, L, names, how, self.last, final)
        if not final and np.count_nonzero(pair.B, axis=1).max() > self._model.n / 2:
            raise NoSolutionError(
                "The series is too short for so many lagged effects. Raise rho_lagged."
            )
        self.last = pair
        return pair

    def uniform(self, rho: float, rho_lagged: float, final: bool = False) -> TemporalAt:
        """Return the fit with one penalty on all the edges, and one on all the lagged effects."""
        p, q = self.lagged.cross.shape
        pair = self.at(rho * (1 - np.eye(p)), np.full((p, q), rho_lagged), final)
        return TemporalAt(pair, rho, rho_lagged)


class _Networks:
    """Both networks as one graph on the columns and their lags, for the stages.

    Its evidence is that of each column's residual from its own lags, beside all the lags. The first
    stage tests the contemporaneous pairs and the cross-lagged ones separately.
    """

    pilot, correlated = "glasso", True

    def __init__(self, model: Model, procedure: Procedure) -> None:
        lagged = procedure.lagged(model)
        self._inflation = procedure.inflation
        p, q = lagged.cross.shape
        sample = model.sample
        assert sample is not None
        self.fits = _Fits(model, lagged)
        self.graphs = [self]
        own = np.arange(q) % p == np.arange(p)[:, None]
        B = np.zeros((p, q))
        places = np.nonzero(own)[1].reshape(p, -1)
        blocks = lagged.past[places[:, :, None], places[:, None, :]]
        B[own] = (np.linalg.pinv(blocks) @ lagged.cross[own].reshape(p, -1, 1)).ravel()
        spread = np.sqrt(np.append(lagged.present.diagonal(), lagged.past.diagonal()))
        centred = procedure.lagged(model, corrected=False) if procedure.correction else lagged
        Z = sample.scores.Z * np.sqrt(centred.whole().diagonal())
        Z[:, :p] -= np.nan_to_num(Z[:, p:]) @ B.T
        residuals = Sample(
            values=Z,
            variables=sample.variables,
            ordinal=sample.ordinal,
            scale=spread,
            scheme=replace(sample.scheme, in_time=False),
            weights=sample.weights,
            free=sample.free,
            regular=sample.regular,
        )
        self._evidence = Evidence(replace(model, sample=residuals, estimate=residuals.estimate()))
        self.n = max(self._evidence.n / self._inflation.cross, 4.0)
        shifts = lagged.of_residuals(B) - centred.of_residuals(B)
        noise = sample.scores.noise
        if noise is not None:  # the scores' correlations are weaker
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
        """Return the factor by which correcting for centring multiplies each pair's variance."""
        p = len(self._errors)
        own, cross, contemporaneous, _ = self._inflation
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
        """Return rho times the weights as the penalties on X and on B, infinite elsewhere."""
        p = len(self._errors)
        both = weights._replace(diagonal=0 * weights.diagonal, values=rho * weights.values)
        rows = both.dense(math.inf)[:p]
        return np.ascontiguousarray(rows[:, :p]), np.ascontiguousarray(rows[:, p:])

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        """Return the function from rho to the rough fit under these weights."""

        def fit(rho: float) -> Point:
            pair = self.fits.at(*self.penalties(weights[0], rho))
            graph = pair.solution.X.as_graph()
            i, j = np.nonzero(pair.B)
            directed = directed_correlations(pair.B, pair.X, pair.residual.diagonal())[i, j]
            lagged = (i, j + len(pair.X), directed)
            both = Symmetric(0 * weights[0].diagonal, *map(np.append, graph[1:], lagged))
            deviance = self._evidence.model.n * pair.misfit * self._evidence.deviance_factor
            return Point([both], deviance / self._inflation.cross, len(both.rows), pair)

        return fit
