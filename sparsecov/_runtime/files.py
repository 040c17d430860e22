"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError
from .._types import FilePath


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if the block succeeds."""
    target = Path(path).expanduser().resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        if target.is_file():  # before any content, so that a private file stays private
            temporary.touch(0o600)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        cause = error.strerror or str(error).replace(temporary.name, target.name)
        raise InputError(f"Cannot write {path}: {cause}. Choose another place.") from None
    except InputError as error:  # of a writer that uses this function too
        raise InputError(str(error).replace(str(temporary), str(path))) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
