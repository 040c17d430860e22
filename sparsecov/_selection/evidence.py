"""What the default's stages know of one sample: its S, and how much it says of each pair."""

import functools
import math
from dataclasses import replace

import numpy as np

from .._data.correlations.pairwise import pairwise_pearson
from .._data.sampling.effective_n import EffectiveN
from .._problem.moments import Dense, Moments, Table
from .._problem.sparse import Symmetric
from .._runtime import memory
from .._runtime.threads import alone_for
from .._solvers.regressions import lassos, pairs_of
from .._types import Array
from . import comparable
from .model import Model
from .ttest import critical_correlation

PILOTS = ("glasso", "regressions")

# The glasso pilot takes some seconds at so many columns, and its time grows as their cube.
_REGRESSIONS_FROM = 1500
_MATRICES = 16  # of order p, at the peak
_LEVEL = 0.05  # of the test that anything is correlated
# The tol of fits that are only compared is this times p^3 / n: larger models differ by more.
_ROUGH, _ROUGHEST = 2.5e-12, 2e-4
_MOST_WIDENING = 0.5  # standard errors; an S that needs more is repaired, with a warning
# A bootstrap draw lies as far from the truth as a sample of n / 2 rows, which the test allows for
# in full. In the later stages this share gave draws as many edges as the fit.
_IN_A_DRAW = 0.7
# The regressions' penalty and the weakest coefficient that counts, in standard errors. Up to 1,500
# columns they are the first of each pair, which gave the graphs nearest to the glasso pilot's.
# Beyond, they rise towards the second, since weak coefficients fill the sparse factor in.
_PENALTY, _WEAKEST = (1.5, 2.8), (0.25, 0.9)
_RIDGE = 0.5  # shares a coefficient out among neighbours that are alike


def usual_pilot(model: Model) -> str:
    """Name the pilot that suits the table's shape: regressions if it is wide."""
    rows = model.n if model.sample is None else len(model.sample.values)
    return "regressions" if model.p >= max(_REGRESSIONS_FROM, rows) else "glasso"


class Evidence:
    """One sample as the default's stages see it.

    `model` is the one on which the graph is chosen: its fits are rough, and its S is fit for
    comparing likelihoods. `final` is the one whose fit is returned. `n` is the effective sample
    size of a typical pair, and `deviance_factor` takes a deviance to that size.
    """

    def __init__(self, model: Model, pilot: str = "glasso", least_tol: float = 0.0) -> None:
        """Fits that are only compared get `least_tol`, if that is looser than their usual one."""
        self.final = model
        self.pilot = pilot
        sample = model.sample
        self._spread = np.sqrt(model.estimate.moments.diagonal)
        estimate = model.estimate
        blur = None
        self._widening: Array | None = None  # of the last fit's penalties; see `final_for`
        if pilot == "glasso" or isinstance(estimate.moments, Dense):
            memory.require(
                _MATRICES, model.p, "The default", "Use fewer variables, or a given rho."
            )
            S, blur = self._comparable()
            estimate = replace(estimate, moments=Dense(S))
        with alone_for(model.n * model.p**2):
            self._sizes = EffectiveN(model.estimate, sample, blur)
        self._drawn = sample is not None and sample.scheme.repeats
        self._share = _IN_A_DRAW if self._drawn else 1.0
        self.n = self._share * self._sizes.typical
        self.deviance_factor = self._share / self._sizes.inflation
        # A column that is a function of others would stand in for them.
        free = model.apart() if model.dependences and model.n > model.p else model
        tol = max(model.settings.tol, least_tol, min(_ROUGH * model.p**3 / self.n, _ROUGHEST))
        settings = replace(model.settings, tol=tol, history=False)
        self.model = replace(free, settings=settings, weights=None, estimate=estimate)

    def _comparable(self) -> tuple[Array, Array | None]:
        """Return S, made fit for comparing likelihoods, and each variable's blur if it has any."""
        model = self.final
        scale = np.outer(self._spread, self._spread)
        blur = None
        S = model.estimate.moments.dense()
        valid = within = self._clipped(S)
        most = _MOST_WIDENING * scale / math.sqrt(model.n)
        if model.was_repaired:  # and so is all but singular
            self._widening = np.abs(within - S) + most
        elif model.repairable or within is not S:
            if model.estimate.incomplete is None:
                valid = comparable.definite(within / scale) * scale
            self._widening = np.abs(within - S) + np.minimum(np.abs(valid - within), most)
        if self._latent:
            assert model.sample is not None
            R, blur = comparable.partly_latent(S / scale, model.sample, model.n)
            valid = comparable.definite(self._clipped(R * scale) / scale) * scale
        return valid, blur

    @property
    def _latent(self) -> bool:
        """Whether S holds the correlations of latent variables, and not those of the scores."""
        sample = self.final.sample
        return sample is not None and sample.scores.noise is not None

    def completed(self) -> Array:
        """Return a dense S for a family that runs no EM of its own.

        Under EM it is the expected S of a lightly penalised fit.
        """
        model = self.model
        rho = float(np.mean(self._spread**2)) / math.sqrt(self.n)
        if model.estimate.incomplete is None:
            return model.estimate.moments.dense()
        moments = model.fit(model.problem.at(rho), rho, None)[0].moments
        assert moments is not None
        return moments.dense()

    def _clipped(self, S: Array) -> Array:
        """Return S with each covariance moved into cov_bounds; S itself if there are none."""
        bounds = self.final.constraints.cov_bounds
        if bounds is None:
            return S
        units = np.outer(*[self.final.estimate.units] * 2)
        within = S.clip(bounds[0] / units, bounds[1] / units)
        np.fill_diagonal(within, S.diagonal())
        return within

    def n_at(self, pairs: Symmetric) -> Array:
        """Return the effective sample size of each of these pairs."""
        return self._share * self._sizes.at(pairs.rows, pairs.cols)

    def weights_at(self, pairs: Symmetric) -> Symmetric:
        """Return the user's weights, times each pair's standard error over a typical pair's."""
        given = self.final.weights
        values = np.sqrt(self.n / self.n_at(pairs))
        weights = Symmetric(np.ones(self.model.p), pairs.rows, pairs.cols, values)
        if isinstance(given, np.ndarray):
            weights = weights._replace(
                diagonal=given.diagonal(), values=values * given[pairs.rows, pairs.cols]
            )
        return weights.scaled(self._spread)

    @functools.cached_property
    def candidates(self) -> Symmetric:
        """The pairs that may be edges. After regressions, their values are the pilot."""
        p = self.model.p
        if self.pilot == "regressions":
            pairs = self._by_regressions()
        else:
            rows, cols = np.triu_indices(p, 1)
            pairs = Symmetric(np.ones(p), rows, cols, np.ones(len(rows)))
        given = self.final.weights
        if isinstance(given, np.ndarray):
            pairs = pairs.only(np.isfinite(given[pairs.rows, pairs.cols]))
        return pairs.without(*self.model.problem.constraints.zeros)

    def _by_regressions(self) -> Symmetric:
        """Return the mean size of each pair's two coefficients, in the regressions."""
        model = self.model
        moments = self.model.estimate.moments
        standardised: Moments
        if isinstance(moments, Table):
            standardised = moments.as_correlations()
        else:
            standardised = Dense(self.completed() / np.outer(self._spread, self._spread))
        beyond = max(1 - (_REGRESSIONS_FROM / model.p) ** 2, 0.0)
        rho, weakest = (
            (low + beyond * (high - low)) / math.sqrt(self.n) for low, high in (_PENALTY, _WEAKEST)
        )
        R = np.full((1, model.p), rho)
        rough = replace(model.settings, tol=1e-2)
        regressions = lassos(standardised, R, rough, model.workers, _RIDGE, certify=False)
        pairs = pairs_of(regressions.coefficients)[0]
        sizes = (1 + _RIDGE) * np.abs(pairs.values)
        return pairs._replace(values=sizes).only(sizes >= weakest)

    @functools.cached_property
    def correlated(self) -> bool:
        """Whether any candidate's correlation is significant, which is the first stage."""
        return self.any_correlated(self.candidates, math.comb(self.model.p, 2))

    def any_correlated(
        self, pairs: Symmetric, tests: int, shifts: Array | float = 0.0, inflation: float = 1.0
    ) -> bool:
        """Say whether any of the pairs is significant, after Bonferroni's correction.

        `tests` is the size of the family. A caller who corrects the correlations gives their
        `shifts`, and the factor on their variance.
        """
        if not len(pairs.rows):
            return False
        n = self.model.n
        counted = self._sizes.if_independent(pairs.rows, pairs.cols)
        critical = critical_correlation(max(n / (1 + self._drawn) / inflation, 3), _LEVEL / tests)
        sizes = np.abs(self._correlations(pairs) + shifts) * np.sqrt(counted / n)
        return bool(sizes.max() >= critical)

    def _correlations(self, pairs: Symmetric) -> Array:
        """Return the plain correlations of the pairs' scores, from the rows that have both."""
        model = self.final
        i = pairs.rows
        j = pairs.cols
        if model.sample is not None and (self._latent or model.estimate.incomplete is not None):
            R = pairwise_pearson(model.sample.scores.Z, model.sample.weights)
            return np.nan_to_num(R[i, j])
        moments = (
            self.model.estimate.moments if model.constraints.cov_bounds else model.estimate.moments
        )
        return moments.entries(i, j) / (self._spread[i] * self._spread[j])

    def posed(self, weights: Symmetric) -> Model:
        """Return the rough model in which only these pairs may be edges, with these weights."""
        return replace(self.model, weights=self._within_bounds(weights))

    def final_for(self, weights: Symmetric, rho: float) -> Model:
        """Return the final model in which only these pairs may be edges, with these weights.

        Where S is indefinite or outside cov_bounds, each penalty grows by the distance to a valid
        matrix. The fit is then no nearer to singular than that matrix's would be.
        """
        rho = rho or 1.0  # the user's grid may hold 0
        widened = self._within_bounds(weights)
        if self._widening is not None and isinstance(widened, np.ndarray):
            widened = widened + self._widening / rho
        elif self._widening is not None and isinstance(widened, Symmetric):
            extra = self._widening[widened.rows, widened.cols] / rho
            widened = widened._replace(values=widened.values + extra)
        return replace(self.final, weights=widened)

    def _within_bounds(self, weights: Symmetric) -> Array | Symmetric:
        """Under cov_bounds, give the pairs that may not be edges a large, finite weight.

        A known zero leaves its covariance free, so it could break the bounds. With the large weight
        a pair stays at zero unless the bounds force an edge there.
        """
        if self.final.constraints.cov_bounds is None:
            return weights
        return weights.dense(1e2 * math.sqrt(self.n) * float(self._spread.max()) ** 2)
