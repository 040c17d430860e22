"""Ranks, and rank correlations of one variable with all earlier ones, on the rows that both have.

`codes` is p x n. It numbers each variable's distinct values from 0, and holds -1 where a
value is missing. `levels` counts those values. A row counts as often as its weight says. An
undefined correlation is NaN.
"""

import math
from typing import Any

from .jit import kernel


@kernel
def number(columns: Any, order: Any, codes: Any, levels: Any) -> None:
    """Write the codes and levels, given the order that sorts each row of `columns`."""
    for i in range(len(columns)):
        level, last = 0, math.nan
        for row in order[i]:
            value = columns[i, row]
            if value != value:
                codes[i, row] = -1
            else:
                level += value != last
                codes[i, row], last = level - 1, value
        levels[i] = level


@kernel
def middles(codes: Any, levels: Any, weights: Any, work: Any, out: Any) -> None:
    """Write each variable's mid-ranks, counted from 1."""
    for i in range(len(codes)):
        x, below = codes[i], 0.0
        for level in range(levels[i]):
            work[level] = 0.0
        for row in range(len(x)):
            if x[row] >= 0:
                work[x[row]] += weights[row]
        for level in range(levels[i]):
            work[level], below = below + (work[level] + 1) / 2, below + work[level]
        for row in range(len(x)):
            out[i, row] = work[x[row]] if x[row] >= 0 else math.nan


@kernel
def spearman(codes: Any, levels: Any, weights: Any, i: int, work: Any, out: Any) -> None:
    """Ranks are taken afresh for each pair, as R's cor does. `work` is 2 x n."""
    x = codes[i]
    for j in range(i):
        y, n = codes[j], 0.0
        for side, count in enumerate((levels[i], levels[j])):
            for level in range(count):
                work[side, level] = 0.0
        for row in range(len(x)):
            if x[row] >= 0 and y[row] >= 0:
                work[0, x[row]] += weights[row]
                work[1, y[row]] += weights[row]
                n += weights[row]
        for side, count in enumerate((levels[i], levels[j])):
            below = 0.0
            for level in range(count):
                tied = work[side, level]
                work[side, level] = below + (tied - n) / 2  # the mid-rank, centred
                below += tied
        xx = yy = xy = 0.0
        for row in range(len(x)):
            if x[row] >= 0 and y[row] >= 0:
                a, b, w = work[0, x[row]], work[1, y[row]], weights[row]
                xx, yy, xy = xx + w * a * a, yy + w * b * b, xy + w * a * b
        out[j] = xy / math.sqrt(xx * yy) if min(xx, yy) > 1e-9 * n else math.nan


@kernel
def kendall(codes: Any, levels: Any, weights: Any, i: int, order: Any, work: Any, out: Any) -> None:
    """Tau-b in n log n. `order` sorts variable i, and `work` is 2 x (n + 1).

    Rows are taken in that order, and a Fenwick tree weighs the earlier ones with lower y.
    Rows tied in x enter the tree together, so that they are not compared with each other.
    """
    x, tree, tally = codes[i], work[0], work[1]
    for j in range(i):
        y, size = codes[j], levels[j]
        for level in range(size + 1):
            tree[level] = tally[level] = 0.0
        entered = balance = untied_x = untied_y = 0.0
        waiting = 0  # the first step that is not yet in the tree
        for step in range(len(x) + 1):
            row = order[min(step, len(x) - 1)]
            if step == len(x) or x[row] != x[order[waiting]]:
                for held in order[waiting:step]:
                    if x[held] >= 0 and y[held] >= 0:
                        tally[y[held]] += weights[held]
                        entered += weights[held]
                        node = y[held] + 1
                        while node <= size:
                            tree[node] += weights[held]
                            node += node & -node
                waiting = step
            if step < len(x) and x[row] >= 0 and y[row] >= 0:
                lower, node = 0.0, y[row] + 0
                while node > 0:
                    lower += tree[node]
                    node -= node & -node
                balance += weights[row] * (2 * lower + tally[y[row]] - entered)
                untied_x += weights[row] * entered
        below = 0.0
        for level in range(size):
            untied_y, below = untied_y + below * tally[level], below + tally[level]
        untied = untied_x * untied_y
        out[j] = balance / math.sqrt(untied) if untied > 0 else math.nan
