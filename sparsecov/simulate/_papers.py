"""The random test problems of the papers whose methods the package has."""

import math
from dataclasses import dataclass

import numpy as np

from .._arguments import generator, number, whole
from .._runtime import lapack
from .._types import Array, Seed
from ._graphs import Truth


@dataclass(frozen=True, eq=False)
class Instance:
    """A test problem.

    Attributes
    ----------
    S : ndarray
    truth : Truth
    zeros : ndarray of bool, or None
        The entries that the problem gives as known zeros.

    Examples
    --------
    >>> import sparsecov
    >>> problem = sparsecov.simulate.lu(20)
    >>> sparsecov.solve(problem.S, 0.5).converged
    True
    """

    S: Array
    truth: Truth
    zeros: Array | None = None


def _mirrored(matrix: Array) -> Array:
    return np.triu(matrix) + np.triu(matrix, 1).T


def _sparse_truth(
    values: Array, density: float, draw: np.random.Generator, least: float = 1.0
) -> Truth:
    """Keep each value with the given chance, and shift the least eigenvalue to `least`."""
    kept = draw.random(values.shape) < number(density, "density", 0, 1)
    precision = _mirrored(np.triu(values * kept, 1))
    np.fill_diagonal(precision, least - lapack.least_eigenvalue(precision))
    return Truth(precision, lapack.inverse(precision))


def _lifted(S: Array, least: float) -> Array:
    return S + max(least - lapack.least_eigenvalue(S), 0.0) * np.eye(len(S))


def _sample_covariance(truth: Truth, n: int, draw: np.random.Generator) -> Array:
    rows = truth.sample(n, draw)
    return lapack.gram(rows.T) / n


def lu(
    p: int, density: float = 0.01, noise: float = 0.15, least: float = 0.1, *, seed: Seed = 0
) -> Instance:
    """Make Lu's and Yuan's problem: a sparse matrix's inverse plus noise, made definite.

    The papers do not say how the sparse matrix is drawn. Here its entries are uniform, and
    its least eigenvalue is `least`, whose default gives objectives near the published ones.

    Parameters
    ----------
    p : int
        The number of variables.
    density : float
        The chance that a pair is an edge.
    noise : float
        The largest entry of the uniform noise.
    least : float
        The sparse matrix's least eigenvalue.
    seed : int or numpy.random.Generator
        The source of the random numbers.

    Returns
    -------
    Instance

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.simulate.lu(20).S.shape
    (20, 20)
    """
    shape = (whole(p, "p"),) * 2
    draw = generator(seed)
    truth = _sparse_truth(
        draw.uniform(-1, 1, shape), density, draw, number(least, "least", strict=True)
    )
    S = truth.covariance + number(noise, "noise") * _mirrored(draw.uniform(-1, 1, shape))
    return Instance(_lifted(S, 1e-4), truth)


def dalal_rajaratnam(p: int, n: int, density: float = 0.03, *, seed: Seed = 0) -> Instance:
    """Make the problem of Dalal and Rajaratnam's section 5.1.

    S is of n draws from a precision with uniform entries and the least eigenvalue 1.

    Parameters
    ----------
    p : int
        The number of variables.
    n : int
        The number of observations.
    density : float
        The chance that a pair is an edge.
    seed : int or numpy.random.Generator
        The source of the random numbers.

    Returns
    -------
    Instance

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.simulate.dalal_rajaratnam(20, 50).S.shape
    (20, 20)
    """
    draw = generator(seed)
    truth = _sparse_truth(draw.uniform(-1, 1, (whole(p, "p"),) * 2), density, draw)
    return Instance(_sample_covariance(truth, whole(n, "n"), draw), truth)


def wang_sun_toh(p: int, n: int | None = None, *, seed: Seed = 0) -> Instance:
    """Make a problem of Wang, Sun and Toh, which has known zeros.

    The known zeros are the true ones that lie five or more places from the diagonal.

    Parameters
    ----------
    p : int
        The number of variables.
    n : int, optional
        With it, S is of n draws (their section 6.3). Without, it is the truth plus noise (6.2).
    seed : int or numpy.random.Generator
        The source of the random numbers.

    Returns
    -------
    Instance

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.simulate.wang_sun_toh(20).zeros.shape
    (20, 20)
    """
    p = whole(p, "p")
    draw = generator(seed)
    # This density leaves as many constraints as the paper's tables have.
    U = draw.choice([-1.0, 1.0], (p, p)) * (draw.random((p, p)) < math.sqrt(0.09 / p))
    product = U.T @ U
    B = product.clip(-1, 1)
    np.fill_diagonal(B, 1 + product.diagonal())
    precision = B + max(-1.2 * lapack.least_eigenvalue(B), 0.001) * np.eye(p)
    truth = Truth(precision, lapack.inverse(precision))
    if n is None:
        E = draw.uniform(-1, 1, (p, p))
        E += E.T
        S = truth.covariance + 0.15 * np.linalg.norm(truth.covariance) / np.linalg.norm(E) * E
        S += max(-lapack.least_eigenvalue(S), 0.001) * np.eye(p)
    else:
        S = _sample_covariance(truth, whole(n, "n"), draw)
    far = np.abs(np.subtract.outer(np.arange(p), np.arange(p))) >= 5
    return Instance(S, truth, (precision == 0) & far)


def bhatnagar_chauhan(
    p: int = 50, noise: float = 0.1, density: float = 0.02, *, seed: Seed = 0
) -> Instance:
    """Make the problem of Bhatnagar and Chauhan's section 5, whose S may be indefinite.

    S is a sparse matrix's inverse plus uniform noise.

    The paper does not say how the sparse matrix is drawn. Here its entries are 1 or -1,
    and its least eigenvalue is 1.

    Parameters
    ----------
    p : int
        The number of variables.
    noise : float
        The largest entry of the uniform noise.
    density : float
        The chance that a pair is an edge.
    seed : int or numpy.random.Generator
        The source of the random numbers.

    Returns
    -------
    Instance

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.simulate.bhatnagar_chauhan().S.shape
    (50, 50)
    """
    shape = (whole(p, "p"),) * 2
    draw = generator(seed)
    truth = _sparse_truth(draw.choice([-1.0, 1.0], shape), density, draw)
    S = truth.covariance + number(noise, "noise") * _mirrored(draw.uniform(-1, 1, shape))
    return Instance(S, truth)
