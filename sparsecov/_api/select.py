"""From data to a graph: one chosen fit, or a whole path."""

from collections.abc import Iterable
from typing import Unpack

from .._engine.options import Options, completed, takes
from .._engine.path import fits_along
from .._engine.plan import selected
from .._engine.prepare import prepare
from .._inputs import PenaltyLike, TableLike
from .._references import cites
from .._results.fit import Fit
from .._selection.criterion import RhoLike


@cites("friedman2008", "fan2009", "foygel2010", "geer2011")
@takes()
def select(data: TableLike | None = None, rho: RhoLike = "auto", **given: Unpack[Options]) -> Fit:
    """Estimate a sparse precision matrix and its graph, choosing the penalty from the data.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row. Columns that hold no varying numbers are left out.
    rho : str, criterion, float or (p, p) matrix
        "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest"; an object such as
        ``EBIC(0.25)`` or ``Density(0.03)``; or the penalty itself.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), rho="bic")
    >>> fit.edges.loc[0, ["source", "target"]].tolist()
    ['algebra', 'analysis']
    """
    return selected(data, rho, completed(given, "select"))


@cites("friedman2008")
@takes(ignores=["seed"])
def path(  # type: ignore[misc]
    data: TableLike | None = None,
    rhos: Iterable[PenaltyLike] | None = None,
    **given: Unpack[Options],
) -> list[Fit]:
    """Fit a sequence of penalties, each starting from the one before.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row.
    rhos : list of floats or of matrices
        By default 25 values, log-spaced from the smallest that gives no edge down to
        about 1% of it. For wide data that path ends at ten edges a variable. With
        ``refit=True``, graphs that have no refit are skipped.

    Returns
    -------
    list of Fit
        Largest rho first.

    Examples
    --------
    >>> import sparsecov
    >>> fits = sparsecov.path(sparsecov.datasets.marks(), rhos=[0.7, 0.6, 0.1])
    >>> [len(fit.edges) for fit in fits]
    [1, 4, 10]
    """
    study = prepare(data, completed({**given, "rhos": rhos}, "path"), needs_rows=False)
    return fits_along(study)
