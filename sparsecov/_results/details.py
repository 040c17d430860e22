"""The private half of a fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from .._data.account import Account
from .._data.sampling.variance import Sampling
from .._data.variables import Variables
from .._problem.moments import Moments
from .._problem.sparse import Symmetric
from .._types import Array, Record
from .._version import VERSION

LASSO = "graphical lasso"


def method_name(model: str, adaptive: bool, refit: bool, staged: bool = False) -> str:
    """Name an estimator in a few words. It is `staged` if the default's stages chose it."""
    if staged:
        return f"thresholded adaptive {model}"
    name = f"adaptive {model}" if adaptive else model
    return f"{name}, refitted by maximum likelihood" if refit else name


def bare_record(penalize_diagonal: bool, **constraints: object) -> Record:
    """Return what every fit's record starts with: the version, the diagonal and the constraints."""
    named = [name for name, value in constraints.items() if value is not None]
    return {"version": VERSION, "penalize_diagonal": bool(penalize_diagonal), "constraints": named}


class Deferred:
    """The sampling variance, measured when first needed. The observations are then let go."""

    def __init__(self, source: Callable[[], Sampling] | Sampling | None = None) -> None:
        self._source = source

    def get(self) -> Sampling | None:
        """Return the variance, or None where the variances of Gaussian theory serve."""
        if callable(self._source):
            self._source = self._source()
        return self._source

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self.get(),)


@dataclass(frozen=True, eq=False)
class FitDetails:
    """What a fit keeps beside its public numbers. X and S are on the scale that was solved."""

    X: Symmetric
    units: Array
    variables: Variables
    log_det: float
    tol: float
    moments: Moments | None  # None for wide data once saved
    deviance: float = math.nan  # n (<S, X> - log det X), or its observed-data form under EM
    counts: Array | None = None  # of each variable's values in that deviance, if not all n
    mean: Array | None = None
    how: str = "given"
    score: str = ""
    standardized: bool = False
    scores: dict[str, list[Any]] = field(default_factory=dict)
    history: list[dict[str, Any]] | None = None
    correlation: str = ""  # which, why, and after what adjustments
    checks: list[list[Any]] = field(default_factory=list)  # the rows of `Fit.checks`, and limits
    folds: list[list[float]] = field(default_factory=list)  # each one's part in the scores
    sampling: Deferred = field(default_factory=Deferred)
    method: str = LASSO
    # Which steps ran, and with which settings; docs/files.md has the keys. Empty before format 4.
    record: dict[str, Any] = field(default_factory=dict)

    @property
    def account(self) -> Account | None:
        """What was done to the rows; None for a fit of a matrix, or from before format 4."""
        return Account(**self.record["data"]) if self.record.get("data") else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. One from sparsecov 0.3, as of a fitted estimator, has no record."""
        self.__dict__.update({"record": {}} | state)


class Fitted(Protocol):
    """What the modules that describe, test and save a `Fit` read from it."""

    @property
    def method(self) -> str: ...
    @property
    def rho(self) -> Any: ...
    @property
    def n(self) -> int | None: ...
    @property
    def p(self) -> int: ...
    @property
    def objective(self) -> float: ...
    @property
    def gap(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def n_iter(self) -> int: ...
    @property
    def solver(self) -> str: ...
    @property
    def notes(self) -> list[str]: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def edges(self) -> pd.DataFrame: ...
    @property
    def scores(self) -> pd.DataFrame: ...
    @property
    def checks(self) -> pd.DataFrame: ...
    @property
    def history(self) -> pd.DataFrame | None: ...
    @property
    def _details(self) -> FitDetails: ...
    def _precision(self) -> Symmetric: ...
    def _moments(self) -> Moments: ...
    def _require_n(self) -> int: ...
