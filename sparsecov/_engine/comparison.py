"""The permutation test of whether two samples have different networks."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import flag, generator, whole
from .._data.columns.roles import annotated
from .._data.sampling.permutation import Permutations
from .._errors import DataWarning, InputError, listing, warn
from .._graphs.centralities import BRIDGES, MEASURES, bridge_measures, measures
from .._graphs.communities import given as given_labels
from .._inputs import ColumnsLike, CommunitiesLike
from .._problem.sparse import Symmetric, stacked
from .._results.comparison import Comparison
from .._results.inference import adjusted
from .._selection.criterion import RhoLike
from .._types import Array
from . import groups
from .draws import Refit, fit_of, repeated
from .options import Options
from .study import Study

_TIE = 1e-7  # a permuted statistic this near the observed one counts as reaching it
# From a graph to its centralities: a row of p values for each measure.
Measured = Callable[[Symmetric], Array]


class _Statistics(NamedTuple):
    """The absolute differences between two graphs. Stacked, each has a row for a permutation."""

    largest: Array  # over all pairs
    strength: Array  # of the sums of the absolute weights
    largest_unlisted: Array  # over the pairs that neither observed graph has
    edges: Array  # for each pair that either has
    centralities: Array  # for each measure and variable


def compared(
    data: Any,
    group: ColumnsLike,
    rho: RhoLike,
    options: Options,
    permutations: int,
    paired: bool = False,
    adjust: str = "max",
    normal_scores: bool = False,
    communities: CommunitiesLike | None = None,
) -> Comparison:
    """Do the work of `compare`, for two tables by name, or for one and its grouping column."""
    permutations = whole(permutations, "permutations")
    paired = flag(paired, "paired")
    if adjust != "max":
        adjusted(np.ones(1), adjust)  # refuses an unknown method before the work
    if paired and group is not None:
        raise InputError("Paired samples must be two tables, whose rows match.")
    if paired and options["subject"] is None:
        data = _in_pairs({name: annotated(table, options) for name, table in data.items()})
    studies = _two_studies(data, group, rho, options, normal_scores)
    models = [study.model for study in studies.values()]
    labels = None
    if communities is not None:
        labels = pd.factorize(given_labels(communities, models[0].names))[0]
    measured = functools.partial(_measures, labels)
    permuted = Permutations(
        [model.sample for model in models if model.sample is not None],
        [model.estimate for model in models],
        paired,
        generator(options["seed"]),
    )
    for note in permuted.cautions:
        warn(note, DataWarning)

    fits, refits = zip(*(fit_of(study, rho) for study in studies.values()))
    graphs = [fit._graph() for fit in fits]
    keys, weights = stacked(graphs)
    observed = _statistics(keys, measured, *graphs)
    refit = _for_both(refits[0], refits[1].study)
    draw = functools.partial(_draw, keys, measured, permuted)
    results = repeated(refit, draw, permutations, "comparing", "permutations")
    null = _Statistics(*map(np.array, zip(*results)))

    names = fits[0]._details.variables.index.to_flat_index()
    centralities = np.array([measured(graph) for graph in graphs])
    first, second = np.abs(weights).sum(axis=1).tolist()
    return Comparison(
        fits=dict(zip(studies, fits)),
        max_difference=float(observed.largest),
        p_max=float(_p_values(null.largest, observed.largest)),
        strengths=(first, second),
        strength_difference=float(observed.strength),
        p_strength=float(_p_values(null.strength, observed.strength)),
        edges=_edge_table(names, keys, weights, null, adjust),
        centrality=_centrality_table(names, centralities, null, adjust),
        permutations=len(results),
        failed=permutations - len(results),
        paired=permuted.paired,
        adjust=adjust,
    )


def _two_studies(
    data: Any, group: ColumnsLike, rho: RhoLike, options: Options, normal_scores: bool
) -> dict[Hashable, Study]:
    """Return the two groups' studies by name, each of whose notes says which group it is of."""
    notes: list[str] = []
    studies = groups.studies(data, group, options, rho, notes, normal_scores)
    for note in notes:
        warn(note, DataWarning)
    if len(studies) != 2:
        raise InputError(
            f"A comparison needs two groups, but there are {listing(studies)}. Keep two."
        )
    for name, study in studies.items():
        study.notes = [f"In {listing([name])}: {note}" for note in study.notes]
    return studies


def _edge_table(
    names: pd.Index, keys: Array, weights: Array, null: _Statistics, adjust: str
) -> pd.DataFrame:
    """Return the test of each pair that either graph has, largest difference first."""
    p = len(names)
    ends = {"source": names[keys // p], "target": names[keys % p]}
    tests = _tests(weights, null.edges, null.largest_unlisted, math.comb(p, 2), adjust)
    table = pd.DataFrame(ends).assign(**tests)
    return table.sort_values("difference", key=np.abs, ascending=False, ignore_index=True)


def _centrality_table(
    names: pd.Index, centralities: Array, null: _Statistics, adjust: str
) -> pd.DataFrame:
    """Return the tests of the 2 x measures x p centralities. Each measure is its own family."""
    no_others = np.zeros(len(null.largest))
    tables = []
    for k, measure in enumerate((MEASURES + BRIDGES)[: centralities.shape[1]]):
        tests = _tests(centralities[:, k], null.centralities[:, k], no_others, len(names), adjust)
        tables.append(pd.DataFrame({"variable": names, "measure": measure, **tests}))
    return pd.concat(tables, ignore_index=True)


def _in_pairs(tables: dict[Any, Any]) -> dict[Any, Any]:
    """Return two paired tables with their rows in one order, by their labels if they have any."""
    (first, a), (second, b) = tables.items()
    if len(a) != len(b):
        raise InputError(
            f"Paired samples need one row each for every subject, but they have {len(a):,} and "
            f"{len(b):,}. Match the rows, or use paired=False."
        )
    labelled = all(isinstance(table, pd.DataFrame) and table.index.is_unique for table in (a, b))
    if labelled and a.index.dtype.kind != "i" and a.index.isin(b.index).all():
        b = b.loc[a.index]
    return {first: a, second: b}


def _for_both(refit: Refit, b: Study) -> Refit:
    """Return a's procedure with only the known zeros that b has too.

    A pair that one sample never observed need not be missing once the rows are permuted.
    """
    a = refit.study
    keys = [
        zeros[0] * a.model.p + zeros[1]
        for zeros in (a.model.constraints.zeros, b.model.constraints.zeros)
    ]
    limits = replace(a.model.constraints, zeros=np.divmod(np.intersect1d(*keys), a.model.p))
    return replace(refit, study=replace(a, model=replace(a.model, constraints=limits)))


def _measures(communities: Array | None, graph: Symmetric) -> Array:
    centralities = measures(graph)
    return (
        centralities
        if communities is None
        else np.vstack([centralities, bridge_measures(graph, communities)])
    )


def _draw(
    keys: Array, measured: Measured, permuted: Permutations, refit: Refit, number: int, seed: int
) -> _Statistics:
    samples = permuted.draw(np.random.default_rng(seed))
    return _statistics(keys, measured, *(refit.graph(sample, seed) for sample in samples))


def _statistics(keys: Array, measured: Measured, a: Symmetric, b: Symmetric) -> _Statistics:
    """Return how far two graphs differ. `keys` has the pairs that are tested one by one."""
    pairs, weights = stacked([a, b])
    differences = np.abs(weights[0] - weights[1])
    listed = np.isin(pairs, keys)
    edges = np.zeros(len(keys))
    edges[keys.searchsorted(pairs[listed])] = differences[listed]
    return _Statistics(
        largest=differences.max(initial=0.0),
        strength=abs(np.abs(a.values).sum() - np.abs(b.values).sum()),
        largest_unlisted=differences[~listed].max(initial=0.0),
        edges=edges,
        centralities=np.abs(measured(a) - measured(b)),
    )


def _p_values(null: Array, observed: Array) -> Array:
    """Return the share of the permutations that reach each observed value, counting it too."""
    return ((null >= observed - _TIE).sum(axis=0) + 1) / (len(null) + 1)


def _tests(values: Array, null: Array, rest: Array, family: int, adjust: str) -> dict[str, Array]:
    """Return the columns of a table of tests, from the two samples' values and their null.

    `rest` has each permutation's largest statistic among the other members of the `family`.
    """
    difference = values[0] - values[1]
    sizes = np.abs(difference)
    raw = _p_values(null, sizes)
    order = np.argsort(sizes)
    if adjust == "max":
        # Westfall and Young: each is held against the largest among itself and the smaller ones.
        largest = np.maximum.accumulate(np.maximum(null[:, order], rest[:, None]), axis=1)
        corrected = raw.copy()
        corrected[order] = np.maximum.accumulate(_p_values(largest, sizes[order])[::-1])[::-1]
    else:
        corrected = adjusted(raw, adjust, family)
    return {
        "a": values[0],
        "b": values[1],
        "difference": difference,
        "p_value": raw,
        "p_adjusted": corrected,
    }
