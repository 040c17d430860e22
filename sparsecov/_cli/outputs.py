"""The files that the command line writes."""

import contextlib
import json
import os
from argparse import Namespace
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._errors import DataWarning, InputError, listing, optional, warn
from .._results import plain
from .._runtime.files import replacing
from .._version import VERSION

_PICTURES = (".png", ".pdf", ".svg")
_RECORDS = ("fit.json", "comparison.json")
Writer = Callable[[Path], Any]


class Targets(NamedTuple):
    files: dict[str, Path]
    folder: Path | None
    inputs: list[Path]


def plan(given: Namespace, names: list[str], inputs: list[Path]) -> Targets:
    """Return where each output will go, after checking that it can be written there."""
    targets = {}
    folder = None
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
        nearest = next(each for each in target.resolve().parents if each.exists())
        if target.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write {target}. Choose another place.")
    return Targets(targets, folder, inputs)


def _as_text(cell: object) -> object:
    """Put an apostrophe before a cell that a spreadsheet would take for a formula."""
    risky = isinstance(cell, str) and (
        cell[:1] in ("\t", "\r") or cell.lstrip()[:1] in ("=", "+", "-", "@")
    )
    return f"'{cell}" if risky else cell


def table(frame: pd.DataFrame, *, index: bool = False) -> Writer:
    """Return the writer of a table as CSV, in which text stays text in a spreadsheet."""

    def write(path: Path) -> None:
        safe = frame.rename(index=_as_text, columns=_as_text)
        texts = [name for name, dtype in safe.dtypes.items() if dtype.kind not in "fiub"]
        safe[texts] = safe[texts].map(_as_text)
        words = [*safe.columns, *(safe.index if index else ()), *safe[texts].to_numpy().ravel()]
        # Excel reads UTF-8 only if the file says so.
        ascii_only = all(str(word).isascii() for word in words)
        safe.to_csv(path, index=index, encoding="utf-8" if ascii_only else "utf-8-sig")

    return write


@dataclass(frozen=True)
class Record:
    """A JSON file of facts. It is written last, and lists the run's other files and sizes."""

    facts: dict[str, Any]

    def __call__(self, path: Path) -> None:
        path.write_text(json.dumps(plain.plain(self.facts), indent=1, allow_nan=False), "utf-8")


def record(given: Namespace, facts: dict[str, Any]) -> Record:
    return Record({"sparsecov": VERSION, "arguments": vars(given)} | facts)


def picture(draw: Callable[[Any], Any]) -> Writer:
    """Return the writer of a picture, which `draw` puts on the figure that it is given."""

    def write(path: Path) -> None:
        from matplotlib.figure import Figure

        draw(figure := Figure(figsize=(9, 9), layout="constrained"))
        figure.savefig(path, dpi=150)

    return write


def write(targets: Targets, writers: dict[str, Writer]) -> None:
    """Write everything under temporary names, and only then put it all in place."""
    chosen = {name: targets.files[name] for name in writers if name in targets.files}
    stale = _left_over(targets, chosen.values())
    sizes: dict[str, int] = {}
    with contextlib.ExitStack() as stack:
        for name in sorted(chosen, key=lambda name: isinstance(writers[name], Record)):
            chosen[name].parent.mkdir(parents=True, exist_ok=True)
            writer = writers[name]
            temporary = stack.enter_context(replacing(chosen[name]))
            if isinstance(writer, Record):
                writer = Record(writer.facts | {"files": sizes})
            writer(temporary)
            if chosen[name].parent == targets.folder:
                sizes[chosen[name].name] = temporary.stat().st_size
    for file in stale:
        file.unlink(missing_ok=True)
    if stale:
        warn(f"Removed {listing(file.name for file in stale)}, of an earlier run.", DataWarning)


def _left_over(targets: Targets, written: Collection[Path]) -> list[Path]:
    """Return the unchanged files of an earlier run whose edges this one replaces. Inputs stay."""
    folder = targets.folder
    earlier = []
    if folder is None or folder / "edges.csv" not in written:
        return []
    for name in _RECORDS:
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            sizes = json.loads((folder / name).read_text("utf-8"))["files"]
            files = [file for file in folder.iterdir() if file.is_file()]
            earlier += [file for file in files if sizes.get(file.name) == file.stat().st_size]
            earlier.append(folder / name)
    spared = {file.resolve() for file in (*written, *targets.inputs)}
    return [file for file in earlier if file.resolve() not in spared]
