"""Reading back any kind of fit."""

import os
from typing import Any

from . import archive
from .fit import Fit
from .joint import JointFit
from .latent import LatentFit


def load(path: str | os.PathLike[str]) -> Any:
    """Read a `Fit`, `LatentFit` or `JointFit`. The file holds no pickle, so no code is run.

    Parameters
    ----------
    path : str or path
        What a fit's `save` wrote.
    """
    parts, whole = archive.fields(path)
    fits = [Fit(**fields) for fields in parts]
    if whole is None:
        return fits[0]
    return (LatentFit if whole[0]["model"] == "latent" else JointFit)(fits, *whole)
