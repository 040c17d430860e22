"""A fit as plain lists and numbers."""

import math
from typing import Any

import numpy as np

from .details import Fitted

DENSE_UP_TO = 1000  # variables; beyond, exports hold the edges and the diagonal instead


def plain(value: Any) -> Any:
    """Return what JSON can hold: None for a number that is not finite, and text for an object."""
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "iub" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def to_dict(fit: Fitted, matrices: bool = True) -> dict[str, Any]:
    """Do the work of `Fit.to_dict`, with or without the dense `matrices`."""
    names = (
        "method",
        "rho",
        "n",
        "p",
        "objective",
        "gap",
        "converged",
        "n_iter",
        "solver",
        "notes",
        "variables",
    )
    out = {name: getattr(fit, name) for name in names}
    out["selection"] = fit._details.how
    out["log_likelihood"] = None if fit.n is None else fit.log_likelihood
    out["precision_diagonal"] = fit._precision().diagonal
    out["edges"] = fit.edges.to_dict("list")
    out["scores"] = fit.scores.to_dict("list")
    out["correlation"] = fit._details.correlation
    out["checks"] = fit.checks.to_dict("list")
    if fit.history is not None:
        out["history"] = fit.history.to_dict("list")
    if matrices and fit.p <= DENSE_UP_TO:
        for name in ("precision", "covariance", "partial_correlation"):
            out[name] = np.asarray(getattr(fit, name))
    return plain(out)
