"""What block coordinate descent learns from the change that a sweep made."""

import math

from .jit import kernel

GAP_PER_CHANGE = 0.05  # 0.01 to 0.2 on real data; a certificate that fails corrects it
_FIRST, _MOST = 1.3, 1.85  # 1.3 saves a third of the sweeps on strongly correlated data
_FROM = 60  # variables; smaller problems mostly converge faster than relaxation allows


@kernel
def following(relax: float, change: float, previous: float, stalls: int, p: int) -> float:
    """The next over-relaxation, from two sweeps' squared changes. At first `previous` is infinite.

    It is Young's optimal factor, for the rate at which errors fell under the present one.
    """
    if stalls > 1:
        return 1 + (relax - 1) / 2
    if previous == math.inf:
        return _FIRST if p >= _FROM else 1.0
    rate = math.sqrt(change / previous)
    if stalls or rate <= (relax - 1) ** 0.6:  # already near the best that this factor allows
        return relax
    jacobi = min((rate + relax - 1) ** 2 / (rate * relax**2), 1.0)
    return max(relax, min(2 / (1 + math.sqrt(1 - jacobi)), relax + 0.15, _MOST))
