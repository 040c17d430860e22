"""The variables' names, and arguments that refer to variables by name or by position."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import is_number
from .._errors import InputError, listing
from .._inputs import Labelled, MatrixLike
from .._types import Array


@dataclass(frozen=True, eq=False)
class Variables:
    """The columns of the input, and which of them are the model's variables."""

    given: Sequence[Hashable]  # every column of the input: its label, or else its position
    kept: Array  # the positions of those in the model
    labelled: bool

    @classmethod
    def of(cls, labels: pd.Index | None, size: int) -> "Variables":
        """Return `size` variables that are all kept. `labels` is None for a plain array."""
        if labels is None:
            return cls(range(size), np.arange(size), False)
        if not labels.is_unique:
            twice = labels[labels.duplicated()].unique()
            raise InputError(f"Column names must be unique; rename the copies of {listing(twice)}.")
        return cls(labels.tolist(), np.arange(size), True)

    def __len__(self) -> int:
        return len(self.kept)

    def keeping(self, mask: Array) -> "Variables":
        """Return these variables without those for which the mask is False."""
        return Variables(self.given, self.kept[mask], self.labelled)

    @functools.cached_property
    def names(self) -> list[Any]:
        """The label of each of the model's variables, or its position in an unlabelled input."""
        return [self.given[i] for i in self.kept.tolist()]

    @functools.cached_property
    def index(self) -> pd.Index:
        """The names as an index of pandas."""
        return pd.Index(self.names)

    def label(self, matrix: Array) -> Labelled:
        """Return the p x p matrix as a frame if the input had labels, and else as it is."""
        if not self.labelled:
            return matrix
        return pd.DataFrame(matrix, index=self.index.copy(), columns=self.index.copy(), copy=False)

    def rows_of(self, value: MatrixLike, name: str) -> Array:
        """Return the argument as a matrix with one row for each variable, in the model's order."""
        if isinstance(value, pd.DataFrame | pd.Series):
            return floats(value, name)[self._order(value.index, name, "rows")]
        array = floats(value, name)
        return array[self._order(pd.RangeIndex(len(np.atleast_1d(array))), name, "rows")]

    def square(self, value: MatrixLike, name: str) -> Array:
        """Return the argument as a p x p matrix in the model's order.

        It is matched by label if both sides have labels, and else by position.
        """
        array = floats(value, name)
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise InputError(
                f"{name} must be a {len(self)} x {len(self)} matrix, not of shape {array.shape}."
            )
        rows = cols = pd.RangeIndex(len(array))
        if isinstance(value, pd.DataFrame):
            cols = value.columns
            rows = cols if _counts(value.index) and not _numbers(cols) else value.index
        return array[np.ix_(self._order(rows, name, "rows"), self._order(cols, name, "columns"))]

    def _order(self, labels: pd.Index, name: str, axis: str) -> Array:
        """Return, for each variable, its position among the `labels` of one axis of an argument."""
        if self.labelled and labels.is_unique:
            positions = labels.get_indexer(self.index)
            if (positions >= 0).all():
                return positions
        if self.labelled and not _counts(labels):
            absent = self.index[~self.index.isin(labels)]
            problem = f"lack {listing(absent)}" if len(absent) else "repeat a label"
            raise InputError(
                f"The {axis} of {name} {problem}. Label them as the data's columns, "
                "or pass a plain array to match by position."
            )
        if len(labels) == len(self.given):
            return self.kept
        if len(labels) == len(self):
            return np.arange(len(self))
        raise InputError(f"{name} has {len(labels)} {axis}, but there are {len(self)} variables.")

    @functools.cached_property
    def _places(self) -> tuple[dict[Any, int], Array]:
        """Each input column's position by its label, and its place in the model or else -1."""
        in_model = np.full(len(self.given), -1)
        in_model[self.kept] = np.arange(len(self))
        return {label: i for i, label in enumerate(self.given)}, in_model

    def positions(self, items: Sequence[Any], name: str) -> Array:
        """Return the positions among the input's columns to which these labels or numbers refer."""
        by_label = self._places[0]
        # Numbers are labels if the columns are labelled by numbers, and positions otherwise.
        numbered = self.labelled and any(is_number(label) for label in self.given)
        numbered = numbered and any(item in by_label for item in items if is_number(item))
        positions = np.empty(len(items), np.intp)
        for k, item in enumerate(items):
            if is_number(item) and not numbered and item in range(len(self.given)):
                positions[k] = item
            elif isinstance(item, Hashable) and item in by_label:
                positions[k] = by_label[item]
            else:
                raise InputError(
                    f"{name} refers to {listing([item])}, which is not a variable. Use a "
                    f"column's label, or its position from 0 to {len(self.given) - 1}."
                )
        return positions

    def pairs(self, value: Any, name: str) -> tuple[Array, Array]:
        """Return the listed pairs as the model's row and column numbers, with row < column.

        Pairs with a column that was left out are dropped.
        """
        if isinstance(value, pd.DataFrame):
            value = value[["source", "target"]] if "source" in value else value
            value = value.to_numpy()
        try:
            listed = [() if isinstance(pair, str) else tuple(pair) for pair in value]
        except TypeError:
            listed = [()]
        if any(len(pair) != 2 for pair in listed):
            raise InputError(f"{name} must list pairs, such as [('a', 'b')] or [(0, 1)].")
        positions = self.positions([item for pair in listed for item in pair], name)
        in_model = self._places[1]
        i = in_model[positions[::2]]
        j = in_model[positions[1::2]]
        same = positions[::2] == positions[1::2]
        if same.any():
            raise InputError(
                f"{name} pairs {listing([self.given[positions[::2][same][0]]])} with itself. "
                "Only entries off the diagonal are edges; remove that pair."
            )
        present = (i >= 0) & (j >= 0)
        return np.minimum(i, j)[present], np.maximum(i, j)[present]


def _counts(labels: pd.Index) -> bool:
    """Say whether these labels only count from 0 or 1, as pandas and R do by default."""
    from_one = isinstance(labels, pd.RangeIndex) and (labels.start, labels.step) == (1, 1)
    return from_one or bool(labels.equals(pd.RangeIndex(len(labels))))


def _numbers(labels: pd.Index) -> bool:
    return bool(labels.dtype.kind in "iu")


def floats(value: Any, name: str) -> Array:
    """Return a float64 array with NaN for what is missing. It may share the input's memory."""
    try:
        if hasattr(value, "toarray"):
            value = value.toarray()
        if np.iscomplexobj(value):
            raise TypeError("it holds complex numbers")
        if isinstance(value, pd.DataFrame | pd.Series):
            return value.to_numpy(dtype=np.float64, na_value=np.nan)
        if isinstance(value, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(value.astype(np.float64), np.nan))
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}.") from None
