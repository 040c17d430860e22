"""From a tall table to S, without holding its rows.

The sums are over all rows, and so is the check of skew for a sparse table in memory. The other
checks, and the tails that `Fit.inference` allows for, are from 3,000 rows, which are chosen by
their values so that their order does not matter.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._files.blocks import Blocks, Sparse
from .._problem.moments import Dense
from .._runtime import memory
from .._runtime.threads import BlasLimit
from .._runtime.workers import Workers
from .._types import Array
from . import correlations, normality, sums
from .account import Account
from .advice import Seen, verdicts
from .checks import composition, examine
from .frames import FEWEST_ROWS, Observations
from .layout import Layout
from .preparation import NAMES, Prepared, Treatment, why_chosen
from .sample import Estimate, Sample
from .suspicions import suspicions
from .table import pairwise_note
from .variables import Variables

_EXAMINED = 3000  # rows


def suits(blocks: Blocks, how: Treatment) -> bool:
    """Whether these options can do without the rows. Ranks need a table that is in memory."""
    others = (how.ordinal, how.covariates, how.row_weights, how.subject, how.time, how.clr_parts)
    ranks = ("npn",) * isinstance(blocks, Sparse)
    plain = how.correlation in ("auto", "pearson", *ranks) and how.missing in ("pairwise", "raise")
    return plain and how.centre and how.lags == 0 and all(each is None for each in others)


def streamed(
    blocks: Blocks, how: Treatment, workers: Workers, notes: list[str]
) -> tuple[Prepared, Estimate]:
    """The sample of the rows that were examined, and the estimate from all."""
    memory.require(4 + 4 * workers.threads, blocks.shape[1], "S", "Keep fewer variables.")
    notes += blocks.notes
    found = own = sums.margins(blocks, workers)
    variables = _usable(blocks, found, how.missing, notes)
    kept, n = variables.kept, blocks.shape[0]
    mean, scale = found.mean[kept], np.sqrt(found.squares[kept] / found.count[kept])
    places = np.linspace(0, n - 1, min(n, _EXAMINED)).astype(np.intp)
    positions = np.sort(np.argsort(found.keys, kind="stable")[places])
    values = np.ascontiguousarray(sums.rows_at(blocks, positions)[:, kept])
    ordinal = np.zeros(len(kept), bool)
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    notes += suspicions(Observations(values, variables, ordinal, positions, ends), pd.RangeIndex(n))
    with BlasLimit(1):
        if isinstance(blocks, Sparse):
            departures = _departures(blocks, kept)
        else:
            departures = normality.departures(values)
        findings = examine(values, values, departures)
    correlation, why = "pearson" if how.correlation == "auto" else how.correlation, ""
    chooses = how.correlation == "auto" and how.default
    if chooses and departures.skewed and not isinstance(blocks, Sparse):
        why = " (as a tall file cannot be ranked)"
        skewed = listing(variables.index[departures.beyond()], 5)
        notes.append(
            f"Some columns are not normal: {skewed}. The default would use normal scores, but a "
            "tall file is only summed and cannot be ranked, so Pearson's correlation was used. "
            "If the table fits in memory, ask for correlation='npn'."
        )
    elif chooses:
        correlation, why = "npn" if departures.skewed else "pearson", why_chosen(departures.skewed)
    if correlation == "npn":
        assert isinstance(blocks, Sparse)
        blocks = _normal_scores(blocks)
        own = sums.margins(blocks, workers)
    sample = Sample(
        values, variables, ordinal, scale, Layout(positions), correlation,
        standardize=how.standardize, regular=findings.regular, ordered=False,
    )  # fmt: skip
    seen = Seen(sample, pd.RangeIndex(n), composition(values), 0, chooses, how.default)
    checks = [
        (check, urgent and not (chooses and check.check == "skew" and correlation == "pearson"))
        for check, urgent in verdicts(findings, seen)
        if check.check != "serial correlation"
    ]
    words = f"{NAMES[correlation]}{why}; summed by blocks, with checks of {len(values):,} rows"
    estimate = _estimate(sums.products(blocks, kept, own, workers), n, scale, how.standardize)
    absent = int((n - found.count[kept]).sum())
    account = Account(
        n, n, correlation, chosen=chooses and (correlation == "npn" or not departures.skewed),
        missing="pairwise" if absent else None, missing_cells=absent,
    )  # fmt: skip
    return Prepared(sample, checks, words, account), replace(estimate, mean=mean, examined=sample)


def _usable(blocks: Blocks, found: sums.Margins, missing: str, notes: list[str]) -> Variables:
    variables, n = Variables.of(blocks.labels, blocks.shape[1]), blocks.shape[0]
    if not (finite := np.isfinite(found.squares)).all():
        raise InputError(
            f"Column {listing(variables.index[~finite])} has an infinite or enormous value. "
            "Replace that with a number or a missing value."
        )
    varies = found.squares > found.count * (4 * np.finfo(float).eps * found.mean) ** 2
    if not varies.any():
        raise InputError("No column holds numbers that vary.")
    if not varies.all():
        notes.append(f"Left out {listing(variables.index[~varies], 20)}: constant or empty.")
    if (gappy := varies & (found.count < n)).any():
        cells = f"{(n - found.count[gappy]).sum():,.0f} missing values in "
        cells += listing(variables.index[gappy])
        if missing == "raise":
            raise InputError(f"The data have {cells}. Fill them in, or use missing='pairwise'.")
        notes.append(pairwise_note(cells))
    return variables.keeping(varies)


def _by_columns(blocks: Sparse) -> Any:
    """Return a copy of the table in compressed columns."""
    table = blocks.matrix.tocsc(copy=True).astype(np.float64, copy=False)
    table.sum_duplicates()
    return table


def _levels(table: Any) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each column's stored values, its sorted distinct values, and their counts."""
    for stored in np.split(table.data, table.indptr[1:-1]):
        levels, counts = np.unique(np.append(stored[stored == stored], 0.0), return_counts=True)
        counts[levels.searchsorted(0.0)] += table.shape[0] - len(stored) - 1
        yield stored, levels, counts


def _departures(blocks: Sparse, kept: Array) -> normality.Departures:
    """Measure the kept columns' departures from normality, over all the rows."""
    sizes, totals, running = [], [], np.zeros(0)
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


def _estimate(found: sums.Products, n: int, scale: Array, standardize: bool) -> Estimate:
    S, unknown = found.second / n, np.zeros((0, 0), bool)
    if found.counts is not None:
        assert found.sums is not None and found.own is not None
        S = correlations.from_sums(found.second, found.counts, found.sums, found.own)
        unknown = np.triu((found.counts < FEWEST_ROWS) | np.isnan(S), 1)
        S[unknown | unknown.T] = 0.0
        usable = np.triu(~unknown, 1)
        n = round(found.counts[usable].mean() if usable.any() else found.counts.diagonal().mean())
    np.fill_diagonal(np.clip(S, -1, 1, out=S), 1.0)
    if not standardize:
        S *= np.outer(scale, scale)
    i, j = (each.copy() for each in np.nonzero(unknown))
    units = scale if standardize else np.ones(len(S))
    return Estimate(Dense(S), units, max(n, FEWEST_ROWS), unobserved=(i, j), products=found)
