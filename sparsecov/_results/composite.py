"""What the results of the models in `_models` share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from .._types import FilePath
from . import archive, summary
from .fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Composite:
    """Its parts are plain fits, each of which carries the whole problem's certificate."""

    _parts: list[Fit]
    _facts: dict[str, Any]  # for JSON
    _arrays: dict[str, Any]

    # The attributes that R and the shell hand on, beyond those of this class.
    _NUMBERS: ClassVar[tuple[str, ...]] = ()
    _TABLES: ClassVar[tuple[str, ...]] = ("edges", "scores")
    _MATRICES: ClassVar[tuple[str, ...]] = ()
    _FITS: ClassVar[tuple[str, ...]] = ()  # each a Fit, a dict of them, or None
    _IS_ONE_GRAPH: ClassVar[bool] = False  # whether it has all that its first part has

    def _is_whole(self) -> bool:
        """Say whether the parts that a file held fit together."""
        raise NotImplementedError

    def summary(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return summary.preformatted(self.summary())

    @property
    def method(self) -> str:
        """The estimator, in a few words."""
        return self._parts[0].method

    @property
    def objective(self) -> float:
        """The value of the problem that was solved."""
        return self._parts[0].objective

    @property
    def gap(self) -> float:
        """How much lower the objective could at most be."""
        return self._parts[0].gap

    @property
    def converged(self) -> bool:
        """Whether ``gap <= tol * p``."""
        return self._parts[0].converged

    @property
    def n_iter(self) -> int:
        """The iterations that the last solve took."""
        return self._parts[0].n_iter

    @property
    def rho(self) -> Any:
        """The penalty on single entries."""
        return self._parts[0].rho

    @property
    def variables(self) -> list[Any]:
        """The labels of the variables in the model, or their positions in the input."""
        return self._parts[0].variables

    @property
    def p(self) -> int:
        """The number of variables in the model."""
        return self._parts[0].p

    @property
    def notes(self) -> list[str]:
        """What was done to the data, and anything that cut the search short."""
        return self._facts["notes"]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """One row per fit tried. Lower scores are better."""
        return pd.DataFrame(self._facts["scores"])

    def save(self, path: FilePath) -> None:
        """Write one file that `sparsecov.load` reads, in this and every later version.

        Parameters
        ----------
        path : str or path
            By custom it ends in .sparsecov. An existing file is replaced.

        Examples
        --------
        >>> import sparsecov
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> file = pathlib.Path(folder.name, "latent.sparsecov")
        >>> sparsecov.select_latent(sparsecov.datasets.marks(), 0.1, rank=1).save(file)
        >>> sparsecov.load(file).rank
        1
        >>> folder.cleanup()
        """
        archive.save(self._parts, path, (self._facts, self._arrays))
