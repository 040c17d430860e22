"""Rank correlations of one variable with all earlier ones, each on the rows that both have.

`codes` is p x n. It numbers each variable's distinct values from 0, and holds -1 where a
value is missing. `levels` counts those values. An undefined correlation is NaN.
"""

import math
from typing import Any

from .jit import kernel


@kernel
def spearman(codes: Any, levels: Any, i: int, work: Any, out: Any) -> None:
    """Ranks are taken afresh for each pair, as R's cor does. `work` is 2 x n."""
    x = codes[i]
    for j in range(i):
        y, n = codes[j], 0
        for side, count in enumerate((levels[i], levels[j])):
            for level in range(count):
                work[side, level] = 0.0
        for row in range(len(x)):
            if x[row] >= 0 and y[row] >= 0:
                work[0, x[row]] += 1
                work[1, y[row]] += 1
                n += 1
        for side, count in enumerate((levels[i], levels[j])):
            below = 0.0
            for level in range(count):
                tied = work[side, level]
                work[side, level] = below + (tied - n) / 2  # the mid-rank, centred
                below += tied
        xx = yy = xy = 0.0
        for row in range(len(x)):
            if x[row] >= 0 and y[row] >= 0:
                a, b = work[0, x[row]], work[1, y[row]]
                xx, yy, xy = xx + a * a, yy + b * b, xy + a * b
        out[j] = xy / math.sqrt(xx * yy)


@kernel
def kendall(codes: Any, levels: Any, i: int, order: Any, work: Any, out: Any) -> None:
    """Tau-b in n log n. `order` sorts variable i, and `work` is 3 x (n + 1) integers.

    Rows are taken in that order, and a Fenwick tree counts the earlier ones with lower y.
    Rows tied in x enter the tree together, so that they are not compared with each other.
    """
    x, tree, tally, waiting = codes[i], work[0], work[1], work[2]
    for j in range(i):
        y, size = codes[j], levels[j]
        for level in range(size + 1):
            tree[level] = tally[level] = 0
        entered = held = balance = untied_x = 0
        current = -1
        for step in range(len(x) + 1):
            row = order[min(step, len(x) - 1)]
            if step == len(x) or x[row] != current:
                for place in range(held):
                    tally[waiting[place]] += 1
                    node = waiting[place] + 1
                    while node <= size:
                        tree[node] += 1
                        node += node & -node
                entered, held, current = entered + held, 0, x[row]
            if step < len(x) and x[row] >= 0 and y[row] >= 0:
                lower, node = 0, y[row] + 0
                while node > 0:
                    lower += tree[node]
                    node -= node & -node
                balance += 2 * lower + tally[y[row]] - entered
                untied_x += entered
                waiting[held] = y[row]
                held += 1
        untied_y = entered * (entered - 1) // 2
        for level in range(size):
            untied_y -= tally[level] * (tally[level] - 1) // 2
        out[j] = balance / math.sqrt(float(untied_x) * untied_y)
