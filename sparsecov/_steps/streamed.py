"""Sweeps that hold W alone, in float32, and make the rows of S from the table as they go."""

import functools

import numpy as np

from .._problem.large import Large
from .._runtime.threads import checkpoint, in_threads
from .._types import Array
from .sweeps import Sweeps

_WINDOW = 256  # rows


class StreamedSweeps(Sweeps):
    """Sweeps of a `Large` problem, whose S and R are formed a window of rows at a time."""

    def __init__(self, problem: Large, threads: int) -> None:
        p = problem.size
        graph = problem.graph
        self._problem = problem
        self._Z = problem.table.Z.astype(np.float32)
        self._window = -1
        self._alike = graph is None and np.ptp(problem.factor) <= 1e-14 * problem.factor[0]
        self._set_up(p, _WINDOW, 1 if self._alike else _WINDOW, np.float32, threads)
        self._allocate(256 if graph is None else 32)
        if graph is None:
            self.R[:, :p] = problem.limits(np.array(0), np.array(0))
            sizes = problem.factor / np.sqrt(np.einsum("ij,ij->i", self._Z, self._Z))
            share = problem.rho * float(sizes.min()) ** 2
        else:
            between = problem.table.entries(graph.rows, graph.cols)
            # One sparse matrix holds both: the penalty as the real part, and S as the imaginary.
            self._limits = graph._replace(values=graph.values + 1j * between).csr()
            share = float(np.min(graph.values / np.maximum(np.abs(between), 1e-300)))
        # Without a penalty no start is both feasible and definite, and definite matters more.
        keep = np.float32(1 - min(max(share, 0.01), 1.0))
        for first in range(0, p, _WINDOW):
            checkpoint()
            self.W[first : min(first + _WINDOW, p), :p] = (
                keep * self._Z[first : first + _WINDOW]
            ) @ self._Z.T
        np.fill_diagonal(self.W[:p], 1.0)

    def _rows_of_s(self, top: int, part: Array) -> None:
        np.matmul(self._Z[top + part], self._Z.T, out=self.S[part[0] : part[-1] + 1, : self.p])

    def _next_slice(self, first: int, last: int) -> int:
        """Return where the next slice of columns ends, after forming its rows of S and R."""
        top = first - first % _WINDOW
        rows = np.arange(top, min(top + _WINDOW, self.p))
        p = self.p
        if top != self._window:
            self._window, S, R = top, self.S[: len(rows), :p], self.R[: len(rows), :p]
            if self._problem.graph is not None:
                pairs = self._limits[top : top + _WINDOW].tocoo()
                R.fill(np.inf)
                R[pairs.row, pairs.col] = pairs.data.real
                S[pairs.row, pairs.col] = pairs.data.imag
            else:
                parts = np.array_split(np.arange(len(rows)), self.threads)
                calls = [
                    functools.partial(self._rows_of_s, top, part) for part in parts if len(part)
                ]
                in_threads(calls, self.threads)
                if not self._alike:
                    R[:] = self._problem.limits(rows[:, None], np.arange(p))
        return min(super()._next_slice(first, last), top + _WINDOW)
