"""Graph families and their true matrices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import choice, generator, number, whole
from .._errors import InputError
from .._runtime import lapack
from .._runtime.threads import safe_for
from .._types import Array, Seed

_LEAST_EIGENVALUE = 0.2

# The size of an edge's entry, or the range (low, high) to draw it from.
Strength: TypeAlias = float | Sequence[float]


@dataclass(frozen=True, eq=False)
class Truth:
    """A zero-mean Gaussian model.

    Attributes
    ----------
    precision, covariance : ndarray

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.simulate.chain(4).precision.shape
    (4, 4)
    """

    precision: Array
    covariance: Array

    @property
    def adjacency(self) -> Array:
        """True where there is an edge."""
        return (self.precision != 0) & ~np.eye(len(self.precision), dtype=bool)

    def sample(self, n: int, seed: Seed = 0) -> Array:
        """Draw independent observations.

        Parameters
        ----------
        n : int
            How many.
        seed : int or numpy.random.Generator
            The source of the random numbers.

        Returns
        -------
        (n, p) ndarray

        Examples
        --------
        >>> import sparsecov
        >>> sparsecov.simulate.chain(4).sample(100, seed=1).shape
        (100, 4)
        """
        noise = generator(seed).standard_normal((whole(n, "n"), len(self.covariance)))
        with safe_for(len(self.covariance)):
            return noise @ np.linalg.cholesky(self.covariance).T


def from_adjacency(
    adjacency: ArrayLike, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0
) -> Truth:
    """Make the Gaussian model of any graph, with variances of 1.

    Parameters
    ----------
    adjacency : (p, p) array
        Nonzero where there is an edge, on either side of the diagonal.
    strength : float or (low, high)
        The size of each edge's entry before rescaling, or a range to draw it from.
    signs : {"same", "mixed"}
        "mixed" gives each entry a random sign.
    seed : int or numpy.random.Generator
        The source of the random strengths and signs.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.simulate.from_adjacency([[0, 1], [1, 0]]).covariance.round(2).tolist()
    [[1.0, -0.6], [-0.6, 1.0]]
    """
    edges = np.asarray(adjacency) != 0
    if edges.ndim != 2 or edges.shape[0] != edges.shape[1]:
        raise InputError(f"adjacency must be a square matrix, but its shape is {edges.shape}.")
    rows, cols = np.nonzero(np.triu(edges | edges.T, 1))
    low, high = np.asarray(strength).tolist() if np.shape(strength) == (2,) else (strength,) * 2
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
    p: int, width: int = 2, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0
) -> Truth:
    """Make a model in which each variable is joined to the next few.

    Parameters
    ----------
    p : int
        The number of variables.
    width : int
        How many of the next.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.band(6, width=2).adjacency.sum()) // 2
    9
    """
    every = np.arange(whole(p, "p"))
    edges = np.abs(np.subtract.outer(every, every)) <= whole(width, "width")
    return from_adjacency(edges, strength=strength, signs=signs, seed=seed)


def chain(p: int, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0) -> Truth:
    """Make a model in which each variable is joined to the next.

    Parameters
    ----------
    p : int
        The number of variables.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.chain(6).adjacency.sum()) // 2
    5
    """
    return band(p, 1, strength=strength, signs=signs, seed=seed)


def random(
    p: int, degree: float = 3, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0
) -> Truth:
    """Make a model in which pairs are joined independently of each other.

    Parameters
    ----------
    p : int
        The number of variables.
    degree : float
        A variable's mean number of edges.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.random(6, degree=5).adjacency.sum()) // 2
    15
    """
    p = whole(p, "p")
    draw = generator(seed)
    edges = np.triu(draw.random((p, p)) < number(degree, "degree") / max(p - 1, 1), 1)
    return from_adjacency(edges, strength=strength, signs=signs, seed=draw)


def hub(
    p: int, size: int = 10, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0
) -> Truth:
    """Make a model of groups, in each of which the first variable is joined to all the others.

    Parameters
    ----------
    p : int
        The number of variables.
    size : int
        The number of variables in a group.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.hub(6, size=3).adjacency.sum()) // 2
    4
    """
    every = np.arange(whole(p, "p"))
    edges = np.equal.outer(every, every - every % whole(size, "size"))
    return from_adjacency(edges, strength=strength, signs=signs, seed=seed)


def cluster(
    p: int,
    size: int = 20,
    share: float = 0.3,
    *,
    strength: Strength = 0.3,
    signs: str = "same",
    seed: Seed = 0,
) -> Truth:
    """Make a model of groups, within which pairs are joined at random.

    Parameters
    ----------
    p : int
        The number of variables.
    size : int
        The number of variables in a group.
    share : float
        The chance that a pair in one group is joined.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.cluster(6, size=3, share=1).adjacency.sum()) // 2
    6
    """
    group = np.arange(whole(p, "p")) // whole(size, "size")
    draw = generator(seed)
    chosen = np.triu(draw.random((len(group),) * 2) < number(share, "share", 0, 1), 1)
    edges = chosen & np.equal.outer(group, group)
    return from_adjacency(edges, strength=strength, signs=signs, seed=draw)


def grid(p: int, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0) -> Truth:
    """Make a model whose graph is a square lattice, filled row by row.

    Parameters
    ----------
    p : int
        The number of variables.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.grid(9).adjacency.sum()) // 2
    12
    """
    row, column = np.divmod(np.arange(whole(p, "p")), math.ceil(math.sqrt(p)))
    steps = np.abs(np.subtract.outer(row, row)) + np.abs(np.subtract.outer(column, column))
    return from_adjacency(steps == 1, strength=strength, signs=signs, seed=seed)


def scale_free(p: int, *, strength: Strength = 0.3, signs: str = "same", seed: Seed = 0) -> Truth:
    """Make a model whose graph is a Barabasi-Albert tree.

    Each variable joins an earlier one, which is picked in proportion to its edges.

    Parameters
    ----------
    p : int
        The number of variables.
    strength, signs, seed
        As in `from_adjacency`.

    Returns
    -------
    Truth

    Examples
    --------
    >>> import sparsecov
    >>> int(sparsecov.simulate.scale_free(6).adjacency.sum()) // 2
    5
    """
    p = whole(p, "p")
    draw = generator(seed)
    edges = np.zeros((p, p), bool)
    ends = list[int]()
    for new in range(1, p):
        old = ends[draw.integers(len(ends))] if ends else 0
        edges[old, new] = True
        ends += [old, new]
    return from_adjacency(edges, strength=strength, signs=signs, seed=draw)
