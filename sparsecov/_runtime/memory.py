"""Allocating the solvers' matrices, and refusing work that cannot fit before it starts."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .._errors import TooLargeError
from .._types import Array

_ALWAYS_FITS = 2**27  # below 128 MB, asking the system costs more than it tells
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
_LINE = 64
_HUGE_PAGE = 2**21
_ALIGNED_FROM = 2**15  # bytes; below, finding the address costs more than it saves


def empty(rows: int, length: int, dtype: DTypeLike = np.float64) -> Array:
    """Return a matrix that starts on a cache line, or on a huge page if it would fill half of one.

    Touching a fresh matrix of small pages can take longer than a sweep over it. NumPy asks Linux
    for huge ones from two of them on, and the part that is never touched takes no memory.
    """
    size = rows * length * np.dtype(dtype).itemsize
    if size < _ALIGNED_FROM:
        return np.empty((rows, length), dtype)
    unit = _HUGE_PAGE if 2 * size >= _HUGE_PAGE else _LINE
    spare = np.empty((-(-size // unit) + 1) * unit, np.uint8)
    return np.ndarray((rows, length), dtype, spare, -spare.ctypes.data % unit)


def _limit_files() -> Iterator[Path]:
    """Slurm and systemd set their limits on the process's own control group, or one above it."""
    lines = ["0::/", "0:memory:/"]
    with contextlib.suppress(OSError):
        lines += _OWN_GROUPS.read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if not controllers or "memory" in controllers.split(","):
            folder, name = (
                ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            )
            own = Path(group.lstrip("/"))
            yield from (_GROUPS / folder / each / name for each in (own, *own.parents))


def capacity() -> float:
    """Return the most bytes that this process could have."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_bytes(needed: float, what: str, way_out: str) -> None:
    if needed > _ALWAYS_FITS and needed > (available := capacity()):
        raise TooLargeError(
            f"{what.format(f'{needed / 1e9:,.1f} GB')}, and this machine has "
            f"{available / 1e9:,.1f} GB. {way_out}"
        )


def require(matrices: float, order: int, what: str, way_out: str) -> None:
    """Raise unless so many square float64 matrices of this order fit."""
    words = f"{what} needs about {{}} of memory for {order:,} variables"
    require_bytes(matrices * 8.0 * order * order, words, way_out)


def require_table(shape: tuple[int, ...]) -> None:
    """Raise unless a sparse table fits once it is dense, with its standardised copy."""
    words = (
        f"A dense table of {' x '.join(f'{size:,}' for size in shape)} needs about {{}} of memory"
    )
    require_bytes(
        16.0 * math.prod(shape),
        words,
        "Keep fewer variables. A tall table is read in blocks, but only by select and path, with "
        "Pearson's correlation and no option that needs its rows.",
    )
