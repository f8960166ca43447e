"""Find the pairs that agree on one transform, among many that do not.

Minimal samples propose transforms, the best of each batch are polished by reweighted
least squares, and the lowest truncated cost wins.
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
from .models import Model, affine_matrices, distances, lengths

_BATCH = 1024
_MOST_SAMPLES = 64 * _BATCH
_CHANCE_OF_A_MISS = 1e-4
# Proposals are ranked on this many pairs first, and only the leaders on all of them.
_SCREENING_PAIRS, _LEADERS = 256, 32
_POLISHED_IN_A_BATCH = 3
# In thresholds. A wide net reaches beyond a sample that is only right locally, and a
# narrow one keeps off another plane nearby.
_NETS = (4, 3, 2, 1.5, 1.25), (1, 0.8, 0.8, 0.8)
# For points scaled to a spread of one: twice the area of the thinnest usable triangle.
_THINNEST = 1e-6


def best_matrix(model: Model, src: Floats, dst: Floats, threshold: float) -> Floats | None:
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


def errors_in_front(matrix: Floats, src: Floats, dst: Floats) -> Floats:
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
            matrices = _propose(self._model, self._src[samples], self._dst[samples])
            leaders = matrices[np.argsort(-self._scores(matrices, _SCREENING_PAIRS))[:_LEADERS]]
            scores = self._scores(leaders)
            for index in np.argsort(-scores)[:_POLISHED_IN_A_BATCH]:
                if scores[index] <= record:
                    break
                start = leaders[index]
                for matrix in start, *(self._polished(start, net) for net in _NETS):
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
        """Return each matrix's votes. A pair's fades from one to none as its error grows.

        It fades fast, so that a close fit to one plane beats a loose fit to two.
        """
        points, targets = self._homogeneous[:, :count], self._dst[:count].T
        mapped = (matrices.reshape(-1, len(points)) @ points).reshape(len(matrices), *points.shape)
        divisor = np.maximum(mapped[:, -1], 1e-30)
        squares = sum((mapped[:, k] / divisor - target) ** 2 for k, target in enumerate(targets))
        closeness = np.maximum(1 - np.sqrt(squares) / self._threshold, 0)
        result: Floats = (closeness * closeness) @ self._votes[:count]
        return result

    def _polished(self, matrix: Floats, net: tuple[float, ...]) -> Floats:
        """Refit to the pairs within each width of the net in turn."""
        for width in net:
            errors = errors_in_front(matrix, self._src, self._dst) / (width * self._threshold)
            near = errors < 1
            if near.sum() <= self._model.pairs_needed:
                break
            weights = self._votes[near] * (1 - errors[near] ** 2) ** 2
            try:
                with np.errstate(all="ignore"):
                    refit = self._model.fit(self._src[near], self._dst[near], weights)
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(refit).all():
                break
            matrix = refit
        return matrix

    def _samples_needed(self, matrix: Floats) -> float:
        near = errors_in_front(matrix, self._src, self._dst) < 0.7 * self._threshold
        clean = (
            np.clip(near @ self._votes / self._votes.sum(), 0.01, 0.99) ** self._model.pairs_needed
        )
        return math.log(_CHANCE_OF_A_MISS) / math.log1p(-clean)


def _copies(points: Floats) -> NDArray[np.intp]:
    _, group, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    result: NDArray[np.intp] = counts[group.ravel()]
    return result


def _propose(model: Model, src: Floats, dst: Floats) -> Floats:
    """Return a matrix for each usable one of (samples, pairs needed, ndim) points.

    Each matrix has a positive divisor at its own sample.
    """
    if model.from_moments:
        usable = np.minimum(_sizes(src), _sizes(dst)) > _THINNEST
        src_centres, dst_centres = src[usable].mean(axis=1), dst[usable].mean(axis=1)
        source, target = src[usable] - src_centres[:, None], dst[usable] - dst_centres[:, None]
        linear = model.from_moments(source.swapaxes(1, 2) @ source, target.swapaxes(1, 2) @ source)
        return affine_matrices(linear, src_centres, dst_centres)
    source, target = (np.concatenate([p, np.ones_like(p[..., :1])], axis=-1) for p in (src, dst))
    # Row i of an adjugate is the line through the other two of the first three points.
    lines, target_lines = (np.cross(p[:, [1, 2, 0]], p[:, [2, 0, 1]]) for p in (source, target))
    areas, target_areas = _triangles(lines, source), _triangles(target_lines, target)
    signs = np.sign(areas * target_areas)
    # If some triangles flip and others do not, the horizon runs between the points.
    is_wide = np.minimum(abs(areas), abs(target_areas)) > _THINNEST
    usable = np.asarray((is_wide & (signs == signs[:, :1])).all(axis=1))
    areas, target_areas = areas[usable], target_areas[usable]
    gains = (np.abs(target_areas[:, 1:] / areas[:, 1:]) / areas[:, :1])[..., None]
    result: Floats = target[usable, :3].swapaxes(1, 2) @ (gains * lines[usable])
    return result


def _triangles(lines: Floats, points: Floats) -> Floats:
    """Return twice the signed area of the first triangle, then of those with the fourth point."""
    first = (lines[:, 0] * points[:, 0]).sum(axis=1, keepdims=True)
    others = lines @ points[:, 3:].swapaxes(1, 2)
    return np.hstack([first, others.reshape(len(points), -1)])


def _sizes(samples: Floats) -> Floats:
    """Return the length, area or volume that each sample spans, relative to its longest edge."""
    edges = samples[:, 1:] - samples[:, :1]
    if not edges.shape[1]:
        return np.ones(len(samples))
    content = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2))))
    result: Floats = content / np.maximum(lengths(edges).max(axis=1), 1) ** edges.shape[1]
    return result
