"""A small problem at eight penalties at once, one in each lane; see `_solvers/lanes.py`.

Matrices are p x p x 8, in float32. No step branches on a lane, so all lanes take every step.
"""

import math
from typing import Any

from .._types import Array
from .jit import kernel, subroutine
from .simd import bits, clamp, eight, get, put, splat, total

LANES = 8


@subroutine
def _dot(A: Array, a: int, B: Array, b: int, count: int) -> Any:
    """Return the inner product in each lane. Four sums run side by side, so that none waits."""
    first = second = third = fourth = splat(eight(A, 0), 0.0)
    k = 0
    end = count * LANES
    while k + 4 * LANES <= end:
        first += eight(A, a + k) * eight(B, b + k)
        second += eight(A, a + k + LANES) * eight(B, b + k + LANES)
        third += eight(A, a + k + 2 * LANES) * eight(B, b + k + 2 * LANES)
        fourth += eight(A, a + k + 3 * LANES) * eight(B, b + k + 3 * LANES)
        k += 4 * LANES
    while k < end:
        first += eight(A, a + k) * eight(B, b + k)
        k += LANES
    return (first + second) + (third + fourth)


@subroutine
def _add(out: Array, W: Array, i: int, factor: Array, row: int) -> None:
    k = 0
    while k < row:
        put(out, k, eight(out, k) + factor * eight(W, i * row + k))
        k += LANES


@subroutine
def _product(out: Array, W: Array, betas: Array, j: int, p: int, near: Array) -> None:
    """Multiply W by column j's coefficients, over those that any lane has, four at a time."""
    row = p * LANES
    zero = splat(eight(W, 0), 0.0)
    m = 0
    for i in range(p):
        put(out, i * LANES, zero)
        put(near, m, i)
        m += bits(eight(betas, j * row + i * LANES) != zero) != 0
    for a in range(m, m + 3):
        put(near, a, j)  # whose own coefficient is 0
    for a in range(0, m, 4):
        i0 = get(near, a)
        i1 = get(near, a + 1)
        i2 = get(near, a + 2)
        i3 = get(near, a + 3)
        c0 = eight(betas, j * row + i0 * LANES)
        c1 = eight(betas, j * row + i1 * LANES)
        c2 = eight(betas, j * row + i2 * LANES)
        c3 = eight(betas, j * row + i3 * LANES)
        k = 0
        while k < row:
            partial = eight(out, k) + c0 * eight(W, i0 * row + k) + c1 * eight(W, i1 * row + k)
            put(out, k, partial + c2 * eight(W, i2 * row + k) + c3 * eight(W, i3 * row + k))
            k += LANES


@kernel
def solve(
    S: Array,
    rhos: Array,
    most: int,
    held: Array,
    batch: int,
    above: Array,
    below: Array,
    shares: Array,
    product: Array,
    near: Array,
    out: Array,
) -> bool:
    """Write each lane's edge count and <S, X> - log det X. S has a unit diagonal.

    `held[batch]` takes W, the coefficients, X and its factor. A lane starts between two earlier
    ones (batch * 8 + lane), or from S if `above` is negative. A sweep gives each column one pass
    of coordinate descent. Returns whether all lanes settled.
    """
    W = held[batch, 0]
    betas = held[batch, 1]
    X = held[batch, 2]
    factor = held[batch, 3]
    p = len(S)
    limit = eight(rhos, 0)
    zero = splat(eight(W, 0), 0.0)
    settled = False
    row = p * LANES
    cold = above[0] < 0
    for i in range(p if cold else 0):
        for j in range(p):
            centre = splat(zero, S[i, j])
            put(W, i * row + j * LANES, centre)
            put(betas, i * row + j * LANES, zero)
    for lane in range(0 if cold else LANES):
        first = above[lane] // LANES * 4 * p * row + above[lane] % LANES
        second = below[lane] // LANES * 4 * p * row + below[lane] % LANES
        for k in range(0, 2 * p * row, LANES):
            value = get(held, first + k)
            put(W, k + lane, value + shares[lane] * (get(held, second + k) - value))
    for sweep in range(most):
        change = zero
        for j in range(p):
            _product(product, W, betas, j, p, near)
            for _ in range(2 if cold and sweep == 0 else 1):
                for i in range(p):
                    old = eight(betas, j * row + i * LANES)
                    pull = S[j, i] - (eight(product, i * LANES) - old)
                    new = pull - clamp(pull, limit)
                    if i != j and bits(new != old):
                        put(betas, j * row + i * LANES, new)
                        change += (new - old) * (new - old)
                        _add(product, W, i, new - old, row)
            for i in range(p):
                if i != j:
                    centre = S[j, i]
                    entry = centre - clamp(centre - eight(product, i * LANES), limit)
                    put(W, i * row + j * LANES, entry)
                    put(W, j * row + i * LANES, entry)
        settled = total(change) < 1e-9 * p
        if settled:
            break
    for j in range(p):
        put(X, j * (row + LANES), 1 - _dot(W, j * row, betas, j * row, p))
    for lane in range(LANES):
        edges, inner = 0, 0.0
        for j in range(p):
            X[j, j, lane] = 1 / X[j, j, lane]
            inner += X[j, j, lane]
            for i in range(j):
                mean = -0.5 * (
                    betas[j, i, lane] * X[j, j, lane] + betas[i, j, lane] * X[i, i, lane]
                )
                X[j, i, lane] = mean
                edges = edges + (mean != 0)
                inner = inner + 2 * S[j, i] * mean
        out[0, lane] = edges
        out[1, lane] = inner
    for j in range(p):  # Cholesky's method
        for i in range(j, p):
            at = i * row + j * LANES
            rest = eight(X, at) - _dot(factor, i * row, factor, j * row, j)
            put(factor, at, rest)
            for lane in range(LANES if i == j else 0):
                settled &= get(factor, at + lane) > 0
                out[1, lane] -= math.log(abs(get(factor, at + lane)))
                put(product, lane, 1 / math.sqrt(abs(get(factor, at + lane))))
            put(factor, at, rest * eight(product, 0))
    return settled
