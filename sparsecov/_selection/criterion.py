"""What every way of choosing rho has in common."""

from typing import ClassVar

from .search import Search, Selection


class Criterion:
    """A way of choosing rho. Its subclasses are frozen dataclasses with one method."""

    _needs: ClassVar[str] = "n"  # "S" alone, S with its "n", or the "rows" themselves

    def _choose(self, search: Search) -> Selection:
        raise NotImplementedError

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
