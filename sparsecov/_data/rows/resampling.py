"""Folds, subsamples, bootstrap draws and permutations that respect subjects, groups and time.

Subjects are the independent units, so they are drawn whole, and so are many groups. A few groups
are strata, and each keeps its share of the rows. Rows in time order are drawn in stretches.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._errors import InputError
from ..._types import Array

_MANY_GROUPS = 10  # with fewer, whole groups make too few different draws
_FEWEST_SUBJECTS = 5


@dataclass(frozen=True)
class ResamplingScheme:
    """Which rows belong together, and so how they may be split and drawn."""

    origin: Array  # each row's number in the whole sample, which a bootstrap draw repeats
    groups: Array | None = None
    in_time: bool = False
    subject_labels: Array | None = None  # by code, if the groups are subjects
    repeats: bool = False  # whether some rows are copies, as in a bootstrap draw

    def take(self, which: Array) -> "ResamplingScheme":
        """Return the scheme of the rows at these positions, which may repeat."""
        groups = None if self.groups is None else self.groups[which]
        repeats = self.repeats or bool(np.bincount(which).max(initial=0) > 1)
        return replace(self, origin=self.origin[which], groups=groups, repeats=repeats)

    @property
    def subjects(self) -> Array | None:
        """Each row's subject, or None unless there are several.

        A subject that was drawn twice counts as two.
        """
        if self.subject_labels is None or self.groups is None or np.ptp(self.groups) == 0:
            return None
        order = np.argsort(self.origin, kind="stable")
        copy = np.empty(len(order), np.intp)
        copy[order] = np.arange(len(order)) - self.origin[order].searchsorted(self.origin[order])
        return self.groups + (self.groups.max() + 1) * copy

    def _members(self) -> list[Array]:
        """Return the positions of each group's rows. Without groups, all rows are one."""
        if self.groups is None:
            return [np.arange(len(self.origin))]
        order = np.argsort(self.groups, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.groups[order])) + 1)

    def _whole(self, count: int, folds: int = 0) -> bool:
        """Say whether so many groups are drawn whole, and raise if they are too few subjects.

        A single subject is just a series of rows.
        """
        if self.subject_labels is None or count == 1:
            return count >= max(_MANY_GROUPS, folds)
        if count < (folds or _FEWEST_SUBJECTS):
            needed = f"{folds}, one for each fold" if folds else _FEWEST_SUBJECTS
            raise InputError(
                f"{count} subjects are too few to resample; it takes {needed}. To describe just "
                "these subjects, name them in covariates= in place of subject=."
            )
        return True

    def check(self) -> None:
        """Raise now if there will be too few subjects to draw from."""
        self._whole(len(self._members()))

    def folds(self, count: int, random: np.random.Generator) -> list[Array]:
        """Return a mask of the held-out rows for each fold. The copies of a row stay together."""
        members = self._members()
        if self.groups is not None and self._whole(len(members), count):
            parts = np.array_split(random.permutation(np.unique(self.groups)), count)
            return [np.isin(self.groups, part) for part in parts]
        held: list[list[Array]] = [[] for _ in range(count)]
        for turn, rows in enumerate(members):
            distinct = self.origin[rows]
            distinct = distinct[np.sort(np.unique(distinct, return_index=True)[1])]
            parts = np.array_split(
                distinct if self.in_time else random.permutation(np.sort(distinct)), count
            )
            for k, part in enumerate(parts):  # the odd rows go to another fold each time
                held[(k + turn) % count].append(part)
        return [np.isin(self.origin, np.concatenate(parts)) for parts in held]

    def subsample(self, size: int, random: np.random.Generator) -> Array:
        """Draw about `size` rows without replacement, and return their sorted positions."""
        members = self._members()
        n = len(self.origin)
        if self._whole(len(members)):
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
        """Draw rows with replacement for the bootstrap, and return their positions."""
        members = self._members()
        if self._whole(len(members)):
            picks = np.sort(random.integers(len(members), size=len(members)))
            return np.concatenate([members[k] for k in picks])
        parts = []
        for rows in members:
            n = len(rows)
            if not self.in_time:
                parts.append(rows.repeat(np.bincount(random.integers(n, size=n), minlength=n)))
                continue
            length = _block(n)
            starts = np.sort(random.integers(n, size=math.ceil(n / length)))
            parts.append(rows[(starts[:, None] + np.arange(length)).ravel()[:n] % n])
        return np.concatenate(parts)

    def units(self) -> Array:
        """Return, for each row, the code of the unit with which a permutation moves it."""
        n = len(self.origin)
        if self.groups is not None and self._whole(len(self._members())):
            return np.unique(self.groups, return_inverse=True)[1]
        return np.arange(n) // (_block(n) if self.in_time else 1)


def _block(n: int) -> int:
    """Return how many of n rows in time order are drawn as one stretch: 2 n^(1/3)."""
    return math.ceil(2 * n ** (1 / 3))
