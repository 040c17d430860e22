"""Whether two samples have different networks: the permutation test of van Borkulo and others."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._arguments import flag, generator, whole
from .._data.permutation import Permutations
from .._data.roles import annotated
from .._errors import DataWarning, InputError, listing, warn
from .._graphs.centralities import BRIDGES, MEASURES, bridge_measures, measures
from .._graphs.communities import given as given_labels
from .._problem.sparse import Symmetric, stacked
from .._references import cites
from .._results.comparison import Comparison
from .._results.inference import adjusted
from .._types import Array
from . import groups
from .draws import Refit, fit_of, repeated
from .options import WITHOUT_ROWS, Options, completed, takes
from .study import Study

_TIE = 1e-7  # a permuted statistic this near the observed one counts as reaching it
Measured = Callable[[Symmetric], Array]


@cites("borkulo2023", "westfall1993")
@takes(refuses=WITHOUT_ROWS, ignores=["start"])
def compare(
    a: Any, b: Any, rho: Any = "auto", permutations: int = 1000, paired: bool = False, *,
    adjust: str = "max", communities: Any = None, **given: Unpack[Options],
) -> Comparison:  # fmt: skip
    """Test whether two samples have the same network, by permuting which rows belong to which.

    Each sample is standardised, and keeps its own gaps, weights and thresholds, so only the
    networks are compared. Subjects move whole. Each permutation repeats `select` on both parts, and
    p = (count + 1) / (permutations + 1).

    Parameters
    ----------
    a, b : DataFrame, array or path
        With the same columns. Covariates, weights, subjects and times are columns of both, or a
        dict with the keys "a" and "b".
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    permutations : int
    paired : bool
        Row k of a and row k of b are of one subject, and only those two are ever swapped. A
        `subject` that is in both samples is paired by its label, with or without this.
    adjust : str
        For the tests of single edges and centralities. "max" is Westfall and Young's step-down
        method, which holds the family-wise error. Or "none", or a method of statsmodels's
        ``multipletests``, such as "holm" or "fdr_bh".
    communities : a label for each variable, or lists of members
        With these, the measures of `Fit.bridge` are tested too. They should not come from
        either sample's own network.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import sparsecov
    >>> a = sparsecov.simulate.chain(6).sample(300, seed=1)
    >>> sparsecov.compare(a, a[:, [0, 2, 4, 1, 3, 5]], "ebic", permutations=99).p_max
    0.01
    """
    return compared(
        {"a": a, "b": b}, None, rho, completed(given, "compare"), permutations, paired, adjust,
        communities=communities,
    )  # fmt: skip


def compared(
    data: Any, group: Any, rho: Any, options: Options, permutations: int, paired: bool = False,
    adjust: str = "max", normal_scores: bool = False, communities: Any = None,
) -> Comparison:  # fmt: skip
    """Of two tables by name, or of one table and its grouping column."""
    permutations, paired = whole(permutations, "permutations"), flag(paired, "paired")
    if adjust != "max":
        adjusted(np.ones(1), adjust)  # refuses an unknown method before the work
    if paired and group is not None:
        raise InputError("Paired samples must be two tables, whose rows match.")
    if paired and options["subject"] is None:
        data = _in_pairs({name: annotated(table, options) for name, table in data.items()})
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
    models = [study.model for study in studies.values()]
    labels = (
        None if communities is None else pd.factorize(given_labels(communities, models[0].names))[0]
    )
    measured = functools.partial(_measures, labels)
    permuted = Permutations(
        [model.sample for model in models if model.sample is not None],
        [model.estimate for model in models], paired, generator(options["seed"]),
    )  # fmt: skip
    for note in permuted.cautions:
        warn(note, DataWarning)
    fits, refits = zip(*(fit_of(study, rho) for study in studies.values()))
    graphs, p = [fit._graph() for fit in fits], fits[0].p
    keys, values = stacked(graphs)
    refit = _for_both(refits[0], refits[1].study)
    found = np.array(
        repeated(
            refit,
            functools.partial(_draw, keys, measured, permuted),
            permutations,
            "comparing",
            "permutations",
        )
    )
    observed, names = (
        _statistics(keys, measured, *graphs),
        fits[0]._details.variables.index.to_flat_index(),
    )
    overall = _p_values(found[:, :2], observed[:2])
    own = slice(3, 3 + len(keys))
    edges = pd.DataFrame({"source": names[keys // p], "target": names[keys % p]})
    edges = edges.assign(**_tests(values, found[:, own], found[:, 2], math.comb(p, 2), adjust))
    central, tables = np.array([measured(graph) for graph in graphs]), []
    for k, (measure, null) in enumerate(
        zip(MEASURES + BRIDGES, np.split(found[:, own.stop :], central.shape[1], axis=1))
    ):
        tests = _tests(central[:, k], null, np.zeros(len(null)), p, adjust)
        tables.append(pd.DataFrame({"variable": names, "measure": measure, **tests}))
    first, second = np.abs(values).sum(axis=1).tolist()
    return Comparison(
        dict(zip(studies, fits)), float(observed[0]), float(overall[0]), (first, second),
        float(observed[1]), float(overall[1]),
        edges.sort_values("difference", key=np.abs, ascending=False, ignore_index=True),
        pd.concat(tables, ignore_index=True), len(found), permutations - len(found),
        permuted.paired, adjust,
    )  # fmt: skip


def _in_pairs(tables: dict[Any, Any]) -> dict[Any, Any]:
    (first, a), (second, b) = tables.items()
    if len(a) != len(b):
        raise InputError(
            f"Paired samples need one row each for every subject, but they have {len(a):,} and "
            f"{len(b):,}. Match the rows, or use paired=False."
        )
    labelled = all(isinstance(each, pd.DataFrame) and each.index.is_unique for each in (a, b))
    if labelled and a.index.dtype.kind != "i" and a.index.isin(b.index).all():
        b = b.loc[a.index]
    return {first: a, second: b}


def _for_both(refit: Refit, b: Study) -> Refit:
    """A pair that one sample lacks need not be lacking in the other."""
    a = refit.study
    keys = [
        zeros[0] * a.model.p + zeros[1]
        for zeros in (a.model.constraints.zeros, b.model.constraints.zeros)
    ]
    limits = replace(a.model.constraints, zeros=np.divmod(np.intersect1d(*keys), a.model.p))
    return replace(refit, study=replace(a, model=replace(a.model, constraints=limits)))


def _measures(communities: Array | None, graph: Symmetric) -> Array:
    found = measures(graph)
    return found if communities is None else np.vstack([found, bridge_measures(graph, communities)])


def _draw(
    keys: Array, measured: Measured, permuted: Permutations, refit: Refit, number: int, seed: int
) -> Array:
    samples = permuted.draw(np.random.default_rng(seed))
    return _statistics(keys, measured, *(refit.graph(sample, seed) for sample in samples))


def _statistics(keys: Array, measured: Measured, a: Symmetric, b: Symmetric) -> Array:
    """The two overall ones, the largest outside the keys, each key's, and each centrality's."""
    own, values = stacked([a, b])
    apart, inside, listed = np.abs(values[0] - values[1]), np.isin(own, keys), np.zeros(len(keys))
    listed[keys.searchsorted(own[inside])] = apart[inside]
    strength = abs(np.abs(a.values).sum() - np.abs(b.values).sum())
    overall = [apart.max(initial=0.0), strength, apart[~inside].max(initial=0.0)]
    return np.concatenate([overall, listed, np.abs(measured(a) - measured(b)).ravel()])


def _p_values(null: Array, observed: Array) -> Array:
    return ((null >= observed - _TIE).sum(axis=0) + 1) / (len(null) + 1)


def _tests(values: Array, null: Array, rest: Array, family: int, adjust: str) -> dict[str, Array]:
    """`rest` is each permutation's largest statistic among the family's other members."""
    difference = values[0] - values[1]
    sizes = np.abs(difference)
    raw, order = _p_values(null, sizes), np.argsort(sizes)
    if adjust == "max":
        largest, corrected = (
            np.maximum.accumulate(np.maximum(null[:, order], rest[:, None]), axis=1),
            raw.copy(),
        )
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
