"""Exhaustive search: correlate two images by FFT at every angle and scale, and mirrored too."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...core import progress
from ...core.fitting.matrix_solvers import affine_matrices
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Array, Floats
from ..gradient_orientation import BLOBS, EDGES, orientation_features
from ..parallel import parallel_map
from ..pyramid import Pyramid, pixel_centres

_FLIPS = (1, 1), (-1, -1), (1, -1), (-1, 1)
_SCALE_STEP = 1.12
_BLOB_WEIGHT = 0.7
_KEPT_AT_A_SCALE = 12
# A shifted copy is a rival if its correlation is at least this share of the unshifted one's.
_RIVAL = 0.35
# To keep the larger image within _LARGEST times the usual side, the smaller is reduced further,
# down to _SMALLEST pixels. A scale at which the larger still exceeds _MOST_PIXELS is skipped.
_LARGEST, _SMALLEST, _MOST_PIXELS = 3.0, 26, 450


class Pose(NamedTuple):
    """`matrix` takes the smaller image onto the larger, and `is_reversed` if that is the moving."""

    score: float
    matrix: Floats
    is_reversed: bool = False

    @property
    def onto_moving(self) -> Transform:
        return Transform(self.matrix if self.is_reversed else np.linalg.inv(self.matrix))


def best_poses(
    moving: Pyramid, reference: Pyramid, steps: Iterable[int], side: int = 56, angles: int = 30
) -> list[Pose]:
    """Return the likeliest transforms, best first.

    Scales are counted in `steps` of 12% from the one that the pixel sizes give. The smaller
    image is reduced to about `side` pixels, and tried at this many `angles` in half a circle.
    """
    ratios: dict[tuple[Pyramid, Pyramid, int], list[float]] = {}
    for step in sorted(steps):
        ratio = _extent(reference) / (_SCALE_STEP**step * _extent(moving))
        small, large = (moving, reference) if ratio >= 1 else (reference, moving)
        ratio, size = max(ratio, 1 / ratio), side
        while size * ratio > _LARGEST * side and size > _SMALLEST:
            size = round(size / 1.25)
        if size * ratio <= _MOST_PIXELS:
            ratios.setdefault((small, large, size), []).append(ratio)

    def search(key: tuple[Pyramid, Pyramid, int]) -> list[Pose]:
        """Try all the scales that share one set of rotated copies."""
        small, large, size = key
        rotated = _RotatedFeatures(small, size, np.arange(angles) * 180 / angles)
        return [
            pose._replace(is_reversed=small is not moving)
            for ratio in ratios[key]
            for pose in _poses(rotated, _RotatedFeatures(large, size * ratio, [0]))
        ]

    return sorted(itertools.chain(*parallel_map(search, ratios)), key=lambda pose: -pose.score)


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


def equal_size_step(moving: Pyramid, reference: Pyramid) -> int:
    """Return the step of scale at which both images would be of one size."""
    return round(math.log(_extent(reference) / _extent(moving), _SCALE_STEP))


def _extent(image: Pyramid) -> float:
    """Return a typical side in the world. A strip's is longer, or its rotations would be huge."""
    length = math.hypot(*np.ptp(image.samples, axis=0) * image.spacing)
    return max(math.sqrt(image.area * abs(image.spacing.prod())), length / 2.5)


class _RotatedFeatures:
    """An image's features at several angles, each pushed to the top left of one frame."""

    def __init__(self, image: Pyramid, side: float, angles: Floats | Sequence[float]) -> None:
        # Bare matrices, since checking a Transform for each would take longer than the rest.
        cos, sin = np.cos(np.radians(angles)), np.sin(np.radians(angles))
        linear = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
        linear = linear * image.spacing * side / _extent(image)
        samples = linear @ image.samples.T
        self.sizes = np.ptp(samples, axis=2)
        self.shape = np.ceil(self.sizes.max(axis=0)).astype(int) + 3
        self.to_view = affine_matrices(linear, np.zeros(2), 1 - samples.min(axis=2))
        back = np.linalg.inv(self.to_view)[:, :2].T[..., None, None]
        rows, columns = np.ogrid[: self.shape[0], : self.shape[1]]
        points = back[0] * rows + (back[1] * columns + back[2])
        step = _extent(image) / side / math.sqrt(abs(image.spacing.prod()))
        self.channels = orientation_features(image.sample(points, step))
        self.side = side
        for part in EDGES, BLOBS:
            self.channels[part] /= math.sqrt((self.channels[part] ** 2).sum() / len(angles)) + 1e-6
        self._spectra: tuple[tuple[int, ...], Array] | None = None

    def spectra(self, shape: tuple[int, ...]) -> Array:
        if not self._spectra or self._spectra[0] != shape:
            self._spectra = shape, _fft(self.channels, shape).conj()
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
        fixed = _fft(flipped, shape)
        edges = spectra[0] * fixed[0]
        edges += spectra[1] * fixed[1]
        scores = np.abs(_inverse_fft(spectra[2] * (_BLOB_WEIGHT * fixed[2]), shape))
        scores += _inverse_fft(edges, shape)
        flip = affine_matrices(np.diag([down, right]), *[(large.shape - 1) / 2] * 2)
        best = scores.max(axis=(1, 2))
        for angle in np.flatnonzero(best == ndimage.maximum_filter(best, 3)):
            found.append((float(best[angle]), angle, flip, scores[angle]))
    found.sort(key=lambda entry: -entry[0])
    for rank, (_, angle, flip, scores) in enumerate(found[:_KEPT_AT_A_SCALE]):
        # A pattern that repeats shows as a second peak at the best angle.
        for peak in _peaks(scores, 1 if rank else 3):
            middle = (large.shape - small.sizes[angle]) / 2
            shift = peak - shape * np.rint((peak - middle) / shape)
            onto = flip @ affine_matrices(np.eye(2), np.zeros(2), shift) @ small.to_view[angle]
            # So scaled, chance scores alike at every scale.
            yield Pose(float(scores[*peak]) * large.side, np.linalg.solve(large.to_view[0], onto))


def _fft(features: Array, shape: tuple[int, ...]) -> Array:
    """Do what rfft2 does, less the top third of its columns: the features are too smooth for it."""
    result: Array = fft.fft(fft.rfft(features, shape[1])[..., : shape[1] // 3], shape[0], axis=-2)
    return result


def _inverse_fft(spectra: Array, shape: tuple[int, ...]) -> Array:
    result: Array = fft.irfft(fft.ifft(spectra, axis=-2, overwrite_x=True), shape[1])
    return result


def _peaks(scores: Array, count: int) -> Array:
    if count == 1:
        return np.array([np.unravel_index(scores.argmax(), scores.shape)])
    peaks = np.argwhere(scores == ndimage.maximum_filter(scores, 7, mode="wrap"))
    result: Array = peaks[np.argsort(-scores[*peaks.T])[:count]]
    return result
