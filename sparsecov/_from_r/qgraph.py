"""What qgraph, bootnet and NetworkComparisonTest expect of an estimator."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._api.select import path, select
from .._arguments import flag, number, whole
from .._data.columns import matrices
from .._data.columns.roles import ROW_OPTIONS
from .._errors import InputError
from .._problem.moments import largest_off_diagonal
from .._selection.information import EBIC
from .._selection.prices import edge_price
from .._types import Array


def _partial(X: Array) -> Array:
    scale = np.sqrt(X.diagonal())
    return np.where(np.eye(len(X), dtype=bool) | (X == 0), 0.0, -X / np.outer(scale, scale))


def ebicglasso(
    S: Any,
    n: float,
    gamma: float,
    nlambda: int,
    ratio: float,
    thresholded: bool,
    everything: bool,
    count_diagonal: bool,
    refit: bool,
    check: bool,
    **options: Any,
) -> dict[str, Any]:
    """EBIC on a log-spaced grid. qgraph lets n be a fraction, such as a mean of pairwise counts."""
    n = number(n, "n", 1, strict=True)
    ratio = number(ratio, "lambda.min.ratio", 0, 1, strict=True)
    C = matrices.covariance(S, "S", [])[0]
    if not (C.diagonal() > 0).all():
        raise InputError("S has a variance of 0. Leave that variable out.")
    C = C / np.sqrt(np.outer(C.diagonal(), C.diagonal()))
    if flag(check, "checkPD") and matrices.indefinite(C):
        raise InputError("S is not positive definite. checkPD = FALSE fits it all the same.")
    p = len(C)
    criterion = EBIC(gamma)
    rhos = (largest_off_diagonal(C) or 1.0) * np.geomspace(1, ratio, whole(nlambda, "nlambda", 1))
    out: dict[str, Any] = {}
    if not (flag(thresholded, "threshold") or flag(everything, "returnAllResults") or n % 1):
        X = select(cov=C, n=int(n), rho=criterion, rhos=rhos, **options).precision
    else:
        fits = path(cov=C, rhos=rhos, **options)[::-1]
        Xs = np.array([fit.precision for fit in fits])
        if thresholded:  # Jankova and van de Geer's
            least = math.log(max(math.comb(p, 2), 1)) / math.sqrt(n)
            for X in Xs:
                X[(np.abs(X) < least) & ~np.eye(p, dtype=bool)] = 0.0
        signs, log_dets = np.linalg.slogdet(Xs)
        edges = (np.count_nonzero(Xs, axis=(1, 2)) - p) / 2 + p * flag(
            count_diagonal, "countDiagonal"
        )
        scores = n * (np.einsum("kij,ij->k", Xs, C) - log_dets)
        scores = np.where(signs > 0, scores + edges * edge_price(n, p, gamma), np.inf)
        X = Xs[np.argmin(scores)]
        if everything:
            Ws = np.array([fit.covariance for fit in fits])
            out = {"w": Ws.T, "wi": Xs.T, "ebic": scores, "lambda": rhos[::-1]}
    if flag(refit, "refit"):
        X = select(cov=C, rho=0.0, zeros=X == 0).precision
    return out | {"optnet": _partial(X), "optwi": X}


def network(data: pd.DataFrame, **options: Any) -> dict[str, Any]:
    """Partial correlations of every numeric column; one that does not vary has no edge."""
    fit = select(data, **options)
    roles = [np.ravel(options.get(name, ())) for name in ROW_OPTIONS]
    aside = {name for names in roles if names.dtype.kind in "UO" for name in names}
    nodes = [name for name in data.columns if name not in aside]
    graph = fit.partial_correlation.reindex(index=nodes, columns=nodes, fill_value=0.0).to_numpy()
    return {
        "graph": graph * ~np.eye(len(nodes), dtype=bool),
        "variables": np.array(nodes, dtype=object),
        "rho": fit.rho,
        "n": fit.n,
        "gap": fit.gap,
    }
