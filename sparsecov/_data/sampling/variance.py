"""How much S varies from sample to sample.

Every test here is of some a' S b, where a and b pick out two regression residuals. For n
Gaussian rows its variance is (a' S a) (b' S b) / n. Real data differ in two ways.

Levels and missing values blur each variable. S then varies as the covariance of variables with
noise added would, so S + noise takes the place of S in that formula.

Heavy tails, weights and serial correlation change how the products of two residuals add up. That
multiplies the variance by two factors. One is each pair's own sandwich variance, over the Gaussian
one. The other is Bartlett's 1 + 2 sum r(k) s(k) over their autocorrelations. With subjects, one
factor is measured between them instead.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._problem.moments import Table
from ..._problem.sparse import Symmetric
from ..._runtime import lapack
from ..._runtime.threads import checkpoint
from ..._types import Array
from ..checks.findings import typical_columns
from ..correlations.incomplete import Incomplete
from ..correlations.sample import Sample, Scores
from ..correlations.scores import unit_weights, weighted

_MOST_LAGS = 200
_PULL = 3.0  # standard errors by which a polychoric correlation may move towards the linear one
_LEAST_OVERLAP = 1e-3  # stands in for a pair that has no rows


@dataclass(frozen=True)
class Sampling:
    """The sampling variance of S, as departures from that of n independent Gaussian rows.

    Its matrices are on the scale of S. It is saved by field name, so no field may be renamed.
    """

    n: float
    tails: float = 1.0
    memory: Array | None = None  # each residual's autocorrelations, p x lags
    overlap: Array | None = None  # each pair's rows, over what independent losses would leave it
    noise: Array | None = None
    S: Array | None = None  # if a better one to test than the S that was fitted is at hand
    subjects: Array | None = None  # each pair's factor from the spread between subjects
    df: float = math.inf  # of that factor
    entries: Array | None = None  # each pair's `sandwich` factor for its precision entry
    partials: Array | None = None  # and for its partial correlation
    residuals: Array | None = None  # p x n; from which a wide table's factors come when asked for
    least: float = 1.0  # of such a factor, which is what the rows' weights alone cost

    def inflation_at(self, rows: Array, cols: Array) -> tuple[Array, Array]:
        """Return the factors on the variances of these pairs' entries and partial correlations."""
        if self.subjects is not None:
            return self.subjects[rows, cols], self.subjects[rows, cols]
        common = np.full(len(rows), self.tails)
        if self.memory is not None:
            common *= np.maximum(1 + 2 * Table(self.memory).entries(rows, cols), 1.0)
        if self.overlap is not None:
            common /= self.overlap[rows, cols]
        if self.residuals is not None:
            entries, partials = sandwich(self.residuals, rows, cols, self.least)
            return common * entries, common * partials
        if self.entries is not None and self.partials is not None:
            return common * self.entries[rows, cols], common * self.partials[rows, cols]
        return common, common


def sandwich(
    U: Array, rows: Array, cols: Array, least: float, overlap: Array | float = 1.0
) -> tuple[Array, Array]:
    """Return each pair's sandwich variances over the Gaussian ones, from p x n unit residuals.

    With u and v a pair's residuals and c their mean product, a row moves the precision entry by
    u v - c, and the partial correlation by u v - c (u^2 + v^2) / 2. For Gaussian rows those have
    the variances 1 + c^2 and (1 - c^2)^2.

    No factor is below `least`. Two rare symptoms that happen never to meet would else look as if
    their correlation were known exactly.
    """
    p, n = U.shape
    squares = U * U
    few = 30 * len(rows) < p * p  # then whole matrices would be a waste

    def mean_products(left: Array, right: Array) -> Array:
        if not few:
            return (left @ right.T)[rows, cols] / n
        parts = np.array_split(np.arange(len(rows)), 1 + len(rows) * n // 2**22)
        sums = [np.einsum("kt,kt->k", left[rows[k]], right[cols[k]]) for k in parts]
        return np.concatenate(sums) / n

    c = mean_products(U, U)
    both = mean_products(squares, squares)
    lopsided = mean_products(squares * U, U) + mean_products(U, squares * U)
    fourth = np.einsum("it,it->i", squares, squares) / n
    entry = (both / overlap - least * c**2) / (1 + c**2)
    partial = both * (1 + c**2 / 2) - c * lopsided + c**2 / 4 * (fourth[rows] + fourth[cols])
    partial /= overlap * np.maximum(1 - c**2, 1e-6) ** 2
    return np.maximum(entry, least), np.maximum(partial, least)


class Variation:
    """Measures the sampling variance of a sample's S at a precision matrix."""

    def __init__(self, sample: Sample, scores: Scores, S: Array | None, spread: Array) -> None:
        """`S` is None for a wide table, and `spread` holds the roots of its diagonal."""
        self._sample = sample
        self._scores = scores
        self._S = S
        self._spread = spread
        self._weights = unit_weights(sample.weights, len(scores.Z))
        self._absent = np.isnan(scores.Z)
        self.rows: Incomplete | None = None  # if the tests can use their likelihood
        self._overlap: Array | None = None
        if self._absent.any():
            shares = lapack.gram(weighted(1.0 * ~self._absent, sample.weights).T) / len(scores.Z)
            self._seen = np.maximum(shares.diagonal(), 1e-300)
            self._overlap = np.maximum(shares / np.outer(self._seen, self._seen), _LEAST_OVERLAP)
            if scores.noise is None and sample.correlation != "clr":
                self.rows = Incomplete(scores.Z * spread, self._weights)

    def at(self, X: Symmetric, mean: Array | None = None) -> Sampling:
        """Measure the variance of the residuals that X gives. `mean` is EM's, if it ran."""
        S: Array | None
        noise: Array | None
        if self.rows is not None:
            U, S, noise = self._by_likelihood(X.dense(), mean)
        else:
            Y, S, noise = self._by_moments()
            U = (X.csr() @ Y.T).T
        U = weighted(U, self._sample.weights)
        U = U / np.sqrt(np.maximum(np.mean(U * U, axis=0), 1e-300))
        n = len(U) * self._sample.free
        subjects = self._sample.scheme.subjects
        if subjects is not None:
            return self._by_subjects(U, subjects, Sampling(n, noise=noise, S=S))
        memory = autocorrelations(U, self._sample) if self._sample.ordered else None
        common = Sampling(
            n=n,
            tails=self._scores.inflation * self._sample.inflation,
            memory=memory,
            overlap=self._overlap,
            noise=noise,
            S=S,
        )
        return self._with_sandwich(common, U)

    def for_more_rows(self, X: Symmetric, common: Sampling) -> Sampling:
        """Add each pair's tails to `common`, where these rows are a few of those behind S."""
        U = (X.csr() @ (np.nan_to_num(self._scores.Z) * self._spread).T).T
        return self._with_sandwich(common, U / np.sqrt(np.maximum(np.mean(U * U, axis=0), 1e-300)))

    def _with_sandwich(self, common: Sampling, U: Array) -> Sampling:
        """Add each pair's factors from the n x p unit residuals, unless the rows are Gaussian."""
        least = float(np.mean(self._weights**2))
        p = U.shape[1]
        if self._sample.regular:
            return replace(common, tails=common.tails * least)
        if self._S is None:
            return replace(common, residuals=np.ascontiguousarray(U.T), least=least)
        i, j = np.triu_indices(p, 1)
        overlap = 1.0 if self._overlap is None else self._overlap[i, j]
        entries, partials = (
            Symmetric(np.ones(p), i, j, each).dense()
            for each in sandwich(U.T, i, j, least, overlap)
        )
        return replace(common, entries=entries, partials=partials)

    def _by_subjects(self, U: Array, subjects: Array, common: Sampling) -> Sampling:
        """Add the factor that is measured between subjects, which takes in all the others.

        For a wide table it is pooled over the pairs.
        """
        if self._S is None:
            U = U[:, typical_columns(U)]
        variance, df = between_subjects(U, subjects, self._weights)
        factor = (
            common.n * self._scores.inflation * variance / (1 + (lapack.gram(U.T) / len(U)) ** 2)
        )
        if self._overlap is not None:
            factor /= self._overlap**2
        if self._S is None:
            return replace(common, tails=float(factor[np.triu_indices(len(factor), 1)].mean()))
        return replace(common, subjects=np.maximum(factor, 1e-6), df=df)

    def _by_moments(self) -> tuple[Array, Array | None, Array | None]:
        """Return scores whose mean products are S to first order, the S to test, and the noise.

        The last two are None if no level or missing value blurs a variable.
        """
        Z = self._scores.Z
        blur = self._scores.noise
        S = self._S
        if blur is None and self._overlap is None:
            return Z * self._spread, None, None
        assert S is not None
        Y = Z * self._spread
        noise = np.diag(self._spread**2 * (0 if blur is None else blur))
        if self._overlap is not None:
            Y = np.nan_to_num(Y) / self._seen
            noise = (S + noise) * self._overlap - S
        if self._sample.correlation != "polychoric":
            return Y, None, noise
        # A table with an empty corner has an estimate far out, where the likelihood is flat.
        linear = lapack.gram(weighted(Y, self._sample.weights).T) / len(Y)
        linear /= 1.0 if self._overlap is None else self._overlap
        total = (S + noise).diagonal()
        error = np.sqrt(np.outer(total, total) / len(Y))
        tested = np.where(
            np.abs(S) > np.abs(linear), S + (linear - S).clip(-_PULL * error, _PULL * error), S
        )
        return Y, tested, noise

    def _by_likelihood(self, X: Array, mean: Array | None) -> tuple[Array, Array, Array]:
        """Take one step of Fisher's scoring from X, on the likelihood of what was observed.

        Returns the n x p residuals, the S to test, and the noise. EM's step is X S X - X, in terms
        of the precision. It is too short by the share of the information on each pair that is
        missing, so it is divided by the share that is kept.
        """
        assert self._overlap is not None and self.rows is not None and mean is not None
        completion = self.rows.complete(mean, X, 0.0)
        W = lapack.inverse(X)
        information = X - X @ completion.conditional @ X
        kept = np.maximum(information.diagonal() / X.diagonal(), _LEAST_OVERLAP)
        shares = np.outer(kept, kept)
        step = (X @ completion.S @ X - X) / (shares * np.maximum(self._overlap, 0.05))
        S = W + W @ step @ W
        noise = W @ (information / shares) @ W - W
        np.fill_diagonal(S, np.maximum(S.diagonal(), W.diagonal() / 4))  # the step can overshoot
        return completion.rows @ X, (S + S.T) / 2, (noise + noise.T) / 2


def autocorrelations(U: Array, sample: Sample) -> Array | None:
    """Return the p x lags autocorrelations of unit columns, or None if they are only chance.

    It takes as many lags as stand clear of chance.
    """
    n, p = U.shape
    by_lag: list[Array] = []
    power = 1.0  # Bartlett's factor on the variance of an autocorrelation
    for lag in range(1, min(n // 4, _MOST_LAGS) + 1):
        at_lag = np.einsum("ij,ij->j", U[lag:], U[:-lag]) / n
        if lag == 1:
            clear = n * np.mean(at_lag**2) > 1 + 4 * math.sqrt(2 / p) + 4 / p
        else:
            clear = n * np.mean(at_lag * np.sign(by_lag[0]) ** lag) ** 2 > 4 * power / p + 0.25
        if not clear:
            break
        by_lag.append(at_lag * n / (n - lag))
        power += 2 * float(np.mean(at_lag**2))
    if not by_lag:
        return None
    memory = np.array(by_lag).T
    # Columns differ partly by chance, and a pair that drew low values would look too certain.
    usual = memory.mean(axis=0)
    spread = float(memory[:, 0].var())
    chance = float(np.mean(1 - memory[:, 0].clip(-1, 1) ** 2)) / n
    memory = usual + (memory - usual) * max(1 - chance / max(spread, 1e-300), 0.0)
    # Removing the mean lowers each autocorrelation by about the variance of that mean.
    lost = (1 + 2 * memory.sum(axis=1, keepdims=True)).clip(0, n / 3) / n
    memory = memory + (1 - memory) * lost
    # Centring within groups correlates their rows, and the degrees of freedom count that.
    counted = (memory.mean(axis=0) ** 2).sum() <= 1 / sample.free - 1
    return None if counted and sample.scheme.groups is not None else memory


def between_subjects(
    U: Array, subjects: Array, weights: Array, V: Array | None = None
) -> tuple[Array, float]:
    """Return the cluster-robust variance of each entry of U'V / n, and its degrees of freedom.

    V is U unless it is given. Each subject's squared residual is divided by 1 less its share of the
    rows, which removes the bias. The degrees of freedom are Kish's count of the subjects, less one.
    """
    V = U if V is None else V
    order = np.argsort(subjects, kind="stable")
    _, firsts, sizes = np.unique(subjects[order], return_index=True, return_counts=True)
    shares = np.add.reduceat(weights[order], firsts) / weights.sum()
    whole = U.T @ V
    variance = np.zeros(whole.shape)
    for size in np.unique(sizes).tolist():
        alike = np.flatnonzero(sizes == size)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * whole.size // 2**22)):
            checkpoint()
            rows = order[firsts[batch, None] + np.arange(size)]
            away = U[rows].transpose(0, 2, 1) @ V[rows] - shares[batch, None, None] * whole
            variance += np.einsum("g,gij,gij->ij", 1 / (1 - shares[batch]), away, away)
    return variance / len(U) ** 2, max(1 / float(shares @ shares) - 1, 1.0)
