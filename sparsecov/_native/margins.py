"""Each column by itself, in a few passes over an n x p table with NaN for what is missing."""

import math

from .._types import Array
from .jit import kernel

_EPSILON = 2.0**-52


@kernel
def standardize(
    values: Array, weights: Array, centre: bool, Z: Array, mean: Array, scale: Array, count: Array
) -> None:
    """Write z-scores, means and standard deviations. A constant has the scale 0."""
    n, p = values.shape
    for j in range(p):
        mean[j] = scale[j] = count[j] = 0.0
    for t in range(n):
        for j in range(p):
            seen = values[t, j] == values[t, j]
            mean[j] += weights[t] * values[t, j] if seen else 0.0
            count[j] += weights[t] if seen else 0.0
    for j in range(p):
        count[j] = count[j] or 1.0
        mean[j] /= count[j] if centre else math.inf
    for t in range(n):  # a second pass removes the rounding of a large mean
        for j in range(p):
            Z[t, j] = z = values[t, j] - mean[j]
            scale[j] += weights[t] * z if z == z else 0.0
    for j in range(p):
        scale[j] /= count[j] if centre else math.inf
        mean[j] += scale[j]
    for t in range(n):
        for j in range(p):
            Z[t, j] -= scale[j]
    for j in range(p):
        scale[j] = 0.0
    for t in range(n):
        for j in range(p):
            z = Z[t, j]
            scale[j] += weights[t] * z * z if z == z else 0.0
    for j in range(p):
        scale[j] = math.sqrt(scale[j] / count[j])
        if scale[j] <= _EPSILON * abs(mean[j]) / n:
            scale[j] = 0.0
        count[j] = scale[j] or math.inf
    for t in range(n):
        for j in range(p):
            Z[t, j] /= count[j]


@kernel
def powers(Z: Array, factors: Array, out: Array) -> None:
    """Write 1, Z and Z^2, each row times its factor, with zeros for what is missing."""
    for t in range(len(Z)):
        for j in range(Z.shape[1]):
            z, factor = (Z[t, j], factors[t]) if Z[t, j] == Z[t, j] else (0.0, 0.0)
            out[0, t, j] = factor
            out[1, t, j] = z * factor
            out[2, t, j] = z * z * factor


@kernel
def distinct(values: Array, seen: Array, levels: Array) -> None:
    """Count each column's distinct values, up to the length of the scratch array `seen`."""
    for j in range(values.shape[1]):
        count = 0
        for t in range(len(values)):
            value = values[t, j]
            known = False
            for k in range(count):
                known |= seen[k] == value
            if not known and value == value:
                seen[count] = value
                count = count + 1
                if count == len(seen):
                    break
        levels[j] = count


@kernel
def scales_of_t(d: Array, k: Array, shares: Array, nus: Array, levels: Array) -> None:
    """Take EM's steps, for each nu, on the scale of squared distances d in k dimensions."""
    dimension = 0.0
    for t in range(len(d)):
        dimension += shares[t] * k[t]
    for a in range(len(nus)):
        for _ in range(8):
            total = 0.0
            distance = 0.0
            nu = nus[a]
            inverse = 1 / levels[a]
            for t in range(len(d)):
                pull = shares[t] * (nu + k[t]) / (nu + d[t] * inverse)
                total = total + pull
                distance = distance + pull * d[t]
            levels[a] = distance / (total * dimension)
