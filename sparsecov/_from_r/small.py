"""The stand-ins for glasso and EBICglasso on small problems, from raw doubles to raw doubles.

They build nothing but the matrices that R returns. Whatever calls for an error, a warning or the
driver's safeguards gets an empty reply, and R then asks again through `wire.call`.
"""

import math
import struct

import numpy as np

from .. import _native
from .._problem.moments import UNREMARKABLE, largest_off_diagonal, symmetrised
from .._problem.sparse import Symmetric
from .._selection.prices import edge_price
from .._solvers.lanes import shortlist
from .._solvers.settings import in_single
from .._solvers.workspace import LARGEST, Workspace
from .._steps.protocol import Settings
from .._types import Array

Reply = tuple[bytearray, ...]


def _covariance(numbers: Array, p: int) -> Array | None:
    if not 1 < p <= LARGEST or not numbers[: p * p : p + 1].min() > 0:
        return None
    S, asymmetry = symmetrised(numbers[: p * p].reshape(p, p))
    return S if asymmetry <= UNREMARKABLE else None


def glasso(request: bytearray) -> Reply:
    """Solve one problem.

    The request holds p, tol, whether the diagonal is penalised, S and rho. The reply holds W, X,
    and the objective, gap and sweeps.
    """
    numbers = np.frombuffer(request)
    size, tol, on_diagonal = numbers[:3].tolist()
    S = _covariance(numbers[3:], p := int(size))
    given = numbers[3 + int(size) ** 2 :]
    R = np.full((1, p), given[0]) if len(given) == 1 else given.reshape(p, p).copy()
    own = R[0, 0] if len(R) == 1 else R.diagonal()
    sound = 0 < own < math.inf if len(R) == 1 else _is_a_penalty(R)
    if S is None or not sound:
        return ()
    workspace = Workspace(S, R, S.diagonal() + on_diagonal * own, in_single(p, tol))
    solved = workspace.solve(1.0, tol)
    if solved is None:
        return ()
    solution = solved[0]
    W = bytearray(8 * p * p)
    X = bytearray(8 * p * p)
    workspace.write_inverse(np.ndarray((p, p), buffer=W))
    _native.box.both_triangles(*solution.X, np.ndarray((p, p), buffer=X))
    return W, X, bytearray(struct.pack("3d", solution.objective, solution.gap, solution.n_iter))


def _is_a_penalty(R: Array) -> bool:
    return bool((R == R.T).all() and R.min() >= 0 and R.any() and R.diagonal().max() < math.inf)


def ebicglasso(request: bytearray) -> Reply:
    """Choose a graph by EBIC.

    The request holds p, n, gamma, the grid's size and ratio, and S. The reply holds the partial
    correlations.
    """
    numbers = np.frombuffer(request)
    size, n, gamma, count, ratio = numbers[:5].tolist()
    sound = 3 <= n < math.inf and 0 <= gamma < math.inf and 0 < ratio < 1
    S = _covariance(numbers[5:], p := int(size))
    if S is None or not (sound and count % 1 == 0 < count):
        return ()
    C = S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    if _native.box.factor(C.copy()) == -math.inf or not (largest := largest_off_diagonal(C)):
        return ()
    rhos = (largest * ratio ** (np.arange(count) / max(count - 1, 1))).tolist()
    price = edge_price(n, p, gamma)
    workspace = Workspace(C, np.ones((1, p)), np.ones(p), in_single(p, Settings.tol))
    lowest = math.inf
    best = Symmetric(C[0])
    for rho in shortlist(C, rhos, n, price):
        solved = workspace.solve(rho, Settings.tol)
        if solved is None:
            return ()
        solution, trace = solved
        score = n * (trace - solution.log_det) + price * len(solution.X.values)
        if score < lowest:
            lowest = score
            best = solution.X
    return (bytearray(best.as_graph().dense().data),)
