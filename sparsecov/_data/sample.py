"""From observations to S, for all the rows or for a fold, subsample or bootstrap draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import choice
from .._errors import InputError, listing
from .._problem.moments import Dense, Moments, Table
from .._problem.sparse import NO_INDEX, Symmetric
from .._runtime import lapack, memory
from .._runtime.threads import in_threads
from .._types import Array
from . import correlations, matrices
from .dependence import Dependence, dependences
from .frames import FEWEST_ROWS, observations
from .incomplete import Incomplete
from .suspicions import suspicions
from .variables import Variables

CORRELATIONS = ("pearson", "spearman", "npn", "skeptic", "polychoric")
MISSING = ("pairwise", "drop", "em", "raise")

_WIDE_FROM = 1500  # variables; a stored S is a little faster below, and takes 18 MB
_MOST_LEVELS = 7  # whole numbers with no more distinct values are ordinal, as in qgraph
_SCORES: dict[str, Callable[[Array], Array]] = {
    "spearman": correlations.ranks,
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


@dataclass(frozen=True)
class Sample:
    values: Array
    variables: Variables
    ordinal: Array
    scale: Array  # of all the rows, for a subset in which a column is constant
    correlation: str
    em: bool
    standardize: bool
    wide: bool  # whether S may stay implicit
    origin: Array | None = None  # each row's number in the input, if these are not all of it

    def rows(self, which: Array) -> "Sample":
        return replace(self, values=self.values[which], origin=which)

    def estimate(self) -> Estimate:
        if self.values.size * len(self.scale) > 1e10:  # long enough to keep Ctrl-C waiting
            return in_threads([self._estimate], 1)[0]
        return self._estimate()

    def _estimate(self) -> Estimate:
        Z, mean, scale = correlations.standardized(self.values)
        (n, p), varies = Z.shape, scale > 0
        scale = np.where(varies, scale, self.scale)
        units, spread = (scale, np.ones(p)) if self.standardize else (np.ones(p), scale)
        complete = not np.isnan(Z).any()
        by_scores = self.correlation in ("pearson", "npn") or (
            self.correlation == "spearman" and (complete or self.em)
        )
        if by_scores and self.correlation != "pearson":
            Z = correlations.standardized(_SCORES[self.correlation](self.values))[0]
        if by_scores and complete and self.wide:
            table = Table(np.multiply(Z.T, spread[:, None] / np.sqrt(n), order="C"), spread**2)
            return Estimate(table, units, n, mean)
        memory.require(
            2 if by_scores and complete else 8,
            p,
            "The full correlation matrix",
            "Complete data, with the pearson, spearman or npn correlation and no p x p "
            "argument, are screened without it. Otherwise use fewer variables.",
        )
        incomplete, unknown = None, np.zeros((0, 0), bool)
        if by_scores and (complete or self.em):
            filled = Z if complete else np.nan_to_num(Z)
            S = lapack.gram(filled.T) / n
            incomplete = None if complete else Incomplete(Z * spread)
        else:
            S = correlations.pairwise(Z) if by_scores else self._by_pairs()
            unknown = np.isnan(S)
        if not complete:
            present = (~np.isnan(Z)).astype(np.float64)
            counts = lapack.gram(present.T)
            unknown = (counts < FEWEST_ROWS) | np.isnan(S)
            usable = np.triu(~unknown, 1)
            if incomplete is None:
                n = round(counts[usable].mean() if usable.any() else counts.diagonal().mean())
        if incomplete is None and unknown.any():
            S[unknown] = 0.0
        np.fill_diagonal(np.clip(S, -1, 1, out=S), 1.0)
        if not self.standardize:
            S *= np.outer(spread, spread)
        rows, cols = np.nonzero(np.triu(unknown, 1))
        return Estimate(Dense(S), units, n, mean, (rows.copy(), cols.copy()), incomplete)

    def dependences(self, estimate: Estimate) -> list[Dependence]:
        """Those of S or, as ranks and pairwise deletion hide a sum, of the complete rows."""
        found = dependences(estimate.moments, estimate.n, estimate.units)
        complete = ~np.isnan(self.values).any(axis=1)
        hidden = self.correlation != "pearson" or not complete.all()
        if hidden and complete.sum() > 2 * len(self.scale):
            plain = replace(self.rows(np.flatnonzero(complete)), correlation="pearson").estimate()
            found = max(dependences(plain.moments, plain.n, plain.units), found, key=len)
        return found

    def _by_pairs(self) -> Array:
        if self.correlation == "polychoric":
            from .polychoric import polychoric

            return polychoric(self.values, self.ordinal)
        return getattr(correlations, self.correlation)(self.values)

    def held_out(self, training: Estimate) -> Callable[[Symmetric, float, Array | None], float]:
        """-2 log-likelihood of these rows, less a constant, from X, log det X and EM's mean."""
        n, p = self.values.shape
        moments: Moments
        if self.correlation == "pearson":
            Z = (self.values - training.mean) / training.units
            if np.isnan(Z).any() or training.incomplete is not None:
                rows = Incomplete(Z)
                return lambda X, log_det, shift: (
                    rows.complete(
                        np.zeros(p) if shift is None else shift, X.dense(), log_det
                    ).deviance
                )
            moments = Table(Z.T / np.sqrt(n)) if self.wide else Dense(lapack.gram(Z.T) / n)
        else:  # ranks have no centre or scale to take from the training rows
            moments = replace(self, em=False).estimate().moments
        return lambda X, log_det, shift: n * (trace(moments, X) - log_det)


def trace(moments: Moments, X: Symmetric) -> float:
    """<S, X>."""
    between = np.add.reduce(moments.entries(X.rows, X.cols) * X.values)
    return float(np.add.reduce(moments.diagonal * X.diagonal) + 2 * between)


def sample(
    data: Any, correlation: Any, missing: Any, standardize: bool, dense: bool, notes: list[str]
) -> Sample:
    """The checked observations. `dense` says that a p x p argument is given anyway."""
    choice(correlation, "correlation", CORRELATIONS)
    choice(missing, "missing", MISSING)
    table = observations(data, notes)
    notes += suspicions(table)
    values, variables, ordinal = table
    absent = np.isnan(values)
    if absent.any():
        columns = listing(variables.index[absent.any(axis=0)])
        cells = f"{absent.sum():,} missing value{'s' if absent.sum() > 1 else ''} in {columns}"
        if missing == "raise":
            raise InputError(
                f"The data have {cells}. Fill them in, or use missing='pairwise', 'drop' or 'em'."
            )
        if missing == "em" and correlation in ("skeptic", "polychoric"):
            notes.append(
                f"EM needs a score for each row, which {correlation} lacks; pairwise was used."
            )
            missing = "pairwise"
        if missing == "drop":
            complete = ~absent.any(axis=1)
            if complete.sum() < FEWEST_ROWS:
                raise InputError(
                    f"Only {complete.sum()} rows are complete, because of {cells}. "
                    "Use missing='pairwise' or 'em', or leave out the emptiest columns."
                )
            notes.append(f"Dropped {(~complete).sum():,} of {len(values):,} rows for {cells}.")
            values = values[complete]
            if not (varies := np.ptp(values, axis=0) > 0).all():
                if not varies.any():
                    raise InputError(
                        "No column varies in the complete rows; use missing='pairwise'."
                    )
                notes.append(f"Left out {listing(variables.index[~varies])}: constant in the rest.")
                values, variables, ordinal = (
                    values[:, varies],
                    variables.keeping(varies),
                    ordinal[varies],
                )
        elif missing == "em":
            notes.append(f"The data have {cells}; EM uses every observed value.")
        else:
            notes.append(
                f"The data have {cells}; each pair uses the rows that have both "
                "(pairwise), and n is the mean number of those."
            )
    scale = correlations.standardized(values)[2]
    if (extreme := ~((scale > 1e-150) & (scale < 1e150))).any():
        raise InputError(
            f"The variance of {listing(variables.index[extreme])} is beyond the range of "
            "floating point. Rescale that column."
        )
    if correlation == "polychoric":
        few = correlations.codes(values)[1] <= _MOST_LEVELS
        ordinal = ordinal | (few & (np.nan_to_num(values) % 1 == 0).all(axis=0))
    wide = not dense and len(variables) >= max(_WIDE_FROM, len(values))
    return Sample(
        values, variables, ordinal, scale, correlation, missing == "em", standardize, wide
    )


def from_covariance(
    cov: Any, n: int | None, standardize: bool, notes: list[str]
) -> tuple[Estimate, Variables]:
    S, variables = matrices.covariance(cov, "cov", notes)
    if not (varies := S.diagonal() > 0).all():
        if not varies.any():
            raise InputError("Every variance in cov is 0. Pass a covariance or correlation matrix.")
        notes.append(f"Left out {listing(variables.index[~varies])}: constant, with variance 0.")
        S, variables = S[np.ix_(varies, varies)], variables.keeping(varies)
    units = np.ones(len(S))
    if standardize:
        units = np.sqrt(S.diagonal())
        S /= np.outer(units, units)
        np.fill_diagonal(S, 1.0)
    return Estimate(Dense(S), units, n), variables
