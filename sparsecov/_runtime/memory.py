"""Refusing work that cannot fit in memory, before it starts."""

import contextlib
import math
import os
from pathlib import Path

from .._errors import TooLargeError

_ALWAYS_FITS = 2**27  # below 128 MB, asking the system costs more than it tells
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def capacity() -> float:
    """The most bytes that this process could have, or infinity if the system does not say."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require(matrices: float, order: int, what: str, way_out: str) -> None:
    """Raise unless so many square float64 matrices of this order fit."""
    needed = matrices * 8.0 * order * order
    if needed > _ALWAYS_FITS and needed > (available := capacity()):
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory for {order:,} variables, "
            f"and this machine has {available / 1e9:,.1f} GB. {way_out}"
        )
