"""Resampling both networks. A row is drawn with its lags, in subjects or blocks of time."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._api import stability
from ..._api.draws import Refit, repeated
from ..._api.study import Study
from ..._graphs.centralities import LAGGED, lagged_strengths
from ..._problem.sparse import Symmetric
from ..._results.bootstrap import Bootstrap, Draws
from ..._results.stability import Stability
from ..._runtime.progress import Progress
from ..._selection.search import Search
from ..._types import Array
from .problem import directed_correlations
from .result import TemporalFit, directed_edges
from .selection import Procedure


@dataclass(frozen=True)
class Resampler:
    """What a fit keeps of its rows and its procedure, until it is saved."""

    study: Study
    procedure: Procedure

    def _refit(self) -> Refit:
        model = self.study.model
        assert model.sample is not None
        model.sample.layout.check()
        study = replace(self.study, model=replace(model, sample=model.sample.for_draws()))
        return Refit(study, self.procedure.run)  # type: ignore[arg-type]

    def bootstrap(self, fit: TemporalFit, draws: int, level: float) -> Bootstrap:
        """Return the intervals of both networks' edges, and of the lagged one's strengths."""
        draw = functools.partial(_draw, self.procedure)
        graphs, lagged = zip(*repeated(self._refit(), draw, draws))
        whole, own, values = fit.contemporaneous, fit._arrays["directed"], np.array(lagged)
        names = whole._details.variables.index.to_flat_index()
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
        frequency = (values != 0).mean(axis=0)
        temporal = directed_edges(
            names, (own != 0) | (frequency > 0), partial_directed_correlation=own,
            frequency=frequency, lower=lower, upper=upper,
        )  # fmt: skip
        found = Draws(whole._graph(), list(graphs), names, level)
        strengths = found.intervals(np.array(list(map(lagged_strengths, [own, *lagged]))), LAGGED)
        failed = draws - len(graphs)
        return Bootstrap(
            whole, found.edges(), len(graphs), level, failed, found, temporal, strengths
        )

    def stability(self, fit: TemporalFit, draws: int, communities: Any) -> Stability:
        """Return the CS coefficients of the contemporaneous measures and the lagged strengths."""
        strengths = dict(zip(LAGGED, lagged_strengths(fit._arrays["directed"])))
        estimator = functools.partial(_with_strengths, self.procedure)
        return stability.around(
            fit.contemporaneous, self._refit(), draws, communities, estimator, strengths
        )


def _networks(
    procedure: Procedure, refit: Refit, rows: Array, seed: int
) -> tuple[Symmetric, Array]:
    """Return the contemporaneous graph of these rows, and their partial directed correlations."""
    model = refit.study.model.on_rows(rows)
    pair = procedure.run(Search(model, None, Progress(False), seed)).pair
    refit.converged &= pair.solution.converged
    variances = np.linalg.inv(pair.X).diagonal()
    return pair.solution.X.as_graph(), directed_correlations(pair.B, pair.X, variances)


def _draw(procedure: Procedure, refit: Refit, number: int, seed: int) -> tuple[Symmetric, Array]:
    assert refit.study.model.sample is not None
    rows = refit.study.model.sample.layout.draw(np.random.default_rng(seed))
    return _networks(procedure, refit, rows, seed)


def _with_strengths(
    procedure: Procedure, refit: Refit, rows: Array, seed: int
) -> tuple[Symmetric, list[Array]]:
    graph, directed = _networks(procedure, refit, rows, seed)
    return graph, list(lagged_strengths(directed))
