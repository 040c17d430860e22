"""Tall tables that are read a block of rows at a time: sparse matrices, .h5ad and Parquet."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import listing, optional
from .._runtime import memory
from .formats import reading

_CELLS = 2**22  # of a block
TALL_FROM = 2**25  # cells. A smaller table is held whole, which takes up to 2 GB in all.


class Blocks:
    """A block is a dense array or a CSR array. `pieces` are what a worker can read by itself."""

    shape: tuple[int, int]
    labels: pd.Index | None = None
    notes: Sequence[str] = ()

    @property
    def height(self) -> int:
        return max(_CELLS // max(self.shape[1], 1), 1)

    def pieces(self) -> Sequence[int]:
        return range(0, self.shape[0], self.height)

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        raise NotImplementedError


class Sparse(Blocks):
    def __init__(self, matrix: Any, labels: Any = None) -> None:
        from scipy.sparse import csr_array

        self.matrix, self.shape = csr_array(matrix), matrix.shape
        self.labels = None if labels is None else pd.Index(labels)

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        return (self.matrix[top : top + self.height] for top in pieces)

    def to_pandas(self) -> pd.DataFrame:
        memory.require_table(self.shape)
        return pd.DataFrame(self.matrix.toarray(), columns=self.labels)


class _AnnData(Blocks):
    def __init__(self, path: Path) -> None:
        self._path = path
        with optional("h5py", "files").File(path) as store:
            X = store["X"]
            self._kind = X.attrs.get("encoding-type", "array" if hasattr(X, "shape") else None)
            n, p = X.shape if self._kind == "array" else X.attrs["shape"]
            self.shape = int(n), int(p)
            self.labels = pd.Index(optional("anndata.io", "files").read_elem(store["var"]).index)

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        with (
            reading(self._path, "an AnnData file"),
            optional("h5py", "files").File(self._path) as store,
        ):
            X = store["X"]
            rows = X if self._kind == "array" else optional("anndata.io", "files").sparse_dataset(X)
            for top in pieces:
                yield rows[top : top + self.height]


class _Parquet(Blocks):
    def __init__(self, path: Path) -> None:
        self._path, types = path, optional("pyarrow", "files").types
        with self._open() as file:
            schema, self._groups = file.schema_arrow, file.num_row_groups
            index = (schema.pandas_metadata or {}).get("index_columns", ())
            fields = [field for field in schema if field.name not in index]
            kinds = (types.is_integer, types.is_floating, types.is_boolean, types.is_decimal)
            names = [field.name for field in fields if any(kind(field.type) for kind in kinds)]
            self.shape, self.labels = (file.metadata.num_rows, len(names)), pd.Index(names)
        if others := [field.name for field in fields if field.name not in self.labels]:
            self.notes = [f"Left out {listing(others, 20)}: not stored as numbers."]

    def _open(self) -> Any:
        parquet = optional("pyarrow.parquet", "files")
        return parquet.ParquetFile(self._path, buffer_size=2**16, pre_buffer=False)

    def pieces(self) -> Sequence[int]:
        return range(self._groups)

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        assert self.labels is not None
        with reading(self._path, "a Parquet file"), self._open() as file:
            for group in pieces:
                for batch in file.iter_batches(self.height, [group], list(self.labels), False):
                    columns = (batch[name].cast("float64", safe=False) for name in self.labels)
                    yield np.array([each.to_numpy(zero_copy_only=False) for each in columns]).T


def tall(data: Any) -> Blocks | None:
    """The blocks of a large table that has more rows than columns, if it has any."""
    found = _blocks(data)
    if found is None or found.shape[0] <= found.shape[1]:
        return None
    return found if found.shape[0] * found.shape[1] >= TALL_FROM else None


def _blocks(data: Any) -> Blocks | None:
    if isinstance(data, Blocks):
        return data
    if hasattr(data, "var_names") and hasattr(data, "isbacked"):
        if data.isbacked:
            return None if data.is_view else _AnnData(Path(data.filename))
        return Sparse(data.X, data.var_names) if _is_sparse(data.X) else None
    if _is_sparse(data):
        return Sparse(data)
    if not isinstance(data, str | os.PathLike):
        return None
    path = Path(data).expanduser()
    kind = {".h5ad": _AnnData, ".parquet": _Parquet, ".pq": _Parquet}.get(path.suffix.lower())
    try:
        return kind(path) if kind else None
    except (OSError, ValueError, KeyError):  # `read` then says what is wrong
        return None


def _is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr") and matrix.ndim == 2 and matrix.dtype.kind in "fiub"
