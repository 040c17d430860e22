"""Rows that repeat each other, and dummy columns that exclude each other.

Both make edges that say nothing about the population, and both can also arise by chance in a
table of few levels. So each is reported only where chance is no explanation.
"""

import math

import numpy as np
import pandas as pd

from ..._errors import listing
from ..._runtime import lapack
from ..._types import Array
from ..columns.observations import Observations
from ..correlations.scores import level_codes

_COLUMNS = 40  # in which rows are compared
_MANY = 0.15  # the share of the rows from which copies are reported
_ALIKE = 0.7  # the share of those columns in which a copy agrees with its original
_UNLIKELY = 7.0  # minus the logarithm of a probability that is put down to chance
_MOST_DUMMIES = 2000


def repeated_rows(table: Observations, labels: pd.Index) -> list[str]:
    """Return a note if many rows copy earlier ones, exactly or as stacked imputations do.

    Rows are matched on a few columns that are enough to identify a row, and a match counts if the
    other columns mostly agree too.
    """
    n, p = table.values.shape
    values = table.values[:, np.linspace(0, p - 1, min(p, _COLUMNS)).astype(np.intp)]
    probes = np.sort(values[:, :: max(values.shape[1] // 3, 1)], axis=0)
    if (np.count_nonzero(probes[1:] == probes[:-1], axis=0) < _MANY * n).all():
        return []
    # A value's surprise is minus the logarithm of its share. A missing value has none.
    codes = level_codes(values)[0] + 1
    shares = [np.maximum(np.bincount(column), 1) / n for column in codes]
    surprises = [np.append(0.0, -np.log(each[1:])) for each in shares]
    entropies = np.array([each @ surprise for each, surprise in zip(shares, surprises)])
    order = np.argsort(-entropies, kind="stable")
    enough = math.log(n) + _UNLIKELY
    key = order[: np.searchsorted(entropies[order].cumsum(), 1.25 * enough) + 1]
    hashes = _hashed(codes[key])
    if np.count_nonzero(np.diff(np.sort(hashes)) == 0) < _MANY * n:
        return []
    _, firsts, pattern = np.unique(hashes, return_index=True, return_inverse=True)
    originals = firsts[pattern]
    copies = np.flatnonzero(originals != np.arange(n))
    cells = np.array([surprise[column[copies]] for surprise, column in zip(surprises, codes)])
    shared = (cells * (codes[:, copies] == codes[:, originals[copies]])).sum(axis=0)
    telling = shared >= np.maximum(enough, _ALIKE * cells.sum(axis=0))
    # Many people give nearly the same answer to every item, and that is no copy.
    answers = values[copies]
    usual = np.sort(answers, axis=1)[:, [values.shape[1] // 2]]
    copies = copies[telling & ((answers == usual).mean(axis=1) < _ALIKE)]
    if len(copies) < _MANY * n:
        return []
    names = labels if labels.is_unique else pd.RangeIndex(len(labels))
    copy, original = (listing([names[table.rows[k]]]) for k in (copies[0], originals[copies[0]]))
    return [
        f"At least {len(copies):,} of the {n:,} rows repeat earlier rows, or nearly so; for "
        f"instance, row {copy} repeats row {original}. They were counted as new observations, "
        "which makes false edges. If they are stacked imputations, pass the original table with "
        "missing='em'. Otherwise drop the copies."
    ]


def _hashed(codes: Array) -> Array:
    """Return one number for each row, which is equal where the k x n codes all are."""
    hashes = np.zeros(codes.shape[1], np.uint64)
    for column in codes.astype(np.uint64):
        hashes = (hashes + column) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return hashes


def exclusive_dummies(table: Observations) -> list[str]:
    """Return a note for each set of 0/1 columns of which no row has more than one."""
    n, p = table.values.shape
    low, high = table.ends
    columns = np.flatnonzero((low == 0) & (high == 1))[:_MOST_DUMMIES]
    marks = np.nan_to_num(table.values[:, columns])
    binary = (marks % 1 == 0).all(axis=0)
    columns = columns[binary]
    marks = marks[:, binary]
    if len(columns) < 2:
        return []
    together = lapack.gram(marks.T)
    # How often two columns would be 1 together if they were independent.
    shared = marks.T @ ~np.isnan(table.values[:, columns])
    rows = lapack.gram(1.0 * ~np.isnan(table.values[:, columns]).T)
    expected = shared * shared.T / np.maximum(rows, 1)
    notes = []
    for members in _exclusive_sets(together):
        by_chance = np.triu(expected[np.ix_(members, members)], 1).sum()
        # A full set adds up to 1, and is named among the columns that are functions of others.
        full = together.diagonal()[members].sum() == n > p
        if by_chance > len(members) * math.log(len(columns)) + _UNLIKELY and not full:
            notes.append(
                f"{listing(table.variables.names[k] for k in columns[members])} are never 1 in the "
                "same row, like the dummies of one factor. They were kept, but their edges with "
                "each other only reflect that arithmetic. Name the factor in covariates= instead."
            )
    return notes[:3]


def _exclusive_sets(together: Array) -> list[list[int]]:
    """Put each column into the latest set with whose members it never occurs, or in a new one."""
    sets: list[list[int]] = []
    clashes = np.zeros(together.shape, bool)  # of each set with each column
    for column, counts in enumerate(together):
        open_sets = np.flatnonzero(~clashes[: len(sets), column])
        if not len(open_sets):
            sets.append([])
        place = open_sets[-1] if len(open_sets) else len(sets) - 1
        sets[place].append(column)
        clashes[place] |= counts > 0
    return [members for members in sets if len(members) > 1]
