"""When to take a certificate, and when a method has stalled.

A certificate costs as much as several iterations, so it is not taken after each. A method gives a
cheap estimate of its progress instead, and the estimate times `trust` is a guess of the gap. A
certificate is due when that guess reaches the goal. Each one that fails corrects the trust, and one
is taken now and then regardless, in case the guess is too gloomy.
"""

import math
from dataclasses import dataclass

from .._native.stopping import revised_trust

_BETWEEN_CHECKS = 30  # iterations


@dataclass(slots=True)
class StoppingRule:
    """Follows the estimates of one method. Only a certified gap below `goal` ever ends a solve."""

    goal: float
    patience: float  # iterations that may pass without a record
    trust: float = 1.0
    record_share: float = 1.0  # an estimate is a record if it is below this share of the last one
    slowing: float = 0.0  # routine checks come later by this share of the iterations so far
    _record: float = math.inf
    _record_at: int = 0
    _next_check: int = _BETWEEN_CHECKS

    def restart(self) -> None:
        """Forget the estimates so far, because another method has taken over."""
        self.trust = 1.0
        self._record = math.inf

    def hear(self, iteration: int, estimate: float) -> None:
        """Take note of an iteration's estimate."""
        if estimate < self.record_share * self._record:
            self._record = estimate
            self._record_at = iteration

    def is_due(self, iteration: int, estimate: float) -> bool:
        """Say whether this iteration's point should be certified."""
        return estimate * self.trust <= self.goal or iteration >= self._next_check

    def has_stalled(self, iteration: int) -> bool:
        """Say whether the method has gone too long without a record."""
        return iteration - self._record_at > self.patience

    def failed(self, iteration: int, estimate: float, gap: float) -> None:
        """Learn from a certificate whose gap was still too large."""
        if estimate > 0:
            self.trust = revised_trust(self.trust, gap, estimate, self.goal)
        self._next_check = iteration + _BETWEEN_CHECKS + int(self.slowing * iteration)
