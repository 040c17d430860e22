"""How many rows a study needs, by simulating studies of a known network."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._arguments import choice, generator, number, whole
from .._data import matrices
from .._data.frames import as_frame
from .._data.sample import Estimate
from .._data.variables import floats
from .._errors import DataWarning, InputError, warn
from .._problem.moments import Dense
from .._results import inference
from .._results.evidence import UNDECIDED, Standard
from .._results.fit import Fit
from .._results.sample_size import MEASURES, SampleSize
from .._runtime import lapack, memory
from .._runtime.progress import Progress
from .._selection.search import Search
from .._types import Array
from .draws import Refit, repeated
from .options import completed
from .select import needs_rows, plan
from .study import prepare

_FEWEST, _MOST = 10, 1_000_000  # rows that the search tries
_CLOSE = 1.1  # the search ends when the sizes that fail and succeed are within this ratio
_CLEAR = 3.0  # standard errors at which a pilot would hardly lose an edge


def sample_size(
    network: Any, target: float = 0.8, measure: str = "sensitivity", assurance: float = 0.8,
    minimum: float = 0.1, n: Any = None, draws: int = 200, rho: Any = "auto", *, seed: Any = 0,
    n_jobs: int | None = None, progress: bool | None = None,
) -> SampleSize:  # fmt: skip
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
    measure, draws = choice(measure, "measure", MEASURES), whole(draws, "draws", 2)
    target, assurance = number(target, "target", 0, 1), number(assurance, "assurance", 0, 1)
    minimum = number(minimum, "minimum", 0, 1, strict=True)
    sizes = None if n is None else sorted({whole(each, "n", 4) for each in np.ravel(n).tolist()})
    if sizes == []:
        raise InputError("n must list one or more sizes, such as [200, 500]. Or leave it out.")
    truth = _Truth.of(_partial_correlations(network), minimum, measure)
    refit = _procedure(truth, rho, generator(seed), n_jobs, progress)
    rows: dict[int, dict[str, float]] = {}
    with Progress(refit.study.progress, "simulating", "studies") as bar:

        def suffices(size: int) -> bool:
            draw = functools.partial(_study, truth, size)
            scores = pd.DataFrame(
                repeated(refit, draw, draws, unit="studies", bar=bar), columns=MEASURES
            )
            reached = np.count_nonzero(scores[measure] >= target - 1e-12) / draws
            rows[size] = {"n": size, **scores.mean().to_dict(), "reached": reached}
            return bool(reached >= assurance)

        if sizes is None:
            least = _searched(suffices, math.ceil((_CLEAR / minimum) ** 2))
        else:
            least = min([size for size in sizes if suffices(size)], default=None)
    pilot_rows = network.n if isinstance(network, Fit) else None
    notes = _cautions(least, max(rows), pilot_rows, minimum)
    for note in notes:
        warn(note, DataWarning)
    record = {key: refit.study.record.get(key) for key in ("version", "criterion")}
    record |= {"variables": len(truth.root), "edges": int(np.count_nonzero(truth.weights))}
    table = pd.DataFrame([rows[size] for size in sorted(rows)])
    return SampleSize(
        least, table, measure, target, assurance, minimum, draws, notes,
        record | {"pilot_rows": pilot_rows},
    )  # fmt: skip


def _partial_correlations(network: Any) -> Array:
    """Return the network's matrix with a zero diagonal."""
    if isinstance(network, Fit):
        if network._details.record.get("model") == "latent":
            raise InputError("This graph is given hidden factors. Pass a fit from select().")
        network = network.partial_correlation
    elif hasattr(network, "_parts"):
        raise InputError(
            "network must be one plain fit, or a matrix of partial correlations. Of a joint fit, "
            "pass one of its fits."
        )
    values = floats(network := as_frame(network), "network")
    square = values.ndim == 2 and values.shape[0] == values.shape[1] > 1
    if not square or not any(np.allclose(values.diagonal(), each) for each in (0, 1)):
        raise InputError(
            "network must be a fit, or a square matrix of partial correlations with 0 or 1 on its "
            "diagonal. For a table of observations, pass select(data)."
        )
    memory.require(20, len(values), "Simulating studies", "Use fewer variables.")
    values = values - np.diag(values.diagonal()) + np.eye(len(values))
    if isinstance(network, pd.DataFrame):
        values = pd.DataFrame(values, network.index, network.columns)
    values = matrices.covariance(values, "network", [])[0]
    return values - np.eye(len(values))


@dataclass(frozen=True)
class _Truth:
    root: Array  # the lower Cholesky factor of the covariance
    weights: Array  # the partial correlations of the pairs above the diagonal
    minimum: float

    @classmethod
    def of(cls, partial: Array, minimum: float, measure: str) -> "_Truth":
        precision, weights = (
            np.eye(len(partial)) - partial,
            partial[np.triu_indices(len(partial), 1)],
        )
        if np.linalg.eigvalsh(precision)[0] <= 1e-8:
            raise InputError(
                "No distribution has these partial correlations: they are too large together. If "
                "they are plain correlations, pass select(cov=R, n=...). If they were rounded or "
                "thresholded, multiply them by a number a little below 1."
            )
        if measure != "decided" and not weights.any():
            raise InputError("The network has no edge to find. Use measure='decided'.")
        if measure == "sensitivity" and np.abs(weights).max() < minimum:
            raise InputError(
                f"No edge is as large as minimum={minimum:g}; the largest is "
                f"{np.abs(weights).max():.3f}. Lower minimum."
            )
        return cls(np.linalg.cholesky(lapack.inverse(precision)), weights, minimum)

    def rows(self, n: int, random: np.random.Generator) -> Array:
        """Draw n observations."""
        return random.standard_normal((n, len(self.root))) @ self.root.T

    def correlations(self, n: int, random: np.random.Generator) -> Array:
        """Draw the correlation matrix of n observations, by Bartlett's decomposition.

        That takes the same time at any n. One seed also gives alike samples at all sizes, so the
        curve is smooth.
        """
        p, rank = len(self.root), min(len(self.root), n - 1)
        factor, shares = np.tril(random.standard_normal((p, p)), -1), random.random(p)
        places = np.arange(rank)
        factor[places, places] = np.sqrt(special.chdtri(n - 1 - places, shares[:rank]))
        scores = self.root @ factor[:, :rank]
        R = lapack.gram(scores / np.linalg.norm(scores, axis=1, keepdims=True))
        np.fill_diagonal(R, 1.0)
        return R

    def scores(self, fit: Fit) -> list[float]:
        """Return the fit's value of each of `MEASURES`. An empty graph has the precision 0."""
        found = fit._graph().dense()[np.triu_indices(fit.p, 1)]
        large = np.abs(self.weights) >= self.minimum
        sensitivity = np.mean(found[large] != 0) if large.any() else math.nan
        precision = np.mean(self.weights[found != 0] != 0) if found.any() else 0.0
        varied = np.ptp(found) > 0 and np.ptp(self.weights) > 0
        weights = np.corrcoef(found, self.weights)[0, 1] if varied else 0.0
        verdicts = Standard(self.minimum).verdicts(inference.debiased(fit, "all"))
        return [float(sensitivity), float(precision), weights, np.mean(verdicts != UNDECIDED)]


def _procedure(
    truth: _Truth, rho: Any, random: np.random.Generator, n_jobs: Any, progress: Any
) -> Refit:
    """Set up what `select` would do, once for all the studies."""
    seed = int(random.integers(2**63))  # the same studies at every size
    given: dict[str, Any] = {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    rows, size = None, 2 * len(truth.root) + _FEWEST
    if needs_rows(rho):
        rows = truth.rows(size, random)
    else:
        given |= {"cov": truth.root @ truth.root.T, "n": size}
    study = prepare(rows, completed(given, "select"), rho)
    return Refit(study, plan(study, rho)[0])


def _study(truth: _Truth, n: int, refit: Refit, number: int, seed: int) -> list[float]:
    """Simulate, fit and score one study of n rows."""
    model, random = refit.study.model, np.random.default_rng(seed)
    if model.sample is None:
        estimate = Estimate(Dense(truth.correlations(n, random)), np.ones(model.p), n)
        model = replace(model, estimate=estimate)
    else:
        layout = replace(model.sample.layout, origin=np.arange(n))
        model = model.on_rows(replace(model.sample, values=truth.rows(n, random), layout=layout))
    selection = refit.work(Search(model, None, Progress(False), seed))
    refit.converged &= selection.point.solution.converged
    return truth.scores(refit.study.fit(selection, model, None, [], selection.point.rho))


def _searched(suffices: Callable[[int], bool], first: int) -> int | None:
    """Return the least size that suffices, to within 10%; None if not even the largest does."""
    low, high, size, stride = 0, 0, min(max(first, _FEWEST), _MOST), 2.0
    while True:
        low, high = (low, size) if suffices(size) else (size, high)
        if high == _FEWEST or low == _MOST or (low and high and high <= max(_CLOSE * low, low + 1)):
            return high or None
        if low and high:
            size = round(math.sqrt(low * high))
        else:
            size = max(round(high / stride), _FEWEST) if high else min(round(low * stride), _MOST)
            stride *= 1.5


def _cautions(least: int | None, most: int, pilot_rows: int | None, minimum: float) -> list[str]:
    notes = []
    if least is None:
        notes.append(
            f"No size up to {most:,} rows reached the target. Try larger sizes, a lower target or "
            "a larger minimum."
        )
    enough = max(math.ceil((_CLEAR / minimum) ** 2 - 1e-9), least or 0)
    if pilot_rows is not None and pilot_rows < enough:
        notes.append(
            f"The network is from a pilot of only {pilot_rows:,} rows. It has lost its weak edges, "
            "which are the hard ones to find, so this plan is too hopeful. Take it as a lower "
            f"bound, or plan from a network of {enough:,} rows or more."
        )
    return notes
