"""Graph families and their true matrices."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import choice, generator, number, whole
from .._errors import InputError
from .._runtime import lapack
from .._runtime.threads import safe_for
from .._types import Array

_LEAST_EIGENVALUE = 0.2


@dataclass(frozen=True, eq=False)
class Truth:
    """A zero-mean Gaussian model.

    Attributes
    ----------
    precision, covariance : ndarray
    """

    precision: Array
    covariance: Array

    @property
    def adjacency(self) -> Array:
        """True where there is an edge."""
        return (self.precision != 0) & ~np.eye(len(self.precision), dtype=bool)

    def sample(self, n: int, seed: Any = 0) -> Array:
        """An n x p array of independent observations."""
        noise = generator(seed).standard_normal((whole(n, "n"), len(self.covariance)))
        with safe_for(len(self.covariance)):
            return noise @ np.linalg.cholesky(self.covariance).T


def from_adjacency(
    adjacency: Any, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0
) -> Truth:
    """The model of any graph.

    Parameters
    ----------
    adjacency : (p, p) array
        Nonzero where there is an edge, on either side of the diagonal.
    strength : float or (low, high)
        The size of each edge's entry before rescaling, or a range to draw it from.
    signs : {"same", "mixed"}
        "mixed" gives each entry a random sign.
    seed : int or numpy.random.Generator
    """
    edges = np.asarray(adjacency) != 0
    if edges.ndim != 2 or edges.shape[0] != edges.shape[1]:
        raise InputError(f"adjacency must be a square matrix, but its shape is {edges.shape}.")
    rows, cols = np.nonzero(np.triu(edges | edges.T, 1))
    low, high = strength if np.shape(strength) == (2,) else (strength, strength)
    low = number(low, "strength", -math.inf)
    draw = generator(seed)
    values = draw.uniform(low, number(high, "The high end of strength", low), len(rows))
    if choice(signs, "signs", ("same", "mixed")) == "mixed":
        values *= draw.choice([-1.0, 1.0], len(rows))
    precision = np.zeros(edges.shape)
    precision[rows, cols] = precision[cols, rows] = values
    np.fill_diagonal(precision, _LEAST_EIGENVALUE - lapack.least_eigenvalue(precision))
    covariance = lapack.inverse(precision)
    scale = np.outer(*[np.sqrt(covariance.diagonal())] * 2)
    return Truth(precision * scale, covariance / scale)


def band(
    p: int, width: int = 2, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0
) -> Truth:
    """Each variable is joined to the next `width`. See `from_adjacency` for the rest."""
    every = np.arange(whole(p, "p"))
    edges = np.abs(np.subtract.outer(every, every)) <= whole(width, "width")
    return from_adjacency(edges, strength=strength, signs=signs, seed=seed)


def chain(p: int, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0) -> Truth:
    """Each variable is joined to the next."""
    return band(p, 1, strength=strength, signs=signs, seed=seed)


def random(
    p: int, degree: float = 3, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0
) -> Truth:
    """Pairs are joined independently, so that a variable has `degree` edges on average."""
    p = whole(p, "p")
    draw = generator(seed)
    edges = np.triu(draw.random((p, p)) < number(degree, "degree") / max(p - 1, 1), 1)
    return from_adjacency(edges, strength=strength, signs=signs, seed=draw)


def hub(
    p: int, size: int = 10, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0
) -> Truth:
    """Groups of `size` variables, in which the first is joined to all the others."""
    every = np.arange(whole(p, "p"))
    edges = np.equal.outer(every, every - every % whole(size, "size"))
    return from_adjacency(edges, strength=strength, signs=signs, seed=seed)


def cluster(
    p: int,
    size: int = 20,
    share: float = 0.3,
    *,
    strength: Any = 0.3,
    signs: str = "same",
    seed: Any = 0,
) -> Truth:
    """Groups of `size` variables, within which each pair is joined with chance `share`."""
    group = np.arange(whole(p, "p")) // whole(size, "size")
    draw = generator(seed)
    chosen = np.triu(draw.random((len(group),) * 2) < number(share, "share", 0, 1), 1)
    edges = chosen & np.equal.outer(group, group)
    return from_adjacency(edges, strength=strength, signs=signs, seed=draw)


def grid(p: int, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0) -> Truth:
    """A square lattice, filled row by row."""
    row, column = np.divmod(np.arange(whole(p, "p")), math.ceil(math.sqrt(p)))
    steps = np.abs(np.subtract.outer(row, row)) + np.abs(np.subtract.outer(column, column))
    return from_adjacency(steps == 1, strength=strength, signs=signs, seed=seed)


def scale_free(p: int, *, strength: Any = 0.3, signs: str = "same", seed: Any = 0) -> Truth:
    """A Barabasi-Albert tree: each variable joins an earlier one, in proportion to its edges."""
    p = whole(p, "p")
    draw = generator(seed)
    edges = np.zeros((p, p), bool)
    ends = list[int]()
    for new in range(1, p):
        old = ends[draw.integers(len(ends))] if ends else 0
        edges[old, new] = True
        ends += [old, new]
    return from_adjacency(edges, strength=strength, signs=signs, seed=draw)
