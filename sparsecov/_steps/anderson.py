"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from .._types import Array

_RIDGE = 1e-10
_SETBACK = 4.0  # a squared residual this far above the best one empties the memory


class Anderson:
    """Mixes the last few images so that the mixed residual is least."""

    def __init__(self, size: int, depth: int = 8) -> None:
        self._images, self._residuals = np.empty((2, depth, size))
        self._gram = np.zeros((depth, depth))
        self._count = 0
        self._best = np.inf

    def forget(self) -> None:
        self._count = 0
        self._best = np.inf

    def next(self, point: Array, image: Array) -> tuple[Array, float]:
        """Return the next point, and the squared residual of this one."""
        depth = len(self._gram)
        slot = self._count % depth
        held = min(self._count + 1, depth)
        residual = np.subtract(image.ravel(), point.ravel(), out=self._residuals[slot])
        self._images[slot] = image.ravel()
        self._gram[slot, :held] = self._gram[:held, slot] = self._residuals[:held] @ residual
        squared = float(self._gram[slot, slot])
        if not 0 < squared <= _SETBACK * self._best:
            self.forget()
            return image, squared
        self._count, self._best = self._count + 1, min(self._best, squared)
        scale = self._gram.diagonal()[:held] ** -0.5
        gram = self._gram[:held, :held] * np.outer(scale, scale) + _RIDGE * np.eye(held)
        shares = np.linalg.solve(gram, scale) * scale
        return (shares / shares.sum() @ self._images[:held]).reshape(point.shape), squared
