"""Whether two samples have different networks: the permutation test of van Borkulo and others."""

from typing import Unpack

from .._engine.comparison import compared
from .._engine.options import WITHOUT_ROWS, Options, completed, takes
from .._inputs import CommunitiesLike, TableLike
from .._references import cites
from .._results.comparison import Comparison
from .._selection.criterion import RhoLike


@cites("borkulo2023", "westfall1993")
@takes(refuses=WITHOUT_ROWS, ignores=["start"])
def compare(
    a: TableLike,
    b: TableLike,
    rho: RhoLike = "auto",
    permutations: int = 1000,
    paired: bool = False,
    *,
    adjust: str = "max",
    communities: CommunitiesLike | None = None,
    **given: Unpack[Options],
) -> Comparison:
    """Test whether two samples have the same network, by permuting which rows belong to which.

    The samples may differ in their means, scales, missing values, row weights and thresholds; only
    their networks are compared. Subjects move whole. Each permutation repeats `select` on both
    parts, and p = (count + 1) / (permutations + 1).

    Parameters
    ----------
    a, b : DataFrame, array or path
        With the same columns. Covariates, weights, subjects and times are columns of both, or a
        dict with the keys "a" and "b".
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    permutations : int
        How many to draw. They run in parallel.
    paired : bool
        Row k of a and row k of b are of one subject, and only those two are ever swapped. A
        `subject` that is in both samples is paired by its label, with or without this.
    adjust : str
        For the tests of single edges and centralities. "max" is Westfall and Young's step-down
        method, which holds the family-wise error. Or "none", or a method of statsmodels's
        ``multipletests``, such as "holm" or "fdr_bh".
    communities : a label for each variable, or lists of members
        With these, the measures of `Fit.bridge` are tested too. They should not come from
        either sample's own network.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import sparsecov
    >>> a = sparsecov.simulate.chain(6).sample(300, seed=1)
    >>> sparsecov.compare(a, a[:, [0, 2, 4, 1, 3, 5]], "ebic", permutations=99).p_max
    0.01
    """
    return compared(
        {"a": a, "b": b},
        group=None,
        rho=rho,
        options=completed(given, "compare"),
        permutations=permutations,
        paired=paired,
        adjust=adjust,
        communities=communities,
    )
