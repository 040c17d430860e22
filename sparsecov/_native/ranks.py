"""Ranks, and rank correlations of one variable with all earlier ones, on the rows that both have.

`codes` is p x n. It numbers each variable's distinct values from 0, and holds -1 where a
value is missing. `levels` counts those values. A row counts as often as its weight says. An
undefined correlation is NaN.
"""

import math

import numpy as np

from .._types import Array
from .jit import kernel


@kernel
def number(columns: Array, order: Array, codes: Array, levels: Array) -> None:
    """Write the codes and levels, given the order that sorts each row of `columns`."""
    for i in range(len(columns)):
        level = 0
        last = math.nan
        for row in order[i]:
            value = columns[i, row]
            if value != value:
                codes[i, row] = -1
            else:
                level += value != last
                codes[i, row] = level - 1
                last = value
        levels[i] = level


@kernel
def spearman(codes: Array, levels: Array, weights: Array, i: int, work: Array, out: Array) -> None:
    """Write Spearman's correlation of variable i with each earlier one.

    Ranks are taken afresh for each pair, as R's cor does. `work` is 2 x n.
    """
    x = codes[i]
    for j in range(i):
        y = codes[j]
        n = 0.0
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
                a = work[0, x[row]]
                b = work[1, y[row]]
                w = weights[row]
                xx = xx + w * a * a
                yy = yy + w * b * b
                xy = xy + w * a * b
        out[j] = xy / math.sqrt(xx * yy) if min(xx, yy) > 1e-9 * n else math.nan


@kernel
def kendall(
    codes: Array, levels: Array, weights: Array, i: int, order: Array, work: Array, out: Array
) -> None:
    """Tau-b in n log n. `order` sorts variable i, and `work` is 2 x (n + 1).

    Rows are taken in that order, and a Fenwick tree weighs the earlier ones with lower y.
    Rows tied in x enter the tree together, so that they are not compared with each other.
    """
    x = codes[i]
    tree = work[0]
    tally = work[1]
    for j in range(i):
        y = codes[j]
        size = levels[j]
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
                lower = 0.0
                node = y[row] + 0
                while node > 0:
                    lower += tree[node]
                    node -= node & -node
                balance += weights[row] * (2 * lower + tally[y[row]] - entered)
                untied_x += weights[row] * entered
        below = 0.0
        for level in range(size):
            untied_y = untied_y + below * tally[level]
            below = below + tally[level]
        untied = untied_x * untied_y
        out[j] = balance / math.sqrt(untied) if untied > 0 else math.nan


@kernel
def number_whole(values: Array, slots: Array, codes: Array, levels: Array) -> bool:
    """Return the codes and levels without sorting, if all values are small whole numbers.

    `values` is n x p. `slots` is p x m and zero, where m - 1 is the largest value allowed.
    """
    n, p = values.shape
    most = slots.shape[1]
    for row in range(n):
        for i in range(p):
            value = values[row, i]
            if value != value:
                codes[i, row] = -1
            elif 0 <= value < most and value == int(value):
                codes[i, row] = int(value)
                slots[i, int(value)] = 1
            else:
                return False
    for i in range(p):
        count = 0
        for value in range(most):
            slots[i, value], count = count, count + slots[i, value]
        levels[i] = count
        for row in range(n):
            if codes[i, row] >= 0:
                codes[i, row] = slots[i, codes[i, row]]
    return True


@kernel
def tabulate(codes: Array, weights: Array, i: int, out: Array) -> None:
    """Add to variable i's table with each earlier one. Row and column 0 count the missing."""
    x = codes[i]
    j = 0
    while j < i:  # two tables at a time, so that an addition seldom waits for the last
        k = min(j + 1, i - 1)
        first = out[j]
        second = out[k]
        y = codes[j]
        z = codes[k]
        for row in range(len(x)):
            level = np.uintp(x[row] + 1)
            first[level, np.uintp(y[row] + 1)] += weights[row]
            if k > j:
                second[level, np.uintp(z[row] + 1)] += weights[row]
        j += 2
