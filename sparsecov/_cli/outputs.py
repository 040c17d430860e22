"""The files that the command line writes."""

import contextlib
import json
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .._api.bootstrap import bootstrap
from .._errors import InputError, listing
from .._results import plain
from .._results.fit import Fit
from .._runtime.files import replacing
from .._version import VERSION

_MATRICES = ("precision", "covariance", "partial_correlation")
_FILES = ["edges.csv", "scores.csv", "checks.csv", "fit.json", "fit.sparsecov"] + [
    f"{name}.csv" for name in _MATRICES
]
_EXTRAS = {"inference": "inference.csv", "bootstrap": "bootstrap.csv"}
_PICTURES = (".png", ".pdf", ".svg")


def plan(given: Namespace, inputs: list[Path]) -> dict[str, Path]:
    """Where each output will go, checked before the work starts."""
    targets = {}
    extras = {
        flag: name for flag, name in _EXTRAS.items() if getattr(given, flag) not in (None, False)
    }
    if given.out is not None:
        folder = Path(given.out).expanduser()
        if any(place.exists() and not place.is_dir() for place in (folder, *folder.parents)):
            raise InputError(f"--out {given.out} is a file, or inside one. Name a folder.")
        targets = {name: folder / name for name in [*_FILES, *extras.values()]}
    elif extras or given.history:
        raise InputError(f"--{next(iter(extras), 'history')} writes a file, so it needs --out.")
    if given.plot is not None:
        picture = targets["plot"] = Path(
            given.plot or Path(given.out or ".", "network.png")
        ).expanduser()
        if picture.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot needs a name that ends in {listing(_PICTURES)}.")
    for target in targets.values():
        if target.exists() and any(target.samefile(source) for source in inputs):
            raise InputError(f"Writing {target} would replace an input. Choose another --out.")
        nearest = next(folder for folder in target.resolve().parents if folder.exists())
        if target.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write {target}. Choose another place.")
    return targets


def _as_text(cell: Any) -> Any:
    """A spreadsheet takes a cell that starts like this for a formula; an apostrophe stops it."""
    risky = isinstance(cell, str) and (
        cell[:1] in ("\t", "\r") or cell.lstrip()[:1] in ("=", "+", "-", "@")
    )
    return f"'{cell}" if risky else cell


def _write_table(table: pd.DataFrame, path: Path, *, index: bool) -> None:
    table = table.rename(index=_as_text, columns=_as_text)
    if not index:
        table = table.assign(
            **{end: table[end].map(_as_text) for end in ("source", "target") if end in table}
        )
    names = [*table.columns, *(table.get("source", ())), *(table.get("target", ()))]
    # Excel reads UTF-8 only if the file says so.
    plain_names = all(str(name).isascii() for name in names)
    table.to_csv(path, index=index, encoding="utf-8" if plain_names else "utf-8-sig")


def write(fit: Fit, targets: dict[str, Path], given: Namespace, options: dict[str, Any]) -> None:
    """Write everything under temporary names, and only then put it all in place."""
    tables = {}
    if given.out is not None:
        tables = {"edges.csv": fit.edges, "scores.csv": fit.scores, "checks.csv": fit.checks}
    if given.inference:
        tables["inference.csv"] = fit.inference()
    if given.bootstrap is not None:
        tables["bootstrap.csv"] = bootstrap(**options, draws=given.bootstrap).edges
    with contextlib.ExitStack() as stack:

        def place(name: str) -> Path:
            targets[name].parent.mkdir(parents=True, exist_ok=True)
            return stack.enter_context(replacing(targets[name]))

        for name, table in tables.items():
            _write_table(table, place(name), index=False)
        if given.out is not None:
            for name in _MATRICES if fit.p <= plain.DENSE_UP_TO else ():
                _write_table(getattr(fit, name), place(f"{name}.csv"), index=True)
            record = {"sparsecov": VERSION, "arguments": plain.plain(vars(given))}
            record |= plain.to_dict(fit, matrices=False)
            place("fit.json").write_text(json.dumps(record, indent=1, allow_nan=False), "utf-8")
            fit.save(place("fit.sparsecov"))
        if "plot" in targets:
            from matplotlib.figure import Figure

            figure = Figure(figsize=(9, 9), layout="constrained")
            fit.plot(figure.subplots())
            figure.savefig(place("plot"), dpi=150)
