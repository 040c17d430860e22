"""Reading tables from files, as people really save them."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from .._arguments import choice, flag, whole
from .._errors import DataWarning, InputError, listing, warn
from . import binary, delimited, grid
from .attributes import NOTES


def read(
    path: str | os.PathLike[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int | None = None,
    row_names: bool | None = None,
    sheet: str | None = None,
    na: Any = None,
    columns: Any = None,
    exclude: Any = None,
    transpose: bool = False,
) -> pd.DataFrame:
    """Read a table from CSV or TSV (gzip too), Excel, Parquet, RDS, RData, SPSS or Stata.

    Whatever is not given is worked out from the file. Where two readings are possible,
    the error names the option that settles it.

    Parameters
    ----------
    path : str or path
    sep : str
        The separator: one character, "tab" or "space".
    decimal : {".", ","}
    encoding : str
    header : bool
        Whether the first row holds the names.
    skip : int
        The number of lines above the table.
    row_names : bool
        Whether the first column names the rows.
    sheet : str
        The worksheet, or the object in an RData file.
    na : list
        More spellings or codes of a missing value, such as ``[-99]``.
    columns, exclude : list of str
        The columns to keep, or to leave out (after transposing).
    transpose : bool
        For a file with one variable in each row, named in the first column.

    Returns
    -------
    DataFrame
    """
    notes: list[str] = []
    options = grid.Options(
        None if decimal is None else choice(decimal, "decimal", (".", ",")),
        None if header is None else flag(header, "header"),
        None if skip is None else whole(skip, "skip", 0),
        None if row_names is None else flag(row_names, "row_names"),
        tuple(_listed(na)),
    )
    frame = _read(Path(path).expanduser(), sep, encoding, sheet, options, notes)
    if flag(transpose, "transpose"):
        frame = _transposed(frame, row_names)
    frame = picked(frame, columns, exclude)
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
    path: Path, sep: Any, encoding: Any, sheet: Any, options: grid.Options, notes: list[str]
) -> pd.DataFrame:
    try:
        content = delimited.unpacked(path) if path.suffix.lower() not in binary.R_SUFFIXES else b""
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the file."
        ) from None
    kind = binary.kind(path, content)
    given = {"sep": sep, "encoding": encoding, "sheet": sheet} | options._asdict()
    idle = {"text": ["sheet"], "Excel": ["sep", "encoding"]}.get(
        kind, ["sep", "encoding", "decimal", "header", "skip"] + ["sheet"] * (kind != "R")
    )
    if unusable := [name for name in idle if given[name] is not None]:
        raise InputError(f"{path} is a {kind} file, to which {listing(unusable)} does not apply.")
    if kind == "text":
        text = delimited.decoded(content, encoding, path, notes)
        rows, separator = delimited.cells(text, sep, options.skip, path)
        return grid.table(rows, options, separator, path, notes)
    if kind == "Excel":
        return grid.table(binary.worksheet(content, sheet, path), options, None, path, notes)
    frame = binary.frame(kind, path, sheet)
    if options.row_names:
        frame = frame.set_index(frame.columns[0])
    return grid.without_codes(frame, options.na)


def _transposed(frame: pd.DataFrame, row_names: bool | None) -> pd.DataFrame:
    unnamed = isinstance(frame.index, pd.RangeIndex)
    if row_names is None and unnamed and frame.dtypes.iloc[0].kind not in "fiub":
        frame = frame.set_index(frame.columns[0])
    frame.attrs.clear()
    return frame.T.rename_axis(columns=None).infer_objects()


def picked(frame: pd.DataFrame, columns: Any, exclude: Any) -> pd.DataFrame:
    label = {str(name): name for name in frame.columns}
    keep, drop = ([str(name) for name in _listed(names)] for names in (columns, exclude))
    if unknown := [name for name in keep + drop if name not in label]:
        raise InputError(
            f"There is no column {listing(unknown)}. The file has {listing(label, 12)}."
        )
    if keep:
        frame = frame[[label[name] for name in keep]]
    return frame.drop(columns=[label[name] for name in drop if label[name] in frame])
