"""The default's tests: whether anything is correlated at all, and then edge by edge."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._data.sampling import Sampling, Variation
from .._problem import screening
from .._problem.moments import Table
from .._problem.sparse import Symmetric
from .._types import Array
from . import variance
from .gaps import GappyRegressions
from .model import Model
from .search import Selection
from .stepwise import Regressions, Tested, blocks_of, credit, credited, most_neighbours, stepwise
from .ttest import critical_correlation

INDEPENDENCE_LEVEL = 0.05
# The false discovery rate is 30 / n, and at most a quarter. With few observations, true
# edges are near the threshold and a lenient one finds more than it adds in error; with
# many, they stand clear of it. Both numbers gave the best F1 on the study's tuning seeds.
_RATE_TIMES_N, _HIGHEST_RATE = 30.0, 0.25
_SERIAL = 1.25  # a factor on the variance
NO_EDGE = "no correlation is significant after Bonferroni's correction, so there is no edge"
TESTED = "edges were then added and dropped at a false discovery rate of {:.2g}"


class EdgeTests(NamedTuple):
    """The regressions, ready for their moves."""

    blocks: Sequence[Regressions]
    parts: list[Array]
    p: int
    rate: float
    sampling: Sampling
    independent: bool  # whether no correlation at all is significant

    def run(self) -> tuple[Tested, str]:
        """The graph, and words for what was done."""
        if self.independent:
            return Tested(Symmetric(np.ones(self.p)), 1.0, 0), NO_EDGE
        return stepwise(self.blocks, self.parts, self.p, self.rate), TESTED.format(self.rate)


def edge_tests(model: Model, measure: Variation | None, pilot: Selection) -> EdgeTests:
    graph = X = _start(pilot, model.n)
    parts, scores = [np.arange(model.p)], None if measure is None else measure.spiky
    if isinstance(model.estimate.moments, Table):
        parts = screening.split(screening.components(model.p, X.rows, X.cols), 1)[1]

    def regressions(sampling: Sampling, start: Symmetric) -> list[Regressions]:
        moments, zeros = variance.tested(model, sampling), model.problem.constraints.zeros
        return blocks_of(moments, sampling, scores, start, zeros, parts)

    if measure is None:
        repaired = model.repaired()[0].estimate.moments.dense() if model.repairable else None
        sampling = Sampling(model.n, S=repaired)
    else:
        # The variance depends on the residuals, and so on the graph, so the tests run twice.
        if measure.rows is not None:
            X = variance.precision_on(model, measure, graph, X)
        sampling = measure.at(X)
        if sampling.serial > _SERIAL and measure.rows is None:
            # The pilot's false edges have soaked up the series' slowest swings.
            sampling = measure.at(Symmetric(X.diagonal))
        blocks = regressions(sampling, _start(pilot, sampling.effective))
        graph = stepwise(blocks, parts, model.p, false_discovery_rate(model, sampling)).graph
        X = variance.precision_on(model, measure, graph, X)
        sampling = measure.at(X)
    if measure is not None and measure.rows is not None:
        worth = credit(sampling, scores, parts[0])
        blocks = [GappyRegressions(model, measure.rows, sampling, worth, X)]
        rate = false_discovery_rate(model, Sampling(sampling.effective))
    else:
        blocks, rate = regressions(sampling, graph), false_discovery_rate(model, sampling)
    return EdgeTests(blocks, parts, model.p, rate, sampling, _independent(model, sampling, scores))


def false_discovery_rate(model: Model, sampling: Sampling) -> float:
    rows = sampling.effective
    if sampling.noise is not None:
        blur = 1 + sampling.noise.diagonal() / model.estimate.moments.diagonal
        rows /= float(np.median(blur)) ** 2
    return min(_RATE_TIMES_N / rows, _HIGHEST_RATE)


def _independent(model: Model, sampling: Sampling, scores: Array | None) -> bool:
    moments, n = variance.tested(model, sampling), max(sampling.effective, 3.0)
    variances, every = moments.diagonal, np.arange(model.p)
    if model.p == 1:
        return True
    critical = critical_correlation(n, INDEPENDENCE_LEVEL / math.comb(model.p, 2))
    if isinstance(moments, Table):
        return moments.as_correlations().largest < critical
    blurred = variances if sampling.noise is None else variances + sampling.noise.diagonal()
    squared = np.minimum(moments.block(every, blurred**-0.5) ** 2, 1 - 1e-16)
    zeros = model.problem.constraints.zeros
    squared[every, every] = squared[zeros] = squared[zeros[::-1]] = 0.0
    if (worth := credit(sampling, scores, every)) is None:
        return bool(squared.max() < critical**2)
    return bool(credited(-np.log1p(-squared), 1.0, worth).max() < -math.log1p(-(critical**2)))


def _start(pilot: Selection, n: float) -> Symmetric:
    """The chosen graph or, if some regression could not be run on it, the next sparser one."""
    for row in reversed(pilot.rows):
        if row.point is not None and row.rho >= pilot.point.rho:
            X = row.point.solution.X
            if np.bincount(np.append(X.rows, X.cols), minlength=1).max() <= most_neighbours(n):
                return X
    return Symmetric(pilot.point.solution.X.diagonal)
