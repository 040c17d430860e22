"""Reading back any kind of result."""

from typing import Any

from ._models import MODELS
from ._results import archive
from ._results.bootstrap import Bootstrap
from ._results.comparison import Comparison
from ._results.fit import Fit
from ._results.neighbourhoods import Neighbourhoods
from ._results.sample_size import SampleSize
from ._results.stability import Stability
from ._results.stored import unpacked
from ._types import FilePath

_OTHERS = {
    kind.__name__.lower(): kind
    for kind in (Bootstrap, Comparison, Neighbourhoods, SampleSize, Stability)
}


def load(path: FilePath) -> Any:
    """Read what a result's `save` wrote. The file holds no pickle, so no code is run.

    Parameters
    ----------
    path : str or path
        A file from this or any earlier version.

    Returns
    -------
    Fit, or another result
        Of the kind that was saved.

    Examples
    --------
    >>> import sparsecov
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> file = pathlib.Path(folder.name, "marks.sparsecov")
    >>> sparsecov.select(sparsecov.datasets.marks()).save(file)
    >>> len(sparsecov.load(file).edges)
    6
    >>> folder.cleanup()
    """
    return archive.restored(path, _built)


def _built(parts: list[dict[str, Any]], whole: archive.Contents | None) -> Any:
    fits = [Fit(**fields) for fields in parts]
    if whole is None:
        return fits[0]
    kind = _OTHERS.get(whole[0]["model"])
    if kind is not None:
        return kind(**unpacked(["fields", whole[0]["fields"]], fits, whole[1]))
    result = MODELS[whole[0]["model"]].result(fits, *whole)
    if not result._is_whole():
        raise ValueError("its parts do not fit together")
    return result
