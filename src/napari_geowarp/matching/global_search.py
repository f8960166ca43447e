"""Exhaustive search: correlate two images by FFT at every angle and scale, and mirrored too."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..core import progress
from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Floats
from .gradient_orientation import BLOBS, EDGES, orientation_features
from .pyramid import Pyramid, pixel_centres

_FLIPS = (1, 1), (-1, -1), (1, -1), (-1, 1)
_BLOB_WEIGHT = 0.7
_KEPT_AT_A_SCALE = 12
# A shifted copy is a rival if its correlation is at least this share of the unshifted one's.
_RIVAL = 0.35
# To keep the larger image within _LARGEST times the usual side, the smaller is reduced further,
# down to _SMALLEST pixels. A scale at which the larger still exceeds _MOST_PIXELS is skipped.
_LARGEST, _SMALLEST, _MOST_PIXELS = 3.0, 26, 450


class Pose(NamedTuple):
    score: float
    transform: Transform


def best_poses(
    moving: Pyramid, reference: Pyramid, scales: Sequence[float], side: int, angles: int
) -> list[Pose]:
    """Return the likeliest transforms, best first.

    A scale is a factor between the two worlds. The smaller image is reduced to about
    `side` pixels, and tried at `angles` angles in each half of the circle.
    """
    poses: list[Pose] = []
    # The last rotated image, which the next scale may share.
    rotated: dict[tuple[Pyramid, int], _RotatedFeatures] = {}
    for count, scale in enumerate(scales):
        ratio = _extent(reference) / (scale * _extent(moving))
        small, large = (moving, reference) if ratio >= 1 else (reference, moving)
        ratio = max(ratio, 1 / ratio)
        size = side
        while size * ratio > _LARGEST * side and size > _SMALLEST:
            size = round(size / 1.25)
        if size * ratio > _MOST_PIXELS:
            continue
        if (small, size) not in rotated:
            rotated = {
                (small, size): _RotatedFeatures(small, size, np.arange(angles) * 180 / angles)
            }
        with progress.step(count, len(scales)):
            for score, onto in _poses(
                rotated[small, size], _RotatedFeatures(large, size * ratio, [0])
            ):
                poses.append(Pose(score, onto if small is moving else onto.inverse))
    return sorted(poses, key=lambda pose: -pose.score)


def shifted_rivals(
    moving: Pyramid, reference: Pyramid, base: Transform, samples: Floats
) -> list[Transform]:
    """Return shifted copies of a transform onto the moving image that fit nearly as well.

    A pattern that repeats shows so only once its perspective is known.
    """
    low, size = samples.min(axis=0), np.ptp(samples, axis=0)
    pixel = math.sqrt(size.prod()) / 90
    shape = np.ceil(2 * size / pixel).astype(int) + 2
    points = low - size / 2 + pixel * pixel_centres(shape)
    zoom = math.sqrt(abs(np.linalg.det(base.jacobians(samples.mean(axis=0)))))
    landings = np.where(base.has_image(points)[..., None], base(points), -1e9)
    first = fft.rfft2(orientation_features(reference.sample(np.moveaxis(points, -1, 0), pixel)))
    second = fft.rfft2(
        orientation_features(moving.sample(np.moveaxis(landings, -1, 0), pixel * zoom))
    )
    scores = fft.irfft2((first.conj() * second)[EDGES].sum(axis=0), shape)
    peaks = _peaks(scores, 4)
    peaks = peaks[scores[*peaks.T] > _RIVAL * scores[0, 0]]
    shifts = (peaks + shape // 2) % shape - shape // 2
    return [base @ Transform.translation(*pixel * s) for s in shifts if np.abs(s).max() > 3]


def equal_size_scale(moving: Pyramid, reference: Pyramid) -> float:
    """Return the scale at which both images would be of one size."""
    return _extent(reference) / _extent(moving)


def _extent(image: Pyramid) -> float:
    """Return a typical side in the world. A strip's is longer, or its rotations would be huge."""
    length = math.hypot(*np.ptp(image.samples, axis=0) * image.spacing)
    return max(math.sqrt(image.area * abs(image.spacing.prod())), length / 2.5)


class _RotatedFeatures:
    """An image's features at several angles, each pushed to the top left of one frame."""

    def __init__(self, image: Pyramid, side: float, angles: Floats | Sequence[float]) -> None:
        upright = Transform.scaling(*image.spacing * side / _extent(image))
        rotations = [Transform.rotation(angle) @ upright for angle in angles]
        samples = np.array([rotation(image.samples) for rotation in rotations])
        self.shape = np.ceil(np.ptp(samples, axis=1).max(axis=0)).astype(int) + 3
        self.to_view = [
            Transform.translation(*(1 - low)) @ rotation
            for rotation, low in zip(rotations, samples.min(axis=1), strict=True)
        ]
        grid = pixel_centres(self.shape)
        points = np.moveaxis(np.array([view.inverse(grid) for view in self.to_view]), -1, 0)
        step = _extent(image) / side / math.sqrt(abs(image.spacing.prod()))
        self.channels = orientation_features(image.sample(points, step))
        self.side, self.samples = side, image.samples
        for part in EDGES, BLOBS:
            self.channels[part] /= (
                math.sqrt((self.channels[part] ** 2).sum() / len(rotations)) + 1e-6
            )
        self._spectra: tuple[tuple[int, ...], Array] | None = None

    def spectra(self, shape: tuple[int, ...]) -> Array:
        if not self._spectra or self._spectra[0] != shape:
            self._spectra = shape, fft.rfft2(self.channels, shape).conj()
        return self._spectra[1]


def _poses(small: _RotatedFeatures, large: _RotatedFeatures) -> Iterator[Pose]:
    # Shifts wrap around, but only those that leave little overlap meet another.
    least = np.maximum(large.shape + 0.4 * small.side, small.shape)
    shape = tuple(fft.next_fast_len(8 * math.ceil(n / 8), real=True) for n in least)
    spectra, found = small.spectra(shape), []
    for down, right in _FLIPS:  # with half a circle of angles, these give all, and their mirrors
        progress.current().checkpoint()
        flipped = large.channels[..., ::down, ::right] * np.array(
            [1, down * right, 1], np.float32
        ).reshape(3, 1, 1, 1)
        fixed = fft.rfft2(flipped, shape)
        scores = fft.irfft2(spectra[0] * fixed[0] + spectra[1] * fixed[1], shape)
        scores += np.abs(fft.irfft2(spectra[2] * (_BLOB_WEIGHT * fixed[2]), shape))
        flip = Transform.scaling(down, right, center=(large.shape - 1) / 2)
        best = scores.max(axis=(1, 2))
        for angle in np.flatnonzero(best == ndimage.maximum_filter(best, 3)):
            found.append((float(best[angle]), angle, flip, scores[angle]))
    found.sort(key=lambda entry: -entry[0])
    for rank, (_, angle, flip, scores) in enumerate(found[:_KEPT_AT_A_SCALE]):
        # A pattern that repeats shows as a second peak at the best angle.
        for peak in _peaks(scores, 1 if rank else 3):
            middle = (large.shape - np.ptp(small.to_view[angle](small.samples), axis=0)) / 2
            shift = peak - shape * np.rint((peak - middle) / shape)
            onto = flip @ Transform.translation(*shift) @ small.to_view[angle]
            # So scaled, chance scores alike at every scale.
            yield Pose(float(scores[*peak]) * large.side, large.to_view[0].inverse @ onto)


def _peaks(scores: Array, count: int) -> Array:
    if count == 1:
        return np.array([np.unravel_index(scores.argmax(), scores.shape)])
    peaks = np.argwhere(scores == ndimage.maximum_filter(scores, 7, mode="wrap"))
    result: Array = peaks[np.argsort(-scores[*peaks.T])[:count]]
    return result
