"""The constraint arguments, checked and turned into positions."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import is_number, number
from ..._errors import InputError, listing
from ..._inputs import CovarianceBounds, EigenvalueBounds, EqualEdgesLike, PairsLike, TransformLike
from ..._problem.penalties.transform import Transform
from ..._problem.problem import Constraints
from ..._problem.sparse import NO_INDEX
from ..._types import Array
from ..variables import Variables, floats
from . import matrices


def constraints(
    variables: Variables,
    zeros: PairsLike | None = None,
    eig_bounds: EigenvalueBounds | None = None,
    cov_bounds: CovarianceBounds | None = None,
    equal_edges: EqualEdgesLike | None = None,
    transform: TransformLike | None = None,
) -> Constraints:
    """Check the constraint arguments of `solve`, and turn their labels into positions."""
    return Constraints(
        zeros=(NO_INDEX, NO_INDEX) if zeros is None else _zeros(zeros, variables),
        eig_bounds=None if eig_bounds is None else _eig_bounds(eig_bounds),
        cov_bounds=None if cov_bounds is None else _cov_bounds(cov_bounds, variables),
        equal_edges=None if equal_edges is None else _equal_edges(equal_edges, variables),
        transform=None if transform is None else _transform(transform, variables),
    )


def _parts(value: object, count: int, message: str) -> list[Any]:
    """Return the items of an argument that must have `count` of them, or raise the message."""
    if not isinstance(value, tuple | list | np.ndarray) or is_number(value) or len(value) != count:
        raise InputError(message)
    return list(value)


def is_mask(value: Any) -> bool:
    """Say whether `zeros` is a matrix of marks, and not a list of pairs."""
    try:
        array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    except ValueError:
        return False
    if array.ndim != 2 or not array.size:
        return False
    if array.dtype.kind == "b" or isinstance(array.flat[0], bool | np.bool_):
        return True
    return array.dtype.kind in "iuf" and array.shape[0] == array.shape[1] > 2


def _zeros(value: PairsLike, variables: Variables) -> tuple[Array, Array]:
    """Return the known zeros as row and column numbers, with row < column."""
    if not is_mask(value):
        return variables.pairs(value, "zeros")
    mask = variables.square(value, "zeros")
    odd = np.argwhere((mask != 0) & (mask != 1))
    if len(odd):
        i, j = odd[0]
        entry = "a missing entry" if np.isnan(mask[i, j]) else f"{mask[i, j]:g}"
        raise InputError(
            f"The zeros mask has {entry} at {listing(variables.index[[i, j]])}. "
            "Make each entry True or False, or give a list of pairs."
        )
    if mask.diagonal().any():
        raise InputError(
            f"zeros is True on the diagonal, at {listing(variables.index[mask.diagonal() != 0])}. "
            "A precision's diagonal is positive; set the mask's diagonal to False."
        )
    rows, cols = np.nonzero(np.triu(mask + mask.T))
    return rows.copy(), cols.copy()


def _eig_bounds(value: EigenvalueBounds) -> tuple[float, float] | None:
    """Return the two ends as numbers, or None if they bound nothing."""
    low, high = _parts(value, 2, "eig_bounds must be (low, high); use None for an open end.")
    low = 0.0 if low is None or low == -math.inf else number(low, "The low end of eig_bounds")
    unbounded = high is None or high == math.inf
    high = math.inf if unbounded else number(high, "The high end of eig_bounds", strict=True)
    if low > high:
        raise InputError(f"eig_bounds is infeasible: low ({low:g}) is above high ({high:g}).")
    return None if (low, high) == (0.0, math.inf) else (low, high)


def _cov_bounds(value: CovarianceBounds, variables: Variables) -> tuple[Array, Array]:
    """Return the lower and the upper p x p matrix, which are infinite where there is no bound."""
    ends = _parts(value, 2, "cov_bounds must be (lower, upper); use None for an open end.")
    bounds = []
    for end, default, name in zip(ends, (-math.inf, math.inf), ("lower", "upper")):
        name = f"The {name} matrix of cov_bounds"
        if end is None or is_number(end):
            matrix = np.full((len(variables),) * 2, default if end is None else float(end))
        else:
            matrix = variables.square(end, name)
        if np.isnan(matrix).any():
            raise InputError(f"{name} has missing entries. Use {default} where there is no bound.")
        bounds.append(matrices.symmetric(matrix, variables, name))
    lower, upper = bounds
    empty = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    empty |= np.diag(upper.diagonal() <= 0)
    if empty.any():
        i, j = np.argwhere(empty)[0]
        raise InputError(
            f"cov_bounds is infeasible: no covariance of {listing(variables.index[[i, j]])} "
            f"lies from {lower[i, j]:g} to {upper[i, j]:g}. Widen that interval."
        )
    return lower, upper


def _equal_edges(value: EqualEdgesLike, variables: Variables) -> tuple[Array, Array, Array] | None:
    """Return each tied entry's row, column and group, or None if no group has two entries."""
    name = "Each group of equal_edges"
    if not isinstance(value, tuple | list | np.ndarray):
        raise InputError("equal_edges must list groups of pairs: [[('a', 'b'), ('c', 'd')]].")
    groups = [pairs for group in value if len((pairs := variables.pairs(group, name))[0]) > 1]
    if not groups:
        return None
    rows, cols = (np.concatenate(side) for side in zip(*groups))
    twice = pd.Index(rows * len(variables) + cols).duplicated()
    if twice.any():
        pair = variables.index[[rows[twice][0], cols[twice][0]]]
        raise InputError(f"equal_edges lists the pair {listing(pair)} twice. Merge its groups.")
    return rows, cols, np.repeat(np.arange(len(groups)), [len(group[0]) for group in groups])


def _transform(value: TransformLike, variables: Variables) -> Transform:
    A, B, weight = _parts(value, 3, "transform must be (A, B, weight), for weight * |A' X B|_1.")
    A, B = (
        variables.rows_of(side, f"{name} of transform").reshape(len(variables), -1)
        for side, name in ((A, "A"), (B, "B"))
    )
    weight = floats(weight, "The weight of transform")
    shape = (A.shape[1], B.shape[1])
    if weight.ndim and weight.shape != shape:
        raise InputError(f"The weight of transform must be a number or a {shape} matrix.")
    if not (all(np.isfinite(part).all() for part in (A, B, weight)) and (weight >= 0).all()):
        raise InputError("transform needs finite A and B, and a finite weight of 0 or more.")
    return Transform(A, B, np.broadcast_to(weight, shape).copy())
