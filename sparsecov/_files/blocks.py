"""Tall tables that are read a block of rows at a time: sparse matrices, .h5ad and Parquet."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import listing, optional, silenced
from .._runtime import memory
from .._types import SparseMatrix
from .formats import blaming

_CELLS = 2**22  # of a block
TALL_FROM = 2**25  # cells. A smaller table is held whole, which takes up to 2 GB in all.
R_INTEGER_NA = -(2**31)
_STRIPE = 2**23  # nonzeros of a file in compressed columns that are read at once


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


def _with_missing(block: Any) -> Any:
    """Return a dense or sparse block in which R's integer NA is NaN."""
    stored = block if isinstance(block, np.ndarray) else block.data
    if stored.dtype.kind != "i" or not (absent := stored == R_INTEGER_NA).any():
        return block
    block = block.astype(np.float64)
    (block if isinstance(block, np.ndarray) else block.data)[absent] = np.nan
    return block


class Sparse(Blocks):
    """A sparse matrix in memory."""

    def __init__(self, matrix: SparseMatrix, labels: Any = None) -> None:
        from scipy.sparse import csr_array

        self.matrix = _with_missing(csr_array(matrix))
        self.shape = matrix.shape
        self.labels = None if labels is None else pd.Index(labels)

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        return (self.matrix[top : top + self.height] for top in pieces)

    def to_pandas(self) -> pd.DataFrame:
        memory.require_table(self.shape)
        return pd.DataFrame(self.matrix.toarray(), columns=self.labels)


class _AnnData(Blocks):
    """The matrix X of an .h5ad file, which stays on disk."""

    def __init__(self, path: Path, labels: pd.Index | None = None) -> None:
        """`labels` are those of an object that the file backs, which may have been renamed."""
        self._path = path
        with optional("h5py", "files").File(path) as store, silenced():
            X = store["X"]
            self._kind = X.attrs.get("encoding-type", "array" if hasattr(X, "shape") else None)
            n, p = X.shape if self._kind == "array" else X.attrs["shape"]
            self.shape = int(n), int(p)
            self._nonzeros = 0 if self._kind == "array" else len(X["data"])
            if labels is None:
                anndata = optional("anndata", "files")
                # Before 0.11, read_elem was experimental.
                reader = getattr(anndata, "io", None) or optional("anndata.experimental", "files")
                labels = reader.read_elem(store["var"]).index
        self.labels = pd.Index(labels)

    @property
    def _stripe(self) -> int:
        """The rows of a piece. Each costs compressed columns a read for every column."""
        if self._kind != "csc_matrix":
            return self.height
        return max(self.shape[0] * _STRIPE // max(self._nonzeros, 1), self.height)

    def pieces(self) -> Sequence[int]:
        return range(0, self.shape[0], self._stripe)

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        with (
            blaming(self._path, "an AnnData file"),
            optional("h5py", "files").File(self._path) as store,
        ):
            X = store["X"]
            if self._kind == "csc_matrix":
                yield from self._from_columns(X, pieces)
                return
            for top in pieces:
                dense = self._kind == "array"
                yield _with_missing(X[top : top + self.height] if dense else self._rows(X, top))

    def _rows(self, X: Any, top: int) -> Any:
        from scipy.sparse import csr_array

        starts = X["indptr"][top : top + self.height + 1]
        entries = (X[name][starts[0] : starts[-1]] for name in ("data", "indices"))
        block = csr_array((*entries, starts - starts[0]), (len(starts) - 1, self.shape[1]))
        block.check_format()  # compiled code trusts it
        return block

    def _from_columns(self, X: Any, pieces: Sequence[int]) -> Iterator[Any]:
        """Find once where each stripe lies in each column, and then read only that."""
        from scipy.sparse import coo_array

        data = X["data"]
        indices = X["indices"]
        tops = np.array(pieces)
        ranges = np.empty((self.shape[1], 2, len(tops)), np.int64)
        for j, (first, last) in enumerate(itertools.pairwise(X["indptr"][:].tolist())):
            rows = indices[first:last]
            # If a column's rows are not sorted, these ranges also hold some of other stripes.
            highest = np.maximum.accumulate(rows)
            lowest = np.minimum.accumulate(rows[::-1])[::-1]
            ranges[j] = highest.searchsorted(tops), lowest.searchsorted(tops + self._stripe)
            ranges[j] += first
        for top, (firsts, lasts) in zip(pieces, ranges.T):
            slices = [slice(first, max(first, last)) for first, last in zip(firsts, lasts)]
            rows, values = (np.concatenate([each[k] for k in slices]) for each in (indices, data))
            columns = np.repeat(np.arange(self.shape[1]), np.maximum(lasts - firsts, 0))
            height = min(self._stripe, self.shape[0] - top)
            inside = (rows >= top) & (rows < top + height)
            entries = values[inside], (rows[inside] - top, columns[inside])
            stripe = Sparse(coo_array(entries, (height, self.shape[1])))
            yield from stripe.read(stripe.pieces())


class _Parquet(Blocks):
    """One file, or a folder of them. A piece is a row group."""

    def __init__(self, path: Path) -> None:
        self._path = path
        types = optional("pyarrow", "files").types
        with silenced():
            dataset = optional("pyarrow.dataset", "files").dataset(path, partitioning="hive")
        self._groups: list[tuple[str, int]] = []
        stored = set(dataset.schema.names)
        rows = 0
        for name in dataset.files:
            with _opened(name) as file:
                self._groups += [(name, group) for group in range(file.num_row_groups)]
                stored &= set(file.schema_arrow.names)
                rows += file.metadata.num_rows
        schema = dataset.schema
        index = (schema.pandas_metadata or {}).get("index_columns", ())
        fields = [field for field in schema if field.name not in index]
        # pandas gives back the labels that it saved, which need not be text.
        labels = schema.empty_table().to_pandas().columns
        kinds = (types.is_integer, types.is_floating, types.is_boolean, types.is_decimal)
        used = np.array(
            [field.name in stored and any(kind(field.type) for kind in kinds) for field in fields],
            bool,
        )
        self._names = [field.name for field, use in zip(fields, used) if use]
        self.shape = (rows, len(self._names))
        self.labels = labels[used]
        if not used.all():
            self.notes = [f"Left out {listing(labels[~used], 20)}: not stored as numbers."]

    def pieces(self) -> Sequence[int]:
        return range(len(self._groups))

    def read(self, pieces: Sequence[int]) -> Iterator[Any]:
        groups = (self._groups[piece] for piece in pieces)
        for name, own in itertools.groupby(groups, key=lambda group: group[0]):
            with blaming(self._path, "a Parquet file"), _opened(name) as file:
                for _, group in own:
                    for batch in file.iter_batches(self.height, [group], self._names, False):
                        yield np.array([_floats(batch[name]) for name in self._names]).T


def _opened(name: str) -> Any:
    parquet = optional("pyarrow.parquet", "files")
    return parquet.ParquetFile(name, buffer_size=2**16, pre_buffer=False)


def _floats(column: Any) -> Any:
    values = column.cast("float64", safe=False).to_numpy(zero_copy_only=False)
    whole = optional("pyarrow", "files").types.is_signed_integer(column.type)
    return np.where(values == R_INTEGER_NA, np.nan, values) if whole else values


def tall(data: Any) -> Blocks | None:
    """Return the blocks of a large table that has more rows than columns, if it has any."""
    blocks = _blocks(data)
    if blocks is None or blocks.shape[0] <= blocks.shape[1]:
        return None
    return blocks if blocks.shape[0] * blocks.shape[1] >= TALL_FROM else None


def _blocks(data: Any) -> Blocks | None:
    """Return the data as blocks of rows, or None if they cannot be read that way."""
    if isinstance(data, Blocks):
        return data
    if hasattr(data, "var_names") and hasattr(data, "isbacked"):
        if data.isbacked:
            return None if data.is_view else _AnnData(Path(data.filename), data.var_names)
        return Sparse(data.X, data.var_names) if _is_sparse(data.X) else None
    if _is_sparse(data):
        return Sparse(data)
    if not isinstance(data, str | os.PathLike):
        return None
    path = Path(data).expanduser()
    kind = {".h5ad": _AnnData, ".parquet": _Parquet, ".pq": _Parquet}.get(path.suffix.lower())
    kind = _Parquet if path.is_dir() else kind
    try:
        return kind(path) if kind else None
    except (OSError, ValueError, LookupError):  # `read` then says what is wrong
        return None


def _is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr") and matrix.ndim == 2 and matrix.dtype.kind in "fiub"
