"""The problem of a graphical vector autoregression, and the certificate of its coefficients.

With y a row, z its lags, and S_B the covariance of the residuals y - B z, it minimises

    <S_B, X> - log det X + sum R |X| + 2 sum L |B|

Given B that is a graphical lasso on S_B. Given X it is a lasso in B. It is not convex in both.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime import lapack
from ..._types import Array


class Lagged(NamedTuple):
    """The covariances of a row and its lags."""

    present: Array  # p x p
    cross: Array  # p x q
    past: Array  # q x q

    @classmethod
    def of(cls, S: Array, p: int) -> "Lagged":
        """Split the covariance matrix of p variables and their lags into its blocks."""
        return cls(*map(np.ascontiguousarray, (S[:p, :p], S[:p, p:], S[p:, p:])))

    def whole(self) -> Array:
        """Return the covariance matrix of the row and its lags together."""
        return np.block([[self.present, self.cross], [self.cross.T, self.past]])

    def of_residuals(self, B: Array) -> Array:
        """Return the correlation matrix of the residuals y - B z and the lags z together."""
        S = Lagged(self.residual(B), self.cross - B @ self.past, self.past).whole()
        spread = np.sqrt(np.maximum(S.diagonal(), 1e-300))
        return S / np.outer(spread, spread)

    def residual(self, B: Array) -> Array:
        """Return S_B, the p x p covariance of the residuals under the p x q coefficients B."""
        half = (B @ self.past / 2 - self.cross) @ B.T
        return self.present + (half + half.T)

    def penalty(self, B: Array, L: Array) -> float:
        """Return the objective's penalty on B."""
        return 2 * float(L[B != 0] @ np.abs(B[B != 0]))

    def gap(self, B: Array, X: Array, L: Array) -> float:
        """Return how much lower the objective could be for any other B, given X.

        It is the smaller of the gaps at two dual points. One is the residuals, shrunk until they
        are feasible. The other is the gradient moved into the box, and needs a definite S_past.
        """
        M = B @ self.past - self.cross
        G = X @ M
        size = np.abs(B)
        share = float(np.min(L / np.maximum(np.abs(G), 1e-300), where=np.abs(G) > L, initial=1.0))
        shrunk = (1 - share) ** 2 * lapack.inner(X, self.residual(B)) + self.penalty(B, L)
        shrunk += 2 * share * lapack.inner(G, B)
        if lapack.log_det(self.past - 1e-9 * np.diag(self.past.diagonal())) == -math.inf:
            return abs(shrunk)
        V = G + np.where(size > 0, np.copysign(L, B), (-G).clip(-L, L))
        moved = lapack.inner(np.linalg.solve(X, V), np.linalg.solve(self.past, V.T).T)
        return min(abs(shrunk), abs(moved))


def directed_correlations(B: Array, X: Array, variances: Array) -> Array:
    """Return Wild and others' p x q partial directed correlations.

    `variances` are those of the residuals.
    """
    of_predictors = np.tile(X.diagonal(), B.shape[1] // len(X))
    return B / np.sqrt(np.outer(variances, of_predictors) + B * B)
