"""Carrying one solution over to a nearby problem, whose blocks may differ."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._problem.block import Block
from .._problem.penalties.transform import transform_of
from .._problem.sparse import Symmetric, locate
from .._runtime import lapack
from .._steps.protocol import Start
from .._types import Array


class Dual(NamedTuple):
    """One block's W, in that block's scale."""

    members: Array
    factor: Array
    W: Array
    Y: Array | None


@dataclass(slots=True)
class Warm:
    """A precision matrix, with the dual points that certified it if they were kept."""

    X: Symmetric
    rho: float | None = None
    duals: tuple[Dual, ...] = ()

    def start(self, block: Block, members: Array, factor: Array, rho: float) -> Start:
        X = self.X.within(members).scaled(1 / factor)
        W, Y = self._covariance(members, factor, X)
        if W is None:
            return Start.cold(block)
        # S + (rho / old rho)(W - S) lies in the new box, and is definite if S is semidefinite.
        share = min(1.0, rho / self.rho) if self.rho and rho else 1.0
        if Y is not None and (transform := transform_of(block.penalty)) is not None:
            return Start(share, W, X, transform.project(Y))
        return Start(share, W, X)

    def _covariance(
        self, members: Array, factor: Array, X: Symmetric
    ) -> tuple[Array | None, Array | None]:
        """Return the last dual point for these members on the new scale, and its multipliers."""
        if not self.duals:
            W = X.dense()
            return (lapack.invert_factor(W) if lapack.factor(W) > -math.inf else None), None
        first = self.duals[0]
        if (
            first.members.tobytes() == members.tobytes()
            and first.factor.tobytes() == factor.tobytes()
        ):
            return first.W, first.Y
        W = np.zeros((len(members),) * 2, first.W.dtype)
        for old in self.duals:
            if old.members[0] > members[-1] or old.members[-1] < members[0]:
                continue
            place = locate(members, old.members)
            there = np.flatnonzero(place >= 0)
            here = place[there]
            ratio = (factor[here] / old.factor[there]).astype(W.dtype)
            piece = old.W.take(there, 0).take(there, 1)
            piece *= ratio
            piece *= ratio[:, None]
            W[np.ix_(here, here)] = piece
        return W, None
