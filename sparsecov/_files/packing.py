"""Compressed files and archives, unpacked within limits."""

import bz2
import contextlib
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .._errors import InputError, listing

# A large table of counts that are nearly all zero packs to about a hundredth.
_ALWAYS = 2**28
_MOST_RATIO = 250
_MOST = 2**32
_CHUNK = 2**22
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open} | {
    b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)
}
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def require_size(unpacked: int, packed: int, path: Path | str, *, so_far: bool = False) -> None:
    if unpacked > _MOST or (unpacked > _ALWAYS and unpacked > _MOST_RATIO * packed):
        over = "over " if so_far else ""
        raise InputError(
            f"{path} unpacks to {over}{unpacked / 1e9:,.2f} GB from "
            f"{packed / 1e6:,.1f} MB. The limit is {_MOST / 2**30:.0f} GiB, and {_MOST_RATIO} "
            "times the packed size. If the file is sound, unpack it yourself, or save it as CSV."
        )


def require_archive_size(archive: zipfile.ZipFile, path: Any) -> None:
    """zipfile never reads beyond the size that a member declares."""
    members = archive.infolist()
    require_size(sum(m.file_size for m in members), sum(m.compress_size for m in members), path)


def one_of(tables: dict[str, Any], wanted: Any, path: Path, what: str) -> Any:
    if wanted is None and len(tables) == 1:
        return next(iter(tables.values()))
    if wanted in tables:
        return tables[wanted]
    if not tables:
        raise InputError(f"{path} holds no table. Save a data frame or a matrix in it.")
    lead = f"{path} has several {what}s" if wanted is None else f"{path} has no {what} {wanted!r}"
    raise InputError(f"{lead}. Give sheet (--sheet) as one of {listing(tables, 20)}.")


def _members(file: Path) -> dict[str, zipfile.ZipInfo] | None:
    """Return the files in a plain ZIP archive; None for a document or anything else."""
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        names = set(archive.namelist())
        if not names & {"[Content_Types].xml", "mimetype", "xl/workbook.xml", "diagonal.npy"}:
            return {
                member.filename: member
                for member in archive.infolist()
                if not member.is_dir()
                and not any(
                    part.startswith((".", "__MACOSX")) for part in member.filename.split("/")
                )
            }
    return None


@contextlib.contextmanager
def unpacked(path: Path, sheet: Any) -> Iterator[tuple[Path, str, Any]]:
    """Yield a plain file with the content, its suffix, and `sheet` unless that was used."""
    with path.open("rb") as file:
        start = file.read(10)
    opener = next((each for magic, each in _STREAMS.items() if start.startswith(magic)), None)
    members = _members(path) if start.startswith(b"PK\x03\x04") else None
    if opener is None and members is None:
        yield path, path.suffix.lower(), sheet
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "table")
        name = path.name.lower()
        try:
            with path.open("rb") as raw, plain.open("wb") as out:
                if opener is not None:
                    name = name.rsplit(".", 1)[0] if name.endswith((".gz", ".bz2", ".xz")) else name
                    _copy(opener(raw), out, raw, path)
                elif members is not None:
                    alone = len(members) == 1 and sheet not in members
                    member = one_of(members, None if alone else sheet, path, "file")
                    name = member.filename.lower()
                    sheet = sheet if alone else None
                    require_size(member.file_size, member.compress_size, path)
                    if member.flag_bits & 1:
                        raise InputError(f"{path} has a password. Unpack it yourself.")
                    with zipfile.ZipFile(raw) as archive, archive.open(member) as source:
                        _copy(source, out, raw, path)
        except InputError:
            raise
        except (*_DAMAGE, NotImplementedError) as error:
            raise InputError(f"{path} is truncated or damaged ({error}). Copy it again.") from None
        yield plain, PurePosixPath(name).suffix, sheet


def _copy(source: Any, out: IO[bytes], raw: IO[bytes], path: Path) -> None:
    size = 0
    while chunk := source.read(_CHUNK):
        size += len(chunk)
        require_size(size, raw.tell(), path, so_far=True)
        out.write(chunk)
