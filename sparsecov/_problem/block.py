"""What a method sees: one independent, scaled piece of the problem.

    minimise  -log det X + <S, X> + penalty(X)

with bounds on the spectrum, if asked. Covariance bounds have moved S and the penalty. Since
X's diagonal is positive, its penalty is normally added to S, which is then scaled to a unit
diagonal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array
from .penalties.base import Penalty
from .penalties.lasso import Lasso
from .sparse import Symmetric
from .spectrum import Spectrum


@dataclass(slots=True)
class Block:
    """One piece of the problem: its S, its penalty, and any bounds on its eigenvalues."""

    S: Array
    penalty: Penalty
    spectrum: Spectrum | None = None

    @property
    def plain(self) -> bool:
        """Whether the dual is just log det W over a box."""
        return self.spectrum is None and isinstance(self.penalty, Lasso)

    @property
    def lasso(self) -> Lasso:
        term = self.penalty.term(Lasso)  # type: ignore[type-abstract]
        assert term is not None
        return term

    def variances(self) -> Array:
        """Return the top of the dual set on the diagonal, where W always lies."""
        return self.S.diagonal() + self.lasso.diagonal()

    def with_unit_diagonal(self, factor: Array) -> "Block":
        """Return the block for X / outer(factor, factor), with variances of 1 and no bounds."""
        S = self.S * np.outer(factor, factor)
        np.fill_diagonal(S, 1.0)
        return Block(S, self.penalty.scaled(factor))

    def covariance(self, W: Array, Y: Array | None) -> Array:
        """Return the feasible dual point nearest to W, with the transform's part added."""
        return self.penalty.dual_point(self.S, W, Y)


class Candidate(NamedTuple):
    """A method's primal and dual points, before the certificate has made them feasible."""

    X: Symmetric
    W: Array  # leaves out the transform's part; may have spare rows and columns
    Y: Array | None = None
