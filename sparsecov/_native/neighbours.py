"""Loops over each variable's neighbours, for graphs that are too large for a p x p matrix.

A graph is in compressed rows (`at`, `ends`). A is S itself if `stored`, and otherwise has a row
for each variable, with S = A A'.
"""

import math

from .._types import Array
from .jit import kernel, subroutine


@kernel
def sandwich(
    at: Array, ends: Array, slots: Array, x: Array, g: Array, work: Array, out: Array
) -> None:
    """Write X G X at the graph's entries, each in its slot. `work` must be zero."""
    row = work[0]
    for i in range(len(at) - 1):
        for a in range(at[i], at[i + 1]):
            k = ends[a]
            factor = x[slots[a]]
            for b in range(at[k], at[k + 1] if factor != 0 else 0):
                row[ends[b]] += factor * g[slots[b]]
        for a in range(at[i], at[i + 1]):
            j = ends[a]
            total = 0.0
            if j <= i:
                for b in range(at[j], at[j + 1]):
                    total += row[ends[b]] * x[slots[b]]
                out[slots[a]] = total
        for a in range(at[i], at[i + 1]):
            k = ends[a]
            for b in range(at[k], at[k + 1] if x[slots[a]] != 0 else 0):
                row[ends[b]] = 0.0


@subroutine
def _entry(A: Array, stored: bool, i: int, j: int) -> float:
    if stored:
        return A[i, j]
    total = 0.0
    first = A[i]
    second = A[j]
    for t in range(len(first)):
        total += first[t] * second[t]
    return total


@kernel
def lassos(
    A: Array,
    stored: bool,
    targets: Array,
    pulls: Array,
    R: Array,
    margin: float,
    ridge: float,
    goal: float,
    members: Array,
    betas: Array,
    counts: Array,
    added: Array,
    G: Array,
    work: Array,
    excess: Array,
) -> None:
    """Admit each target's worst violators to its working set, and solve its lasso there.

    `pulls` holds each residual's covariance with every variable, to within `margin`. `added`
    takes how many were admitted, or -1 if there was no room.
    """
    p = pulls.shape[1]
    pull = work[0]
    limit = work[1]
    for t in range(len(targets)):
        j = targets[t]
        k = counts[t] + 0
        bounds = R[t if len(R) > 1 else 0]
        own = members[t]
        beta = betas[t]
        for a in range(k):
            pulls[t, own[a]] = math.nan
        pulls[t, j] = math.nan
        violators = 0
        most = max(8, min(k, 32))
        if k + most > len(own) < p - 1:
            added[t] = -1
            continue
        least = -margin
        for i in range(p):
            over = abs(pulls[t, i]) - bounds[i]
            if over > least:  # an insertion into the few largest so far
                a, violators = min(violators, most - 1), min(violators + 1, most)
                while a > 0 and excess[a - 1] < over:
                    excess[a] = excess[a - 1]
                    own[k + a] = own[k + a - 1]
                    a = a - 1
                excess[a] = over
                own[k + a] = i
                least = excess[most - 1] if violators == most else least
        added[t] = violators
        counts[t] = k + violators
        for a in range(k, k + violators):
            beta[a] = 0.0
        k = k + violators if violators else 0
        for a in range(k):
            for b in range(a + 1):
                G[a * k + b] = G[b * k + a] = _entry(A, stored, own[a], own[b]) + ridge * (a == b)
        for a in range(k):
            pull[a] = _entry(A, stored, j, own[a])
            limit[a] = bounds[own[a]]
            for b in range(k):
                pull[a] -= G[a * k + b] * beta[b]
        for _ in range(100_000 if k else 0):
            moved = 0.0
            for a in range(k):
                free = pull[a] + G[a * k + a] * beta[a]
                step = (free - min(max(free, -limit[a]), limit[a])) / G[a * k + a] - beta[a]
                if step != 0:
                    beta[a] += step
                    moved = moved + abs(step) * G[a * k + a]
                    column = G[a * k : a * k + k]
                    for b in range(k):
                        pull[b] -= step * column[b]
            if not goal < moved < 1e30:
                break
