"""Adding and dropping edges by their evidence, at a set false discovery rate.

An edge's evidence is the mean of two likelihood-ratio statistics: that of adding j to the
regression of i on its other neighbours, and the reverse. It is about chi-squared on one
degree of freedom if there is no edge. With E edges among M pairs, an edge must reach
the level rate * E / M, which is Benjamini and Hochberg's rule. Moves that share no
variable do not affect each other, so a round makes many at once, and each one raises
the penalised pseudo-likelihood.

The statistics are scaled by the real sampling variance, which `_data/sampling.py` describes.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._data.sampling import Sampling
from .._problem.moments import Moments
from .._problem.sparse import Symmetric, pairs_within
from .._runtime import lapack
from .._runtime.threads import checkpoint
from .._types import Array

_ROUNDS = 500  # a round changes one edge of a variable at most, so hubs need many
_CHANGES = 6  # of one pair; with noise the moves climb no single objective, and could cycle
# Edges far below the threshold go in bulk first, which saves most of the rounds.
_PRUNING = (0.1, 0.3, 0.6)
_SLICE = 2e8  # multiplications (some 50 ms) between looks at Ctrl-C
_STEADY = 300.0  # effective rows at which the ridge is half of the noise; tuned on binary items


class Tested(NamedTuple):
    graph: Symmetric
    dispersion: float  # the mean evidence of the other pairs: about 1 if they are all truly zero
    others: int  # how many those are


def credit(sampling: Sampling, spiky: Array | None, members: Array) -> Array | None:
    """What each pair's statistic is worth, beside one from `sampling.effective` rows."""
    inflation = sampling.inflation(members)
    if spiky is not None:
        # A sum of rare, large terms has a longer tail than its variance says. Bernstein's bound
        # allows for that with a third of the excess in the pair's own terms.
        own = lapack.gram(spiky[:, members].T ** 2) / (len(spiky) * sampling.tails)
        if sampling.overlap is not None:
            own /= sampling.overlap[np.ix_(members, members)]
        inflation = inflation * bernstein(own)
    return None if isinstance(inflation, float) else sampling.n / (sampling.effective * inflation)


def bernstein(own: Array) -> Array:
    """The factor on a pair's variance, from the mean square of its own terms over the usual."""
    return 1 + np.maximum(own - 1, 0) / 3


def credited(evidence: Array, n: float, credit: Array) -> Array:
    """A discount applies to the squared correlation: a few rows can take that all the way to 1."""
    squared = -np.expm1(-np.maximum(evidence, 0) / n) * np.minimum(credit, 1 - 1e-7)
    discounted = np.where(np.isfinite(evidence), -n * np.log1p(-squared), evidence)
    return np.where(credit < 1, discounted, evidence * credit)


class Regressions:
    """Each variable's regression on its neighbours, in one part of the graph."""

    bonus: Array | None = None  # evidence for each pair from elsewhere, such as other groups

    def _weighed(self) -> Array:
        return self.evidence if self.bonus is None else self.evidence + self.bonus

    def __init__(
        self,
        S: Array,
        n: float,
        edges: tuple[Array, ...],
        barred: tuple[Array, ...],
        noise: Array | None = None,
        credit: Array | None = None,
    ) -> None:
        self.S, self.n, self.credit = S, float(n), credit
        self.blurred = None if noise is None else S + noise
        if noise is not None:
            # Slopes on noisy neighbours are erratic. A ridge steadies them, at the price of a
            # bias that many rows would mistake for edges, so it fades as they grow.
            information = n / float(np.median(1 + noise.diagonal())) ** 2
            self.S = S + np.diag(noise.diagonal() / (1 + (information / _STEADY) ** 2))
        self.joined, self.barred = np.zeros(S.shape, bool), np.eye(len(S), dtype=bool)
        for matrix, pairs in ((self.joined, edges), (self.barred, barred)):
            matrix[pairs] = matrix[pairs[::-1]] = True
        self.changes = np.zeros(S.shape, np.int8)
        self.evidence = np.empty(S.shape, np.float32)
        self._regress(np.arange(len(S)))

    def _regress(self, which: Array) -> None:
        if self.blurred is not None:
            for i in which.tolist():
                self._regress_with_noise(i, self.blurred)
        else:
            p, k = len(self.S), int(self.joined[which].sum(axis=1).max(initial=0))
            given = (self.S, self.joined, self.barred, self.n, most_neighbours(self.n))
            scratch = (np.empty(k + 1, np.intp), np.empty((k + 2, p + k)))
            step = 1 + int(_SLICE / (p * (k * k + 100)))
            for first in range(0, len(which), step):
                checkpoint()
                some = which[first : first + step]
                _native.regressions.evidence(*given, some, *scratch, self.evidence)
        if self.credit is not None:
            self.evidence[which] = credited(self.evidence[which], self.n, self.credit[which])

    def _regress_with_noise(self, i: int, G: Array) -> None:
        """The same statistics, with the residuals' variances taken from the blurred G."""
        checkpoint()
        S, near = self.S, np.flatnonzero(self.joined[i])
        rows, blurred = S[near], G[near]
        inverse = np.linalg.inv(rows[:, near] + 1e-9 * np.eye(len(near)))
        slopes = inverse @ rows  # of every variable on the neighbours
        inner, beta = blurred[:, near] @ slopes, slopes[:, i]
        left = np.maximum(G.diagonal() + np.einsum("kj,kj->j", slopes, inner - 2 * blurred), 1e-9)
        shared, own = S[i] - beta @ rows, np.full(len(S), left[i])
        # Without neighbour m, its residual is b, and that of i gains beta_m b.
        b = inverse / inverse.diagonal()
        shared[near] = beta / inverse.diagonal()
        left[near] = np.maximum(np.einsum("km,km->m", b, blurred[:, near] @ b), 1e-9)
        own[near] += 2 * beta * ((blurred[:, i] - inner[:, i]) @ b) + beta**2 * left[near]
        squared = np.minimum(shared**2 / (np.maximum(own, 1e-9) * left), 1 - 1e-9)
        found = -(self.n - len(near) - 2 + self.joined[i]) * np.log1p(-squared)
        closed = self.barred[i] | (len(near) >= most_neighbours(self.n))
        self.evidence[i] = np.where(closed & ~self.joined[i], -np.inf, found)

    def prune(self, threshold: float) -> None:
        """Drop every edge with less evidence, all at once."""
        evidence = self._weighed()
        weak = self.joined & (evidence + evidence.T < 2 * threshold)
        self.joined &= ~weak
        self._regress(np.flatnonzero(weak.any(axis=1)))

    def round(self, to_stay: float, to_enter: float) -> int:
        """Make the best moves that share no variable. Returns how many."""
        evidence = self._weighed()
        i, j = np.nonzero(self.joined | (evidence > to_enter))
        evidence = (evidence[i, j] + evidence[j, i]) / 2
        profit = np.where(self.joined[i, j], to_stay - evidence, evidence - to_enter)
        profit[self.changes[i, j] >= _CHANGES] = 0
        order = np.argsort(-profit, kind="stable")[: np.count_nonzero(profit > 0)]
        touched: set[int] = set()
        for a, b in zip(i[order].tolist(), j[order].tolist()):
            if a not in touched and b not in touched:
                touched |= {a, b}
                self.joined[a, b] = self.joined[b, a] = not self.joined[a, b]
                self.changes[a, b] = self.changes[b, a] = self.changes[a, b] + 1
        self._regress(np.fromiter(touched, np.intp))
        return len(touched) // 2


def most_neighbours(n: float) -> int:
    """So that each regression keeps half of its degrees of freedom."""
    return int(n // 2)


def blocks_of(
    moments: Moments,
    sampling: Sampling,
    spiky: Array | None,
    start: Symmetric,
    zeros: tuple[Array, Array],
    parts: Sequence[Array],
) -> list[Regressions]:
    blocks = []
    for members in parts:
        factor, noise = moments.diagonal[members] ** -0.5, sampling.noise
        blocks.append(
            Regressions(
                moments.block(members, factor),
                sampling.effective,
                pairs_within(members, start.rows, start.cols)[1:],
                pairs_within(members, *zeros)[1:],
                None
                if noise is None
                else noise[np.ix_(members, members)] * np.outer(factor, factor),
                credit(sampling, spiky, members),
            )
        )
    return blocks


def thresholds(rate: float, edges: Any, p: int) -> Any:
    """The evidence that an edge needs to be one of so many."""
    from scipy.special import chdtri

    return chdtri(1, rate * edges / max(math.comb(p, 2), 1))


def stepwise(blocks: Sequence[Regressions], parts: Sequence[Array], p: int, rate: float) -> Tested:
    """The graph that the moves reach, with edges only inside each of the parts."""

    def threshold(more: int) -> float:
        edges = sum(np.count_nonzero(block.joined) for block in blocks) // 2
        return float(thresholds(rate, max(edges + more, 1), p))

    for share in _PRUNING:
        level = share * threshold(0)
        for block in blocks:
            block.prune(level)
    for _ in range(_ROUNDS):
        to_stay, to_enter = threshold(0), threshold(1)
        if not sum(block.round(to_stay, to_enter) for block in blocks):
            break
    graphs, total, others = [], 0.0, 0
    for members, block in zip(parts, blocks):
        graphs.append((members, Symmetric.from_dense(block.joined)))
        rest = ~block.joined & np.isfinite(block.evidence)
        total += float(block.evidence.sum(where=rest, dtype=np.float64))
        others += int(np.count_nonzero(rest))
    graph = Symmetric.assemble(p, graphs) if graphs else Symmetric(np.ones(p))
    return Tested(graph, total / max(others, 1), others // 2)
