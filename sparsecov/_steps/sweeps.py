"""The arrays of block coordinate descent, and one sweep over them on one or more threads."""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .. import _native
from .._problem.block import Block, Candidate
from .._problem.penalties.lasso import Uniform
from .._problem.sparse import Symmetric
from .._runtime import memory
from .._types import Array
from .protocol import Settings, Start

_ROOM = 256  # the largest working set at first; it doubles when one outgrows it
_KEEP_ENTRIES_BELOW = 64  # variables; allocating then costs more than filling
_THREADS_FROM = 600  # variables; below, a sweep is over before a thread has paid for itself
_MOST_THREADS = 4  # a batch of 16 columns cannot keep more busy
_SLICE = 4e8  # multiplications (some 60 ms) between looks at the clock and at Ctrl-C
_DIVERGED = 1e30  # a change; a definite W with a unit diagonal cannot move nearly so far


def _zeros(rows: int, length: int, dtype: DTypeLike) -> Array:
    matrix = memory.empty(rows, length, dtype)
    matrix.fill(0)
    return matrix


def _room_for(p: int, most: int) -> tuple[Array, ...]:
    """Return the arrays that `to_precision` needs to write at most so many entries."""
    return np.empty(2 * p + most, np.intp), *np.empty((2, most), np.intp), np.empty(most)


class Sweeps:
    """W and each column's coefficients, for a plain block with a unit diagonal."""

    def __init__(
        self, block: Block, start: Start, dtype: type[np.floating], threads: int = 1
    ) -> None:
        p = len(block.S)
        R = block.lasso.rows
        self._set_up(p, p, len(R), dtype, threads)
        self.S[:, :p] = block.S
        self.R[:, :p] = R
        start.write(block, self.W[:p, :p])
        X = start.X
        room = _ROOM
        if X is not None and p > room:
            room = max(room, 2 * int(np.bincount(np.append(X.rows, X.cols), minlength=p).max()))
        self._allocate(room)
        if X is not None:
            if not isinstance(block.lasso, Uniform):
                X = X.only(np.isfinite(R[X.rows, X.cols]))
            _native.coefficients.from_precision(*X, self.members, self.betas, self.counts)
            self.schur = 1 / X.diagonal

    def _set_up(
        self, p: int, rows_of_s: int, rows_of_r: int, dtype: type[np.floating], threads: int
    ) -> None:
        """Allocate W, the box and the lassos' space, with rows that spread over the cache."""
        length = -(-p // 16) * 16
        if length % 512 == 0:
            length += 16  # or every row would compete for the same cache sets
        self.p = p
        self.dtype = dtype
        self.threads = min(threads, _MOST_THREADS) if p >= _THREADS_FROM else 1
        height = -(-p // 16) * 16 + _native.columns.BATCH
        self.S = _zeros(rows_of_s, length, dtype)
        self.R = _zeros(rows_of_r, length, dtype)
        self.W = _zeros(height, length, dtype)
        self.counts = np.zeros(p, np.int32)
        self.schur = np.ones(p)
        self.mean_schur = 1.0
        self.mean_size = 0.0
        self._changes = np.zeros(p)
        self._report = np.zeros(5)
        self._entries = _room_for(p, p * p) if p < _KEEP_ENTRIES_BELOW else None
        self._board = np.zeros(_native.columns.HEAD + p, np.intp)

    def _allocate(self, room: int) -> None:
        room = min(room, self.p)
        length = self.W.shape[1]
        self.members = np.empty((self.p, room), np.int32)
        self.betas = np.empty((self.p, room), self.dtype)
        size, places = _native.columns.scratch_sizes(length, room)
        self._scratch = [
            (_zeros(1, size, self.dtype)[0], np.zeros(places, np.intp)) for _ in range(self.threads)
        ]

    def sweep(
        self, goal: float, relax: float, settings: Settings, last: int | None = None
    ) -> float:
        """Update the columns once. Returns their squared change, or NaN if W lost definiteness."""
        first = 0
        last = self.p if last is None else last
        floor = _native.columns.FLOOR[self.dtype]
        report = self._report
        report.fill(0)
        while first < last:
            stop = self._next_slice(first, last) if self.p > _ROOM else last
            arguments = (
                self.W,
                self.S,
                self.R,
                self.members,
                self.betas,
                self.counts,
                self.schur,
                self._changes,
                self._board,
                report,
                first,
                stop,
                goal,
                floor,
                relax,
            )
            if self.threads == 1:
                _native.columns.update(*arguments, *self._scratch[0], _native.columns.ALONE)
            else:
                self._with_assistants(arguments)
            change, failed, crowded, schur, size = report.tolist()
            if failed or not change < _DIVERGED:
                return np.nan
            if crowded:  # some columns were passed over, so do these again
                report[_native.columns.CROWDED] = 0
                self._grow()
            else:
                first = stop
            if first < last and settings.expired():
                return np.inf
        self.mean_schur, self.mean_size = schur / self.p, size / self.p
        return change

    def _next_slice(self, first: int, last: int) -> int:
        """Get ready for the next call of the kernel, and say where it stops."""
        size = float(self.counts[: first or None].mean())
        batch = _native.columns.BATCH
        batches = _SLICE // ((self.p + 20 * size) * (size + 20) * batch)
        if not size and not first:
            batches = 2  # enough to learn what a column costs
        return min(last, first + batch * max(1, int(batches)))

    def _with_assistants(self, arguments: tuple[Any, ...]) -> None:
        """Update a slice of columns on this thread, with others solving lassos ahead of it."""
        columns = _native.columns
        self._board.fill(0)
        crew = [
            threading.Thread(
                target=columns.update, args=(*arguments, *own, columns.ASSISTANT), daemon=True
            )
            for own in self._scratch[1:]
        ]
        try:
            for thread in crew:
                thread.start()
            columns.update(*arguments, *self._scratch[0], columns.LEADER)
        finally:
            self._board[columns.DISMISSED] = 1
        for thread in crew:
            thread.join()

    def _grow(self) -> None:
        members, betas = self.members, self.betas
        self._allocate(2 * members.shape[1])
        self.members[:, : members.shape[1]] = members
        self.betas[:, : betas.shape[1]] = betas

    def pair(self) -> Candidate:
        links, rows, cols, values = self._entries or _room_for(self.p, int(self.counts.sum()))
        size = _native.coefficients.to_precision(
            self.members, self.betas, self.counts, self.schur, links, rows, cols, values
        )
        entries = (rows[:size].copy(), cols[:size].copy(), values[:size].copy())
        return Candidate(Symmetric(np.reciprocal(self.schur), *entries), self.W)

    def resume(self) -> Start:
        X, W, _ = self.pair()
        return Start(1.0, W, X)
