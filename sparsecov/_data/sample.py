"""From observations to S, for all the rows or for a fold, subsample or bootstrap draw."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._problem.moments import Dense, Moments, Table
from .._problem.sparse import NO_INDEX, Symmetric
from .._runtime import lapack, memory
from .._runtime.threads import alone_for, in_threads
from .._types import Array
from . import compositions, correlations
from .correlations import standardized, unit, weighted
from .dependence import Dependence, dependences
from .frames import FEWEST_ROWS
from .incomplete import Incomplete
from .layout import Layout
from .robust import Tails, tails
from .sums import Products
from .variables import Variables

_SCORES: dict[str, Callable[[Array, Array | None], Array]] = {
    "spearman": correlations.ranks,
    "skeptic": correlations.ranks,
    "npn": correlations.normal_scores,
}


@dataclass(frozen=True)
class Estimate:
    moments: Moments
    units: Array  # S times outer(units, units) is in the data's units
    n: int | None
    mean: Array | None = None
    unobserved: tuple[Array, Array] = (NO_INDEX, NO_INDEX)  # pairs of which S knows nothing
    incomplete: Incomplete | None = None  # for EM, whose S this only starts
    # Of a tall table, whose rows are not held: its sums, and the rows that the checks looked at.
    products: Products | None = None
    examined: "Sample | None" = None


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
    noise: Array  # after


@dataclass(frozen=True)
class Sample:
    values: Array
    variables: Variables
    ordinal: Array
    scale: Array  # of all the rows, for a subset in which a column is constant
    layout: Layout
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
    given_tails: Tails | None = None
    inflation: float = 1.0  # of a correlation's variance, from what was done to the values before

    def rows(self, which: Array) -> "Sample":
        latent, given = self.latent, self.given_tails
        if given is not None:
            given = given._replace(weights=given.weights[which])
        if latent is not None:
            before = None if latent.before is None else latent.before[which]
            latent = Latent(before, latent.after[which], latent.noise)
        weights = None if self.weights is None else self.weights[which]
        layout = self.layout.rows(which)
        return replace(
            self, values=self.values.take(which, 0), layout=layout, weights=weights, latent=latent,
            given_tails=given,
        )  # fmt: skip

    def for_draws(self) -> "Sample":
        """The sample whose rows keep their robust weights, however they are drawn."""
        return replace(self, given_tails=self.tails) if self.robust else self

    def widened(self, variables: Variables, has: Array) -> "Sample":
        """The sample of more variables, of which the new ones are constant."""

        def wider(array: Any, fill: float) -> Array:
            out = np.full((*array.shape[:-1], len(has)), fill, array.dtype)
            out[..., has] = array
            return out

        return replace(
            self, values=wider(self.values, 0), variables=variables, scale=wider(self.scale, 1),
            ordinal=wider(self.ordinal, False),
            discrete=None if self.discrete is None else wider(self.discrete, True),
            parts=wider(self.parts, compositions.NO_PART),
            latent=self.latent and Latent(*(wider(each, 0) for each in self.latent)),
        )  # fmt: skip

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
        return self.correlation in _SCORES and not self.scored

    @property
    def efficiency(self) -> float:
        """The effective sample size for each row: Kish's ratio, after adjusting."""
        return self.free / float(np.mean(unit(self.weights, len(self.values)) ** 2))

    @functools.cached_property
    def scores(self) -> Scores:
        Z, mean, scale = standardized(self.values, self.weights, self.centre)
        scale = np.where(scale > 0, scale, self.scale)
        if self.latent is not None:
            _, after, noise = self.latent
            Z, _, spread = standardized(after, self.weights)
            signal = np.maximum(spread**2 - noise, 0.1 * spread**2) + 1e-300
            return Scores(
                Z * (spread / np.sqrt(signal)),
                mean,
                scale * np.sqrt(signal),
                spread**2 / signal - 1,
            )
        if self.correlation == "polychoric":
            from . import polychoric

            Z, noise = polychoric.scores(self.values, self.ordinal, self.weights)
            return Scores(Z, mean, scale, noise)
        if self.ranked:
            Z = standardized(_SCORES[self.correlation](self.values, self.weights), self.weights)[0]
        if (
            self.ranked and self.correlation == "skeptic"
        ):  # ranks keep 3 / pi of a normal variable's variance
            return Scores(Z * np.sqrt(np.pi / 3), mean, scale, np.full(len(mean), np.pi / 3 - 1))
        if not self.robust:
            return Scores(Z, mean, scale)
        return self._down_weighted(Z, mean, scale)

    def _down_weighted(self, Z: Array, mean: Array, scale: Array) -> Scores:
        """Weight the rows of z-scores. Continuous columns get a typical row's mean and scale."""
        assert self.discrete is not None
        tails = self.tails
        Z, shift, shrunk = standardized(Z, tails.weights * unit(self.weights, len(Z)))
        moved = (shrunk > 0) & ~self.discrete
        mean = mean + np.where(moved, shift * scale, 0.0)
        scale = scale * np.where(moved, shrunk * tails.scale, 1.0)
        Z = standardized(weighted(Z, tails.weights), self.weights, centre=False)[0]
        return Scores(Z, mean, scale, None, tails.inflation)

    @functools.cached_property
    def tails(self) -> Tails:
        """The rows' weights under the robust correlation."""
        assert self.discrete is not None
        if self.given_tails is not None:
            return self.given_tails
        return tails(replace(self, robust=False).scores.Z[:, ~self.discrete], self.weights)

    def estimate(self) -> Estimate:
        if self.values.size * len(self.scale) > 1e10:  # long enough to keep Ctrl-C waiting
            return in_threads([self._estimate], 1)[0]
        with alone_for(self.values.size * len(self.scale)):
            return self._estimate()

    def _estimate(self) -> Estimate:
        # Correlations that are built pair by pair need no scores, only the means and scales.
        paired = self.ranked and self.correlation == "spearman" and not self.em
        paired = paired and bool(np.isnan(self.values).any())
        Z, mean, scale, *_ = (replace(self, correlation="pearson") if paired else self).scores
        (rows, p), complete, weights = Z.shape, not np.isnan(Z).any(), self.weights
        n = max(round(rows * self.efficiency), min(rows, FEWEST_ROWS))
        common = compositions.common_parts(scale, self.parts) if self.correlation == "clr" else None
        shrink = np.ones(p) if common is None else (1 + (common**2).sum(axis=0)) ** -0.5
        scale = scale / shrink
        units, spread = (scale, np.ones(p)) if self.standardize else (np.ones(p), scale)
        by_pairs = self.correlation == "polychoric" or (
            self.ranked and self.correlation == "skeptic"
        )
        by_scores = not (by_pairs or paired)
        if by_scores and complete and self.wide:
            Z = (
                weighted(Z, weights)
                if common is None
                else np.vstack([weighted(Z, weights), common * np.sqrt(rows)])
            )
            table = np.multiply(Z.T, (spread * shrink)[:, None] / np.sqrt(rows), order="C")
            return Estimate(Table(table, spread**2), units, n, mean)
        memory.require(
            2 if by_scores and complete else 8,
            p,
            "The full correlation matrix",
            "Complete data, with any correlation but skeptic or polychoric and no p x p "
            "argument, are screened without it. Use pearson or npn, or fewer variables.",
        )
        incomplete, unknown = None, np.zeros((0, 0), bool)
        if by_scores and (complete or self.em):
            S = lapack.gram(weighted(Z if complete else np.nan_to_num(Z), weights).T) / rows
            if not complete:
                incomplete = Incomplete(Z * spread, unit(weights, rows) * (n / rows))
        else:
            S = correlations.pairwise(Z, weights) if by_scores else self._by_pairs()
            unknown = np.isnan(S)
        if not complete:
            counts = lapack.gram((~np.isnan(Z)).T.astype(np.float64))
            unknown = (counts < FEWEST_ROWS) | np.isnan(S)
            usable = np.triu(~unknown, 1)
            if incomplete is None:
                shared = counts[usable].mean() if usable.any() else counts.diagonal().mean()
                n = max(round(shared * self.efficiency), min(n, FEWEST_ROWS))
        if common is not None:
            S = (S + common.T @ common) * np.outer(shrink, shrink)
        if incomplete is None and unknown.any():
            S[unknown] = 0.0
        np.fill_diagonal(np.clip(S, -1, 1, out=S), 1.0)
        if not self.standardize:
            S *= np.outer(spread, spread)
        i, j = np.nonzero(np.triu(unknown, 1))
        return Estimate(Dense(S), units, n, mean, (i.copy(), j.copy()), incomplete)

    def _by_pairs(self) -> Array:
        if self.correlation != "polychoric":
            return getattr(correlations, self.correlation)(self.values, self.weights)
        from .polychoric import polychoric

        if self.latent is None:
            return polychoric(self.values, self.ordinal, self.weights)
        # Adjusting changes the latent covariances by as much as it changes those of the scores.
        S, spread = self._covariance(self.latent.after)
        if self.latent.before is not None:
            S += polychoric(self.values, self.ordinal, self.weights)
            S -= self._covariance(self.latent.before)[0]
        signal = np.sqrt(np.maximum(spread**2 - self.latent.noise, 0.1 * spread**2)) + 1e-150
        return S / np.outer(signal, signal)

    def _covariance(self, scores: Array) -> tuple[Array, Array]:
        Z, _, spread = standardized(scores, self.weights)
        return correlations.pairwise(Z, self.weights) * np.outer(spread, spread), spread

    def dependences(self, estimate: Estimate) -> list[Dependence]:
        """Those of S or, as ranks and pairwise deletion hide a sum, of the complete rows."""
        found = dependences(estimate.moments, estimate.n, estimate.units)
        if self.correlation == "clr" or (
            self.plain and estimate.n == len(self.values) and estimate.incomplete is None
        ):
            return found
        complete = np.flatnonzero(~np.isnan(self.values).any(axis=1))
        if len(complete) * self.free > 2 * len(self.scale):
            rows = Sample(
                self.values[complete], self.variables, self.ordinal, self.scale, self.layout
            )
            plain = rows.estimate()
            found = max(dependences(plain.moments, plain.n, plain.units), found, key=len)
        return found

    def held_out(self, training: Estimate) -> Callable[[Symmetric, float, Array | None], float]:
        """-2 log-likelihood of these rows, less a constant, from X, log det X and EM's mean.

        With weights it is their weighted mean, times their number.
        """
        n, p = self.values.shape
        moments: Moments
        if self.plain:
            Z = (self.values - training.mean) / training.units
            if np.isnan(Z).any() or training.incomplete is not None:
                rows = Incomplete(Z, unit(self.weights, n))
                return lambda X, log_det, shift: (
                    rows.expected(
                        np.zeros(p) if shift is None else shift, X.dense(), log_det
                    ).deviance
                )
            Z = weighted(Z, self.weights)
            moments = Table(Z.T / np.sqrt(n)) if self.wide else Dense(lapack.gram(Z.T) / n)
        else:  # ranks have no centre or scale to take from the training rows
            moments = replace(self, em=False).estimate().moments
        return lambda X, log_det, shift: n * (trace(moments, X) - log_det)


def trace(moments: Moments, X: Symmetric) -> float:
    """<S, X>."""
    between = np.add.reduce(moments.entries(X.rows, X.cols) * X.values)
    return float(np.add.reduce(moments.diagonal * X.diagonal) + 2 * between)
