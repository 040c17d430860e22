"""The arithmetic of the stopping rule, which `_solvers/stopping.py` explains.

These are plain functions, so that Python can call them without numba and `small.py` can compile the
same ones.
"""

_ROUNDING = 2.0**-52  # of an objective
_MARGIN = 1.5  # by which a corrected guess of the gap errs on the safe side
_MOST_CORRECTION = 30.0  # so that one wild gap does not put the next certificate off for long


def duality_gap(objective: float, lower: float) -> float:
    """Return the gap between an objective and a lower bound, which is never below rounding.

    A negative difference proves nothing, except that rounding is at least that large.
    """
    return max(abs(objective - lower), _ROUNDING * abs(objective))


def revised_trust(trust: float, gap: float, estimate: float, goal: float) -> float:
    """Return the new factor from an estimate to a guess of the gap, after a failed certificate."""
    return min(_MARGIN * gap / estimate, _MOST_CORRECTION * max(trust, goal / estimate))
