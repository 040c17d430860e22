"""The whole problem, and how a set of its variables becomes a block."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import NoSolutionError, listing
from .._types import Array
from .block import Block
from .moments import Dense, Moments
from .penalties.base import Penalty
from .penalties.equal_edges import EqualEdges
from .penalties.lasso import Lasso, Lopsided, OnGraph, Uniform, Weighted
from .penalties.transform import Transform, Transformed
from .sparse import NO_INDEX, Symmetric, pairs_within
from .spectrum import Spectrum

_FAR = 4.0  # times the largest covariance that a definite W can have
_ROUNDING = 1e-14  # relative: diagonals or bounds this close are equal


@dataclass(frozen=True)
class Constraints:
    """By position, and in the data's units."""

    zeros: tuple[Array, Array] = (NO_INDEX, NO_INDEX)
    eig_bounds: tuple[float, float] | None = None
    cov_bounds: tuple[Array, Array] | None = None
    equal_edges: tuple[Array, Array, Array] | None = None  # rows, columns, group numbers
    transform: Transform | None = None


@dataclass
class Problem:
    """The penalty is rho times the weights. Sparse weights force all other pairs to zero."""

    moments: Moments
    names: Sequence[Any]
    units: Array  # S times outer(units, units) is in the data's units
    rho: float = 0.0
    weights: Array | Symmetric | None = None
    penalize_diagonal: bool = True
    constraints: Constraints = field(default_factory=Constraints)

    @property
    def size(self) -> int:
        return len(self.units)

    @property
    def uniform(self) -> bool:
        """Whether the dual's box is S plus or minus rho at every pair."""
        limits = self.constraints
        return self.weights is None and limits.cov_bounds is None and not len(limits.zeros[0])

    def at(self, rho: float) -> "Problem":
        return Problem(
            moments=self.moments,
            names=self.names,
            units=self.units,
            rho=rho,
            weights=self.weights,
            penalize_diagonal=self.penalize_diagonal,
            constraints=self.constraints,
        )

    def on_graph(self, graph: Symmetric) -> "Problem":
        """Return the problem of maximum likelihood, with every pair outside the graph at zero."""
        limits = self.constraints
        kept = Constraints(limits.zeros, limits.eig_bounds, limits.cov_bounds, limits.equal_edges)
        weights = Symmetric(np.ones(self.size), graph.rows, graph.cols, np.ones(len(graph.rows)))
        return Problem(
            moments=self.moments,
            names=self.names,
            units=self.units,
            rho=0.0,
            weights=weights,
            penalize_diagonal=False,
            constraints=kept,
        )

    @functools.cached_property
    def lasso(self) -> Lasso:
        """Rho times the weights, before known zeros and covariance bounds."""
        if self.weights is None:
            return Uniform(self.size, self.rho, self.rho * self.penalize_diagonal)
        weights = self.weights
        shape = OnGraph(weights) if isinstance(weights, Symmetric) else Weighted(weights)
        return shape.times(self.rho, self.penalize_diagonal)

    def components(self) -> Array:
        """Return, for each variable, the least variable of its independent problem."""
        root, ones = np.arange(self.size), np.ones(self.size)
        moments = self.moments
        lasso = self.lasso
        limits = self.constraints
        # Known zeros only split the problem further, so a table need not be stored for them.
        stored = isinstance(moments, Dense) and not isinstance(lasso, OnGraph)
        if limits.cov_bounds is not None or (stored and len(limits.zeros[0])):
            centre, lasso = self.box(root, ones)
            moments = Dense(centre)
        self._penalty(lasso, root, ones).join(root, moments)
        return root

    def needs(self) -> set[str]:
        """Return the names of the constraints that are present."""
        names = ("eig_bounds", "cov_bounds", "equal_edges", "transform")
        present = {name for name in names if getattr(self.constraints, name) is not None}
        infinite = isinstance(self.weights, np.ndarray) and np.isinf(self.weights).any()
        if infinite or len(self.constraints.zeros[0]) or isinstance(self.weights, Symmetric):
            present.add("zeros")
        return present

    def diagonal(self, members: Array) -> Array:
        """Return the top of the dual's box on the diagonal, where W always lies."""
        variances = self.moments.diagonal[members] + self.lasso.diagonal()[members]
        if self.constraints.cov_bounds is not None:
            upper = self.constraints.cov_bounds[1][members, members]
            variances = np.minimum(variances, upper / self.units[members] ** 2)
        return variances

    def box(self, members: Array, factor: Array, diagonal: bool = True) -> tuple[Array, Weighted]:
        """Return the centre and half-widths of the dual's box, scaled by the factors."""
        centre = self.moments.block(members, factor)
        width = self.lasso.among(members)
        if len(self.constraints.zeros[0]):
            _, i, j = pairs_within(members, *self.constraints.zeros)
            width[i, j] = width[j, i] = math.inf
        width *= np.outer(factor, factor)
        bounded = self.constraints.cov_bounds is not None
        beyond = self._narrow(members, factor, centre, width) if bounded else None
        if not diagonal:
            np.fill_diagonal(width, 0.0)
        return centre, Weighted(width) if beyond is None else Lopsided(width, beyond)

    def _narrow(self, members: Array, factor: Array, centre: Array, width: Array) -> Array:
        """Intersect the box with the bounds, and return what was cut from its far ends.

        A known zero keeps its infinite interval.
        """
        assert self.constraints.cov_bounds is not None
        convert = np.outer(*[factor / self.units[members]] * 2)
        lower, upper = (b[np.ix_(members, members)] * convert for b in self.constraints.cov_bounds)
        low = np.maximum(centre - width, lower)
        high = np.minimum(centre + width, upper)
        slack = 100 * _ROUNDING * np.sqrt(np.abs(np.outer(*[centre.diagonal()] * 2)))
        if (low > high + slack).any():
            i, j = np.unravel_index(np.argmax(low - high), low.shape)
            raise NoSolutionError(
                f"The problem is infeasible: cov_bounds put the covariance of "
                f"{listing([self.names[members[i]], self.names[members[j]]])} in "
                f"[{lower[i, j] / convert[i, j]:.6g}, {upper[i, j] / convert[i, j]:.6g}], but the "
                f"penalty keeps it within {width[i, j] / convert[i, j]:.6g} of the sample's "
                f"{centre[i, j] / convert[i, j]:.6g}. Widen the bounds or raise the penalty."
            )
        moved = np.isfinite(width) & ((lower > centre - width) | (upper < centre + width))
        far = self._far(members, high.diagonal(), convert.diagonal())[moved]
        low, high = low[moved], high[moved]
        near_low = np.fmax(low, np.minimum(high, 0) - far)
        near_high = np.fmin(high, np.maximum(low, 0) + far)
        centre[moved] = (near_low + near_high) / 2
        width[moved] = np.maximum(near_high - near_low, 0) / 2
        beyond = np.zeros(centre.shape)
        beyond[moved] = (low - near_low) + (high - near_high)
        return beyond

    def _far(self, members: Array, variances: Array, convert: Array) -> Array:
        """Return, for each pair, a distance from 0 that the optimal W stays well within."""
        limits = self.constraints
        if limits.eig_bounds is not None:
            variances = np.maximum(variances, convert / limits.eig_bounds[1])
        root = np.sqrt(np.abs(variances))
        far = _FAR * np.outer(root, root)
        if limits.equal_edges is not None:
            _, i, j = pairs_within(members, *limits.equal_edges[:2])
            far[i, j] = far[j, i] = math.inf
        return far if limits.transform is None else far + math.inf

    def block(self, members: Array, scaling: "Scaling") -> tuple[Block, Array]:
        """Return the members' block, and the factors f for which the problem's X is f X f."""
        variances = self.diagonal(members)
        factor = scaling(
            np.where(variances > 0, variances, max(variances.max(), 0.0) or 1.0),
            self.units[members],
        )
        lasso: Lasso
        alike = factor.max() <= factor.min() * (1 + _ROUNDING)
        if scaling is not as_given and self.uniform and alike:
            S = self.moments.block(members, factor)
            lasso = Uniform(len(members), self.rho * factor[0] ** 2)
        else:
            S, lasso = self.box(members, factor, diagonal=scaling is as_given)
        if scaling is not as_given:
            S.ravel()[:: len(S) + 1] = variances * (factor * factor)
        block = Block(S, self._penalty(lasso, members, factor))
        if self.constraints.eig_bounds is not None:
            units = self.units[members] / factor
            level = float(np.exp(np.log(units).mean()))
            low, high = self.constraints.eig_bounds
            block.spectrum = Spectrum(low * level**2, high * level**2, units / level)
        return block, factor

    def _penalty(self, penalty: Penalty, members: Array, factor: Array) -> Penalty:
        """Return the members' lasso, with the terms that the constraints add."""
        limits = self.constraints
        if limits.equal_edges is not None:
            entries, i, j = pairs_within(members, *limits.equal_edges[:2])
            if len(entries):
                units = self.units[members] / factor
                group = np.unique(limits.equal_edges[2][entries], return_inverse=True)[1]
                penalty = EqualEdges(penalty, i, j, group, units[i] * units[j] / units.max() ** 2)
        if limits.transform is not None:
            transform = limits.transform.scaled(factor / self.units).normalised()
            penalty = Transformed(penalty, transform)
        return penalty


# From the variances and the units to each variable's factor.
Scaling = Callable[[Array, Array], Array]


def unit_diagonal(variances: Array, units: Array) -> Array:
    return 1 / np.sqrt(variances)


def under_ceiling(high: float, variances: Array, units: Array) -> Array:
    """Return a unit diagonal, but for the variances that a bound on the precision will raise."""
    return 1 / np.sqrt(np.maximum(variances, 1 / (high * units**2)))


def one_number(variances: Array, units: Array) -> Array:
    """Return the data's units up to one common factor, so that eigenvalue bounds stay plain."""
    return units / np.exp(np.log(variances * units**2).mean() / 2)


def as_given(variances: Array, units: Array) -> Array:
    """No scaling, and the diagonal's penalty stays in R: the problem as the papers pose it."""
    return units
