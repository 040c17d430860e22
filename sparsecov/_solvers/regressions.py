"""A lasso of each variable on all the others (Meinshausen and Buhlmann), a tile at a time.

Each has a working set. One matrix product gives a tile's residual covariances with every
variable; the worst violators are admitted, and this repeats until there is none.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._errors import UnboundedError
from .._problem.moments import Moments, Table
from .._problem.sparse import Symmetric
from .._runtime.threads import checkpoint
from .._runtime.workers import Workers
from .._steps.protocol import Settings
from .._types import Array, SparseMatrix

_TILE = 256


class Lassos(NamedTuple):
    coefficients: Any  # a CSR array; row j is variable j's regression
    gap: float  # the sum of their duality gaps, of which each is half a residual variance


def lassos(
    moments: Moments,
    R: Array,
    settings: Settings,
    workers: Workers,
    ridge: float = 0.0,
    certify: bool = True,
) -> Lassos:
    """Return each variable's lasso on the rest, and the summed gap.

    R has one row if all pairs are alike. Without `certify` the gap is NaN.
    """
    from scipy.sparse import vstack

    A = moments.Z if isinstance(moments, Table) else moments.dense()
    p = len(moments.diagonal)
    single = A.astype(np.float32) if isinstance(moments, Table) else None
    shared = (A, single, moments.diagonal, R, ridge, settings, certify)
    tiles = workers.map(_tile, shared, range(0, p, _TILE), size=p)
    return Lassos(vstack([each[0] for each in tiles], "csr"), sum(each[1] for each in tiles))


def pairs_of(B: SparseMatrix) -> tuple[Symmetric, Array]:
    """Return each pair's mean coefficient, and whether both of its regressions have it."""
    entries = B.tocoo()
    p = B.shape[0]
    low, high = np.sort([entries.row, entries.col], axis=0).astype(np.intp)
    keys, pair, counts = np.unique(low * p + high, return_inverse=True, return_counts=True)
    means = np.bincount(pair, entries.data, len(keys)) / 2
    return Symmetric(np.ones(p), keys // p, keys % p, means), counts == 2


def _matrix(members: Array, betas: Array, counts: Array, p: int) -> Any:
    from scipy.sparse import csr_array

    used = (np.arange(members.shape[1]) < counts[:, None]) & (betas != 0)
    return csr_array(
        (betas[used], members[used], np.append(0, used.sum(axis=1).cumsum())), (len(counts), p)
    )


def _tile(shared: tuple[Any, ...], first: int) -> tuple[Any, float]:
    """Solve the lassos of one tile of variables, and return their coefficients and their gap."""
    A, single, variances, R, ridge, settings, certify = shared
    p = len(A)
    scale = float(variances.max())
    targets = np.arange(first, min(first + _TILE, p))
    R = R if len(R) == 1 else R[targets]
    members = np.zeros((len(targets), 64), np.intp)
    betas = np.zeros((len(targets), 64))
    counts = np.zeros(len(targets), np.intp)
    left = np.arange(len(targets))
    margin = 0.0 if single is None else scale * (A.shape[1] + 4) * float(np.finfo(np.float32).eps)
    goal = max(1e-3 * settings.tol, 1e-14) * float(variances.min())
    while len(left) and not settings.expired():
        checkpoint()
        state = (members[left], betas[left], counts[left])
        room = members.shape[1]
        residuals = A[targets[left]] - _matrix(*state, p) @ A
        pulls = residuals if single is None else residuals.astype(np.float32) @ single.T
        added = np.empty(len(left), np.intp)
        scratch = (np.empty(room**2), np.empty((2, room)), np.empty(32))
        _native.neighbours.lassos(
            A,
            single is None,
            targets[left],
            pulls,
            R if len(R) == 1 else R[left],
            margin,
            ridge,
            goal,
            *state,
            added,
            *scratch,
        )
        members[left], betas[left], counts[left] = state
        if not (np.abs(betas) < 1e20).all():
            raise UnboundedError("A lasso has no solution, because S is indefinite. Raise rho.")
        if (added < 0).any():
            members = np.hstack([members, 0 * members])
            betas = np.hstack([betas, 0 * betas])
        left = left[added != 0]
    B = _matrix(members, betas, counts, p)
    if not certify:
        return B, np.nan
    residuals = A[targets] - B @ A
    pulls = residuals if single is None else residuals @ A.T
    own = (np.arange(len(targets)), targets)
    explained = np.ravel(B.multiply(pulls).sum(axis=1))
    spread = pulls[own] - explained
    pulls[own] = 0.0
    entries = B.tocoo()
    limits = np.broadcast_to(R, pulls.shape)
    penalty = np.bincount(
        entries.row, limits[entries.row, entries.col] * np.abs(entries.data), len(targets)
    )
    # The dual point is the residual, shrunk into the box. An unpenalised entry is 0 to rounding.
    share = 1 / np.maximum((np.abs(pulls) / np.where(limits > 0, limits, np.inf)).max(axis=1), 1.0)
    return B, float(np.abs(penalty - share * explained + (1 - share) ** 2 * spread / 2).sum())
