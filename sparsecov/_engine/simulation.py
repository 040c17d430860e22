"""Simulating studies of a known network, to find how many rows are enough."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._arguments import generator
from .._data.columns import matrices
from .._data.columns.containers import as_frame
from .._data.correlations.sample import Estimate
from .._data.variables import floats
from .._errors import DataWarning, InputError, warn
from .._inputs import MatrixLike
from .._problem.moments import Dense
from .._results import inference
from .._results.evidence import UNDECIDED, Standard
from .._results.fit import Fit
from .._results.sample_size import MEASURES, SampleSize
from .._runtime import lapack, memory
from .._runtime.progress import Progress
from .._selection.criterion import RhoLike
from .._selection.search import Search
from .._types import Array
from .draws import Refit, repeated
from .options import Options
from .plan import needs_rows, plan
from .prepare import prepare

_FEWEST, _MOST = 10, 1_000_000  # rows that the search tries
_CLOSE = 1.1  # the search ends when the sizes that fail and succeed are within this ratio
_CLEAR = 3.0  # standard errors at which a pilot would hardly lose an edge


class Goal(NamedTuple):
    """What a study must achieve. `sample_size` has the meanings of the fields."""

    measure: str
    target: float
    assurance: float
    minimum: float


def least_size(
    network: Fit | MatrixLike,
    goal: Goal,
    sizes: list[int] | None,
    draws: int,
    rho: RhoLike,
    options: Options,
) -> SampleSize:
    """Simulate `draws` studies at each of the sizes, or search for the least that suffices."""
    truth = _Truth.of(_partial_correlations(network), goal.minimum, goal.measure)
    refit = _procedure(truth, rho, options)
    rows: dict[int, dict[str, float]] = {}
    with Progress(refit.study.progress, "simulating", "studies") as bar:

        def suffices(size: int) -> bool:
            draw = functools.partial(_study, truth, size)
            results = repeated(refit, draw, draws, unit="studies", bar=bar)
            scores = pd.DataFrame(results, columns=MEASURES)
            reached = np.count_nonzero(scores[goal.measure] >= goal.target - 1e-12) / draws
            rows[size] = {"n": size, **scores.mean().to_dict(), "reached": reached}
            return bool(reached >= goal.assurance)

        if sizes is None:
            least = _searched(suffices, math.ceil((_CLEAR / goal.minimum) ** 2))
        else:
            least = min([size for size in sizes if suffices(size)], default=None)
    pilot_rows = network.n if isinstance(network, Fit) else None
    notes = _cautions(least, max(rows), pilot_rows, goal.minimum)
    for note in notes:
        warn(note, DataWarning)
    record = {
        "version": refit.study.record.get("version"),
        "criterion": refit.study.record.get("criterion"),
        "variables": len(truth.root),
        "edges": int(np.count_nonzero(truth.weights)),
        "pilot_rows": pilot_rows,
    }
    table = pd.DataFrame([rows[size] for size in sorted(rows)])
    return SampleSize(
        n=least,
        table=table,
        measure=goal.measure,
        target=goal.target,
        assurance=goal.assurance,
        minimum=goal.minimum,
        draws=draws,
        notes=notes,
        _record=record,
    )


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
    if not square or not any(np.allclose(values.diagonal(), fill) for fill in (0, 1)):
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
    """The network from which studies are drawn, and against which their fits are scored."""

    root: Array  # the lower Cholesky factor of the covariance
    weights: Array  # the partial correlations of the pairs above the diagonal
    minimum: float

    @classmethod
    def of(cls, partial: Array, minimum: float, measure: str) -> "_Truth":
        """Check that these partial correlations exist, and that the measure suits them."""
        precision = np.eye(len(partial)) - partial
        weights = partial[np.triu_indices(len(partial), 1)]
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
        p = len(self.root)
        rank = min(len(self.root), n - 1)
        factor = np.tril(random.standard_normal((p, p)), -1)
        shares = random.random(p)
        places = np.arange(rank)
        factor[places, places] = np.sqrt(special.chdtri(n - 1 - places, shares[:rank]))
        scores = self.root @ factor[:, :rank]
        R = lapack.gram(scores / np.linalg.norm(scores, axis=1, keepdims=True))
        np.fill_diagonal(R, 1.0)
        return R

    def scores(self, fit: Fit) -> list[float]:
        """Return the fit's value of each of `MEASURES`. An empty graph has the precision 0."""
        fitted = fit._graph().dense()[np.triu_indices(fit.p, 1)]
        large = np.abs(self.weights) >= self.minimum
        sensitivity = np.mean(fitted[large] != 0) if large.any() else math.nan
        precision = np.mean(self.weights[fitted != 0] != 0) if fitted.any() else 0.0
        varied = np.ptp(fitted) > 0 and np.ptp(self.weights) > 0
        weights = np.corrcoef(fitted, self.weights)[0, 1] if varied else 0.0
        verdicts = Standard(self.minimum).verdicts(inference.debiased(fit, "all"))
        return [float(sensitivity), float(precision), weights, np.mean(verdicts != UNDECIDED)]


def _procedure(truth: _Truth, rho: RhoLike, options: Options) -> Refit:
    """Set up what `select` would do, once for all the studies."""
    random = generator(options["seed"])
    options = options.copy()
    options["seed"] = int(random.integers(2**63))  # the same studies at every size
    size = 2 * len(truth.root) + _FEWEST
    rows = None
    if needs_rows(rho):
        rows = truth.rows(size, random)
    else:
        options["cov"] = truth.root @ truth.root.T
        options["n"] = size
    study = prepare(rows, options, rho)
    return Refit(study, plan(study, rho).work)


def _study(truth: _Truth, n: int, refit: Refit, number: int, seed: int) -> list[float]:
    """Simulate, fit and score one study of n rows."""
    model = refit.study.model
    random = np.random.default_rng(seed)
    if model.sample is None:
        estimate = Estimate(Dense(truth.correlations(n, random)), np.ones(model.p), n)
        model = replace(model, estimate=estimate)
    else:
        scheme = replace(model.sample.scheme, origin=np.arange(n))
        model = model.on_rows(replace(model.sample, values=truth.rows(n, random), scheme=scheme))
    selection = refit.work(Search(model, None, Progress(False), seed))
    refit.converged &= selection.point.solution.converged
    return truth.scores(refit.study.fit(selection, model, None, [], selection.point.rho))


def _searched(suffices: Callable[[int], bool], first: int) -> int | None:
    """Return the least size that suffices, to within 10%; None if not even the largest does."""
    fails, succeeds = 0, 0  # the nearest sizes known to do each; 0 until there is one
    size = min(max(first, _FEWEST), _MOST)
    stride = 2.0
    while True:
        if suffices(size):
            succeeds = size
        else:
            fails = size
        if succeeds == _FEWEST or fails == _MOST:
            return succeeds or None
        if fails and succeeds:
            if succeeds <= max(_CLOSE * fails, fails + 1):
                return succeeds
            size = round(math.sqrt(fails * succeeds))
        elif succeeds:
            size = max(round(succeeds / stride), _FEWEST)
        else:
            size = min(round(fails * stride), _MOST)
        stride *= 1.5


def _cautions(least: int | None, most: int, pilot_rows: int | None, minimum: float) -> list[str]:
    """Return notes if no size was enough, or if the network is from too small a pilot."""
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
