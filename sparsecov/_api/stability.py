"""Whether centralities survive the loss of rows: the case-dropping bootstrap."""

from typing import Unpack

from .._arguments import whole
from .._engine.draws import fitted, require_own_options
from .._engine.options import WITHOUT_ROWS, Options, completed, takes
from .._engine.stability import SHARES, case_dropping
from .._inputs import CommunitiesLike, TableLike
from .._references import cites
from .._results.composite import Composite
from .._results.stability import Stability
from .._selection.criterion import RhoLike


@cites("epskamp2018")
@takes(refuses=WITHOUT_ROWS)
def stability(
    data: TableLike | Composite | None = None,
    rho: RhoLike = "auto",
    draws: int = 1000,
    *,
    communities: CommunitiesLike | str | None = None,
    **given: Unpack[Options],
) -> Stability:
    """Repeat `select` on ever fewer rows, and see how well the centralities and edges hold.

    Each draw drops one of ten shares of the rows, from 5% to 75%, and chooses rho afresh.

    Parameters
    ----------
    data : DataFrame, array, path or TemporalFit
        One observation in each row. A fit from `select_temporal` is repeated on its own rows, with
        its own options, and its in-strength and out-strength are measured too.
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    draws : int
        In all, over the ten shares.
    communities : "auto", or as in `Fit.bridge`
        With these, bridge strength and bridge expected influence are measured too. "auto" takes
        those of the fit.

    Returns
    -------
    Stability

    Examples
    --------
    >>> import sparsecov
    >>> rows = sparsecov.simulate.chain(8).sample(2000, seed=1)
    >>> float(sparsecov.stability(rows, "bic", draws=200).cs["edge"])
    0.75
    """
    draws = whole(draws, "draws", len(SHARES))
    if data is not None and hasattr(data, "_stability"):
        require_own_options(rho, given, "draws and communities")
        return data._stability(draws, communities)
    fit, refit = fitted(data, rho, completed(given, "stability"))
    return case_dropping(fit, refit, draws, communities)
