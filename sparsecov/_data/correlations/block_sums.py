"""Sums over the blocks of a tall table, which stays sparse if it is. Workers take a share each."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._files.blocks import Blocks
from ..._runtime import lapack
from ..._runtime.threads import checkpoint
from ..._runtime.workers import Workers
from ..._types import Array, SparseMatrix

_SPARSE_BELOW = 0.2  # share of nonzeros; above, BLAS is quicker on a dense block
_CENTRE_WITHIN = 30.0  # standard deviations of 0; else centring afterwards would lose digits


class Margins(NamedTuple):
    """Each column's count of values, mean and sum of squares, and a key for each row."""

    count: Array  # type: ignore[assignment]
    mean: Array
    squares: Array  # about the mean
    keys: Array  # one for each row, from its values alone


class Products(NamedTuple):
    """The p x p sums of products of z-scores, with 0 for what is missing.

    `second` sums z_i z_j, and `fourth` its square. The other three are None for complete data.
    """

    second: Array
    fourth: Array
    counts: Array | None = None
    sums: Array | None = None  # of column i, over the rows that have j
    own: Array | None = None  # the same for its squares


def _shares(blocks: Blocks, workers: Workers) -> list[list[int]]:
    """Deal the table's pieces out, and return the list of each worker's."""
    pieces = blocks.pieces()
    return [each.tolist() for each in np.array_split(pieces, min(len(pieces), workers.count))]


def _read(blocks: Blocks, pieces: Sequence[int]) -> Iterator[Array | SparseMatrix]:
    """Yield the blocks in float64. One stays sparse only if that is quicker and it is finite."""
    for block in blocks.read(pieces):
        checkpoint()
        if not isinstance(block, np.ndarray):
            block = block.tocsr().astype(np.float64)
            block.sum_duplicates()
            if block.nnz < _SPARSE_BELOW * np.prod(block.shape) and np.isfinite(block.data).all():
                yield block
                continue
            block = block.toarray()
        yield np.asarray(block, np.float64)


def margins(blocks: Blocks, workers: Workers) -> Margins:
    """Return the columns' counts, means and sums of squares, from one pass over the table."""
    return _merged(workers.map(_margins, blocks, _shares(blocks, workers), size=blocks.shape[0]))


def _margins(blocks: Blocks, pieces: Sequence[int]) -> Margins:
    """Do the work of `margins` for one worker's pieces."""
    p = blocks.shape[1]
    total = Margins(np.zeros(p), np.zeros(p), np.zeros(p), np.empty(0))
    keys = []
    mixture = np.sin(np.arange(1.0, p + 1))
    for block in _read(blocks, pieces):
        if isinstance(block, np.ndarray):
            seen = ~np.isnan(block)
            count = seen.sum(axis=0)
            block = np.where(seen, block, 0.0)
            with np.errstate(invalid="ignore", over="ignore"):
                mean = block.sum(axis=0) / np.maximum(count, 1)
                away = (block - mean) * seen
                keys.append(np.einsum("ij,j->i", block, mixture))
            squares = np.einsum("ij,ij->j", away, away)
        else:
            count = np.full(p, block.shape[0])
            at = block.indices
            mean = np.bincount(at, block.data, p) / count
            zeros = count - np.bincount(at, minlength=p)
            squares = np.bincount(at, (block.data - mean[at]) ** 2, p) + zeros * mean**2
            keys.append(block @ mixture)
        total = _merged([total, Margins(count, mean, squares, total.keys)])
    return total._replace(keys=np.concatenate([total.keys, *keys]))


def _merged(parts: Sequence[Margins]) -> Margins:
    """Return the margins of several sets of rows taken together."""
    count, mean, squares = (np.array(each) for each in list(zip(*parts))[:3])
    with np.errstate(invalid="ignore", over="ignore"):
        pooled = (count * mean).sum(axis=0) / np.maximum(count.sum(axis=0), 1)
        within = (squares + count * (mean - pooled) ** 2).sum(axis=0)
    return Margins(count.sum(axis=0), pooled, within, np.concatenate([m.keys for m in parts]))


def rows_at(blocks: Blocks, positions: Array) -> Array:
    """Return the rows at these sorted positions, as a dense array."""
    top = 0
    parts = []
    for block in blocks.read(blocks.pieces()):
        checkpoint()
        first, last = positions.searchsorted([top, top + block.shape[0]])
        rows = block[positions[first:last] - top]
        top = top + block.shape[0]
        parts.append(rows if isinstance(rows, np.ndarray) else rows.toarray())
    return np.vstack(parts).astype(np.float64)


def products(blocks: Blocks, kept: Array, margins: Margins, workers: Workers) -> Products:
    """Return the sums of products of the `kept` columns, standardised by these `margins`."""
    count = margins.count[kept]
    scale = np.sqrt(margins.squares[kept] / count)
    shared = (blocks, kept, margins.mean[kept], scale, bool((count < blocks.shape[0]).any()))
    parts = workers.map(_products, shared, _shares(blocks, workers), size=blocks.shape[0])
    return Products(*(functools.reduce(np.ndarray.__iadd__, each) for each in zip(*parts)))


def _products(shared: tuple[Blocks, Array, Array, Array, bool], pieces: Sequence[int]) -> Array:
    """Do the work of `products` for one worker's pieces, and return its sums as one stack."""
    blocks, kept, mean, scale, incomplete = shared
    out = np.zeros((5 if incomplete else 2, len(kept), len(kept)))
    sparse = _SparseProducts(mean, scale)
    for block in _read(blocks, pieces):
        block = block if len(kept) == block.shape[1] else block[:, kept]
        if not isinstance(block, np.ndarray):
            if sparse.exact and not incomplete:
                sparse.add(block)
                continue
            block = block.toarray()
        Z = (block - mean) / scale
        if incomplete:
            seen = 1.0 * ~np.isnan(Z)
            Z = np.nan_to_num(Z, copy=False)
            out[2] += lapack.gram(seen.T)
            out[3] += Z.T @ seen
            out[4] += (Z * Z).T @ seen
        out[0] += lapack.gram(Z.T)
        out[1] += lapack.gram(np.square(Z, out=Z).T)
    sparse.add_to(out)
    return out


class _SparseProducts:
    """Sums the products of z-scores over sparse blocks, without making those dense.

    A z-score is that of 0 plus a sparse part, and so is its square.
    """

    def __init__(self, mean: Array, scale: Array) -> None:
        self._zero = -mean / scale
        self._scale = scale
        self._rows = 0
        self.exact = bool(np.abs(self._zero).max() < _CENTRE_WITHIN)
        self._sums = np.zeros((2, len(mean)))
        self._upper = np.zeros((len(mean), len(mean), 2))

    def add(self, block: SparseMatrix) -> None:
        """Add one block in compressed rows."""
        block.sort_indices()
        at = block.indices.astype(np.int32)
        values = np.empty((block.nnz, 2))
        values[:, 0] = block.data / self._scale[at]
        values[:, 1] = values[:, 0] * (values[:, 0] + 2 * self._zero[at])
        places = type(block)((np.arange(block.nnz), at, block.indptr), block.shape).tocsc()
        ends = block.indptr[places.indices + 1]
        lists = (each.astype(np.intp, copy=False) for each in (places.indptr, places.data, ends))
        _native.sparse_rows.add_products(at, values, *lists, self._upper)
        self._sums += [np.bincount(at, each, len(self._scale)) for each in values.T]
        self._rows += block.shape[0]

    def add_to(self, out: Array) -> None:
        """Add the sums of z_i z_j to out[0], and those of their squares to out[1]."""
        for k, constant in enumerate((self._zero, self._zero**2) if self._rows else ()):
            half = np.outer(self._sums[k] + self._rows * constant / 2, constant)
            half += self._upper[..., k]
            half.flat[:: len(half) + 1] -= self._upper[..., k].diagonal() / 2
            out[k] += half + half.T
