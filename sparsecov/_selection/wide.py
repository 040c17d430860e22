"""The default's graph for a wide table, with no p x p matrix and no path.

A lasso of each variable on the rest gives the shortlist. The tests of `stepwise.py` then run on
those pairs alone. As in `trimmed.py`, the lasso's strongest edges stand in for the tested ones if
the two disagree, which shows that the tests picked among neighbours that are much alike.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._data.sampling import Sampling
from .._problem.moments import Table
from .._problem.sparse import Symmetric
from .._runtime.threads import checkpoint
from .._solvers.regressions import lassos
from .._types import Array
from . import trimmed, variance
from .edge_tests import INDEPENDENCE_LEVEL, NO_EDGE, TESTED, false_discovery_rate
from .model import Model
from .stepwise import bernstein, credited, most_neighbours, thresholds
from .ttest import critical_correlation

_LENIENCE = 0.8  # the lassos' rho, over the largest correlation that chance gives a variable
_RIDGE = 0.5  # shares a coefficient out among neighbours that are alike
_AGREEMENT = 0.75
_ROUNDS, _CHANGES, _SLICE = 100, 6, 512


class WideGraph(NamedTuple):
    graph: Symmetric
    tested: bool  # if not, its values are the weights of the penalty
    rho: float
    effective: float
    how: str


def pairs_of(B: Any) -> tuple[Symmetric, Array]:
    """Each pair's mean coefficient, and whether both of its regressions have it."""
    entries, p = B.tocoo(), B.shape[0]
    low, high = np.sort([entries.row, entries.col], axis=0).astype(np.intp)
    keys, pair, counts = np.unique(low * p + high, return_inverse=True, return_counts=True)
    return Symmetric(
        np.ones(p), keys // p, keys % p, np.bincount(pair, entries.data, len(keys)) / 2
    ), counts == 2


def graph_of(model: Model) -> WideGraph:
    from scipy.special import ndtri

    moments, p = model.estimate.moments, model.p
    assert isinstance(moments, Table)
    variances, table = moments.diagonal, moments.as_correlations()
    rho = _LENIENCE * math.tanh(-float(ndtri(1 / p)) / math.sqrt(max(model.n - 3, 1)))
    rough = replace(model.settings, tol=1e-2)
    B = lassos(
        table, np.full((1, p), rho), rough, model.workers, _RIDGE, certify=False
    ).coefficients
    pairs = pairs_of(B)[0].without(*model.problem.constraints.zeros)
    pairs = pairs.only(pairs.values != 0)
    measure, sampling, worth = (
        variance.variation(model),
        Sampling(model.n),
        np.ones(len(pairs.rows)),
    )
    if measure is not None:
        sampling = measure.at(pairs._replace(values=-pairs.values).scaled(variances**-0.5))
        if (spiky := measure.spiky) is not None:
            own = Table(spiky.T**2).entries(pairs.rows, pairs.cols) / (len(spiky) * sampling.tails)
            worth = 1 / bernstein(own)
    n, rate, level = (
        sampling.effective,
        false_discovery_rate(model, sampling),
        rho * float(variances.mean()),
    )
    critical = critical_correlation(max(n, 3.0), INDEPENDENCE_LEVEL / math.comb(p, 2))
    if not (table.entries(pairs.rows, pairs.cols) ** 2 * worth >= critical**2).any():
        return WideGraph(Symmetric(np.ones(p)), True, level, n, NO_EDGE)
    joined = _stepwise(table, pairs, worth, n, rate, model)
    sizes, count = np.abs(pairs.values) * worth, int(joined.sum())
    if not count or joined[np.argsort(-sizes)[:count]].mean() >= _AGREEMENT:
        return WideGraph(pairs.only(joined), True, level, n, TESTED.format(rate))
    return WideGraph(
        trimmed.strongest(pairs._replace(values=sizes), count), False, level, n, trimmed.WORDS
    )


def _stepwise(
    table: Table, pairs: Symmetric, worth: Array, n: float, rate: float, model: Model
) -> Array:
    """Which of the pairs are edges once no move is left."""
    p, count = len(pairs.diagonal), len(pairs.rows)
    sources, targets = np.append(pairs.rows, pairs.cols), np.append(pairs.cols, pairs.rows)
    order = np.argsort(sources, kind="stable")
    at, ends, back = (
        np.append(0, np.bincount(sources, minlength=p).cumsum()),
        targets[order],
        np.argsort(order),
    )
    joined, changes, found = np.zeros(count, bool), np.zeros(count, int), np.empty(len(ends))
    touched, most = np.arange(p), most_neighbours(n)
    scratch = np.empty(most + 2, np.intp), np.empty((most + 3, np.diff(at).max() + most + 2))
    for _ in range(_ROUNDS):
        marks = np.tile(joined, 2)[order]
        for first in range(0, len(touched), _SLICE):
            checkpoint()
            _native.neighbours.evidence(
                table.Z,
                at,
                ends,
                marks,
                float(n),
                most,
                touched[first : first + _SLICE],
                *scratch,
                found,
            )
        evidence = found[back].reshape(2, -1)
        evidence = (evidence if (worth == 1).all() else credited(evidence, n, worth)).mean(axis=0)
        to_stay, to_enter = (thresholds(rate, max(joined.sum() + more, 1), p) for more in (0, 1))
        profit = np.where(joined, to_stay - evidence, evidence - to_enter)
        moves = np.flatnonzero((profit > 0) & (changes < _CHANGES))
        if not len(moves) or model.settings.expired():
            break
        moves, busy = moves[np.argsort(-profit[moves], kind="stable")], bytearray(p)
        for move, a, b in zip(
            moves.tolist(), pairs.rows[moves].tolist(), pairs.cols[moves].tolist()
        ):
            if not (busy[a] or busy[b]):
                busy[a] = busy[b] = 1
                joined[move], changes[move] = not joined[move], changes[move] + 1
        touched = np.flatnonzero(busy)
    return joined
