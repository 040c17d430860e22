"""One table and its grouping column, or several tables, as a study of each group."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import matrices
from .._data.constraints import constraints
from .._data.frames import FEWEST_ROWS, as_frame, table_of
from .._data.preparation import named_correlation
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
    data = as_frame(data)
    frame, variables = table_of(data)
    if np.ndim(group) == 0:
        (place,) = variables.positions([group], "group")
        labels, attrs = frame.iloc[:, place], frame.attrs
        data = frame.drop(columns=frame.columns[place])
        data.attrs = attrs
    else:
        labels = pd.Series(group)
        if (
            labels.index.is_unique
            and frame.index.isin(labels.index).all()
            and isinstance(group, pd.Series)
        ):
            labels = labels.loc[frame.index]
        if len(labels) != len(frame):
            raise InputError(
                f"group has {len(labels):,} labels, but the data have {len(frame):,} rows. "
                "Give one for each row, or the name of a column."
            )
        if labels.name in frame and labels.set_axis(frame.index).equals(frame[labels.name]):
            data = frame.drop(columns=labels.name)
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


def rows_of(value: Any, rows: Any, frame: Any) -> Any:
    """Some rows of a table, or of an option that holds a value for each; others stay whole."""
    if isinstance(value, pd.DataFrame | pd.Series):
        by_label = (
            hasattr(frame, "index")
            and not value.index.equals(frame.index)
            and value.index.is_unique
        )
        if by_label and frame.index.isin(value.index).all():
            value = value.loc[frame.index]
        return value.iloc[rows] if len(value) == len(frame) else value
    return np.asarray(value)[rows] if np.ndim(value) and len(value) == len(frame) else value


def studies(
    data: Any, group: Any, options: Options, rho: Any, notes: list[str]
) -> dict[Any, Study]:
    """Each group prepared by itself, then given the same variables and the same correlation."""
    own: dict[Any, dict[str, Any]]
    if options["cov"] is not None:
        if data is not None:
            raise InputError("Pass either data or cov= with n=, and not both.")
        tables = aligned(named(options["cov"], "cov"))
        sizes = dict(zip(tables, each_group(options["n"], tables, "n")))
        own = {name: {"data": None, "cov": S, "n": sizes[name]} for name, S in tables.items()}
    elif group is None:
        if not isinstance(data, Mapping | list | tuple):
            raise InputError("Name the grouping column in group=, or pass a dictionary of tables.")
        own = {name: {"data": table} for name, table in aligned(named(data, "data")).items()}
        for option in ("covariates", "row_weights"):
            if isinstance(value := dict(options)[option], Mapping) and value.keys() == own.keys():
                for name in own:
                    own[name][option] = value[name]
    else:
        table, rows = split(data, group, notes)
        held = {
            "data": table,
            "covariates": options["covariates"],
            "row_weights": options["row_weights"],
        }
        own = {
            name: {key: rows_of(value, each, table) for key, value in held.items()}
            for name, each in rows.items()
        }
    found = {}
    for name, changes in own.items():
        table = changes.pop("data")
        require_rows({} if table is None else {name: len(table)})
        changed: Any = {**options, **changes, "zeros": None, "start": None}
        try:
            found[name] = prepare(table, changed, rho, dense=True)
        except InputError as error:
            raise InputError(f"In the group {listing([name])}: {error}") from None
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
    shared: dict[str, Any] = {"robust": any(sample.robust for sample in samples)}
    regular = all(sample.regular for sample in samples)
    ordinal = np.zeros(len(kept), bool)
    for each in samples:
        ordinal[np.isin(kept, each.variables.kept)] |= each.ordinal
    if any(sample.correlation == "npn" for sample in samples):
        shared["correlation"] = "npn"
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
            unlike = any(getattr(sample, key) != value for key, value in shared.items())
            same = has.all() and (sample.ordinal == ordinal).all()
            sample = replace(
                sample.widened(variables, has), regular=regular, ordinal=ordinal, **shared
            )
            if unlike or not same:
                estimate = sample.estimate()
            if unlike:
                study.correlation = f"{named_correlation(sample)} (as in another group)"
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
