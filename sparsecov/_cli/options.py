"""From flags to the arguments of `select`."""

import zipfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from .._data.columns.roles import ROW_OPTIONS, named_in
from .._engine.options import OPTIONS
from .._engine.plan import SETTINGS, WITH_SETTINGS
from .._errors import InputError
from .._files import picked, read, read_with_labels, split_names
from .._files.blocks import tall
from .._files.typed import annotations
from .._loading import load
from .._selection.density import Density

_READING = (
    "sep",
    "decimal",
    "encoding",
    "header",
    "skip",
    "row_names",
    "sheet",
    "na",
    "transpose",
    "guess",
)


def input_files(given: Namespace) -> list[Path]:
    named = [given.file, given.rho, given.weights, given.zeros, given.equal_edges, given.start]
    named += [getattr(given, name, None) for name in ("other", "nodes", "communities")]
    named += [*(given.cov_bounds or ()), *(given.transform or ())]
    return [path for name in named if name and (path := Path(name).expanduser()).is_file()]


def for_select(given: Namespace) -> dict[str, Any]:
    """Return the arguments of `select` that the flags ask for, with the files read."""
    options = {"rho": _rho(given)}
    reading = {name: getattr(given, name) for name in _READING}
    asked = (*_READING, *ROW_OPTIONS, "n", "columns", "exclude", "ordinal", "clr_parts", "group")
    as_it_is = not any(getattr(given, name, None) for name in asked if name != "guess")
    if as_it_is and given.command == "select" and tall(given.file):
        return options | {"data": given.file} | _options(given)
    if given.n is None:
        options["data"] = table_in(given, given.file)
    else:
        options["cov"] = _covariance(given, reading)
    options |= _options(given)
    if "data" in options:
        for name in ("ordinal", "covariates", "time"):
            if name in options:
                options[name] = split_names(options[name], options["data"]) or True
        if "clr_parts" in options:
            options["clr_parts"] = [split_names(each, options["data"]) for each in given.clr_parts]
    return options


def _options(given: Namespace) -> dict[str, Any]:
    return {
        name: _FROM_TEXT[name](value) if name in _FROM_TEXT else value
        for name in OPTIONS
        if (value := getattr(given, name, None)) is not None
    }


def _zeros(file: str) -> Any:
    table = read(file)
    return _pairs(table) if table.shape[1] == 2 or "source" in table else _matrix(file)


def _equal_edges(file: str) -> Any:
    table = read(file)
    if "group" not in table:
        raise InputError(f"{file} needs the columns source, target and group.")
    return [_pairs(group) for _, group in table.groupby("group")]


def fit_or_matrix(file: str) -> Any:
    """Read a saved fit, or else a matrix."""
    saved = zipfile.is_zipfile(file) and not file.endswith(".xlsx")
    return load(file) if saved else _matrix(file)


def table_in(given: Namespace, file: str) -> pd.DataFrame:
    """Read a file of observations, and keep the chosen columns and those that have a role."""
    reading = {name: getattr(given, name) for name in _READING}
    listed = {name: getattr(given, name, None) for name in (*ROW_OPTIONS, "group")}
    labels = named_in(listed.values())
    labels += named_in([split_names(labels, ())])
    table = read_with_labels(file, labels, **reading, exclude=given.exclude)
    listed |= {name: split_names(listed[name], table) for name in ("covariates", "time")}
    roles = named_in(listed.values())
    if lacking := [name for name in roles if name not in table]:
        obs = annotations(file)
        table = table.assign(**{n: obs[n] for n in lacking if obs is not None and n in obs})
    columns = split_names(given.columns, table)
    if columns:  # the columns with a role need not be listed again
        columns += [name for name in roles if name in table and name not in columns]
    return picked(table, columns, None)


def _covariance(given: Namespace, reading: dict[str, Any]) -> pd.DataFrame:
    table = read(given.file, **reading)
    if isinstance(table.index, pd.RangeIndex) and table.shape[0] == table.shape[1]:
        table.index = table.columns
    if set(table.index) != set(table.columns):
        raise InputError(
            f"With --n, {given.file} must be a square matrix whose rows are named as its "
            "columns, or not at all. For a table of observations, leave out --n."
        )
    table = picked(table, given.columns, given.exclude)
    return table.loc[table.columns]


def _matrix(file: str) -> Any:
    """Read a matrix. One from a file without names is matched by position."""
    table = read(file)
    unnamed = list(table.columns) == [f"V{k}" for k in range(1, table.shape[1] + 1)]
    return table.to_numpy() if unnamed else table


def _pairs(table: pd.DataFrame) -> list[tuple[str, ...]]:
    if "source" not in table or "target" not in table:
        raise InputError("A file of pairs needs a header with the columns source and target.")
    rows = table[["source", "target"]].itertuples(index=False)
    return [tuple(f"{end:.15g}" if isinstance(end, float) else end for end in row) for row in rows]


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} takes numbers, not {text!r}.") from None


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _number_or_matrix(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return _matrix(text)


def _solver_option(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    truth = {"": True, "true": True, "false": False}.get(value.lower())
    return name, _number(value, "--solver-options") if truth is None else truth


def _rho(given: Namespace) -> Any:
    """Return the argument rho: a criterion with its settings, a number, or a file's matrix."""
    text = given.rho or ("auto" if given.share is None else "density")
    chosen = WITH_SETTINGS.get(text.lower())
    settings = {}
    for setting, names in SETTINGS.items():
        value = getattr(given, setting)
        if value is not None:
            if text.lower() not in names:
                flag = "density" if setting == "share" else setting.replace("_", "-")
                raise InputError(
                    f"--{flag} goes with --rho {' or '.join(names)}, not {text}. Drop one."
                )
            settings[setting] = value
    if chosen is Density and not settings:
        raise InputError("--rho density needs the share of edges, such as --density 0.03.")
    if chosen is not None:
        return chosen(**settings)
    if Path(text).is_file():
        return _matrix(text)
    return _number(text, f"Besides {', '.join(WITH_SETTINGS)} or a file, --rho")


# The options whose flags name files, or hold more than argparse converts.
_FROM_TEXT: dict[str, Callable[[Any], Any]] = {
    "rhos": lambda texts: [_number(rho, "--rhos") for text in texts for rho in text.split(",")],
    "levels": lambda words: words[0].split(",") if len(words) == 1 else words,
    "weights": _matrix,
    "zeros": _zeros,
    "cov_bounds": lambda ends: [None if end == "none" else _number_or_matrix(end) for end in ends],
    "equal_edges": _equal_edges,
    "transform": lambda parts: [_number_or_matrix(part) for part in parts],
    "start": fit_or_matrix,
    "solver_options": lambda texts: dict(map(_solver_option, texts)),
}


def communities(file: str) -> dict[Any, Any]:
    table = read(file, header=True, row_names=False)
    if not {"variable", "community"} <= set(table):
        raise InputError(f"{file} needs a header with the columns variable and community.")
    return dict(zip(table.variable, table.community))
