"""Communities: found by Louvain's method, or given by the user."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import generator, number
from .._errors import InputError, listing
from .._problem.sparse import Symmetric
from .._types import Array, Seed

_ONE_START_FROM = 5000  # edges


def found(graph: Symmetric, resolution: float = 1.0, seed: Seed = 0, starts: int = 10) -> Array:
    """Return each variable's community by Louvain's method, numbered from 1 by size.

    Signs are ignored, as an item can be worded either way.
    """
    import networkx

    resolution = number(resolution, "resolution", strict=True)
    p = len(graph.diagonal)
    if not len(graph.rows):
        return np.arange(1, p + 1)
    order = np.argsort(graph.keys())
    edges = networkx.empty_graph(p)
    edges.add_weighted_edges_from(
        zip(*(each[order].tolist() for each in (graph.rows, graph.cols, np.abs(graph.values))))
    )
    seeds = generator(seed).integers(2**31, size=starts if len(order) < _ONE_START_FROM else 1)
    tries = [
        networkx.community.louvain_communities(edges, resolution=resolution, seed=int(each))
        for each in seeds
    ]
    best = max(
        tries, key=lambda parts: networkx.community.modularity(edges, parts, resolution=resolution)
    )
    labels = np.empty(p, int)
    for label, members in enumerate(sorted(best, key=lambda part: (-len(part), min(part))), 1):
        labels[list(members)] = label
    return labels


def given(communities: Any, names: list[Any]) -> pd.Series:
    """Return each variable's label: from labels by name or in order, or from lists of members."""
    keyed = isinstance(communities, Mapping | pd.Series)
    if not keyed and (isinstance(communities, str) or not hasattr(communities, "__len__")):
        raise InputError("communities must give a label for each variable, or list their members.")
    items = list(communities.items() if keyed else enumerate(communities, 1))
    if items and all(
        isinstance(value, list | set | frozenset | np.ndarray | pd.Index) for _, value in items
    ):
        items = [(member, label) for label, members in items for member in members]
        keyed = True
        twice = pd.Series([member for member, _ in items], dtype=object).duplicated()
        if twice.any():
            raise InputError(
                f"{listing([items[twice.argmax()][0]])} is in two communities. Choose one."
            )
    labels = dict(items)
    if keyed and not (
        isinstance(communities, pd.Series)
        and isinstance(communities.index, pd.RangeIndex)
        and names[0] not in labels
    ):
        values = [labels.get(name) for name in names]
    elif len(items) == len(names):
        values = list(labels.values())
    else:
        raise InputError(
            f"communities has {len(items)} labels, but the fit has {len(names)} variables. "
            "Label them by name."
        )
    series = pd.Series(values, name="community")
    if series.isna().any():
        absent = [name for name, none in zip(names, series.isna()) if none]
        raise InputError(f"communities lacks {listing(absent)}. Give every variable one.")
    return series


def codes(communities: Any, graph: Symmetric, names: list[Any]) -> Array:
    """Return a number from 0 for each variable's community; None or "auto" finds the graph's."""
    own = communities is None or (isinstance(communities, str) and communities == "auto")
    return pd.factorize(found(graph) if own else given(communities, names))[0]
