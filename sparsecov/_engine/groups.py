"""One table and its grouping column, or several tables, as a study of each group."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.checks.dependence import Dependence
from .._data.columns import matrices, roles
from .._data.columns.constraints import constraints
from .._data.columns.containers import as_frame, table_of
from .._data.columns.observations import FEWEST_ROWS
from .._data.variables import Variables
from .._errors import InputError, counted, listing
from .._inputs import ColumnsLike
from .._selection.criterion import RhoLike
from .options import Options
from .prepare import prepare
from .study import Study

_MOST_GROUPS = 200


def named(groups: Any, name: str) -> dict[Any, Any]:
    """Return one entry for each group by name: a mapping as it is, and a sequence by position."""
    if not isinstance(groups, Mapping | list | tuple) and getattr(groups, "ndim", 0) != 3:
        raise InputError(f"{name} must be a dictionary or a list, with one entry for each group.")
    by_name = dict(groups.items() if isinstance(groups, Mapping) else enumerate(groups))
    if len(by_name) < 2:
        raise InputError(
            f"{name} holds {counted(len(by_name), 'group')}, and this needs two or more. "
            "For one group, use select() or solve()."
        )
    return by_name


def aligned(tables: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """Return the tables with their columns in the first one's order, and raise if they differ."""
    tables = {name: as_frame(table) for name, table in tables.items()}
    first = next(iter(tables))
    columns = list(table_of(tables[first])[1].given)
    for name, table in tables.items():
        its_columns = list(table_of(table)[1].given)
        if its_columns == columns:
            continue
        unshared = [column for column in columns if column not in its_columns]
        unshared += [column for column in its_columns if column not in columns]
        if unshared:
            raise InputError(
                f"The groups {listing([first])} and {listing([name])} have different columns: "
                f"only one has {listing(unshared)}. Give every group the same ones."
            )
        tables[name] = table[columns]
    return tables


def split(
    data: Any, group: ColumnsLike, notes: list[str]
) -> tuple[pd.DataFrame | Any, dict[Any, Any]]:
    """Return the table without its grouping column, and each group's rows by its sorted label."""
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
    """Return each group's table, and the options with any values for the rows split likewise."""

    def shares(value: Any) -> dict[Any, Any]:
        return {
            name: value.iloc[rows]
            if isinstance(value, pd.DataFrame)
            else np.asanyarray(value)[rows]
            for name, rows in members.items()
        }

    split_options: Any = dict(options)
    for option in roles.ROW_OPTIONS:
        value = roles.row_values(*table_of(data), split_options[option], option)
        split_options[option] = shares(value) if isinstance(value, pd.DataFrame) else value
    return shares(data.toarray() if hasattr(data, "toarray") else data), split_options


def studies(
    data: Any,
    group: ColumnsLike,
    options: Options,
    rho: RhoLike,
    notes: list[str],
    normal_scores: bool = False,
    stored: int = 8,
) -> dict[Hashable, Study]:
    """Prepare each group by itself, but with the same variables and the same correlation.

    Each will need `stored` matrices of order p.
    """
    inputs = _inputs(data, group, options, notes)

    def prepared(name: Hashable, normal_scores: bool) -> Study:
        # Known zeros are applied once the groups' variables are united.
        changed: Any = {**options, **inputs[name], "zeros": None, "start": None}
        table = changed.pop("data")
        try:
            return prepare(
                table, changed, rho, stored=stored * len(inputs), normal_scores=normal_scores
            )
        except InputError as error:
            raise type(error)(f"In the group {listing([name])}: {error}") from None

    by_name = {name: prepared(name, normal_scores) for name in inputs}
    # If one group needs normal scores, all get them.
    if any(study.normal_scores for study in by_name.values()):
        for name, study in by_name.items():
            if not study.normal_scores:
                by_name[name] = prepared(name, normal_scores=True)
    _unite(by_name, options)
    return by_name


def _inputs(
    data: Any, group: ColumnsLike, options: Options, notes: list[str]
) -> dict[Hashable, dict[str, Any]]:
    """Return, for each group, its table under "data" and the options that are its own."""
    if options["cov"] is not None:
        if data is not None:
            raise InputError("Pass either data or cov= with n=, and not both.")
        covariances = aligned(named(options["cov"], "cov"))
        sizes = each_group(options["n"], covariances, "n")
        return {
            name: {"data": None, "cov": S, "n": n}
            for (name, S), n in zip(covariances.items(), sizes)
        }
    if group is not None:
        data, members = split(roles.annotated(data, options, group), group, notes)
        data, options = by_group(data, members, options)
    elif not isinstance(data, Mapping | list | tuple):
        raise InputError("Name the grouping column in group=, or pass a dictionary of tables.")
    tables = named(data, "data")
    tables = aligned({name: roles.annotated(table, options) for name, table in tables.items()})
    require_rows({name: len(table) for name, table in tables.items()})
    inputs = {name: {"data": table} for name, table in tables.items()}
    for option in roles.ROW_OPTIONS:
        value = options.get(option)
        if isinstance(value, Mapping) and value.keys() == inputs.keys():
            for name in inputs:
                inputs[name][option] = value[name]
    return inputs


def require_rows(sizes: Mapping[Any, int]) -> None:
    """Raise if any group has too few rows."""
    for name, size in sizes.items():
        if size < FEWEST_ROWS:
            raise InputError(
                f"The group {listing([name])} has {counted(size, 'row')}, and needs "
                f"{FEWEST_ROWS} or more. Leave it out, or merge it with another."
            )


def each_group(value: Any, groups: Mapping[Any, Any], name: str) -> list[Any]:
    """Return one value for each group, in the groups' order, from a mapping or a sequence."""
    if isinstance(value, Mapping | pd.Series) and all(key in value for key in groups):
        return [value[key] for key in groups]
    if isinstance(value, Mapping) or np.ndim(value) != 1 or len(value) != len(groups):
        raise InputError(f"{name} needs one number for each group: {listing(groups)}.")
    return list(value)


def _unite(studies: dict[Hashable, Study], options: Options) -> None:
    """Give every study the variables that any of them kept, and the same constraints and deadline.

    A variable that is constant in one group stays in its model, with no edge.
    """
    first = next(iter(studies.values()))
    kept = np.unique(np.concatenate([study.variables.kept for study in studies.values()]))
    variables = Variables(first.variables.given, kept, first.variables.labelled)
    samples = [study.model.sample for study in studies.values() if study.model.sample is not None]
    regular = all(sample.regular for sample in samples)
    ordinal = np.zeros(len(kept), bool)
    for sample in samples:
        ordinal[np.isin(kept, sample.variables.kept)] |= sample.ordinal
    known_zeros = constraints(variables, options["zeros"]).zeros
    weights = None
    if options["weights"] is not None:
        weights = matrices.penalty(options["weights"], variables, "weights")

    for name, study in studies.items():
        model = study.model
        has = np.isin(kept, study.variables.kept)
        if not has.all():
            absent = listing(variables.index[~has])
            if model.sample is None or model.problem.needs() - {"zeros"}:
                raise InputError(
                    f"{absent} has no variance in the group {listing([name])}. "
                    "Leave it out; with observations and no constraints it can stay."
                )
            study.notes.append(
                f"Other groups keep {absent} in the model, with no edge in this one."
            )
        if model.sample is not None:
            unchanged = has.all() and (model.sample.ordinal == ordinal).all()
            wider = replace(model.sample.widened(variables, has), regular=regular, ordinal=ordinal)
            estimate = model.estimate if unchanged else wider.estimate()
            model = replace(model, sample=wider, estimate=estimate)
        rows, cols = np.nonzero(np.triu(~np.outer(has, has), 1))
        zeros = (np.append(known_zeros[0], rows), np.append(known_zeros[1], cols))
        places = np.flatnonzero(has)
        study.variables = variables
        study.model = replace(
            model,
            names=variables.names,
            weights=weights,
            constraints=replace(model.constraints, zeros=zeros),
            dependences=[
                Dependence(int(places[column]), places[parts], shares)
                for column, parts, shares in model.dependences
            ],
            settings=first.model.settings,
        )
