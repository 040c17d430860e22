"""How much a graph owes to the sample: the nonparametric bootstrap."""

from typing import Unpack

from .._arguments import number, whole
from .._engine.bootstrap import bootstrapped
from .._engine.draws import fitted, require_own_options
from .._engine.options import WITHOUT_ROWS, Options, completed, takes
from .._inputs import TableLike
from .._references import cites
from .._results.bootstrap import Bootstrap
from .._results.composite import Composite
from .._selection.criterion import RhoLike


@cites("epskamp2018")
@takes(refuses=WITHOUT_ROWS)
def bootstrap(
    data: TableLike | Composite | None = None,
    rho: RhoLike = "auto",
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
    data : DataFrame, array, path or TemporalFit
        One observation in each row. Subjects are drawn whole, and a series in blocks of time. A
        fit from `select_temporal` is repeated on its own rows, with its own options.
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    draws : int
        How many. They run in parallel.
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
    draws = whole(draws, "draws", 2)
    level = number(level, "level", 0, 1, strict=True)
    if data is not None and hasattr(data, "_bootstrap"):
        require_own_options(rho, options, "draws and level")
        return data._bootstrap(draws, level)
    fit, refit = fitted(data, rho, completed(options, "bootstrap"))
    return bootstrapped(fit, refit, draws, level)
