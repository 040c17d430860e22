"""What block coordinate descent learns from the change that a sweep made."""

import math

from .jit import kernel

GAP_PER_CHANGE = 0.05  # 0.01 to 0.2 on real data; a certificate that fails corrects it
_FIRST, _MOST = 1.3, 1.85  # 1.3 saves a third of the sweeps on strongly correlated data
_FROM = 60  # variables; smaller problems mostly converge faster than relaxation allows
# The higher the over-relaxation, the less evenly the changes fall. So sweeps have only stalled
# after this many, over 2 - relax, have set no record.
_PATIENCE = 2 / 3

# The next over-relaxation; the last squared change; the least gain, and the sweeps since that.
Pace = tuple[float, float, float, float]
START: Pace = (1.0, math.inf, math.inf, 0.0)


@kernel
def following(pace: Pace, change: float, p: int) -> tuple[Pace, bool]:
    """Return the pace after a sweep with this squared change, and whether the sweeps have stalled.

    The over-relaxation is Young's optimal one, for the rate at which errors fell under the present.
    """
    relax, previous, least, idle = pace
    gain = relax * (2 - relax) * change  # in proportion to the objective's rise
    if gain >= least:
        if (idle + 1) * (2 - relax) < _PATIENCE:
            return (relax, change, least, idle + 1), False
        return (1 + (relax - 1) / 2, change, math.inf, 0.0), True
    rate = min(math.sqrt(change / previous), 1.0)
    if previous == math.inf:
        relax = _FIRST if p >= _FROM else 1.0
    elif rate > (relax - 1) ** 0.6:  # or it is already near the best that this one allows
        jacobi = min((rate + relax - 1) ** 2 / (rate * relax**2), 1.0)
        relax = max(relax, min(2 / (1 + math.sqrt(1 - jacobi)), relax + 0.15, _MOST))
    return (relax, change, gain, 0.0), False
