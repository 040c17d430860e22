"""The default's choice among families, such as ranks or values of rho_joint.

Running all four stages for every family would spend most of its time on the pilots of losers. So
each family is first screened: its pilot is one fit, at the rho that BIC chose for the first family,
and its stage 3 takes only long strides. The stages then run in full for the family with the best
score, and again for any other whose screening beats that.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from .._errors import NoSolutionError
from .._runtime.threads import BlasLimit, in_threads
from .search import Search
from .stages import Choice, Family, Stages, Tuning

F = TypeVar("F", bound=Family)


@dataclass(eq=False)
class Entry(Generic[F]):
    """One family, and the best that is known of it."""

    family: F
    stages: Stages
    choice: Choice
    screened: bool = True  # whether that choice is only from its screening


class Contest(Generic[F]):
    """The families that have been tried so far, starting with `first`."""

    def __init__(self, first: F, tuning: Tuning, search: Search) -> None:
        self._tuning = tuning
        self._search = search
        stages = Stages(first, tuning, search.progress, search.rhos)
        self.entries = [Entry(first, stages, stages.screened(None))]

    @property
    def leader(self) -> Entry[F]:
        """The entry with the lowest score so far."""
        return min(self.entries, key=lambda entry: entry.choice.best.score)

    @property
    def open(self) -> bool:
        """Whether more families are worth a try."""
        return self.entries[0].choice.correlated and not self._search.model.settings.expired()

    def screen(self, makers: Sequence[Callable[[], F]]) -> None:
        """Screen these families side by side. One that has no solution is passed over."""
        search = self._search
        like = self.leader.stages

        def entry(make: Callable[[], F]) -> Entry[F] | None:
            with contextlib.suppress(NoSolutionError):
                stages = Stages(family := make(), self._tuning, search.progress, search.rhos)
                return Entry(family, stages, stages.screened(like))
            return None

        with BlasLimit(1):
            calls = [functools.partial(entry, make) for make in makers]
            self.entries += filter(None, in_threads(calls, search.model.workers.threads))

    def winner(self) -> Entry[F]:
        """Return the entry with the lowest score, after running its stages in full."""
        while (leader := self.leader).screened:
            leader.choice = leader.stages.in_full()
            leader.screened = False
        return leader
