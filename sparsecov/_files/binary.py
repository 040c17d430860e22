"""Files that another library reads: Excel, Parquet, R, SPSS and Stata."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing, optional

R_SUFFIXES = (".rds", ".rdata", ".rda")
_MAGIC = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
}
_SUFFIXES = {".parquet": "Parquet", ".sav": "SPSS", ".dta": "Stata"} | dict.fromkeys(
    R_SUFFIXES, "R"
)


def kind(path: Path, content: bytes) -> str:
    """By the content first, because people rename files."""
    found = (name for magic, name in _MAGIC.items() if content.startswith(magic))
    return next(found, _SUFFIXES.get(path.suffix.lower(), "text"))


@contextlib.contextmanager
def _reading(path: Path, what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and classes that do not concern the data
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"Cannot read {path} as {what} ({str(error).strip()[:200] or type(error).__name__}). "
            "Check the file, or save it again as CSV."
        ) from None


def _one(tables: dict[str, Any], wanted: Any, path: Path, what: str) -> Any:
    if wanted is None and len(tables) == 1:
        return next(iter(tables.values()))
    if wanted in tables:
        return tables[wanted]
    if not tables:
        raise InputError(f"{path} holds no table. Save a data frame or a matrix in it.")
    lead = f"{path} has several {what}s" if wanted is None else f"{path} has no {what} {wanted!r}"
    raise InputError(f"{lead}. Give sheet (--sheet) as one of {listing(tables, 20)}.")


def worksheet(content: bytes, sheet: Any, path: Path) -> list[list[Any]]:
    """The cells of the named sheet, or of the only visible one that holds a table."""
    with _reading(path, "an Excel workbook"):
        sheets = _xlsx(content) if content.startswith(b"PK") else _xls(content)
        if sheet is not None:
            return _one({name: rows for name, (rows, _) in sheets.items()}, sheet, path, "sheet")
        tables = {name: rows for name, (rows, shown) in sheets.items() if shown and _tabular(rows)}
        return _one(
            tables or {name: rows for name, (rows, _) in sheets.items() if rows},
            None,
            path,
            "sheet",
        )


def _tabular(rows: list[list[Any]]) -> bool:
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows[:200]) >= 3


def _xlsx(content: bytes) -> dict[str, tuple[list[list[Any]], bool]]:
    openpyxl, sheets = optional("openpyxl", "files"), {}
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    for sheet, source in zip(values.worksheets, formulas.worksheets):
        sheet.reset_dimensions()  # some programs record them wrongly
        source.reset_dimensions()
        rows = [list(row) for row in sheet.iter_rows(values_only=True)]
        if any(None in row for row in rows):
            # A formula that was never calculated must not pass for a missing value.
            for row, cells, written in zip(
                rows, sheet.iter_rows(), source.iter_rows(values_only=True)
            ):
                for k, (cell, formula) in enumerate(zip(cells, written)):
                    if cell.value is None and cell.data_type == "n":
                        row[k] = formula
        width = max(map(len, rows), default=0)
        rows = [row + [None] * (width - len(row)) for row in rows]
        sheets[sheet.title] = rows, sheet.sheet_state == "visible"
    return sheets


def _xls(content: bytes) -> dict[str, tuple[list[list[Any]], bool]]:
    xlrd = optional("xlrd", "files")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return (
            xlrd.error_text_from_code[cell.value]
            if cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    return {
        sheet.name: (
            [[value(cell) for cell in row] for row in sheet.get_rows()],
            not sheet.visibility,
        )
        for sheet in book.sheets()
    }


def frame(kind: str, path: Path, name: Any) -> pd.DataFrame:
    """A file that holds typed columns. Value labels are ignored, and the codes kept."""
    with _reading(path, f"a {kind} file"):
        if kind == "Parquet":
            optional("pyarrow", "files")
            return pd.read_parquet(path)
        if kind == "Stata":
            return pd.read_stata(path, convert_categoricals=False)
        if kind == "SPSS":
            return optional("pyreadstat", "files").read_sav(str(path))[0]
        return _from_r(path, name)


def _from_r(path: Path, name: Any) -> pd.DataFrame:
    rdata = optional("rdata", "files")
    found = rdata.read_rds(path) if path.suffix.lower() == ".rds" else rdata.read_rda(path)
    objects = found if isinstance(found, dict) else {path.stem: found}
    tables = {str(key): value for key, value in objects.items() if getattr(value, "ndim", 0) == 2}
    table = _one(tables, name, path, "table")
    if hasattr(table, "to_pandas"):  # a matrix with dimnames
        named = [dimension in table.coords for dimension in table.dims]
        table = table.to_pandas().rename_axis(index=None, columns=None)
        if named[1]:
            return table.rename(columns=str)
    if not isinstance(table, pd.DataFrame) or isinstance(table.columns, pd.RangeIndex):
        if isinstance(table, np.ma.MaskedArray):
            table = np.ma.filled(table.astype(float), np.nan)
        return pd.DataFrame(table).rename(columns=lambda k: f"V{k + 1}")
    counted = table.index.equals(pd.RangeIndex(1, len(table) + 1))
    return (table.reset_index(drop=True) if counted else table).rename(columns=str)
