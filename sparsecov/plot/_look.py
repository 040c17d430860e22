"""The options that all pictures of networks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
from matplotlib import colormaps
from numpy.typing import ArrayLike

from .._arguments import is_number
from .._errors import InputError, listing
from .._graphs import communities
from .._inputs import CommunitiesLike
from .._types import Array, AxesLike
from ._style import COLOURS, NEGATIVE, POSITIVE

# A text for each variable, by name or in order. True and False turn all labels on and off.
Texts: TypeAlias = bool | Sequence[str] | Mapping[Any, str]
Colours: TypeAlias = str | Sequence[Any] | Mapping[Any, Any]
# "spring", "circle", a p x 2 array, or the axes of an earlier picture.
LayoutLike: TypeAlias = str | ArrayLike | AxesLike


@dataclass(frozen=True)
class Look:
    """How the variables and the edges appear. `network` says what each option means."""

    labels: Any = None
    groups: Any = None
    colours: Any = None
    edge_colours: Sequence[Any] = (POSITIVE, NEGATIVE)
    edge_labels: bool = False
    wordings: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.edge_colours, str) or len(self.edge_colours) != 2:
            raise InputError(
                "edge_colours needs two: that of positive edges, and of negative ones."
            )

    def texts(self, names: list[Any]) -> list[str]:
        """Return each variable's label."""
        given = {} if self.labels is None or pd.api.types.is_bool(self.labels) else self.labels
        return [
            str(each)
            for each in (dict(zip(names, names)) | by_variable(given, names, "labels")).values()
        ]

    def fills(self, names: list[Any], shown: Array) -> tuple[list[Any], dict[Any, Any]]:
        """Return the colours of the variables that are shown, and each group's."""
        if self.groups is None:
            one = (
                self.colours
                if isinstance(self.colours, str)
                else next(iter(self.colours or ["white"]))
            )
            return [one] * len(shown), {}
        if _by_name(self.groups):
            members = looked_up(self.groups, [names[i] for i in shown], "groups")
        else:
            members = communities.given(self.groups, names).iloc[shown].tolist()
        kinds = list(dict.fromkeys(members))
        kinds = sorted(kinds) if all(map(is_number, kinds)) else kinds
        if isinstance(self.colours, Mapping):
            colour = dict(zip(kinds, looked_up(self.colours, kinds, "colours")))
        else:
            palette = COLOURS if len(kinds) <= len(COLOURS) else colormaps["tab20"].colors
            if self.colours is not None:
                if isinstance(self.colours, str) or len(self.colours) < len(kinds):
                    raise InputError(f"colours needs {len(kinds)}, one for each group.")
                palette = self.colours
            colour = {kind: palette[k % len(palette)] for k, kind in enumerate(kinds)}
        return [colour[each] for each in members], colour


def _by_name(groups: CommunitiesLike) -> bool:
    """Say whether the groups are a label for each variable, by name."""
    if isinstance(groups, Mapping):
        return not all(isinstance(each, list | set) for each in groups.values())
    return isinstance(groups, pd.Series)


def by_variable(given: Any, names: list[Any], what: str) -> dict[Any, Any]:
    """Return texts by variable, from a mapping of some of them or a list of all."""
    if not isinstance(given, Mapping | pd.Series):
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != len(names):
            raise InputError(f"{what} needs {len(names)} texts in order, or a dict by variable.")
        return dict(zip(names, given))
    texts = {name: given[name] for name in names if name in given}
    if len(given) and not texts:
        raise InputError(f"{what} names none of the variables, such as {listing(names[:2])}.")
    return texts


def looked_up(mapping: Mapping[Any, Any], names: list[Any], what: str) -> list[Any]:
    """Return the mapping's value for each name, or say which it lacks."""
    if absent := [name for name in names if name not in mapping]:
        raise InputError(f"{what} lacks {listing(absent)}. Give every one.")
    return [mapping[name] for name in names]
