"""How much a graph owes to the sample: the nonparametric bootstrap."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._arguments import generator, number, whole
from .._errors import ConvergenceWarning, DataWarning, InputError, NoSolutionError, warn
from .._problem.sparse import Symmetric, stacked_partial_correlations
from .._results.fit import Fit
from .._runtime.progress import Progress
from .options import Options, completed
from .select import plan
from .study import Study, prepare


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `bootstrap`.

    Attributes
    ----------
    fit : Fit
        Of all the rows.
    edges : DataFrame
        One row for each pair that is an edge in that fit or in any draw: source, target,
        partial_correlation (in that fit), frequency (among the draws), lower and upper.
    draws : int
        How many draws had a fit.
    level : float
    """

    fit: Fit
    edges: pd.DataFrame
    draws: int
    level: float

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the intervals; see `sparsecov.plot.intervals`."""
        from .. import plot

        return plot.intervals(self, ax, **options)

    def __repr__(self) -> str:
        head = f"Bootstrap of {self.draws} draws, with {100 * self.level:g}% intervals"
        return f"{head}\n{self.edges.round(3)}"


def bootstrap(
    data: Any = None,
    rho: Any = "auto",
    *,
    draws: int = 200,
    level: float = 0.95,
    **options: Unpack[Options],
) -> Bootstrap:
    """Repeat `select` on rows drawn with replacement, choosing rho afresh each time.

    The intervals are percentiles of the estimated partial correlation, zeros included.
    They show how much the estimate varies. They are not confidence intervals for the true
    value, since a penalised estimate is biased; `Fit.inference` gives those.

    Parameters
    ----------
    data, rho, **options
        As in `select`. The draws run in parallel on `n_jobs` cores, and follow `seed`.
    draws : int
    level : float
        The share of the draws that each interval spans.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> import sparsecov
    >>> result = sparsecov.bootstrap(sparsecov.datasets.marks(), 0.3, draws=50)
    >>> float(result.edges.frequency[0])
    1.0
    """
    draws, level = whole(draws, "draws", 2), number(level, "level", 0, 1, strict=True)
    if options.get("cov") is not None:
        raise InputError("The bootstrap draws rows, so it needs data, not cov=.")
    study = prepare(data, completed(options, "bootstrap"), rho)
    work, shown = plan(study, rho)
    choice, search = study.run(work)
    (fit,) = study.fits([choice], search, shown)
    seeds = generator(study.seed).integers(2**63, size=draws).tolist()
    shared = (replace(study, model=study.model.alone(), progress=False), work)
    with Progress(study.progress, "draws", draws) as progress:
        results = study.model.workers.map(
            _draw, shared, seeds, size=fit.p, processes=True, done=progress.step
        )
    found = [result for result in results if result is not None]
    if len(found) < 2:
        raise InputError("Almost no bootstrap draw has a solution. Use a larger rho, or more rows.")
    if len(found) < draws:
        warn(
            f"{draws - len(found)} of {draws} draws had no solution and were left out.", DataWarning
        )
    if early := sum(not converged for _, converged in found):
        warn(
            f"{early} of {draws} draws did not converge; raise tol or the limits.",
            ConvergenceWarning,
        )
    return Bootstrap(fit, _table(fit, [X for X, _ in found], level), len(found), level)


def _draw(shared: tuple[Study, Any], seed: int) -> tuple[Symmetric, bool] | None:
    study, work = shared
    assert study.model.sample is not None
    rows = study.model.sample.layout.draw(np.random.default_rng(seed))
    try:
        choice, _ = replace(study, model=study.model.on_rows(rows), notes=[], seed=seed).run(work)
    except NoSolutionError:
        return None
    return choice.point.solution.X, choice.point.solution.converged


def _table(fit: Fit, graphs: list[Symmetric], level: float) -> pd.DataFrame:
    keys, values = stacked_partial_correlations([fit._details.X, *graphs])
    lower, upper = np.quantile(values[1:], [(1 - level) / 2, (1 + level) / 2], axis=0)
    names, frequency = fit._details.variables.index.to_flat_index(), (values[1:] != 0).mean(axis=0)
    table = pd.DataFrame(
        {
            "source": names[keys // fit.p],
            "target": names[keys % fit.p],
            "partial_correlation": values[0],
            "frequency": frequency,
            "lower": lower,
            "upper": upper,
        }
    )
    return table.iloc[np.lexsort((-frequency, -np.abs(values[0])))].reset_index(drop=True)
