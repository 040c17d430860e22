"""Resampling both networks. A row is drawn with its lags, in subjects or blocks of time."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..._engine.draws import Refit, repeated
from ..._engine.stability import case_dropping
from ..._engine.study import Study
from ..._graphs.centralities import LAGGED, lagged_strengths
from ..._inputs import CommunitiesLike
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
        """Return the procedure for the draws, and raise if there are too few subjects."""
        model = self.study.model
        assert model.sample is not None
        model.sample.scheme.check()
        study = replace(self.study, model=replace(model, sample=model.sample.for_draws()))
        return Refit(study, self.procedure.run)  # type: ignore[arg-type]

    def bootstrap(self, fit: TemporalFit, draws: int, level: float) -> Bootstrap:
        """Return the intervals of both networks' edges, and of the lagged one's strengths."""
        draw = functools.partial(_draw, self.procedure)
        graphs, lagged = zip(*repeated(self._refit(), draw, draws))
        whole = fit.contemporaneous
        directed = fit._arrays["directed"]
        values = np.array(lagged)
        names = whole._details.variables.index.to_flat_index()
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
        frequency = (values != 0).mean(axis=0)
        temporal = directed_edges(
            names,
            (directed != 0) | (frequency > 0),
            partial_directed_correlation=directed,
            frequency=frequency,
            lower=lower,
            upper=upper,
        )
        drawn = Draws(whole._graph(), list(graphs), names, level)
        strengths = drawn.intervals(
            np.array(list(map(lagged_strengths, [directed, *lagged]))), LAGGED
        )
        failed = draws - len(graphs)
        return Bootstrap(
            fit=whole,
            edges=drawn.edges(),
            draws=len(graphs),
            level=level,
            failed=failed,
            _draws=drawn,
            temporal=temporal,
            temporal_centrality=strengths,
        )

    def stability(
        self, fit: TemporalFit, draws: int, communities: CommunitiesLike | str | None
    ) -> Stability:
        """Return the CS coefficients of the contemporaneous measures and the lagged strengths."""
        strengths = dict(zip(LAGGED, lagged_strengths(fit._arrays["directed"])))
        estimator = functools.partial(_with_strengths, self.procedure)
        return case_dropping(
            fit.contemporaneous, self._refit(), draws, communities, estimator, strengths
        )


def _networks(
    procedure: Procedure, refit: Refit, rows: Array, seed: int
) -> tuple[Symmetric, Array]:
    """Return the contemporaneous graph of these rows, and their partial directed correlations."""
    model = refit.study.model.on_rows(rows)
    pair = procedure.run(Search(model, None, Progress(False), seed)).fit.pair
    refit.converged &= pair.solution.converged
    variances = np.linalg.inv(pair.X).diagonal()
    return pair.solution.X.as_graph(), directed_correlations(pair.B, pair.X, variances)


def _draw(procedure: Procedure, refit: Refit, number: int, seed: int) -> tuple[Symmetric, Array]:
    rows = refit.scheme.draw(np.random.default_rng(seed))
    return _networks(procedure, refit, rows, seed)


def _with_strengths(
    procedure: Procedure, refit: Refit, rows: Array, seed: int
) -> tuple[Symmetric, list[Array]]:
    graph, directed = _networks(procedure, refit, rows, seed)
    return graph, list(lagged_strengths(directed))
