"""The draws of the nonparametric bootstrap."""

import numpy as np

from .._problem.sparse import Symmetric
from .._results.bootstrap import Bootstrap, Draws
from .._results.fit import Fit
from .draws import Refit, repeated


def bootstrapped(fit: Fit, refit: Refit, draws: int, level: float) -> Bootstrap:
    """Repeat a fit's procedure on so many draws, and return the intervals of this level."""
    graphs = repeated(refit, _draw, draws)
    drawn = Draws(fit._graph(), graphs, fit._details.variables.index.to_flat_index(), level)
    return Bootstrap(
        fit=fit,
        edges=drawn.edges(),
        draws=len(graphs),
        level=level,
        failed=draws - len(graphs),
        _draws=drawn,
    )


def _draw(refit: Refit, number: int, seed: int) -> Symmetric:
    return refit.graph(refit.scheme.draw(np.random.default_rng(seed)), seed)
