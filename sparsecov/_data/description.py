"""What was done to the data, in the words of the line "Correlation" in a fit's summary."""

import numpy as np

from .._errors import counted
from .correlations import compositions
from .correlations.sample import Sample
from .rows.design import Rows

NAMES = {
    "pearson": "Pearson's",
    "spearman": "Spearman's",
    "npn": "of normal scores",
    "skeptic": "from Kendall's tau",
    "polychoric": "polychoric",
    "clr": "of centred log-ratios",
}


def why_chosen(skewed: bool, for_others: bool = False) -> str:
    """Say, for the summary, why the default took normal scores or Pearson's correlation."""
    if skewed:
        return " (as some columns are not normal)"
    if for_others:
        return " (in all groups alike, as some columns are not normal)"
    return " (as normal scores would change no column much)"


def description(sample: Sample, rows: Rows, lags: int, why: str) -> str:
    """Say which correlation was used, and after which adjustments. `why` is from `why_chosen`."""
    clauses = [_correlation(sample) + why]
    if rows.subject is not None:
        subjects = counted(len(np.unique(rows.subject.values)), "subject")
        clauses.append(f"within {subjects}" if rows.centred else f"pooled over {subjects}")
    if rows.detrended:
        clauses.append("less a linear trend" + ("" if rows.subject is None else " for each"))
    if rows.covariates:
        clauses.append(_covariates(rows))
    if rows.series is not None:
        clauses.append(_time_order(rows, lags))
    if sample.weights is not None:
        clauses.append(f"{len(sample.values):,} weighted rows")
    return "; ".join(clauses)


def _correlation(sample: Sample) -> str:
    name = NAMES[sample.correlation]
    if sample.robust:
        return "robust, with outlying rows down-weighted"
    if sample.correlation == "polychoric" and not sample.ordinal.all():
        return f"{name} for {sample.ordinal.sum()} ordinal columns"
    if sample.correlation == "skeptic" and sample.scored:
        return f"{NAMES['npn']}, as Kendall's tau cannot be adjusted"
    if sample.correlation == "clr" and sample.parts.any():
        sizes = np.bincount(sample.parts[sample.parts != compositions.NO_PART])
        return f"{name} of {' and '.join(map(str, sizes[sizes > 0]))} parts"
    return name


def _covariates(rows: Rows) -> str:
    names = [
        f"{name} ({len(np.unique(column)):,} groups)" if grouped else str(name)
        for name, column, grouped, _ in rows.covariates
    ]
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return f"adjusted for {', '.join(names[:8])}{more}"


def _time_order(rows: Rows, lags: int) -> str:
    assert rows.series is not None
    words = f"less each column's autoregression of order {lags}" if lags else "in time order"
    series = len(np.unique(rows.series))
    if series > 1:
        words += f", within {series:,} series"
    if lags and rows.centred_within_subjects:
        words += ", corrected for centring"
    return words
