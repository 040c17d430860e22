"""Reading tables from files, as people really save them."""

import contextlib
from collections.abc import Collection, Container, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from .._arguments import choice, flag, whole
from .._errors import DataWarning, InputError, listing, warn
from .._types import FilePath
from . import bulk, delimited, formats, grid, typed, workbooks
from .attributes import NOTES
from .levels import ordered
from .packing import unpacked
from .transposing import transposed

# Columns by name: a list, or one text with commas between them.
Names: TypeAlias = str | Sequence[str] | None


def read(
    path: FilePath,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int | None = None,
    row_names: bool | None = None,
    sheet: str | None = None,
    na: Any = None,
    columns: Names = None,
    exclude: Names = None,
    transpose: bool = False,
    levels: Any = None,
    guess: bool = True,
) -> pd.DataFrame:
    r"""Read a table from a text file, a workbook, or the file of a statistics package.

    docs/files.md lists the formats. Whatever is not given is worked out from the file. Where
    two readings are possible, the error names the option that settles it.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed, or a folder of Parquet files.
    sep : str
        The separator: one character, "tab" or "space".
    decimal : {".", ","}
        The decimal mark.
    encoding : str
        Of a text file, such as "utf-8" or "cp1250".
    header : bool
        Whether the first row holds the names.
    skip : int
        The number of lines above the table.
    row_names : bool
        Whether the first column names the rows.
    sheet : str
        The worksheet, the object in an RData file, or the file in a ZIP archive.
    na : list
        More spellings or codes of a missing value, such as ``[-99]``.
    columns, exclude : list of str
        The columns to keep, or to leave out, after transposing. `exclude` may also name
        columns of the file before that.
    transpose : bool
        For a file with one variable in each row, named in the first column. Columns that
        annotate the variables are left out.
    levels : list of str, or a dict of such lists by column
        Answers that are written as words, from lowest to highest.
    guess : bool
        False reads the table as it stands: one header, every row and every column. No title,
        footer or annotation is looked for, and no column becomes the index.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> file = pathlib.Path(folder.name, "answers.csv")
    >>> _ = file.write_text("sleep;mood\n6.25;3\n7.75;-99\n8.5;5\n")
    >>> read(file, na=[-99]).mean().to_dict()
    {'sleep': 7.5, 'mood': 4.0}
    >>> folder.cleanup()
    """
    return read_with_labels(
        path,
        (),
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        skip=skip,
        row_names=row_names,
        sheet=sheet,
        na=na,
        columns=columns,
        exclude=exclude,
        transpose=transpose,
        levels=levels,
        guess=guess,
    )


def read_with_labels(
    path: FilePath,
    labels: Collection[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int | None = None,
    row_names: bool | None = None,
    sheet: str | None = None,
    na: Any = None,
    columns: Names = None,
    exclude: Names = None,
    transpose: bool = False,
    levels: Any = None,
    guess: bool = True,
) -> pd.DataFrame:
    """Do what `read` does, but keep the columns in `labels` as text if numbers would merge them."""
    notes: list[str] = []
    options = grid.Options(
        None if decimal is None else choice(decimal, "decimal", (".", ",")),
        None if header is None else flag(header, "header"),
        None if skip is None else whole(skip, "skip", 0),
        None if row_names is None else flag(row_names, "row_names"),
        tuple(_listed(na)),
        flag(transpose, "transpose"),
        flag(guess, "guess"),
        tuple(labels),
    )
    try:
        frame = _read(Path(path).expanduser(), sep, encoding, sheet, options, notes)
        if options.transpose:
            before = set(map(str, frame.columns))
            exclude = split_names(exclude, before | set(map(str, frame.index)))
            frame = transposed(frame, row_names, exclude, options.guess, notes)
            exclude = [name for name in exclude if name not in before]
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the file."
        ) from None
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Save a part of it.") from None
    frame = ordered(picked(frame, columns, exclude), levels)
    for note in notes:
        warn(note, DataWarning)
    if notes:
        frame.attrs[NOTES] = notes
    return frame


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def _read(
    path: Path,
    sep: str | None,
    encoding: str | None,
    sheet: str | None,
    options: grid.Options,
    notes: list[str],
) -> pd.DataFrame:
    """Find the file's kind, refuse the options that do not apply to it, and read it."""
    folder = path.is_dir()
    if folder and not any(path.rglob("*.parquet")) and not any(path.rglob("*.pq")):
        raise InputError(f"{path} is a folder with no Parquet files. Name one table in it.")
    source = contextlib.nullcontext((path, "", sheet)) if folder else unpacked(path, sheet)
    with source as (file, suffix, sheet):
        kind = "Parquet" if folder else formats.kind(file, suffix, path)
        sheets = kind in ("Excel", "OpenDocument")
        given = {"sep": sep, "encoding": encoding, "sheet": sheet} | options._asdict()
        idle = ["sheet"] if kind == "text" else ["sep", "encoding"]
        if kind != "text" and not sheets:
            idle += ["decimal", "header", "skip"]
            if kind not in ("RDS", "RData"):
                idle.append("sheet")
        if unusable := [name for name in idle if given[name] is not None]:
            raise InputError(
                f"{path} is a {kind} file, to which {listing(unusable)} does not apply."
            )
        if kind == "text":
            return _text(file, sep, encoding, options, path, notes)
        if sheets:
            return grid.table(
                workbooks.worksheet(file, kind, sheet, path), options, None, path, notes
            )
        frame = typed.frame(kind, file, sheet, path)
    notes += frame.attrs.pop(NOTES, ())
    if options.row_names:
        frame = frame.set_index(frame.columns[0])
    return grid.without_codes(frame, options.na)


def _text(
    file: Path,
    sep: str | None,
    encoding: str | None,
    options: grid.Options,
    path: Path,
    notes: list[str],
) -> pd.DataFrame:
    large = file.stat().st_size >= bulk.FROM
    if large and (frame := bulk.table(file, sep, encoding, options, path, notes)) is not None:
        return frame
    text = delimited.decoded(file.read_bytes(), encoding, path, notes)
    rows, separator = delimited.cells(text, sep, options.skip, path, notes)
    return grid.table(list(enumerate(rows, 1)), options, separator, path, notes)


def split_names(names: Any, known: Container[str]) -> list[str]:
    """Return the names, which were given one by one or with commas between them.

    A `known` name that holds a comma stays whole.
    """
    texts = map(str, _listed(names))
    return [name for text in texts for name in ([text] if text in known else text.split(","))]


def picked(frame: pd.DataFrame, columns: Names, exclude: Names) -> pd.DataFrame:
    """Return the frame with only the named `columns`, if any are named, less those to `exclude`."""
    if not (_listed(columns) or _listed(exclude)):
        return frame
    label = {str(name): name for name in frame.columns}
    keep = split_names(columns, label)
    drop = split_names(exclude, label)
    if unknown := [name for name in keep + drop if name not in label]:
        raise InputError(
            f"There is no column {listing(unknown)}. The file has {listing(label, 12)}."
        )
    if keep:
        frame = frame[[label[name] for name in keep]]
    return frame.drop(columns=[label[name] for name in drop if label[name] in frame])
