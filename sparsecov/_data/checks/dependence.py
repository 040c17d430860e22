"""Columns that are linear functions of others: copied, rescaled, reversed or summed."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from ..._errors import listing
from ..._problem import screening
from ..._problem.moments import Moments
from ..._runtime import lapack
from ..._runtime.threads import alone_for, safe_for
from ..._types import Array
from ..correlations.sample import Estimate, Sample

# An eigenvalue of the correlation matrix. A copy rounded to three digits stays below it.
_NULL = 1e-5
_PART = 0.01  # of the largest standardised weight; smaller ones are rounding
_ENOUGH_ROWS = 8  # with fewer, columns are proportional by chance


class Dependence(NamedTuple):
    """One column as a weighted sum of others."""

    column: int
    parts: Array  # the columns that it is a function of
    weights: Array  # theirs, in the data's units


def dependences(moments: Moments, n: int | None, units: Array) -> list[Dependence]:
    """Return the columns that are linear functions of others, by the S of n rows."""
    scale = units * np.sqrt(moments.diagonal)
    with alone_for(len(units) ** 3):
        standardised = _standardised(moments, n)
    return [
        dependence._replace(
            weights=dependence.weights * scale[dependence.column] / scale[dependence.parts]
        )
        for dependence in standardised
    ]


def dependences_in(sample: Sample, estimate: Estimate) -> list[Dependence]:
    """Return the dependent columns of a sample, whose S is in `estimate`.

    Ranks and pairwise deletion hide a sum, so the complete rows are then looked at as they are too.
    """
    in_S = dependences(estimate.moments, estimate.n, estimate.units)
    as_they_are = sample.plain and estimate.n == len(sample.values) and estimate.incomplete is None
    if as_they_are or sample.correlation == "clr":
        return in_S
    complete = np.flatnonzero(~np.isnan(sample.values).any(axis=1))
    if len(complete) * sample.free <= 2 * len(sample.scale):
        return in_S
    plain = Sample(
        values=sample.values[complete],
        variables=sample.variables,
        ordinal=sample.ordinal,
        scale=sample.scale,
        scheme=sample.scheme,
    ).estimate()
    return max(dependences(plain.moments, plain.n, plain.units), in_S, key=len)


def _standardised(moments: Moments, n: int | None) -> list[Dependence]:
    """Return the dependences, with weights for standardised columns.

    With no more rows than columns all are dependent, so only proportional pairs count.
    """
    p = len(moments.diagonal)
    if n is not None and n <= p:
        return _proportional(moments) if n >= _ENOUGH_ROWS else []
    R = moments.block(np.arange(p), moments.diagonal**-0.5)
    # Few spare rows make the least eigenvalue small by chance, by this factor.
    null = _NULL * (1.0 if n is None else (1 - math.sqrt(p / n)) ** 2)
    if lapack.log_det(R - null * np.eye(p)) > -math.inf:
        return []
    with safe_for(p):
        values, vectors = np.linalg.eigh(R)
        # A matrix that is built pair by pair has negative eigenvalues, and so small ones by chance.
        if values[0] < -null:
            return _proportional(moments)
        if n is None and np.count_nonzero(values < null) > 1:  # perhaps just too few rows
            return _proportional(moments)
        return _solved(vectors[:, values < null].T)


def _solved(null: Array) -> list[Dependence]:
    """Solve each null vector for its weightiest column: a total, or the later of two copies."""
    if not len(null):
        return []
    later = 1 + 1e-4 * np.linspace(0, 1, null.shape[1])
    columns = np.sort(scipy.linalg.qr(null * later, mode="r", pivoting=True)[1][: len(null)])
    weights = -np.linalg.solve(null[:, columns], null)
    weights[:, columns] = 0.0
    parts = [np.flatnonzero(np.abs(row) > _PART * np.abs(row).max()) for row in weights]
    return [Dependence(int(j), of, row[of]) for j, of, row in zip(columns, parts, weights)]


def _proportional(moments: Moments) -> list[Dependence]:
    """Return the columns that are multiples of earlier ones.

    Proportional columns have proportional covariances with any other. So sorting by one mixture of
    those brings them side by side.
    """
    p = len(moments.diagonal)
    scale = np.sqrt(moments.diagonal)
    mixtures = np.abs(moments.times(np.sin(np.arange(1.0, p + 1)) / scale)) / scale
    order = np.argsort(mixtures, kind="stable")
    near = np.flatnonzero(np.diff(mixtures[order]) <= 1e-9 * math.sqrt(p))
    i, j = np.sort([order[near], order[near + 1]], axis=0)
    same = np.abs(moments.entries(i, j)) > (1 - 1e-12) * scale[i] * scale[j]
    first = screening.components(p, i[same], j[same])
    return [
        Dependence(int(k), first[[k]], np.sign(moments.entries(first[[k]], np.array([k]))))
        for k in np.flatnonzero(first != np.arange(p))
    ]


def in_words(dependences: Sequence[Dependence], names: Sequence[Any]) -> str:
    """Return the note that tells the user of these dependences."""

    def clause(dependence: Dependence) -> str:
        name = listing([names[dependence.column]])
        parts = listing(names[k] for k in dependence.parts)
        plain = np.allclose(dependence.weights, 1, atol=0.01)
        if len(dependence.parts) > 1:
            return f"{name} is {'the sum' if plain else 'a weighted sum'} of {parts}"
        if plain:
            return f"{name} duplicates {parts}"
        return f"{name} is {parts} {'reversed' if dependence.weights[0] < 0 else 'rescaled'}"

    more = f"; and {len(dependences) - 8:,} more" if len(dependences) > 8 else ""
    return (
        "Some columns are linear functions of others: "
        f"{'; '.join(map(clause, dependences[:8]))}{more}. They were kept, but their edges only "
        "reflect that arithmetic, and can distort the others. Leave them out."
    )
