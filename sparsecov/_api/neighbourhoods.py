"""Meinshausen and Buhlmann's graph."""

from typing import Unpack

from .._arguments import choice
from .._engine.neighbourhoods import regressed
from .._engine.options import FOR_THE_PLAIN_MODEL, Options, completed, takes
from .._engine.prepare import prepare
from .._errors import InputError
from .._inputs import PenaltyLike, TableLike
from .._references import cites
from .._results.neighbourhoods import Neighbourhoods


@cites("meinshausen2006")
@takes(
    refuses=[*FOR_THE_PLAIN_MODEL, "rhos"],
    ignores=["penalize_diagonal", "seed", "progress", "max_iter", "start"],
)
def neighbourhoods(
    data: TableLike | None = None,
    rho: PenaltyLike | None = None,
    rule: str = "and",
    **given: Unpack[Options],
) -> Neighbourhoods:
    """Estimate a graph from a lasso of each variable on the rest, with no p x p matrix.

    Each lasso minimises half the mean squared residual plus ``rho * sum(|coefficients|)``, on
    standardised columns.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row. With missing values, pairs use the rows that have both.
    rho : float or (p, p) matrix
        By default sqrt(2 log(p) / n), about the largest correlation that chance gives a variable.
    rule : {"and", "or"}
        Whether an edge needs both of its regressions, or one.

    Returns
    -------
    Neighbourhoods

    Examples
    --------
    >>> import sparsecov
    >>> len(sparsecov.neighbourhoods(sparsecov.datasets.marks(), 0.3).edges)
    6
    """

    options = completed(given, "neighbourhoods")
    rule = choice(rule, "rule", ("and", "or"))
    if isinstance(rho, str):
        raise InputError("neighbourhoods needs rho as a number, such as sqrt(2 log(p) / n).")
    if options["missing"] == "em":
        raise InputError(
            "EM needs a likelihood, which separate lassos lack. Use missing='pairwise'."
        )
    return regressed(prepare(data, options, rho), rho, rule)
