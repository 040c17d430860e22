"""Adding and dropping edges by their evidence, at a set false discovery rate.

An edge's evidence is the mean of two likelihood-ratio statistics: that of adding j to the
regression of i on its other neighbours, and the reverse. It is about chi-squared on one
degree of freedom if there is no edge. With E edges among M pairs, an edge must reach
the level rate * E / M, which is Benjamini and Hochberg's rule. Moves that share no
variable do not affect each other, so a round makes many at once, and each one raises
the penalised pseudo-likelihood.
"""

import math
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._problem.moments import Moments
from .._problem.sparse import Symmetric, pairs_within
from .._runtime.threads import checkpoint
from .._types import Array

_ROUNDS = 500  # a round changes one edge of a variable at most, so hubs need many
# Edges far below the threshold go in bulk first, which saves most of the rounds.
_PRUNING = (0.1, 0.3, 0.6)
_SLICE = 2e8  # multiplications (some 50 ms) between looks at Ctrl-C


class _Block:
    def __init__(
        self, S: Array, n: int, edges: tuple[Array, ...], barred: tuple[Array, ...]
    ) -> None:
        self.S, self.n = S, n
        self.joined, self.barred = np.zeros(S.shape, bool), np.eye(len(S), dtype=bool)
        for matrix, pairs in ((self.joined, edges), (self.barred, barred)):
            matrix[pairs] = matrix[pairs[::-1]] = True
        self.evidence = np.empty(S.shape, np.float32)
        self._regress(np.arange(len(S)))

    def _regress(self, which: Array) -> None:
        p, k = len(self.S), int(self.joined[which].sum(axis=1).max(initial=0))
        given = (self.S, self.joined, self.barred, self.n, most_neighbours(self.n))
        scratch = (np.empty(k + 1, np.intp), np.empty((k + 2, p + k)))
        step = 1 + int(_SLICE / (p * (k * k + 100)))
        for first in range(0, len(which), step):
            checkpoint()
            some = which[first : first + step]
            _native.regressions.evidence(*given, some, *scratch, self.evidence)

    def prune(self, threshold: float) -> None:
        """Drop every edge with less evidence, all at once."""
        weak = self.joined & (self.evidence + self.evidence.T < 2 * threshold)
        self.joined &= ~weak
        self._regress(np.flatnonzero(weak.any(axis=1)))

    def round(self, to_stay: float, to_enter: float) -> int:
        """Make the best moves that share no variable. Returns how many."""
        i, j = np.nonzero(self.joined | (self.evidence > to_enter))
        evidence = (self.evidence[i, j] + self.evidence[j, i]) / 2
        profit = np.where(self.joined[i, j], to_stay - evidence, evidence - to_enter)
        order = np.argsort(-profit, kind="stable")[: np.count_nonzero(profit > 0)]
        touched: set[int] = set()
        for a, b in zip(i[order].tolist(), j[order].tolist()):
            if a not in touched and b not in touched:
                touched |= {a, b}
                self.joined[a, b] = self.joined[b, a] = not self.joined[a, b]
        self._regress(np.fromiter(touched, np.intp))
        return len(touched) // 2


def most_neighbours(n: int) -> int:
    """So that each regression keeps half of its degrees of freedom."""
    return n // 2


def stepwise(
    moments: Moments,
    n: int,
    start: Symmetric,
    zeros: tuple[Array, Array],
    parts: Sequence[Array],
    rate: float,
) -> Symmetric:
    """The graph reached from `start`, with edges only inside each of the parts."""
    from scipy.special import chdtri

    p = len(start.diagonal)
    blocks = [
        _Block(
            moments.block(members, moments.diagonal[members] ** -0.5),
            n,
            pairs_within(members, start.rows, start.cols)[1:],
            pairs_within(members, *zeros)[1:],
        )
        for members in parts
    ]

    def threshold(more: int) -> float:
        edges = sum(np.count_nonzero(block.joined) for block in blocks) // 2
        return float(chdtri(1, rate * max(edges + more, 1) / math.comb(p, 2)))

    for share in _PRUNING:
        level = share * threshold(0)
        for block in blocks:
            block.prune(level)
    for _ in range(_ROUNDS):
        to_stay, to_enter = threshold(0), threshold(1)
        if not sum(block.round(to_stay, to_enter) for block in blocks):
            break
    graphs = [
        (members, Symmetric.from_dense(block.joined)) for members, block in zip(parts, blocks)
    ]
    return Symmetric.assemble(p, graphs) if graphs else Symmetric(np.ones(p))
