"""The bias that centring within subjects leaves in lagged moments, and its removal.

A subject's mean holds a share of each of their rows, so centred rows repel each other: with three
rows, an own lag of +0.4 comes out negative. But centring is a known projection H of each subject's
rows. If G(d) is the covariance of a row with the row d steps before, the centred moment of the rows
at the lags a and b therefore has the expectation

    G(b - a) + sum over d of e[a, b, d] G(d)

The weights e depend only on which rows were observed and when, so they allow for subjects of
unequal length and for missed occasions. Under a stationary vector autoregression, every G(d)
follows from the first few. So the moments are moved until their expectation is what was observed.
Rows of different series, such as different days, are taken to be uncorrelated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._runtime.threads import checkpoint
from ..._types import Array
from ..rows.design import Rows
from .scores import unit_weights

_PERSISTENCE = 0.95  # the largest root that is allowed for; nearer to 1, no solution need exist
_HORIZON = 127  # steps, by which even that root has decayed to nothing
_ROUNDS, _SETTLED = 40, 1e-5  # three rows a subject take about 20 rounds, and twenty take 5
_MEMORY = 6  # the rounds that Anderson's method mixes
_REACH = 0.3  # how far it may move a moment, on the scale of correlations


@dataclass(frozen=True)
class Centring:
    """What centring does to the moments of one design's rows and lags.

    Moments are stacks of square matrices, of the p variables at lag 0, then at lag 1, and so on.
    """

    weights: Array  # e[a, b, d] for d from 0, at which it is halved; e[a, b, -d] is e[b, a, d]
    of_means: Array  # the same for the variance of a subject's mean, averaged over the subjects
    kept: float  # the share of the variance of independent rows that centring leaves
    rows: int  # that have all their lags

    @classmethod
    def of(cls, rows: Rows, past: Array) -> "Centring":
        """Work out the weights. `past` holds the positions of each usable row and of its lags."""
        assert rows.subject is not None
        whose = np.unique(rows.subject.values, return_inverse=True)[1]
        row_weights = unit_weights(rows.weights, len(whose))
        # H is the identity less U V' within each subject. U holds 1, and the time if detrending.
        U = [np.ones(len(whose))]
        if rows.trend is not None:
            means = np.bincount(whose, row_weights * rows.trend) / np.bincount(whose, row_weights)
            U.append(rows.trend - means[whose])
        V = [
            row_weights * u / np.maximum(np.bincount(whose, row_weights * u * u), 1e-300)[whose]
            for u in U
        ]
        lags = past.shape[1] - 1
        now = past[:, 0]
        share = row_weights[now] / row_weights[now].sum()
        products = _LaggedProducts(rows, lags)
        d = np.arange(products.horizon + 1)

        def with_fit(b: int) -> Array:
            """Weigh each G(d) in the moment of a row with the fitted value at its lag b."""
            placed = (np.bincount(now, share * u[past[:, b]], len(whose)) for u in U)
            return np.sum([products.of(left, v) for left, v in zip(placed, V)], axis=0)

        single = [with_fit(b) for b in range(lags + 1)]
        weights = np.zeros((lags + 1, lags + 1, len(d)))
        for a, b in np.ndindex(lags + 1, lags + 1):
            weights[a, b] = -single[b][d + a] - single[a][b - d]
            for r, s in np.ndindex(len(U), len(U)):
                sums = np.bincount(
                    whose[now], share * U[r][past[:, a]] * U[s][past[:, b]], whose.max() + 1
                )
                weights[a, b] += products.of(sums[whose] * V[r], V[s])[d]
        equal = 1 / np.bincount(whose)[whose]
        of_means = products.of(equal, equal)[d] / (whose.max() + 1)
        weights[..., 0] /= 2
        of_means[0] /= 2
        leverage = row_weights @ sum(u * v for u, v in zip(U, V)) / len(whose)
        return cls(weights, of_means, 1 - float(leverage), len(past))

    def corrected(
        self, moments: Array, noise: Array | float = 0.0, missing_odds: Array | float = 0.0
    ) -> Array:
        """Return the moments without the bias, from those that were scaled up by 1 / `kept`.

        Two things blur a subject's mean beyond what the moments show. `noise` is each variable's
        variance of measurement error, which has been taken off their diagonal. `missing_odds` is
        the number of its missing cells for each one that is observed.
        """
        order = len(self.weights)
        p = moments.shape[-1] // order
        variances = np.diagonal(moments, axis1=-2, axis2=-1)
        blur = noise + missing_odds * (variances[..., :p] + noise)
        between_lags = 2 * self.weights[..., 0] * (1 - np.eye(order))
        by_blur = np.einsum("ab,...i,ij->...aibj", between_lags, blur, np.eye(p))
        observed = self.kept * moments - by_blur.reshape(moments.shape)
        scale = np.sqrt(variances[..., :, None] * variances[..., None, :]) + 1e-300

        def improved(scaled: Array) -> Array:
            """Return the observed moments, less their bias if these were the true ones."""
            G = self._autocovariances(scaled * scale)
            half = np.einsum("abd,...idj->...aibj", self.weights[..., : G.shape[-2]], G)
            half = half.reshape(moments.shape)
            return (observed - half - half.swapaxes(-1, -2)) / scale

        return _fixed_point(improved, moments / scale) * scale

    def within_means(self, corrected: Array) -> Array:
        """Return the p x p part of the covariance of the subjects' means that their rows make."""
        G = self._autocovariances(corrected)
        half = np.einsum("d,...idj->...ij", self.of_means[: G.shape[-2]], G)
        return half + half.swapaxes(-1, -2)

    def _autocovariances(self, moments: Array) -> Array:
        """Return G(d) at [..., :, d, :], for the autoregression that these moments give."""
        order, horizon = self.weights.shape[1:]
        p = moments.shape[-1] // order
        past = moments[..., p:, p:]
        q = (order - 1) * p
        # A ridge that only matters where the variables are many for the rows.
        ridge = np.eye(q) * ((q / self.rows) ** 2 * np.abs(past) + 1e-12 * np.abs(past) + 1e-300)
        companion = np.broadcast_to(np.eye(q, k=-p), past.shape).copy()
        companion[..., :p, :] = np.linalg.solve(past + ridge, moments[..., p:, :p]).swapaxes(-1, -2)
        power = companion / np.maximum(_largest_root(companion) / _PERSISTENCE, 1.0)
        blocks = past[..., :p]
        while blocks.shape[-1] < horizon * p and np.abs(power).max() > _SETTLED:
            needed = blocks[..., : horizon * p - blocks.shape[-1]]
            blocks = np.concatenate([blocks, power @ needed], axis=-1)
            power = power @ power
        return blocks[..., :p, :].reshape(*moments.shape[:-2], p, -1, p)


def _fixed_point(improved: Callable[[Array], Array], start: Array) -> Array:
    """Iterate on each matrix of a stack, with Anderson's acceleration.

    Returns the iterates that changed least, since a small sample need have no fixed point.
    """
    stack = start.shape[:-2]
    current = start
    best = start
    least = np.full((*stack, 1, 1), np.inf)
    images: list[Array] = []
    changes: list[Array] = []
    for _ in range(_ROUNDS):
        checkpoint()
        image = improved(current)
        size = np.abs(image - current).max(axis=(-2, -1), keepdims=True)
        best = np.where(size < least, image, best)
        least = np.minimum(size, least)
        if least.max() <= _SETTLED:
            break
        images = [*images[1 - _MEMORY :], image.reshape(*stack, -1)]
        changes = [*changes[1 - _MEMORY :], (image - current).reshape(*stack, -1)]
        # The mixture of the last rounds whose change is smallest.
        R = np.stack(changes, axis=-2)
        gram = R @ R.swapaxes(-1, -2)
        gram += np.eye(len(changes)) * (1e-6 * gram + 1e-300)
        shares = np.linalg.solve(gram, np.ones((*stack, len(changes), 1))).swapaxes(-1, -2)
        mixed = (shares / shares.sum(axis=-1, keepdims=True)) @ np.stack(images, axis=-2)
        step = mixed.reshape(start.shape) - image
        current = image + step / np.maximum(
            np.abs(step).max(axis=(-2, -1), keepdims=True) / _REACH, 1
        )
    return best


def _largest_root(matrices: Array) -> Array:
    """Return each matrix's spectral radius, nearly, from the growth of its 64th power."""
    root = np.ones((*matrices.shape[:-2], 1, 1))
    for k in range(4):
        size = np.maximum(np.abs(matrices).max(axis=(-2, -1), keepdims=True), 1e-150)
        root = root * size ** (0.25**k)
        matrices = np.linalg.matrix_power(matrices / size, 4) if k < 3 else matrices
    return root


class _LaggedProducts:
    """Sums of products of two columns over all pairs of rows of one series that are d steps apart.

    The series are laid along one line, far enough apart not to meet, and correlated by Fourier's
    transform.
    """

    def __init__(self, rows: Rows, lags: int) -> None:
        from scipy.fft import next_fast_len

        assert rows.series is not None and rows.steps is not None
        starts = np.flatnonzero(np.diff(rows.series, prepend=-1))
        spans = np.maximum.reduceat(rows.steps, starts) - rows.steps[starts]
        self.horizon = int(min(spans.max(), _HORIZON))
        apart = self.horizon + lags + 1
        moves = np.where(np.diff(rows.series) == 0, np.minimum(np.diff(rows.steps), apart), apart)
        self._places = np.append(0, moves.cumsum()).astype(np.intp)
        self._length = next_fast_len(int(self._places[-1]) + 2 * apart, real=True)

    def of(self, later: Array, earlier: Array) -> Array:
        """Return the sums by d, with those of negative d counted from the end."""
        spectra = np.fft.rfft(
            [np.bincount(self._places, x, self._length) for x in (later, earlier)]
        )
        return np.fft.irfft(spectra[0] * spectra[1].conj(), self._length)
