"""The options that say what is done to the data before they are fitted."""

from dataclasses import dataclass
from typing import NamedTuple

from .._arguments import choice
from .._errors import InputError
from .._inputs import ColumnsLike

CORRELATIONS = ("auto", "pearson", "spearman", "npn", "skeptic", "polychoric", "robust", "clr")
MISSING = ("pairwise", "drop", "em", "raise")


class Series(NamedTuple):
    """The options of a model that takes lags of its own; `select_temporal` has their meanings."""

    lags: int
    means: str
    detrend: bool


@dataclass(frozen=True)
class Treatment:
    """The data options of `select`, and what the caller knows of the fit to come."""

    correlation: str = "pearson"
    missing: str = "pairwise"
    standardize: bool = True
    ordinal: ColumnsLike = None
    covariates: ColumnsLike = None
    row_weights: ColumnsLike = None
    lags: int = 0
    subject: ColumnsLike = None
    time: ColumnsLike = None
    clr_parts: ColumnsLike = None
    default: bool = False  # whether rho is "auto"
    dense: bool = False  # whether a p x p argument is given anyway
    centre: bool = True  # False if the means are known to be 0
    normal_scores: bool = False  # whether another group, or all of them together, needed these
    series: Series | None = None  # if the model will take lags of its own

    @property
    def names_columns(self) -> bool:
        """Whether any option gives some columns a role or a kind."""
        options = (self.ordinal, self.clr_parts, self.covariates, self.row_weights)
        return any(option is not None for option in (*options, self.subject, self.time))

    def correlation_asked_for(self) -> str:
        """Check the options, and return the correlation that they ask for together.

        That is "auto" only if the default is to choose it from the data.
        """
        correlation = choice(self.correlation, "correlation", CORRELATIONS)
        choice(self.missing, "missing", MISSING)
        for option, implied in (("ordinal", "polychoric"), ("clr_parts", "clr")):
            if getattr(self, option) is not None:
                if correlation not in ("auto", implied):
                    raise InputError(
                        f"{option} is for {implied} correlations, but the other options ask for "
                        f"{correlation!r}. Drop one of them."
                    )
                correlation = implied
        return "pearson" if correlation == "auto" and not self.default else correlation
