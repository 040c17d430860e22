"""How many rows a study needs, by simulating studies of a known network."""

from collections.abc import Sequence

import numpy as np

from .._arguments import choice, number, whole
from .._engine.options import completed
from .._engine.simulation import Goal, least_size
from .._errors import InputError
from .._inputs import MatrixLike
from .._results.fit import Fit
from .._results.sample_size import MEASURES, SampleSize
from .._selection.criterion import RhoLike
from .._types import Seed


def sample_size(
    network: Fit | MatrixLike,
    target: float = 0.8,
    measure: str = "sensitivity",
    assurance: float = 0.8,
    minimum: float = 0.1,
    n: int | Sequence[int] | None = None,
    draws: int = 200,
    rho: RhoLike = "auto",
    *,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SampleSize:
    """Find how many rows a study needs, if the truth is like a network that you already have.

    It draws normal, complete and independent rows from that network, fits them as `select` would,
    and scores each fit against the network. A network from a small pilot has lost its weak edges,
    which makes the plan too hopeful; it warns of that.

    Parameters
    ----------
    network : Fit, matrix or path
        A fit, or partial correlations with 0 or 1 on the diagonal.
    target : float
        The value of the measure that a study should reach.
    measure : {"sensitivity", "precision", "weights", "decided"}
        The share of the edges of at least `minimum` that are found; the share of the found edges
        that are true; the correlation of the weights with the truth, over all pairs; or the share
        of the pairs that `Fit.evidence` calls present, or negligible at `minimum`.
    assurance : float
        The share of the studies that must reach the target.
    minimum : float
        The smallest partial correlation that matters.
    n : int or list of int
        The sizes to try. By default a search finds the answer to within 10%.
    draws : int
        The number of studies at each size.
    rho : str, criterion or float
        As in `select`.
    seed, n_jobs, progress
        As in `select`. The result does not depend on `n_jobs`.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> import sparsecov
    >>> network = [[0, 0.3, 0], [0.3, 0, 0.3], [0, 0.3, 0]]
    >>> sparsecov.sample_size(network, n=[30, 300], draws=50).n
    300
    """
    measure = choice(measure, "measure", MEASURES)
    draws = whole(draws, "draws", 2)
    target = number(target, "target", 0, 1)
    assurance = number(assurance, "assurance", 0, 1)
    minimum = number(minimum, "minimum", 0, 1, strict=True)
    sizes = None if n is None else sorted({whole(size, "n", 4) for size in np.ravel(n).tolist()})
    if sizes == []:
        raise InputError("n must list one or more sizes, such as [200, 500]. Or leave it out.")
    goal = Goal(measure, target, assurance, minimum)
    options = completed({"seed": seed, "n_jobs": n_jobs, "progress": progress}, "select")
    return least_size(network, goal, sizes, draws, rho, options)
