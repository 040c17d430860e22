"""Spreadsheets as numbered rows of cells. Empty rows are left out, and rows are not padded."""

import datetime
import io
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .._errors import InputError, optional
from .cells import Row
from .formats import reading
from .packing import one_of, require_archive_size

Sheets = dict[str, tuple[list[Row], bool]]  # by name: the rows, and whether the sheet is shown

_MOST_CELLS = 50_000_000  # from column A to each row's last value
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def worksheet(file: Path, kind: str, sheet: Any, path: Path) -> list[Row]:
    """Return the named sheet, or the only visible one that holds a table."""
    with reading(path, f"an {kind} workbook"):
        content = file.read_bytes()
        if content.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                require_archive_size(archive, path)
                sheets = _ods(archive, path) if kind == "OpenDocument" else _xlsx(content, path)
        else:
            sheets = _xls(content, path)
    if sheet is not None:
        return one_of({name: rows for name, (rows, _) in sheets.items()}, sheet, path, "sheet")
    tables = {name: rows for name, (rows, shown) in sheets.items() if shown and _tabular(rows)}
    filled = {name: rows for name, (rows, _) in sheets.items() if rows}
    return one_of(tables or filled, None, path, "sheet")


def _tabular(rows: list[Row]) -> bool:
    return sum(any(isinstance(cell, int | float) for cell in row) for _, row in rows[:200]) >= 3


def _require_extent(cells: int, row: int, column: int, path: Path) -> None:
    if cells > _MOST_CELLS:
        raise InputError(
            f"{path} reaches row {row:,}, column {column:,}, which makes over {_MOST_CELLS:,} "
            "cells, the limit for a sheet. Delete stray cells, or save the table as CSV."
        )


def _numbered(rows: Iterable[Any], path: Path) -> list[Row]:
    numbered = []
    cells = 0
    for number, row in enumerate(rows, 1):
        if row and row.count(None) < len(row):
            cells += len(row)
            _require_extent(cells, number, len(row), path)
            numbered.append((number, list(row)))
    return numbered


def _xlsx(content: bytes, path: Path) -> Sheets:
    """openpyxl keeps the error cells that faster readers turn into empty ones."""
    openpyxl = optional("openpyxl", "files")
    sheets = {}
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    for sheet, source in zip(values.worksheets, formulas.worksheets):
        sheet.reset_dimensions()  # some programs record them wrongly
        source.reset_dimensions()
        rows = _numbered(source.iter_rows(values_only=True), path)
        if any(_is_formula(cell) for _, row in rows for cell in row):
            # A formula that was never calculated must not pass for a missing value.
            by_number = dict(rows)
            for number, cells in enumerate(sheet.iter_rows(), 1):
                for k, cell in enumerate(cells if number in by_number else ()):
                    if cell.value is not None or cell.data_type != "n":
                        by_number[number][k] = cell.value
        sheets[sheet.title] = rows, sheet.sheet_state == "visible"
    return sheets


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else "Formula" in type(cell).__name__


def _xls(content: bytes, path: Path) -> Sheets:
    """Return the sheets of a workbook in Excel's old format."""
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
            _numbered(([value(cell) for cell in row] for row in sheet.get_rows()), path),
            not sheet.visibility,
        )
        for sheet in book.sheets()
    }


def _ods(archive: zipfile.ZipFile, path: Path) -> Sheets:
    """Read here, as the libraries lose error cells or expand a million repeated empty rows."""
    sheets: Sheets = {}
    rows: list[Row] = []
    number = cells = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            row: list[Any] = []
            copies = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            for column, count, value in _ods_cells(element):
                _require_extent(
                    cells + (column + count) * copies, number + copies, column + count, path
                )
                row += [None] * (column - len(row)) + [value] * count
            rows += [(number + 1 + k, row) for k in range(copies if row else 0)]
            number = number + copies
            cells = cells + len(row) * copies
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")] = rows, True
            rows = []
            number = 0
    return sheets


def _ods_cells(row: ElementTree.Element) -> Iterator[tuple[int, int, Any]]:
    """Yield each run of equal cells that are not empty: its first column, length and value."""
    column = 0
    for cell in row:
        count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        kind = cell.get(f"{_OFFICE}value-type")
        value: Any = "\n".join("".join(part.itertext()) for part in cell.findall(f"{_TEXT}p"))
        if cell.get(f"{_CALC}value-type") == "error":
            value = value or "#ERROR"
        elif kind in ("float", "percentage", "currency"):
            value = float(cell.attrib[f"{_OFFICE}value"])
        elif kind == "boolean":
            value = cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
        elif kind == "date":
            value = datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        elif kind is None:
            value = value or cell.get(f"{_TABLE}formula", "")
        if value != "":
            yield column, count, value
        column += count
