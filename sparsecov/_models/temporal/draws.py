"""The bootstrap of both networks. A row is drawn with its lags, in subjects or blocks of time."""

import functools
from dataclasses import replace

import numpy as np

from ..._api.draws import Refit, repeated
from ..._api.study import Study
from ..._problem.sparse import Symmetric
from ..._results.bootstrap import Bootstrap, Draws
from ..._runtime.progress import Progress
from ..._selection.search import Search
from ..._types import Array
from .problem import directed_correlations
from .result import TemporalFit, directed_edges
from .selection import Procedure


def around(
    study: Study, procedure: Procedure, fit: TemporalFit, draws: int, level: float
) -> Bootstrap:
    assert study.model.sample is not None
    study.model.sample.layout.check()
    study = replace(study, model=replace(study.model, sample=study.model.sample.for_draws()))
    refit = Refit(study, procedure.run)  # type: ignore[arg-type]
    graphs, lagged = zip(*repeated(refit, functools.partial(_draw, procedure), draws))
    whole, own, values = fit.contemporaneous, fit._arrays["directed"], np.array(lagged)
    names = whole._details.variables.index.to_flat_index()
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
    frequency = (values != 0).mean(axis=0)
    temporal = directed_edges(
        names, (own != 0) | (frequency > 0), partial_directed_correlation=own, frequency=frequency,
        lower=lower, upper=upper,
    )  # fmt: skip
    found = Draws(whole._graph(), list(graphs), names, level)
    return Bootstrap(whole, found.edges(), len(graphs), level, draws - len(graphs), found, temporal)


def _draw(procedure: Procedure, refit: Refit, number: int, seed: int) -> tuple[Symmetric, Array]:
    whole = refit.study.model
    assert whole.sample is not None
    model = whole.on_rows(whole.sample.layout.draw(np.random.default_rng(seed)))
    pair = procedure.run(Search(model, None, Progress(False), seed)).pair
    refit.converged &= pair.solution.converged
    variances = np.linalg.inv(pair.X).diagonal()
    return pair.solution.X.as_graph(), directed_correlations(pair.B, pair.X, variances)
