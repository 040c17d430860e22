"""Folds, subsamples and bootstrap draws that respect time order and groups.

Many groups are the independent units, so they are drawn whole. A few are strata, and each keeps
its share of the rows. Rows in time order are drawn in consecutive stretches.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array

_MANY_GROUPS = 10  # with fewer, whole groups make too few different draws


@dataclass(frozen=True)
class Layout:
    origin: Array  # each row's number in the whole sample, which a bootstrap draw repeats
    groups: Array | None = None
    in_time: bool = False

    def rows(self, which: Array) -> "Layout":
        groups = None if self.groups is None else self.groups[which]
        return replace(self, origin=self.origin[which], groups=groups)

    def _members(self) -> list[Array]:
        if self.groups is None:
            return [np.arange(len(self.origin))]
        order = np.argsort(self.groups, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.groups[order])) + 1)

    def folds(self, count: int, random: np.random.Generator) -> list[Array]:
        """A mask of the held-out rows for each fold. The copies of one row stay together."""
        members = self._members()
        if self.groups is not None and len(members) >= max(_MANY_GROUPS, count):
            parts = np.array_split(random.permutation(np.unique(self.groups)), count)
            return [np.isin(self.groups, part) for part in parts]
        held: list[list[Array]] = [[] for _ in range(count)]
        for turn, rows in enumerate(members):
            distinct = np.unique(self.origin[rows])
            parts = np.array_split(
                distinct if self.in_time else random.permutation(distinct), count
            )
            for k, part in enumerate(parts):  # the odd rows go to another fold each time
                held[(k + turn) % count].append(part)
        return [np.isin(self.origin, np.concatenate(parts)) for parts in held]

    def subsample(self, size: int, random: np.random.Generator) -> Array:
        """About so many rows, without replacement."""
        members, n = self._members(), len(self.origin)
        if len(members) >= _MANY_GROUPS:
            drawn = [members[k] for k in random.permutation(len(members))]
            enough = np.searchsorted(np.cumsum([len(rows) for rows in drawn]), size) + 1
            return np.sort(np.concatenate(drawn[:enough]))
        parts = []
        for rows in members:
            count = max(round(size * len(rows) / n), 1)
            if self.in_time:
                parts.append(np.roll(rows, random.integers(len(rows)))[:count])
            else:
                parts.append(rows[random.choice(len(rows), count, replace=False)])
        return np.sort(np.concatenate(parts))

    def draw(self, random: np.random.Generator) -> Array:
        """A bootstrap draw."""
        members = self._members()
        if len(members) >= _MANY_GROUPS:
            picks = np.sort(random.integers(len(members), size=len(members)))
            return np.concatenate([members[k] for k in picks])
        parts = []
        for rows in members:
            n = len(rows)
            if not self.in_time:
                parts.append(rows.repeat(np.bincount(random.integers(n, size=n), minlength=n)))
                continue
            length = math.ceil(2 * n ** (1 / 3))  # the rate is the usual one
            starts = np.sort(random.integers(n, size=math.ceil(n / length)))
            parts.append(rows[(starts[:, None] + np.arange(length)).ravel()[:n] % n])
        return np.concatenate(parts)
