"""What every way of choosing rho has in common."""

from typing import ClassVar, TypeAlias

from .._inputs import PenaltyLike
from .._types import Record
from .search import Search, Selection


class Criterion:
    """A way of choosing rho. Its subclasses are frozen dataclasses with one method."""

    _needs: ClassVar[str] = "n"  # "S" alone, S with its "n", or the "rows" themselves

    def _choose(self, search: Search) -> Selection:
        """Run the search, and return the chosen fit with the scores of all that were tried."""
        raise NotImplementedError

    def _record(self) -> Record:
        """Return the name and the settings for a fit's record, which cannot hold a splitter."""
        settings = {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, int | float | str)
        }
        return {"name": type(self).__name__, **settings}

    def _set(self, name: str, value: object) -> None:
        """Store a checked setting, which a frozen dataclass does not otherwise allow."""
        object.__setattr__(self, name, value)


# What users may pass as rho: a criterion, its name, or the penalty itself.
RhoLike: TypeAlias = str | Criterion | PenaltyLike


def is_criterion(rho: object) -> bool:
    """Say whether this argument asks for a penalty to be chosen, and is not the penalty itself."""
    return isinstance(rho, str | Criterion)
