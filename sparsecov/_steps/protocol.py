"""What passes between the driver and a method.

A method is a generator, ``iterate(block, start, settings, **options)``, that yields one
`Step` per iteration. It never decides that it has converged: the driver asks for a step's
pair, certifies it, and stops resuming the generator.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._problem.block import Block, Candidate
from .._problem.sparse import Symmetric
from .._runtime.threads import checkpoint
from .._types import Array

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """How a solve is to run: the method, when to stop, and what it may use."""

    solver: str = "auto"
    tol: float = 1e-8
    max_iter: int | None = None
    deadline: float = math.inf  # by the wall clock, which other machines share
    history: bool = False
    paper: bool = False
    options: Mapping[str, float] = field(default_factory=dict)
    threads: int = 1
    single: bool = False  # whether early iterations may use float32

    def expired(self) -> bool:
        checkpoint()
        return time.time() >= self.deadline


class Step(NamedTuple):
    solver: str
    estimate: float  # roughly proportional to the gap, and much cheaper
    pair: Callable[[], Candidate]  # valid until the generator resumes
    extra: Mapping[str, Any] = {}  # for the history


class Stage(NamedTuple, Generic[T]):
    """A step of a method for hidden factors or several groups, which have points of their own."""

    solver: str
    estimate: float
    point: Callable[[], T]


def until_breakdown(steps: Iterator[T]) -> Iterator[T]:
    """Yield a method's steps, and just end if its numbers leave the range of floating point."""
    with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
        yield from steps


class Start(NamedTuple):
    """The dual point (1 - share) S + share W, where no W means S's diagonal."""

    share: float
    W: Array | None = None
    X: Symmetric | None = None
    Y: Array | None = None

    @classmethod
    def cold(cls, block: Block, X: Symmetric | None = None) -> "Start":
        """Start as near the diagonal as the box allows, which is definite if S is semidefinite."""
        return cls(block.lasso.room(block.S), None, X)

    def write(self, block: Block, out: Array) -> Array:
        np.multiply(block.S, 1 - self.share, out=out, casting="same_kind")
        if self.W is not None:
            out += self.W[: len(out), : len(out)] * self.share
        every = np.arange(len(out))
        out[every, every] = block.variances()
        return out

    def dual(self, block: Block) -> Array:
        return self.write(block, np.empty(block.S.shape))
