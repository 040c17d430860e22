"""Where compiled kernels are kept, and when they are out of date.

numba's own cache looks only at the file of the kernel that Python calls, and kernels call each
other, so an update could leave old code running. It also ignores a cache that it cannot write to.
This one is keyed on the source of all the kernels, and reads from wherever it finds them.
"""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.misc.appdirs import user_cache_dir

from .._version import VERSION

_PACKAGE = Path(__file__).parents[1]


@functools.cache
def _source_stamp() -> str:
    """Return a digest of every file that holds kernels."""
    digest = hashlib.sha256(VERSION.encode())
    for file in sorted([*_PACKAGE.glob("_native/*.py"), *_PACKAGE.glob("_models/*/kernels.py")]):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _folders(source: Path) -> list[Path]:
    """Return the folders in which this file's kernels may be, in order of preference."""
    place = hashlib.sha256(os.fsencode(source.parent)).hexdigest()[:16]
    own = f"sparsecov-{source.parent.name}-{place}"
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, own)]
    return [source.parent / "__pycache__", Path(user_cache_dir("numba", appauthor=False), own)]


def _in_folder(function: Callable[..., Any], folder: Path) -> Any:
    """Return numba's cache of the function in this folder, which need not be writable."""

    class Locator(caching._CacheLocator):
        _py_file = function.__code__.co_filename

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return _source_stamp()

        def get_disambiguator(self) -> str:
            return "kernel"

        @classmethod
        def from_function(cls, *unused: object) -> "Locator":
            return cls()

    class Implementation(caching.CompileResultCacheImpl):
        _locator_classes = (Locator,)

    class InFolder(caching.FunctionCache):
        _impl_class = Implementation

    return InFolder(function)


class Cache(caching.NullCache):
    """One kernel's cache. It loads from the first folder that has it, and saves where it can."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _caches(self) -> list[Any]:
        source = Path(self._function.__code__.co_filename)
        return [_in_folder(self._function, folder) for folder in _folders(source)]

    @property
    def cache_path(self) -> str:
        return self._caches[0].cache_path

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        for cache in self._caches:
            with contextlib.suppress(OSError):
                compiled = cache.load_overload(signature, target_context)
                if compiled is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for cache in self._caches:
            with contextlib.suppress(OSError):
                return cache.save_overload(signature, compiled)
