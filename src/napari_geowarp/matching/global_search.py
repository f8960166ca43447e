"""Try one image on the other at every angle, scale and shift, and mirrored too."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..core import progress
from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Floats
from .gradient_orientation import BLOBS, EDGES, structure
from .pyramid import Pyramid, lattice_of

_FLIPS = (1, 1), (-1, -1), (1, -1), (-1, 1)
_BLOB_WEIGHT = 0.7
_KEPT_AT_A_SCALE = 12
_ECHO = 0.35
# The smaller image is reduced further, though not below its least side, to keep the larger
# within a few times the usual one. A scale at which that is still too large is not tried.
_LARGEST, _SMALLEST, _MOST_PIXELS = 3.0, 26, 450


class Pose(NamedTuple):
    score: float
    transform: Transform


def best_poses(
    moving: Pyramid, reference: Pyramid, scales: Sequence[float], side: int, turns: int
) -> list[Pose]:
    """Return the likeliest transforms, best first.

    A scale is a factor between the two worlds. The smaller image is reduced to about
    `side` pixels, and tried at `turns` angles in each half of the circle.
    """
    poses: list[Pose] = []
    turned: dict[tuple[Pyramid, int], _Views] = {}  # the last, which the next scale may share
    for count, scale in enumerate(scales):
        ratio = _extent(reference) / (scale * _extent(moving))
        small, large = (moving, reference) if ratio >= 1 else (reference, moving)
        ratio = max(ratio, 1 / ratio)
        size = side
        while size * ratio > _LARGEST * side and size > _SMALLEST:
            size = round(size / 1.25)
        if size * ratio > _MOST_PIXELS:
            continue
        if (small, size) not in turned:
            turned = {(small, size): _Views(small, size, np.arange(turns) * 180 / turns)}
        with progress.step(count, len(scales)):
            for score, onto in _poses(turned[small, size], _Views(large, size * ratio, [0])):
                poses.append(Pose(score, onto if small is moving else onto.inverse))
    return sorted(poses, key=lambda pose: -pose.score)


def echoes(moving: Pyramid, reference: Pyramid, base: Transform, spots: Floats) -> list[Transform]:
    """Return shifted copies of a map onto the moving image that fit nearly as well.

    A pattern that repeats shows so only once its perspective is known.
    """
    low, size = spots.min(axis=0), np.ptp(spots, axis=0)
    pixel = math.sqrt(size.prod()) / 90
    shape = np.ceil(2 * size / pixel).astype(int) + 2
    points = low - size / 2 + pixel * lattice_of(shape)
    zoom = math.sqrt(abs(np.linalg.det(base.jacobians(spots.mean(axis=0)))))
    landings = np.where(base.has_image(points)[..., None], base(points), -1e9)
    first = fft.rfft2(structure(reference.sample(np.moveaxis(points, -1, 0), pixel)))
    second = fft.rfft2(structure(moving.sample(np.moveaxis(landings, -1, 0), pixel * zoom)))
    scores = fft.irfft2((first.conj() * second)[EDGES].sum(axis=0), shape)
    peaks = _peaks(scores, 4)
    peaks = peaks[scores[*peaks.T] > _ECHO * scores[0, 0]]
    shifts = (peaks + shape // 2) % shape - shape // 2
    return [base @ Transform.translation(*pixel * s) for s in shifts if np.abs(s).max() > 3]


def same_field(moving: Pyramid, reference: Pyramid) -> float:
    """Return the scale at which both images would be of one size."""
    return _extent(reference) / _extent(moving)


def _extent(image: Pyramid) -> float:
    """Return a typical side in the world. A strip's is longer, or its turns would be huge."""
    length = math.hypot(*np.ptp(image.spots, axis=0) * image.spacing)
    return max(math.sqrt(image.area * abs(image.spacing.prod())), length / 2.5)


class _Views:
    """An image's structure at several angles, each pushed to the top left of one frame."""

    def __init__(self, image: Pyramid, side: float, angles: Floats | Sequence[float]) -> None:
        upright = Transform.scaling(*image.spacing * side / _extent(image))
        turns = [Transform.rotation(angle) @ upright for angle in angles]
        spots = np.array([turn(image.spots) for turn in turns])
        self.shape = np.ceil(np.ptp(spots, axis=1).max(axis=0)).astype(int) + 3
        self.to_view = [
            Transform.translation(*(1 - low)) @ turn
            for turn, low in zip(turns, spots.min(axis=1), strict=True)
        ]
        grid = lattice_of(self.shape)
        points = np.moveaxis(np.array([view.inverse(grid) for view in self.to_view]), -1, 0)
        step = _extent(image) / side / math.sqrt(abs(image.spacing.prod()))
        self.channels = structure(image.sample(points, step))
        self.side, self.spots = side, image.spots
        for part in EDGES, BLOBS:
            self.channels[part] /= math.sqrt((self.channels[part] ** 2).sum() / len(turns)) + 1e-6
        self._spectra: tuple[tuple[int, ...], Array] | None = None

    def spectra(self, shape: tuple[int, ...]) -> Array:
        if not self._spectra or self._spectra[0] != shape:
            self._spectra = shape, fft.rfft2(self.channels, shape).conj()
        return self._spectra[1]


def _poses(small: _Views, large: _Views) -> Iterator[Pose]:
    # Shifts wrap around, but only those that leave little overlap meet another.
    least = np.maximum(large.shape + 0.4 * small.side, small.shape)
    shape = tuple(fft.next_fast_len(8 * math.ceil(n / 8), real=True) for n in least)
    spectra, found = small.spectra(shape), []
    for down, right in _FLIPS:  # with half a circle of turns, these give all, and their mirrors
        progress.current().checkpoint()
        flipped = large.channels[..., ::down, ::right] * np.array(
            [1, down * right, 1], np.float32
        ).reshape(3, 1, 1, 1)
        fixed = fft.rfft2(flipped, shape)
        scores = fft.irfft2(spectra[0] * fixed[0] + spectra[1] * fixed[1], shape)
        scores += np.abs(fft.irfft2(spectra[2] * (_BLOB_WEIGHT * fixed[2]), shape))
        flip = Transform.scaling(down, right, center=(large.shape - 1) / 2)
        best = scores.max(axis=(1, 2))
        for turn in np.flatnonzero(best == ndimage.maximum_filter(best, 3)):
            found.append((float(best[turn]), turn, flip, scores[turn]))
    found.sort(key=lambda entry: -entry[0])
    for rank, (_, turn, flip, scores) in enumerate(found[:_KEPT_AT_A_SCALE]):
        # A pattern that repeats shows as a second peak at the best angle.
        for peak in _peaks(scores, 1 if rank else 3):
            middle = (large.shape - np.ptp(small.to_view[turn](small.spots), axis=0)) / 2
            shift = peak - shape * np.rint((peak - middle) / shape)
            onto = flip @ Transform.translation(*shift) @ small.to_view[turn]
            # So scaled, chance scores alike at every scale.
            yield Pose(float(scores[*peak]) * large.side, large.to_view[0].inverse @ onto)


def _peaks(scores: Array, count: int) -> Array:
    if count == 1:
        return np.array([np.unravel_index(scores.argmax(), scores.shape)])
    peaks = np.argwhere(scores == ndimage.maximum_filter(scores, 7, mode="wrap"))
    result: Array = peaks[np.argsort(-scores[*peaks.T])[:count]]
    return result
