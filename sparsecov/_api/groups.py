"""One table and its grouping column, or several tables, as a study of each group."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import matrices, roles
from .._data.constraints import constraints
from .._data.frames import FEWEST_ROWS, as_frame, table_of
from .._data.variables import Variables
from .._errors import InputError, listing
from .options import Options
from .study import Study, prepare

_MOST_GROUPS = 200


def named(groups: Any, name: str) -> dict[Any, Any]:
    """A mapping as it is, and a sequence by position."""
    if not isinstance(groups, Mapping | list | tuple) and getattr(groups, "ndim", 0) != 3:
        raise InputError(f"{name} must be a dictionary or a list, with one entry for each group.")
    found = dict(groups.items() if isinstance(groups, Mapping) else enumerate(groups))
    if len(found) < 2:
        raise InputError(
            f"{name} holds {len(found)} group{'s' * (not found)}, and this needs two or more. "
            "For one group, use select() or solve()."
        )
    return found


def aligned(tables: dict[Any, Any]) -> dict[Any, Any]:
    """The tables with their columns in one order."""
    tables = {name: as_frame(table) for name, table in tables.items()}
    (first, model), out = next(iter(tables.items())), {}
    for name, table in tables.items():
        ours, theirs = (list(table_of(each)[1].given) for each in (model, table))
        if (
            odd := [each for each in ours + theirs if each not in ours or each not in theirs]
            if ours != theirs
            else []
        ):
            raise InputError(
                f"The groups {listing([first])} and {listing([name])} have different columns: "
                f"only one has {listing(odd)}. Give every group the same ones."
            )
        out[name] = table[ours] if ours != theirs else table
    return out


def split(data: Any, group: Any, notes: list[str]) -> tuple[pd.DataFrame | Any, dict[Any, Any]]:
    """The table without its grouping column, and each group's rows, in the labels' order."""
    frame, variables = table_of(data)
    labels, taken = roles.one_column(frame, variables, group, "group")
    if taken.any():
        data = frame.loc[:, ~taken]
    codes, names = pd.factorize(labels, sort=True)
    if len(names) > _MOST_GROUPS:
        raise InputError(
            f"group has {len(names):,} distinct values. Name a column of a few labels."
        )
    if (codes < 0).any():
        notes.append(f"Dropped {np.count_nonzero(codes < 0):,} rows that have no group.")
    names = [
        int(name) if isinstance(name, float) and name.is_integer() else name
        for name in names.tolist()
    ]
    return data, named({name: np.flatnonzero(codes == k) for k, name in enumerate(names)}, "group")


def by_group(
    data: Any, members: dict[Any, Any], options: Options
) -> tuple[dict[Any, Any], Options]:
    """Each group's table, and the options with each group's share of the values for rows."""

    def shares(value: Any) -> dict[Any, Any]:
        return {
            name: value.iloc[rows]
            if isinstance(value, pd.DataFrame)
            else np.asanyarray(value)[rows]
            for name, rows in members.items()
        }

    own: Any = dict(options)
    for option in roles.ROW_OPTIONS:
        value = roles.row_values(*table_of(data), own[option], option)
        own[option] = shares(value) if isinstance(value, pd.DataFrame) else value
    return shares(data.toarray() if hasattr(data, "toarray") else data), own


def studies(
    data: Any,
    group: Any,
    options: Options,
    rho: Any,
    notes: list[str],
    normal_scores: bool = False,
    stored: int = 8,
) -> dict[Any, Study]:
    """Each group prepared by itself, but with the same variables and the same correlation.

    Each will need `stored` matrices of order p.
    """
    own: dict[Any, dict[str, Any]]
    if options["cov"] is not None:
        if data is not None:
            raise InputError("Pass either data or cov= with n=, and not both.")
        tables = aligned(named(options["cov"], "cov"))
        sizes = dict(zip(tables, each_group(options["n"], tables, "n")))
        own = {name: {"data": None, "cov": S, "n": sizes[name]} for name, S in tables.items()}
    else:
        if group is not None:
            data = roles.annotated(data, options, group)
            data, options = by_group(*split(data, group, notes), options)
        elif not isinstance(data, Mapping | list | tuple):
            raise InputError("Name the grouping column in group=, or pass a dictionary of tables.")
        tables = {
            name: roles.annotated(each, options) for name, each in named(data, "data").items()
        }
        own = {name: {"data": table} for name, table in aligned(tables).items()}
        require_rows({name: len(each["data"]) for name, each in own.items()})
        for option in roles.ROW_OPTIONS:
            if isinstance(value := dict(options)[option], Mapping) and value.keys() == own.keys():
                for name in own:
                    own[name][option] = value[name]

    def prepared(name: Any, normal_scores: bool) -> Study:
        changed: Any = {**options, **own[name], "zeros": None, "start": None}
        try:
            return prepare(
                changed.pop("data"),
                changed,
                rho,
                stored=stored * len(own),
                normal_scores=normal_scores,
            )
        except InputError as error:
            raise type(error)(f"In the group {listing([name])}: {error}") from None

    found = {name: prepared(name, normal_scores) for name in own}
    # What one group needs, all get.
    needed = any(study.normal_scores for study in found.values())
    found = {
        name: study if study.normal_scores == needed else prepared(name, needed)
        for name, study in found.items()
    }
    _unite(found, options)
    return found


def require_rows(sizes: Mapping[Any, int]) -> None:
    for name, size in sizes.items():
        if size < FEWEST_ROWS:
            raise InputError(
                f"The group {listing([name])} has {size} row{'s' * (size != 1)}, and needs "
                f"{FEWEST_ROWS} or more. Leave it out, or merge it with another."
            )


def each_group(value: Any, groups: Mapping[Any, Any], name: str) -> list[Any]:
    """One value for each group, from a mapping or a sequence."""
    if isinstance(value, Mapping | pd.Series) and all(key in value for key in groups):
        return [value[key] for key in groups]
    if isinstance(value, Mapping) or np.ndim(value) != 1 or len(value) != len(groups):
        raise InputError(f"{name} needs one number for each group: {listing(groups)}.")
    return list(value)


def _unite(found: dict[Any, Study], options: Options) -> None:
    every = list(found.values())
    kept = np.unique(np.concatenate([study.variables.kept for study in every]))
    variables = Variables(every[0].variables.given, kept, every[0].variables.labelled)
    samples = [study.model.sample for study in every if study.model.sample is not None]
    regular = all(sample.regular for sample in samples)
    ordinal = np.zeros(len(kept), bool)
    for each in samples:
        ordinal[np.isin(kept, each.variables.kept)] |= each.ordinal
    limits = constraints(variables, options["zeros"])
    weights = options["weights"]
    weights = None if weights is None else matrices.penalty(weights, variables, "weights")
    for name, study in found.items():
        model, has = study.model, np.isin(kept, study.variables.kept)
        sample, estimate = model.sample, model.estimate
        if not has.all() and (sample is None or model.problem.needs() - {"zeros"}):
            raise InputError(
                f"{listing(variables.index[~has])} has no variance in the group {listing([name])}. "
                "Leave it out; with observations and no constraints it can stay."
            )
        if sample is not None:
            same = has.all() and (sample.ordinal == ordinal).all()
            sample = replace(sample.widened(variables, has), regular=regular, ordinal=ordinal)
            if not same:
                estimate = sample.estimate()
        i, j = np.nonzero(np.triu(~np.outer(has, has), 1))
        zeros = (np.append(limits.zeros[0], i), np.append(limits.zeros[1], j))
        places = np.flatnonzero(has)
        dependences = [
            each._replace(column=int(places[each.column]), parts=places[each.parts])
            for each in model.dependences
        ]
        study.variables = variables
        study.model = replace(
            model,
            sample=sample,
            estimate=estimate,
            names=variables.names,
            weights=weights,
            constraints=replace(model.constraints, zeros=zeros),
            dependences=dependences,
            settings=every[0].model.settings,
        )
        if not has.all():
            absent = listing(variables.index[~has])
            study.notes.append(
                f"Other groups keep {absent} in the model, with no edge in this one."
            )
