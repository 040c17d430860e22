"""What every way of choosing rho has in common."""

from typing import Any, ClassVar

from .search import Search, Selection


class Criterion:
    """A way of choosing rho. Its subclasses are frozen dataclasses with one method."""

    _needs: ClassVar[str] = "n"  # "S" alone, S with its "n", or the "rows" themselves

    def _choose(self, search: Search) -> Selection:
        raise NotImplementedError

    def _record(self) -> dict[str, Any]:
        """Return the name and the settings for a fit's record, which cannot hold a splitter."""
        settings = {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, int | float | str)
        }
        return {"name": type(self).__name__, **settings}

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
