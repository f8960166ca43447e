"""What the next frame should look like, from running means of the frames aligned so far."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from ...core.type_aliases import Array, Floats
from .filtering import sample, zero_filled
from .motion import centre_of, separation, shift_at, shift_matrix

# How many frames each mean remembers. A noisy, still scene is best predicted by a long mean,
# and one whose content changes by the last frame alone.
_MEMORIES = 1, 4, 48
_FARTHEST = 0.06  # of the frame's size, before the template moves after the frames


class RunningTemplate:
    """`to_first` takes the template's pixels to those of the first frame that it was given."""

    def __init__(self, detail: Array) -> None:
        self.shape = detail.shape
        self._means = np.array([zero_filled(detail)] * len(_MEMORIES))
        self._counts = np.isfinite(detail).astype(np.float32)
        self.to_first = np.eye(detail.ndim + 1)
        self.to_latest = np.eye(detail.ndim + 1)
        self._shares = np.full(len(_MEMORIES), 1 / len(_MEMORIES), np.float32)

    def prediction(self, warped: Array | None = None) -> Array:
        """Return the mix of the means that fits a frame best, or the mix that last did."""
        if warped is not None:
            sparse = (..., slice(None, None, 3), slice(None))
            seen = warped[sparse].ravel()
            means = self._means[sparse].reshape(len(_MEMORIES), -1) * np.isfinite(seen)
            gram = np.vecdot(means[:, None], means).astype(float)
            root = np.linalg.cholesky(gram + (1e-3 * gram.max() + 1e-9) * np.eye(len(gram)))
            shares = nnls(root.T, np.linalg.solve(root, np.vecdot(means, zero_filled(seen))))[0]
            if shares.any():
                self._shares = (shares / shares.sum()).astype(np.float32)
        # A matrix product would wake the BLAS threads, which then spin through the whole stack.
        mix: Array = np.einsum("k,k...->...", self._shares, self._means)
        np.copyto(mix, np.nan, where=self._counts == 0)
        return mix

    def add(self, detail: Array, matrix: Floats) -> None:
        """Take in a frame. `matrix` takes the template's pixels to the frame's."""
        self.to_latest = matrix
        if separation(matrix, np.eye(len(matrix)), self.shape) > _FARTHEST * max(self.shape):
            self._follow()
        warped = sample(detail, self.to_latest)
        is_known = np.isfinite(warped)
        self._counts += is_known
        rate = is_known / np.maximum(self._counts, 1)
        warped, is_known = zero_filled(warped), is_known.astype(np.float32)
        for mean, memory in zip(self._means, _MEMORIES, strict=True):
            change = warped - mean
            change *= np.maximum(rate, is_known * np.float32(1 / memory))
            mean += change

    def _follow(self) -> None:
        """Move onto the latest frame; by whole pixels if that will do, which blurs nothing."""
        move: Array = np.linalg.inv(self.to_latest)
        if np.abs(move - np.eye(len(move)))[:-1, :-1].max() < _FARTHEST:
            move = shift_matrix(shift_at(move, centre_of(self.shape)).round())
        self._means[:, self._counts == 0] = np.nan
        means = np.array([sample(mean, move) for mean in self._means])
        self._counts = np.where(np.isnan(means[0]), np.float32(0), sample(self._counts, move))
        self._means = zero_filled(means)
        self.to_first, self.to_latest = self.to_first @ move, self.to_latest @ move
