"""Parts of the inverse of a sparse precision matrix."""

from .._runtime import lapack
from .._types import Array
from . import screening
from .sparse import Symmetric


def variances(X: Symmetric) -> Array:
    """The inverse's diagonal."""
    out = 1 / X.diagonal
    for members in screening.split(screening.components(len(out), X.rows, X.cols))[1]:
        out[members] = lapack.inverse(X.within(members).dense()).diagonal()
    return out
