"""What the default's stages know of one sample: its S, and how much it says of each pair."""

import functools
import math
from dataclasses import replace

import numpy as np

from .._data import correlations
from .._data.effective import EffectiveN
from .._problem.moments import Dense, Table
from .._problem.sparse import Symmetric
from .._runtime import lapack, memory
from .._runtime.threads import alone_for
from .._solvers.regressions import lassos, pairs_of
from .._types import Array
from .model import Model
from .ttest import critical_correlation

_MATRICES = 16  # of order p, at the peak
_LEVEL = 0.05  # of the test that anything is correlated
# The tol of fits that are only compared is this times p^2 / n: larger models differ by more.
_ROUGH, _ROUGHEST = 3e-9, 3e-5
# Standard errors: the least penalty on an indefinite S, whose fit would else be nearly singular.
_IF_INDEFINITE = 0.5
# A bootstrap draw lies as far from the truth as a sample of n / 2 rows, which the test allows for
# in full. In the later stages this share gave draws as many edges as the fit.
_IN_A_DRAW = 0.7
# For a wide table's regressions: their rho, over the largest correlation that chance gives a
# variable; and a ridge that shares a coefficient out among neighbours that are alike.
_LENIENCE, _RIDGE = 0.8, 0.5
_WEAKEST = 1.0  # standard errors. Weaker coefficients would fill the sparse factor in.


class Evidence:
    """`model` is the one on which the graph is chosen, and `final` the one that is returned."""

    def __init__(self, model: Model) -> None:
        self.final, sample = model, model.sample
        with alone_for(model.n * model.p**2):
            self._sizes = EffectiveN(model.estimate, sample)
        self._drawn = sample is not None and sample.layout.repeats
        self._share = _IN_A_DRAW if self._drawn else 1.0
        self.n = self._share * self._sizes.typical
        self.deviance_factor = self._share / self._sizes.inflation
        self._spread = np.sqrt(model.estimate.moments.diagonal)
        # A column that is a function of others would stand in for them.
        free = model.apart() if model.dependences and model.n > model.p else model
        tol = max(model.settings.tol, min(_ROUGH * model.p**2 / self.n, _ROUGHEST))
        settings = replace(model.settings, tol=tol, history=False)
        self.model = replace(free, settings=settings, weights=None)
        if not self.wide:
            memory.require(
                _MATRICES, model.p, "The default", "Use fewer variables, or a given rho."
            )
            estimate = replace(model.estimate, moments=Dense(self._matrix()))
            self.model = replace(self.model, estimate=estimate)

    @property
    def wide(self) -> bool:
        return isinstance(self.final.estimate.moments, Table)

    def _matrix(self) -> Array:
        """S, made fit for comparing likelihoods.

        Polychoric and Kendall's correlations vary more than n says, so those of the scores stand
        in. An indefinite matrix, whose likelihood has no maximum, is shrunk towards its diagonal.
        """
        model, scale = self.final, np.outer(self._spread, self._spread)
        S = model.estimate.moments.dense()
        if model.sample is not None and model.sample.correlation in ("polychoric", "skeptic"):
            S = np.nan_to_num(correlations.pairwise(model.sample.scores.Z, model.sample.weights))
            np.fill_diagonal(S, 1.0)
            S *= scale
        S = S - self._beyond_bounds(S)
        if model.estimate.incomplete is None and lapack.log_det(S / scale) == -math.inf:
            lift = 2 * max(-lapack.least_eigenvalue(S / scale), 0.0)
            S = (S + np.diag(lift * S.diagonal())) / (1 + lift)
        return S

    def completed(self) -> Array:
        """S for a family that runs no EM of its own: under EM, that of a lightly penalised fit."""
        model, rho = self.model, float(np.mean(self._spread**2)) / math.sqrt(self.n)
        if model.estimate.incomplete is None:
            return model.estimate.moments.dense()
        moments = model.fit(model.problem.at(rho), rho, None)[0].moments
        assert moments is not None
        return moments.dense()

    def _beyond_bounds(self, S: Array) -> Array | float:
        """How far each covariance lies outside cov_bounds."""
        if (bounds := self.final.constraints.cov_bounds) is None:
            return 0.0
        units = np.outer(*[self.final.estimate.units] * 2)
        return (S - S.clip(bounds[0] / units, bounds[1] / units)) * (1 - np.eye(len(S)))

    def n_at(self, pairs: Symmetric) -> Array:
        return self._share * self._sizes.at(pairs.rows, pairs.cols)

    def weights_at(self, pairs: Symmetric) -> Symmetric:
        """The user's weights, times each covariance's standard error over a typical one's."""
        given, values = self.final.weights, np.sqrt(self.n / self.n_at(pairs))
        found = Symmetric(np.ones(self.model.p), pairs.rows, pairs.cols, values)
        if isinstance(given, np.ndarray):
            found = found._replace(
                diagonal=given.diagonal(), values=values * given[pairs.rows, pairs.cols]
            )
        return found.scaled(self._spread)

    @functools.cached_property
    def candidates(self) -> Symmetric:
        """The pairs that may be edges. A wide table's have their pilot as values."""
        p = self.model.p
        if self.wide:
            pairs = self._by_regressions()
        else:
            rows, cols = np.triu_indices(p, 1)
            pairs = Symmetric(np.ones(p), rows, cols, np.ones(len(rows)))
        if isinstance(given := self.final.weights, np.ndarray):
            pairs = pairs.only(np.isfinite(given[pairs.rows, pairs.cols]))
        return pairs.without(*self.model.problem.constraints.zeros)

    def _by_regressions(self) -> Symmetric:
        """The mean size of each pair's two coefficients, in an elastic net of each variable."""
        from scipy.special import ndtri

        model, table = self.model, self.model.estimate.moments
        assert isinstance(table, Table)
        rho = _LENIENCE * math.tanh(-float(ndtri(1 / model.p)) / math.sqrt(max(self.n - 3, 1)))
        R, rough = np.full((1, model.p), rho), replace(model.settings, tol=1e-2)
        found = lassos(table.as_correlations(), R, rough, model.workers, _RIDGE, certify=False)
        pairs = pairs_of(found.coefficients)[0]
        sizes = (1 + _RIDGE) * np.abs(pairs.values)
        return pairs._replace(values=sizes).only(sizes * math.sqrt(self.n) >= _WEAKEST)

    @functools.cached_property
    def correlated(self) -> bool:
        return self.any_correlated(self.candidates, math.comb(self.model.p, 2))

    def any_correlated(self, pairs: Symmetric, tests: int) -> bool:
        """Whether any is significant after Bonferroni's correction for so many tests."""
        if not len(pairs.rows):
            return False
        scale = self._spread[pairs.rows] * self._spread[pairs.cols]
        sizes = np.abs(self._pairwise(pairs)) / scale
        shares = (
            self._sizes.at(pairs.rows, pairs.cols, independent=True)
            / self.model.n
            / (1 + self._drawn)
        )
        critical = critical_correlation(self.model.n, _LEVEL / tests)
        return bool((sizes * np.sqrt(shares)).max() >= critical)

    def _pairwise(self, pairs: Symmetric) -> Array:
        """Under EM, S is only a start, with the gaps filled by zeros."""
        incomplete = self.model.estimate.incomplete
        if incomplete is None:
            return self.model.estimate.moments.entries(pairs.rows, pairs.cols)
        R = np.nan_to_num(correlations.pairwise(incomplete.Z, incomplete.weights))
        return (R * np.outer(self._spread, self._spread))[pairs.rows, pairs.cols]

    def posed(self, weights: Symmetric) -> Model:
        """The model in which only these pairs may be edges, with these weights."""
        return replace(self.model, weights=self._within_bounds(weights))

    def final_for(self, weights: Symmetric, rho: float) -> Model:
        """The same for the S that is returned. A penalty reaches at least as far as cov_bounds."""
        rho = rho or 1.0  # the user's grid may hold 0
        model = self.final
        if model.was_repaired or model.repairable:
            least = _IF_INDEFINITE / (rho * math.sqrt(self.n)) * self.weights_at(weights).values
            weights = weights._replace(values=np.maximum(weights.values, least))
        found = self._within_bounds(weights)
        if isinstance(found, np.ndarray):
            found = found + np.abs(self._beyond_bounds(model.estimate.moments.dense())) / rho
        return replace(model, weights=found)

    def _within_bounds(self, weights: Symmetric) -> Array | Symmetric:
        """A known zero would escape cov_bounds, so it gets a penalty that only they overcome."""
        if self.final.constraints.cov_bounds is None:
            return weights
        return weights.dense(1e2 * math.sqrt(self.n) * float(self._spread.max()) ** 2)
