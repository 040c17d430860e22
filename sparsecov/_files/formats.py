"""Which format a file has: by its content first, because people rename files."""

import contextlib
import zipfile
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError, silenced

_MAGIC = {
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"ARROW1\0": "Feather",
    b"FEA1": "Feather",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
    b"\0" * 12 + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD*******LIB": "SAS transport",
    b"\x89HDF\r\n": "AnnData",
    b"RDX2\n": "RData",
    b"RDX3\n": "RData",
    b"X\n\0\0\0": "RDS",
}
_SUFFIXES = {
    ".parquet": "Parquet", ".sav": "SPSS", ".dta": "Stata", ".rds": "RDS", ".rdata": "RData",
    ".rda": "RData",
}  # fmt: skip
_OTHERS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"SQLite format 3": "an SQLite database",
    b"MATLAB 5.0": "a MATLAB file",
    b"MATLAB 7.3": "a MATLAB file",
    b"\x93NUMPY": "a NumPy array (pass numpy.load's result)",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x1f\x8b": "compressed twice",
    b"CDF\x01": "a NetCDF file",
    b"FCS3.": "a flow cytometry file",
    b"%%MatrixMarket": "in Matrix Market format (pass scipy.io.mmread's result)",
    b"{\\rtf": "an RTF document",
    b"<?xml": "an XML document",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<table": "a web page",
    b'{"': "a JSON file",
    b"{\n": "a JSON file",
    b"{\r": "a JSON file",
    b"[{": "a JSON file",
    b"[\n": "a JSON file",
}
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "diagonal.npy": "a saved fit (open it with load, or pass it as --start)",
}


def kind(file: Path, suffix: str, path: Path) -> str:
    """Name a file's format from its first bytes, or else from its suffix."""
    with file.open("rb") as stream:
        start = stream.read(300)
    other = "a tar archive" if start[257:262] == b"ustar" else None
    if start.startswith(b"PK\x03\x04"):
        if b"opendocument.spreadsheet" in start:
            return "OpenDocument"
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
            names = archive.namelist()
            if "mimetype" in names and b"spreadsheet" in archive.open("mimetype").read(99):
                return "OpenDocument"
            other = next((_DOCUMENTS[name] for name in names if name in _DOCUMENTS), None)
            other = other or ("an OpenDocument text or drawing" if "mimetype" in names else None)
        if other is None:
            return "Excel"
    other = other or next(
        (words for magic, words in _OTHERS.items() if start.startswith(magic)), None
    )
    if other is not None:
        raise unreadable(path, other)
    if b"SPSS PORT FILE" in start[:200]:
        return "SPSS portable"
    matches = (name for magic, name in _MAGIC.items() if start.startswith(magic))
    return next(matches, _SUFFIXES.get(suffix, "text"))


def unreadable(path: Path, what: str) -> InputError:
    return InputError(
        f"{path} is {what}, which is not read here. Save the table as CSV or Parquet."
    )


@contextlib.contextmanager
def reading(path: Path, what: str) -> Iterator[None]:
    """Surround another library's reader, whose warnings are of styles and classes, not of data."""
    with silenced(), blaming(path, what):
        yield


@contextlib.contextmanager
def blaming(path: Path, what: str) -> Iterator[None]:
    """Turn another library's error into one that names the file."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"Cannot read {path} as {what} ({str(error).strip()[:200] or type(error).__name__}). "
            "Check the file, or save it again as CSV."
        ) from None
