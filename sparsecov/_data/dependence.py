"""Columns that are linear functions of others: copied, rescaled, reversed or summed."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._errors import listing
from .._problem import screening
from .._problem.moments import Moments
from .._runtime import lapack
from .._runtime.threads import alone_for, safe_for
from .._types import Array

# An eigenvalue of the correlation matrix. A copy rounded to three digits stays below it.
_NULL = 1e-5
_PART = 0.01  # of the largest standardised weight; smaller ones are rounding
_ENOUGH_ROWS = 8  # with fewer, columns are proportional by chance


class Dependence(NamedTuple):
    column: int
    parts: Array  # the columns that it is a function of
    weights: Array  # theirs, in the data's units


def dependences(moments: Moments, n: int | None, units: Array) -> list[Dependence]:
    scale = units * np.sqrt(moments.diagonal)
    with alone_for(len(units) ** 3):
        found = _standardised(moments, n)
    return [
        each._replace(weights=each.weights * scale[each.column] / scale[each.parts])
        for each in found
    ]


def _standardised(moments: Moments, n: int | None) -> list[Dependence]:
    """With no more rows than columns all are dependent, and only proportional pairs count."""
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
    """Each null vector, solved for its weightiest column: a total, or the later of two copies."""
    if not len(null):
        return []
    later = 1 + 1e-4 * np.linspace(0, 1, null.shape[1])
    columns = np.sort(scipy.linalg.qr(null * later, mode="r", pivoting=True)[1][: len(null)])
    weights = -np.linalg.solve(null[:, columns], null)
    weights[:, columns] = 0.0
    parts = [np.flatnonzero(np.abs(row) > _PART * np.abs(row).max()) for row in weights]
    return [Dependence(int(j), of, row[of]) for j, of, row in zip(columns, parts, weights)]


def _proportional(moments: Moments) -> list[Dependence]:
    """Proportional columns have proportional correlations with any other, so sort by those."""
    p, scale = len(moments.diagonal), np.sqrt(moments.diagonal)
    prints = np.abs(moments.times(np.sin(np.arange(1.0, p + 1)) / scale)) / scale
    order = np.argsort(prints, kind="stable")
    near = np.flatnonzero(np.diff(prints[order]) <= 1e-9 * math.sqrt(p))
    i, j = np.sort([order[near], order[near + 1]], axis=0)
    same = np.abs(moments.entries(i, j)) > (1 - 1e-12) * scale[i] * scale[j]
    first = screening.components(p, i[same], j[same])
    return [
        Dependence(int(k), first[[k]], np.sign(moments.entries(first[[k]], np.array([k]))))
        for k in np.flatnonzero(first != np.arange(p))
    ]


def in_words(found: Sequence[Dependence], names: Sequence[Any]) -> str:
    def clause(each: Dependence) -> str:
        name, parts = listing([names[each.column]]), listing(names[k] for k in each.parts)
        plain = np.allclose(each.weights, 1, atol=0.01)
        if len(each.parts) > 1:
            return f"{name} is {'the sum' if plain else 'a weighted sum'} of {parts}"
        if plain:
            return f"{name} duplicates {parts}"
        return f"{name} is {parts} {'reversed' if each.weights[0] < 0 else 'rescaled'}"

    more = f"; and {len(found) - 8:,} more" if len(found) > 8 else ""
    return (
        f"Some columns are linear functions of others: {'; '.join(map(clause, found[:8]))}{more}. "
        "They were kept, but their edges only reflect that arithmetic, and can distort the "
        "others. Leave them out."
    )
