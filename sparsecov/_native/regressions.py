"""Each variable's regression on its neighbours; `_selection/stepwise.py` has the method."""

import math
from typing import Any

from .jit import kernel

_RIDGE = 1e-9  # keeps collinear neighbours solvable


@kernel
def evidence(
    S: Any, joined: Any, barred: Any, n: float, most: int, which: Any, near: Any, T: Any, out: Any
) -> None:
    """For each i of `which`, write the likelihood ratio of every j in i's regression.

    S is a correlation matrix. A barred j gets -inf, as does any new one once i has `most`
    neighbours. `near` and T are scratch space. With L L' the block of i's k neighbours, T's
    first k rows become L^-1 [S[near], I], and its next two hold each variable's residual
    variance and its residual covariance with i.
    """
    p = len(S)
    for i in which:
        k = 0
        for j in range(p):
            near[k] = j
            k += joined[i, j]
        left, shared = T[k], T[k + 1]
        for j in range(p):
            left[j], shared[j] = 1.0, S[i, j]
        for a in range(k):
            row = T[a]
            for j in range(p):
                row[j] = S[near[a], j]
            for j in range(k):
                row[p + j] = j == a
            for b in range(a):
                earlier, weight = T[b], T[b, near[a]]
                for j in range(p + b + 1):
                    row[j] -= weight * earlier[j]
            scale = 1 / math.sqrt(abs(row[near[a]]) + _RIDGE)
            for j in range(p + k):
                row[j] *= scale
            weight = row[i]
            for j in range(p):
                left[j] -= row[j] * row[j]
                shared[j] -= weight * row[j]
        own, spare = max(left[i], _RIDGE), n - k - 2
        for j in range(p):
            squared = min(shared[j] * shared[j] / (max(left[j], _RIDGE) * own), 1 - _RIDGE)
            out[i, j] = -math.inf if barred[i, j] or k >= most else -spare * math.log1p(-squared)
        for a in range(k):
            slope, inflation = 0.0, 0.0
            for b in range(a, k):
                slope += T[b, p + a] * T[b, i]
                inflation += T[b, p + a] * T[b, p + a]
            out[i, near[a]] = (spare + 1) * math.log1p(slope * slope / (inflation * own))
