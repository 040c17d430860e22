"""The best low-rank part for a given sparse part: the top of a generalised eigenproblem.

With V the inverse of X and A = S - diag(mu), each solution of A q = lambda V q with lambda > 1
and q' V q = 1 adds (1 - 1 / lambda) q q' to L, and (lambda - 1) V q q' V to the covariance.
"""

import numpy as np
import scipy.linalg

from ..._types import Array

_SPARE = 4  # directions that are followed below the threshold, so that new factors are seen
_DIRECT_BELOW = 50  # variables
_DEPENDENT = 1e-11


class Factors:
    """Follows those solutions as V changes, by preconditioned steps of Rayleigh and Ritz."""

    def __init__(self, S: Array, mu: Array, start: Array, most: int | None = None) -> None:
        self._A = S - np.diag(mu)
        self._mu = mu[:, None]
        self._most = most
        self._random = np.random.default_rng(0)
        self._Q = start
        self._AQ = start
        self._values = np.ones(start.shape[1])
        self.rank = start.shape[1]

    @property
    def B(self) -> Array:
        """The p x rank matrix for which L = B B'."""
        return self._Q[:, : self.rank] * np.sqrt(1 - 1 / self._values[: self.rank])

    @property
    def loadings(self) -> Array:
        """The p x rank matrix whose outer square is the factors' part of the covariance.

        It is made from A q and not from V q, so that however rough q is, it never exceeds a
        definite A.
        """
        values = self._values[: self.rank]
        return self._AQ[:, : self.rank] * (np.sqrt(values - 1) / values)

    def update(self, V: Array, steps: int = 1) -> None:
        """Follow the solutions to this V: exactly for a small problem, and else by some steps."""
        p = len(V)
        if p < _DIRECT_BELOW or 4 * (self.rank + _SPARE) > p:
            values, Q = scipy.linalg.eigh(self._A, V, check_finite=False)
            self._keep(values, Q, (V @ Q) * values)
            return
        Q = self._Q
        short = self.rank + _SPARE - Q.shape[1]
        if short > 0:
            fresh = self._A @ self._random.standard_normal((p, short + self.rank // 2))
            Q = np.hstack([Q, fresh / np.linalg.norm(fresh, axis=0)])
            steps = steps + 1
        AQ = self._A @ Q
        VQ = V @ Q
        for _ in range(steps):
            within = np.linalg.solve(Q.T @ VQ, Q.T @ AQ)
            excess = np.maximum(within.diagonal() - 1, 0.1)
            new = (AQ - VQ @ within) / (self._mu + V.diagonal()[:, None] * excess)
            new -= Q @ np.linalg.solve(Q.T @ VQ, VQ.T @ new)
            new /= np.linalg.norm(new, axis=0) + 1e-300
            Z = np.hstack([Q, new])
            AZ = np.hstack([AQ, self._A @ new])
            VZ = np.hstack([VQ, V @ new])
            sizes, axes = np.linalg.eigh(Z.T @ VZ)
            sound = sizes > _DEPENDENT * sizes[-1]
            axes = axes[:, sound] / np.sqrt(sizes[sound])
            values, turn = np.linalg.eigh(axes.T @ (Z.T @ AZ) @ axes)
            turn = axes @ turn[:, -Q.shape[1] :]
            Q = Z @ turn
            AQ = AZ @ turn
            VQ = VZ @ turn
        self._keep(values[-Q.shape[1] :], Q, AQ)

    def _keep(self, values: Array, Q: Array, AQ: Array) -> None:
        """Keep the solutions that are factors, and a few spare ones, the largest first."""
        self.rank = int(np.count_nonzero(values > 1 + 1e-12))
        self.rank = self.rank if self._most is None else min(self.rank, self._most)
        leading = np.arange(len(values))[::-1][: self.rank + _SPARE]
        self._values = values[leading]
        self._Q = Q[:, leading]
        self._AQ = AQ[:, leading]
