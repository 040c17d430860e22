"""From a tall table to S, without holding its rows.

The sums are over all rows, and so is the check of skew for a sparse table in memory. The other
checks, and the tails that `Fit.inference` allows for, are from 3,000 rows, which are chosen by
their values so that their order does not matter.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files.blocks import Blocks, Sparse
from .._runtime import memory
from .._runtime.threads import BlasLimit
from .._runtime.workers import Workers
from .._types import Array, SparseMatrix
from .account import Account
from .checks import normality
from .checks.advice import Context, verdicts
from .checks.findings import composition, examine
from .checks.suspicions import suspicions
from .columns.observations import Observations
from .correlations import block_sums
from .correlations.pairwise import pearson_from_sums
from .correlations.sample import Estimate, Sample
from .data_table import pairwise_note
from .description import NAMES, why_chosen
from .preparation import Prepared
from .rows.resampling import ResamplingScheme
from .treatment import Treatment
from .variables import Variables

_EXAMINED = 3000  # rows


def suits(blocks: Blocks, how: Treatment) -> bool:
    """Say whether these options can do without the rows. Ranks need a table that is in memory."""
    possible = ["auto", "pearson", "npn"] if isinstance(blocks, Sparse) else ["auto", "pearson"]
    plain = how.correlation in possible and how.missing in ("pairwise", "raise")
    return plain and how.centre and how.lags == 0 and not how.names_columns


def streamed(
    blocks: Blocks, how: Treatment, workers: Workers, notes: list[str]
) -> tuple[Prepared, Estimate]:
    """Return the sample of the rows that were examined, and the estimate from all the rows."""
    memory.require(4 + 4 * workers.threads, blocks.shape[1], "S", "Keep fewer variables.")
    notes += blocks.notes
    n = blocks.shape[0]
    margins = block_sums.margins(blocks, workers)
    variables = _usable(blocks, margins, how.missing, notes)
    kept = variables.kept
    scale = np.sqrt(margins.squares[kept] / margins.count[kept])

    examined = _rows_to_examine(blocks, margins.keys, variables)
    values = examined.values
    notes += suspicions(examined, pd.RangeIndex(n))
    with BlasLimit(1):
        if isinstance(blocks, Sparse):
            departures = _departures(blocks, kept)
        else:
            departures = normality.departures(values)
        findings = examine(values, values, departures)
    chooses = how.correlation == "auto" and how.default
    if chooses:
        correlation, why = _default_correlation(blocks, departures, variables, notes)
    else:
        correlation = "pearson" if how.correlation == "auto" else how.correlation
        why = ""
    unranked = chooses and departures.skewed and correlation == "pearson"  # which has its own note

    sample = Sample(
        values=values,
        variables=variables,
        ordinal=examined.ordered,
        scale=scale,
        scheme=ResamplingScheme(examined.rows),
        correlation=correlation,
        standardize=how.standardize,
        regular=findings.regular,
        ordered=False,
    )
    context = Context(
        sample=sample,
        labels=pd.RangeIndex(n),
        totals=composition(values),
        lags=0,
        chosen=chooses,
        default=how.default,
    )
    checks = [
        (check, urgent and not (unranked and check.check == "skew"))
        for check, urgent in verdicts(findings, context)
        if check.check != "serial correlation"
    ]
    words = f"{NAMES[correlation]}{why}; summed by blocks, with checks of {len(values):,} rows"
    missing_cells = int((n - margins.count[kept]).sum())
    account = Account(
        rows_given=n,
        rows=n,
        correlation=correlation,
        chosen=chooses and not unranked,
        missing="pairwise" if missing_cells else None,
        missing_cells=missing_cells,
    )
    return Prepared(sample, checks, words, account), _estimate(blocks, margins, sample, workers)


def _rows_to_examine(blocks: Blocks, keys: Array, variables: Variables) -> Observations:
    """Fetch rows that are evenly spaced by their keys, which depend on their values alone."""
    n = blocks.shape[0]
    places = np.linspace(0, n - 1, min(n, _EXAMINED)).astype(np.intp)
    positions = np.sort(np.argsort(keys, kind="stable")[places])
    values = np.ascontiguousarray(block_sums.rows_at(blocks, positions)[:, variables.kept])
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    return Observations(
        values=values,
        variables=variables,
        ordered=np.zeros(len(variables), bool),
        rows=positions,
        ends=ends,
    )


def _default_correlation(
    blocks: Blocks, departures: normality.Departures, variables: Variables, notes: list[str]
) -> tuple[str, str]:
    """Return the correlation that the default takes for a tall table, and the reason in words."""
    if not departures.skewed or isinstance(blocks, Sparse):
        return "npn" if departures.skewed else "pearson", why_chosen(departures.skewed)
    skewed = listing(variables.index[departures.beyond()], 5)
    notes.append(
        f"Some columns are not normal: {skewed}. The default would use normal scores, but a "
        "tall file is only summed and cannot be ranked, so Pearson's correlation was used. "
        "If the table fits in memory, ask for correlation='npn'."
    )
    return "pearson", " (as a tall file cannot be ranked)"


def _usable(
    blocks: Blocks, margins: block_sums.Margins, missing: str, notes: list[str]
) -> Variables:
    """Return the variables that vary, and add notes on the others and on missing values."""
    variables = Variables.of(blocks.labels, blocks.shape[1])
    n = blocks.shape[0]
    finite = np.isfinite(margins.squares)
    if not finite.all():
        raise InputError(
            f"Column {listing(variables.index[~finite])} has an infinite or enormous value. "
            "Replace that with a number or a missing value."
        )
    varies = margins.squares > margins.count * (4 * np.finfo(float).eps * margins.mean) ** 2
    if not varies.any():
        raise InputError("No column holds numbers that vary.")
    if not varies.all():
        notes.append(f"Left out {listing(variables.index[~varies], 20)}: constant or empty.")
    incomplete = varies & (margins.count < n)
    if incomplete.any():
        cells = f"{(n - margins.count[incomplete]).sum():,.0f} missing values in "
        cells += listing(variables.index[incomplete])
        if missing == "raise":
            raise InputError(f"The data have {cells}. Fill them in, or use missing='pairwise'.")
        notes.append(pairwise_note(cells))
    return variables.keeping(varies)


def _by_columns(blocks: Sparse) -> SparseMatrix:
    """Return a copy of the table in compressed columns."""
    table = blocks.matrix.tocsc(copy=True).astype(np.float64, copy=False)
    table.sum_duplicates()
    return table


def _levels(table: SparseMatrix) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each column's stored values, its sorted distinct values, and their counts."""
    for stored in np.split(table.data, table.indptr[1:-1]):
        levels, counts = np.unique(np.append(stored[stored == stored], 0.0), return_counts=True)
        counts[levels.searchsorted(0.0)] += table.shape[0] - len(stored) - 1
        yield stored, levels, counts


def _departures(blocks: Sparse, kept: Array) -> normality.Departures:
    """Measure the kept columns' departures from normality, over all the rows."""
    sizes = []
    totals = []
    running = np.zeros(0)
    for _, levels, counts in _levels(_by_columns(blocks)):
        totals.append(total := int(counts.sum()))
        if len(running) != total + 1:
            running = np.append(0.0, normality.blom_scores(total).cumsum())
        sizes.append(normality.of_levels(levels[counts > 0], counts[counts > 0], running))
    return normality.Departures.judged(np.array(sizes)[kept], np.array(totals)[kept])


def _normal_scores(blocks: Sparse) -> Sparse:
    """Return the table of normal scores less the score of 0, so that it stays sparse."""
    from scipy.special import ndtri

    table = _by_columns(blocks)
    for stored, levels, counts in _levels(table):
        scores = ndtri((counts.cumsum() - (counts - 1) / 2) / (counts.sum() + 1))
        seen = stored == stored
        stored[seen] = scores[levels.searchsorted(stored[seen])] - scores[levels.searchsorted(0.0)]
    return Sparse(table, blocks.labels)


def _estimate(
    blocks: Blocks, margins: block_sums.Margins, examined: Sample, workers: Workers
) -> Estimate:
    """Sum the products over all the rows, under the correlation of the `examined` ones."""
    n = blocks.shape[0]
    kept = examined.variables.kept
    mean = margins.mean[kept]
    if examined.correlation == "npn":
        assert isinstance(blocks, Sparse)
        blocks = _normal_scores(blocks)
        margins = block_sums.margins(blocks, workers)
    products = block_sums.products(blocks, kept, margins, workers)
    if products.counts is None:
        R = products.second / n
    else:
        assert products.sums is not None and products.own is not None
        R = pearson_from_sums(products.second, products.counts, products.sums, products.own)
    estimate = Estimate.of_correlations(
        R, mean, examined.scale, n, standardize=examined.standardize, counts=products.counts
    )
    return replace(estimate, products=products, examined=examined)
