"""From observations to S, for all the rows or for a fold, subsample or bootstrap draw."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._problem.moments import Dense, Moments, Table
from ..._problem.sparse import NO_INDEX, Symmetric
from ..._runtime import lapack, memory
from ..._runtime.threads import alone_for, in_threads
from ..._types import Array
from ..columns.observations import FEWEST_ROWS
from ..rows.resampling import ResamplingScheme
from ..variables import Variables
from . import compositions
from .block_sums import Products
from .incomplete import Incomplete
from .pairwise import pairwise_pearson, skeptic, spearman
from .robust import Tails, tails
from .scores import mid_ranks, normal_scores, standardized, unit_weights, weighted

# From X, log det X and EM's shift of the mean, if any, to the deviance of some rows.
Deviance = Callable[[Symmetric, float, Array | None], float]

SCORES: dict[str, Callable[[Array, Array | None], Array]] = {
    "spearman": mid_ranks,
    "skeptic": mid_ranks,
    "npn": normal_scores,
}


@dataclass(frozen=True)
class Estimate:
    """The matrix S that is fitted, with its sample size and the way back to the data's units."""

    moments: Moments
    units: Array  # S times outer(units, units) is in the data's units
    n: int | None
    mean: Array | None = None
    unobserved: tuple[Array, Array] = (NO_INDEX, NO_INDEX)  # pairs of which S knows nothing
    incomplete: Incomplete | None = None  # for EM, whose S this only starts
    # Of a tall table, whose rows are not held: its sums, and the rows that the checks looked at.
    products: Products | None = None
    examined: "Sample | None" = None

    @classmethod
    def of_correlations(
        cls,
        R: Array,
        mean: Array,
        scale: Array,
        n: int,
        *,
        standardize: bool,
        counts: Array | None = None,
        efficiency: float = 1.0,
        incomplete: Incomplete | None = None,
    ) -> "Estimate":
        """Finish the p x p correlations R, in place, for columns of this mean and scale.

        If values are missing, `counts` has the number of rows that each pair shares. A pair with
        too few, or with NaN in R, is unobserved. Unless EM is to use the `incomplete` rows, such a
        pair gets 0, and n becomes the other pairs' mean count times each row's `efficiency`.
        """
        unknown = np.isnan(R)
        if counts is not None:
            unknown |= counts < FEWEST_ROWS
        if counts is not None and incomplete is None:
            usable = np.triu(~unknown, 1)
            shared = counts[usable].mean() if usable.any() else counts.diagonal().mean()
            n = max(round(shared * efficiency), min(n, FEWEST_ROWS))
        unobserved = (NO_INDEX, NO_INDEX)
        if unknown.any():
            rows, cols = np.nonzero(np.triu(unknown, 1))
            unobserved = (rows.copy(), cols.copy())
            if incomplete is None:
                R[unknown] = 0.0
        np.fill_diagonal(np.clip(R, -1, 1, out=R), 1.0)
        if not standardize:
            R *= np.outer(scale, scale)
        units = scale if standardize else np.ones(len(R))
        return cls(
            moments=Dense(R),
            units=units,
            n=n,
            mean=mean,
            unobserved=unobserved,
            incomplete=incomplete,
        )


class Scores(NamedTuple):
    """Standardised rows whose products are, or stand in for, the terms of the correlations."""

    Z: Array
    mean: Array  # of the data
    scale: Array
    noise: Array | None = None  # the variance by which Z's exceeds 1
    inflation: float = 1.0  # of a correlation's variance, beyond what Z shows


class Latent(NamedTuple):
    """The scores of ordinal columns before and after adjusting, which their levels cannot be."""

    before: Array | None  # None if the levels are not at hand, and `after` is all there is
    after: Array
    noise: Array  # each column's variance of noise, after adjusting

    def signal(self, spread: Array) -> Array:
        """Return the latent variances, given the standard deviations of the adjusted scores."""
        return np.maximum(spread**2 - self.noise, 0.1 * spread**2)


@dataclass(frozen=True)
class Sample:
    """The n x p values that are correlated, with all that a resample needs to do the same."""

    values: Array
    variables: Variables
    ordinal: Array
    scale: Array  # of all the rows, for a subset in which a column is constant
    scheme: ResamplingScheme
    correlation: str = "pearson"
    robust: bool = False  # whether outlying rows are down-weighted
    em: bool = False
    standardize: bool = True
    wide: bool = False  # whether S may stay implicit
    centre: bool = True
    weights: Array | None = None
    free: float = 1.0  # the share of the degrees of freedom that adjusting has left
    latent: Latent | None = None
    regular: bool = True  # whether the checks saw Gaussian, independent rows
    parts: Array = field(default_factory=lambda: NO_INDEX)  # each column's composition
    scored: bool = False  # whether the values are adjusted scores, which are not ranked again
    discrete: Array | None = None  # if robust, marks the columns that make no row an outlier
    ordered: bool = True  # whether standard errors allow for serial correlation
    given_tails: Tails | None = None  # robust weights that were fixed before the rows were drawn
    inflation: float = 1.0  # of a correlation's variance, from what was done to the values before

    def take(self, which: Array) -> "Sample":
        """Return the sample of the rows at these positions, which may repeat."""
        latent = self.latent
        if latent is not None:
            before = None if latent.before is None else latent.before[which]
            latent = Latent(before, latent.after[which], latent.noise)
        given_tails = self.given_tails
        if given_tails is not None:
            given_tails = given_tails._replace(weights=given_tails.weights[which])
        return replace(
            self,
            values=self.values.take(which, 0),
            scheme=self.scheme.take(which),
            weights=None if self.weights is None else self.weights[which],
            latent=latent,
            given_tails=given_tails,
        )

    def for_draws(self) -> "Sample":
        """Return the sample in which each row keeps its robust weight, however it is drawn."""
        return replace(self, given_tails=self.tails) if self.robust else self

    def widened(self, variables: Variables, has: Array) -> "Sample":
        """Return the sample of more variables. It `has` some of them, and the rest are constant."""

        def wider(array: Any, fill: float) -> Array:
            out = np.full((*array.shape[:-1], len(has)), fill, array.dtype)
            out[..., has] = array
            return out

        return replace(
            self,
            values=wider(self.values, 0),
            variables=variables,
            scale=wider(self.scale, 1),
            ordinal=wider(self.ordinal, False),
            discrete=None if self.discrete is None else wider(self.discrete, True),
            parts=wider(self.parts, compositions.NO_PART),
            latent=self.latent and Latent(*(wider(each, 0) for each in self.latent)),
        )

    @property
    def plain(self) -> bool:
        """Whether S is the covariance of the values as they are."""
        return self.correlation == "pearson" and not self.robust

    @property
    def gaussian(self) -> bool:
        """Whether the variances of Gaussian theory serve, for n independent rows."""
        usual = self.plain and self.regular and self.weights is None and self.inflation == 1
        return usual and not np.isnan(self.values).any()

    @property
    def ranked(self) -> bool:
        """Whether the correlations are of the ranks of the values."""
        return self.correlation in SCORES and not self.scored

    @property
    def efficiency(self) -> float:
        """The effective sample size for each row: Kish's ratio, after adjusting."""
        return self.free / float(np.mean(unit_weights(self.weights, len(self.values)) ** 2))

    @functools.cached_property
    def scores(self) -> Scores:
        """The standardised rows under this sample's correlation."""
        Z, mean, scale = standardized(self.values, self.weights, self.centre)
        scale = np.where(scale > 0, scale, self.scale)
        if self.latent is not None:
            Z, _, spread = standardized(self.latent.after, self.weights)
            signal = self.latent.signal(spread) + 1e-300
            noise = spread**2 / signal - 1
            return Scores(Z * (spread / np.sqrt(signal)), mean, scale * np.sqrt(signal), noise)
        if self.correlation == "polychoric":
            from . import polychoric

            Z, noise = polychoric.scores(self.values, self.ordinal, self.weights)
            return Scores(Z, mean, scale, noise)
        if self.ranked:
            Z = standardized(SCORES[self.correlation](self.values, self.weights), self.weights)[0]
        if self.ranked and self.correlation == "skeptic":
            # Ranks keep 3 / pi of a normal variable's variance.
            return Scores(Z * np.sqrt(np.pi / 3), mean, scale, np.full(len(mean), np.pi / 3 - 1))
        if self.robust:
            return self._down_weighted(Z, mean, scale)
        return Scores(Z, mean, scale)

    def _down_weighted(self, Z: Array, mean: Array, scale: Array) -> Scores:
        """Weight the rows of z-scores. Continuous columns get a typical row's mean and scale."""
        assert self.discrete is not None
        tails = self.tails
        Z, shift, shrunk = standardized(Z, tails.weights * unit_weights(self.weights, len(Z)))
        moved = (shrunk > 0) & ~self.discrete
        mean = mean + np.where(moved, shift * scale, 0.0)
        scale = scale * np.where(moved, shrunk * tails.scale, 1.0)
        Z = standardized(weighted(Z, tails.weights), self.weights, centre=False)[0]
        return Scores(Z=Z, mean=mean, scale=scale, noise=None, inflation=tails.inflation)

    @functools.cached_property
    def tails(self) -> Tails:
        """The rows' weights under the robust correlation."""
        assert self.discrete is not None
        if self.given_tails is not None:
            return self.given_tails
        return tails(replace(self, robust=False).scores.Z[:, ~self.discrete], self.weights)

    def estimate(self) -> Estimate:
        """Correlate the columns, and return S with its n."""
        if self.values.size * len(self.scale) > 1e10:  # long enough to keep Ctrl-C waiting
            return in_threads([self._estimate], 1)[0]
        with alone_for(self.values.size * len(self.scale)):
            return self._estimate()

    def _estimate(self) -> Estimate:
        """Correlate the rows: pair by pair where that is needed, and else from their scores."""
        by_pairs = self._needs_pairs()
        # Spearman's pairs need no scores, only the means and scales.
        unranked = by_pairs and self.correlation == "spearman"
        scores = (replace(self, correlation="pearson") if unranked else self).scores
        Z, scale = scores.Z, scores.scale
        rows, p = Z.shape
        complete = not np.isnan(Z).any()
        n = max(round(rows * self.efficiency), min(rows, FEWEST_ROWS))

        # Log-ratios lack the variance that their composition has in common, which is put back.
        common = None
        shrink = np.ones(p)
        if self.correlation == "clr":
            common = compositions.common_parts(scale, self.parts)
            shrink = (1 + (common**2).sum(axis=0)) ** -0.5
            scale = scale / shrink
        spread = np.ones(p) if self.standardize else scale  # the roots of S's diagonal

        if complete and self.wide and not by_pairs:
            Z = weighted(Z, self.weights)
            if common is not None:
                Z = np.vstack([Z, common * np.sqrt(rows)])
            table = np.multiply(Z.T, (spread * shrink)[:, None] / np.sqrt(rows), order="C")
            units = scale if self.standardize else np.ones(p)
            return Estimate(Table(table, spread**2), units, n, scores.mean)

        memory.require(
            2 if complete and not by_pairs else 8,
            p,
            "The full correlation matrix",
            "Complete data, with any correlation but skeptic or polychoric and no p x p "
            "argument, are screened without it. Use pearson or npn, or fewer variables.",
        )
        incomplete = None
        if by_pairs:
            R = self._by_pairs()
        elif complete:
            R = lapack.gram(weighted(Z, self.weights).T) / rows
        elif self.em:
            R = lapack.gram(weighted(np.nan_to_num(Z), self.weights).T) / rows
            incomplete = Incomplete(Z * spread, unit_weights(self.weights, rows) * (n / rows))
        else:
            R = pairwise_pearson(Z, self.weights)
        if common is not None:
            R = (R + common.T @ common) * np.outer(shrink, shrink)
        return Estimate.of_correlations(
            R,
            scores.mean,
            scale,
            n,
            standardize=self.standardize,
            counts=None if complete else lapack.gram((~np.isnan(Z)).T.astype(np.float64)),
            efficiency=1.0 if complete else self.efficiency,
            incomplete=incomplete,
        )

    def _needs_pairs(self) -> bool:
        """Say whether the correlations are built pair by pair, and not as products of scores."""
        if self.ranked and self.correlation == "spearman":  # each pair ranks its own rows
            return not self.em and bool(np.isnan(self.values).any())
        return self.correlation == "polychoric" or (self.ranked and self.correlation == "skeptic")

    def _by_pairs(self) -> Array:
        """Return the p x p correlations that are built pair by pair, with NaN where none exists."""
        if self.correlation != "polychoric":
            correlate = spearman if self.correlation == "spearman" else skeptic
            return correlate(self.values, self.weights)
        from .polychoric import polychoric

        if self.latent is None:
            return polychoric(self.values, self.ordinal, self.weights)
        # Adjusting changes the latent covariances by as much as it changes those of the scores.
        S, spread = self._covariance(self.latent.after)
        if self.latent.before is not None:
            S += polychoric(self.values, self.ordinal, self.weights)
            S -= self._covariance(self.latent.before)[0]
        signal = np.sqrt(self.latent.signal(spread)) + 1e-150
        return S / np.outer(signal, signal)

    def _covariance(self, scores: Array) -> tuple[Array, Array]:
        """Return the pairwise covariances of these n x p scores, and their standard deviations."""
        Z, _, spread = standardized(scores, self.weights)
        return pairwise_pearson(Z, self.weights) * np.outer(spread, spread), spread

    def held_out(self, training: Estimate) -> Deviance:
        """Return the function that scores, on these rows, a fit to the `training` rows.

        It gives minus twice their log-likelihood, less a constant. With weights that is their
        weighted mean, times their number.
        """
        n, p = self.values.shape
        moments: Moments
        if self.plain:
            Z = (self.values - training.mean) / training.units
            if np.isnan(Z).any() or training.incomplete is not None:
                rows = Incomplete(Z, unit_weights(self.weights, n))

                def of_observed(X: Symmetric, log_det: float, shift: Array | None) -> float:
                    mean = np.zeros(p) if shift is None else shift
                    return rows.expected(mean, X.dense(), log_det).deviance

                return of_observed
            Z = weighted(Z, self.weights)
            moments = Table(Z.T / np.sqrt(n)) if self.wide else Dense(lapack.gram(Z.T) / n)
        else:  # ranks have no centre or scale to take from the training rows
            moments = replace(self, em=False).estimate().moments
        return lambda X, log_det, shift: n * (trace(moments, X) - log_det)


def trace(moments: Moments, X: Symmetric) -> float:
    """Return <S, X>, the sum of the products of their entries."""
    between = np.add.reduce(moments.entries(X.rows, X.cols) * X.values)
    return float(np.add.reduce(moments.diagonal * X.diagonal) + 2 * between)
