"""The default's edge tests by the likelihood of rows with missing values.

At a fit X with the covariance W, let R be EM's S less W, and K be W less the conditional
covariance of what is missing. The score for X is R, and its information is that of complete rows
with the covariance K. So if a and b are the residuals of two variables under K, given one's other
neighbours, then a Newton step puts their entry of X at -s / (a'Ka b'Kb), where

    s = a'Rb - X_ij a'Ka b'Kb,

and the statistic is n s^2 / (a'Ka b'Kb). EM takes a step or two after each round of moves.
"""

import numpy as np

from .._data.incomplete import Incomplete
from .._data.sampling import Sampling
from .._problem.moments import Dense
from .._problem.sparse import Symmetric
from .._runtime import lapack
from .._runtime.threads import checkpoint
from .._types import Array
from .model import Model
from .stepwise import Regressions, most_neighbours
from .variance import working_fit

_EM_STEPS = 2
_LEAST_OVERLAP = 0.05


class GappyRegressions(Regressions):
    def __init__(
        self, model: Model, rows: Incomplete, sampling: Sampling, credit: Array | None, X: Symmetric
    ) -> None:
        assert sampling.overlap is not None
        self._model, self._rows, self._X = model, rows, X.dense()
        self._overlap = np.maximum(sampling.overlap, _LEAST_OVERLAP)
        self._expected = rows.complete(np.zeros(model.p), self._X, 0.0)
        zeros = model.problem.constraints.zeros
        super().__init__(
            self._expected.S, sampling.effective, (X.rows, X.cols), zeros, None, credit
        )

    def _regress(self, which: Array) -> None:
        if not len(which):
            return
        graph = Symmetric.from_dense(self.joined)
        for _ in range(_EM_STEPS):
            self._X = working_fit(self._model, Dense(self._expected.S), graph).X.dense()
            self._expected = self._rows.complete(self._expected.mean, self._X, 0.0)
        W = lapack.inverse(self._X)
        R, K = self._expected.S - W, W - self._expected.doubt
        K += np.diag(1e-6 * W.diagonal())
        for i in range(len(W)):
            checkpoint()
            self._evidence_for(i, R, K)
        if self.credit is not None:
            self.evidence *= self.credit

    def _evidence_for(self, i: int, R: Array, K: Array) -> None:
        near = np.flatnonzero(self.joined[i])
        inverse = np.linalg.inv(K[np.ix_(near, near)])
        slopes = inverse @ K[near]
        beta, pull = slopes[:, i], R[i] - slopes[:, i] @ R[near]
        left = np.maximum(
            K.diagonal() - np.einsum("kj,kj->j", slopes, K[near]), 1e-12 * K.diagonal()
        )
        score, own = pull - pull[near] @ slopes, np.full(len(K), left[i])
        b = inverse / inverse.diagonal()
        left[near] = 1 / inverse.diagonal()
        own[near] += beta**2 * left[near]
        score[near] = pull[near] @ b + beta * np.einsum("km,km->m", b, R[np.ix_(near, near)] @ b)
        shared = score / self._overlap[i] - self._X[i] * own * left
        found = (self.n - len(near) - 2) * shared**2 / (own * left)
        closed = self.barred[i] | (len(near) >= most_neighbours(self.n))
        self.evidence[i] = np.where(closed & ~self.joined[i], -np.inf, found)
