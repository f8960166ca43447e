"""LO-RANSAC: find the matrix that the most pairs agree with, among many outliers.

Minimal samples give hypotheses. The best of each batch are locally optimised by iteratively
reweighted least squares, and the one with the highest truncated score wins.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import progress
from ..geometry.radial_basis import homogeneous
from ..type_aliases import Floats
from .matrix_solvers import affine_matrices, distances
from .model_interface import Model

_BATCH = 1024
_MOST_SAMPLES = 64 * _BATCH
_FAILURE_PROBABILITY = 1e-4
# Hypotheses are scored on this many pairs first, and only the leaders on all of them.
_SCREENING_PAIRS, _LEADERS = 256, 32
_OPTIMISED_IN_A_BATCH = 3
# Two schedules for local optimisation, in multiples of the inlier threshold. The wide one
# extends a sample that is only right locally, and the narrow one excludes a second plane nearby.
_SCHEDULES = (4, 3, 2, 1.5, 1.25), (1, 0.8, 0.8, 0.8)


def lo_ransac(model: Model, src: Floats, dst: Floats, threshold: float) -> Floats | None:
    """Return the matrix that the most pairs agree with, or None if no sample gives one."""
    # Sorted and without repeats, so that neither order nor copies sway the result.
    pairs, ndim = np.unique(np.hstack([src, dst]), axis=0), src.shape[1]
    centre = np.median(pairs, axis=0)
    # One scale for both sides, which keeps a rigid transform rigid.
    sizes = np.median(np.abs(pairs - centre).reshape(-1, 2, ndim).max(axis=2), axis=0)
    size = math.sqrt(sizes.prod()) or np.abs(pairs - centre).max() or 1.0
    pairs = np.random.default_rng(0).permutation(pairs - centre) / size
    matrix = _RansacSearch(model, pairs[:, :ndim], pairs[:, ndim:], threshold / size).run()
    if matrix is None:
        return None
    zoom, origin = np.eye(ndim) * size, np.zeros(ndim)
    before = affine_matrices(np.eye(ndim) / size, centre[:ndim], origin)
    after = affine_matrices(zoom, origin, centre[ndim:])
    result: Floats = after @ matrix @ before
    return result


def oriented_residuals(matrix: Floats, src: Floats, dst: Floats) -> Floats:
    """Return the residuals, which are infinite for points beyond the horizon."""
    return np.where(homogeneous(src) @ matrix[-1] > 0, distances(matrix, src, dst), np.inf)


class _RansacSearch:
    def __init__(self, model: Model, src: Floats, dst: Floats, threshold: float) -> None:
        self._model, self._src, self._dst, self._threshold = model, src, dst, threshold
        # Pairs that share a point cannot all be right, so they share one vote.
        self._votes = 1 / np.maximum(_copies(src), _copies(dst))
        self._homogeneous = np.ascontiguousarray(homogeneous(src).T)

    def run(self) -> Floats | None:
        best, best_score, record, needed, drawn = None, 0.0, 0.0, float(_MOST_SAMPLES), 0
        for samples in self._batches():
            progress.current().checkpoint()
            matrices = self._model.fit_minimal_samples(self._src[samples], self._dst[samples])
            leaders = matrices[np.argsort(-self._scores(matrices, _SCREENING_PAIRS))[:_LEADERS]]
            scores = self._scores(leaders)
            for index in np.argsort(-scores)[:_OPTIMISED_IN_A_BATCH]:
                if scores[index] <= record:
                    break
                start = leaders[index]
                for matrix in (
                    start,
                    *(self._locally_optimised(start, schedule) for schedule in _SCHEDULES),
                ):
                    if (score := self._scores(matrix[None])[0]) > best_score:
                        best, best_score = matrix, score
                        needed = self._samples_needed(matrix)
            record, drawn = scores.max(initial=record), drawn + len(samples)
            if drawn >= needed:
                break
        return best

    def _batches(self) -> Iterator[NDArray[np.intp]]:
        count, size = len(self._src), self._model.pairs_needed
        if count < size:
            return
        if math.comb(count, size) <= 2 * _BATCH:
            yield np.array(list(itertools.combinations(range(count), size)))
            return
        rng = np.random.default_rng(0)
        for _ in range(_MOST_SAMPLES // _BATCH):
            # A sample that draws one pair twice is degenerate, and is dropped as such.
            yield rng.choice(count, (_BATCH, size), p=self._votes / self._votes.sum())

    def _scores(self, matrices: Floats, count: int | None = None) -> Floats:
        """Return each matrix's score, to which a pair adds from 1 to 0 as its error grows.

        That falls fast, so that a close fit to one plane beats a loose fit to two.
        """
        points, targets = self._homogeneous[:, :count], self._dst[:count].T
        mapped = (matrices.reshape(-1, len(points)) @ points).reshape(len(matrices), *points.shape)
        divisor = np.maximum(mapped[:, -1], 1e-30)
        squares = sum((mapped[:, k] / divisor - target) ** 2 for k, target in enumerate(targets))
        closeness = np.maximum(1 - np.sqrt(squares) / self._threshold, 0)
        result: Floats = (closeness * closeness) @ self._votes[:count]
        return result

    def _locally_optimised(self, matrix: Floats, schedule: tuple[float, ...]) -> Floats:
        """Refit to the inliers at each threshold of the schedule, with Tukey's biweight."""
        for width in schedule:
            errors = oriented_residuals(matrix, self._src, self._dst) / (width * self._threshold)
            near = errors < 1
            if near.sum() <= self._model.pairs_needed:
                break
            weights = self._votes[near] * (1 - errors[near] ** 2) ** 2
            try:
                with np.errstate(all="ignore"):
                    refit = self._model.fit_matrix(self._src[near], self._dst[near], weights)
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(refit).all():
                break
            matrix = refit
        return matrix

    def _samples_needed(self, matrix: Floats) -> float:
        near = oriented_residuals(matrix, self._src, self._dst) < 0.7 * self._threshold
        clean = (
            np.clip(near @ self._votes / self._votes.sum(), 0.01, 0.99) ** self._model.pairs_needed
        )
        return math.log(_FAILURE_PROBABILITY) / math.log1p(-clean)


def _copies(points: Floats) -> NDArray[np.intp]:
    _, group, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    result: NDArray[np.intp] = counts[group.ravel()]
    return result
