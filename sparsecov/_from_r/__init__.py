"""What R calls: through reticulate from the R package, or through rpy2 after `expose`."""

from types import ModuleType

from .. import _imports, _native


def start(name: str) -> ModuleType:
    """Return one of this folder's modules, with numba ready for its first call."""
    with _imports.uncollected():
        module = _imports.load(f"{__name__}.{name}")
        relaxation = _native.relaxation
        relaxation.following(relaxation.START, 1.0, 1)  # numba sets up at its first kernel
    return module
