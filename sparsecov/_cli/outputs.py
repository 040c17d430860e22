"""The files that the command line writes."""

import contextlib
import json
import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, listing, optional
from .._results import plain
from .._runtime.files import replacing
from .._version import VERSION

_PICTURES = (".png", ".pdf", ".svg")
Writer = Callable[[Path], Any]


def plan(given: Namespace, names: list[str], inputs: list[Path]) -> dict[str, Path]:
    """Where each output will go, checked before the work starts."""
    targets = {}
    if given.out is not None:
        folder = Path(given.out).expanduser()
        if any(place.exists() and not place.is_dir() for place in (folder, *folder.parents)):
            raise InputError(f"--out {given.out} is a file, or inside one. Name a folder.")
        targets = {name: folder / name for name in names}
    if getattr(given, "plot", None) is not None:
        optional("matplotlib", "plot")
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


def table(frame: pd.DataFrame, *, index: bool = False) -> Writer:
    def write(path: Path) -> None:
        safe = frame.rename(index=_as_text, columns=_as_text)
        texts = [name for name, dtype in safe.dtypes.items() if dtype.kind not in "fiub"]
        safe[texts] = safe[texts].map(_as_text)
        words = [*safe.columns, *(safe.index if index else ()), *safe[texts].to_numpy().ravel()]
        # Excel reads UTF-8 only if the file says so.
        ascii_only = all(str(word).isascii() for word in words)
        safe.to_csv(path, index=index, encoding="utf-8" if ascii_only else "utf-8-sig")

    return write


def record(given: Namespace, facts: dict[str, Any]) -> Writer:
    whole = plain.plain({"sparsecov": VERSION, "arguments": vars(given)} | facts)
    return lambda path: path.write_text(json.dumps(whole, indent=1, allow_nan=False), "utf-8")


def picture(draw: Callable[[Any], Any]) -> Writer:
    """`draw` takes a figure."""

    def write(path: Path) -> None:
        from matplotlib.figure import Figure

        draw(figure := Figure(figsize=(9, 9), layout="constrained"))
        figure.savefig(path, dpi=150)

    return write


def write(targets: dict[str, Path], writers: dict[str, Writer]) -> None:
    """Write everything under temporary names, and only then put it all in place."""
    with contextlib.ExitStack() as stack:
        for name, writer in writers.items():
            if name in targets:
                targets[name].parent.mkdir(parents=True, exist_ok=True)
                writer(stack.enter_context(replacing(targets[name])))
