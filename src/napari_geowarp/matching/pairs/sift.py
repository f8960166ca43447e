"""Propose transforms between two images from their SIFT features (Lowe, IJCV 60(2), 2004).

All the keypoints of a level are handled as one array. scikit-image's SIFT loops over them in
Python, which took a third of the time of a failed search.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.geometry import rescale
from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.estimation import ransac_fit
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Array, Floats
from ..greyscale import unit_range

_SMALLEST_SIDE = 16
# The blur of an octave's six levels, in its own pixels. The fourth starts the next octave.
_SIGMAS = 1.6 * 2 ** (np.arange(6) / 3)
_LEAST_CONTRAST, _MOST_CURVATURE_RATIO = 0.008, 10
_MOST_FEATURES = 6000
_RATIO = 0.87
_THRESHOLD = 4.0


class Features(NamedTuple):
    points: Floats
    descriptors: Array


def detect(image: Floats, side: int, most_zoom: float) -> Features:
    """Return the features that an image shows at about `side` pixels, in its own pixels."""
    zoom = min(side / math.sqrt(image.size), most_zoom)
    scaled = rescale(unit_range(image).astype(np.float32), zoom, method="catmull-rom")
    points, descriptors = [np.empty((0, 2))], [np.empty((0, 128), np.float32)]
    first = ndimage.gaussian_filter(scaled, math.sqrt(max(1.6**2 - (0.5 * max(zoom, 1)) ** 2, 0)))
    pixel = 1
    while min(first.shape) >= _SMALLEST_SIDE:
        progress.current().checkpoint()
        levels = [first]
        for more in np.sqrt(np.diff(_SIGMAS**2)):
            levels.append(ndimage.gaussian_filter(levels[-1], more, truncate=3.5))
        keypoints = _extrema(np.diff(levels, axis=0))
        for index in 1, 2, 3:
            here = keypoints[np.rint(keypoints[:, 0]).clip(1, 3) == index][:_MOST_FEATURES]
            places, described = _describe(levels[index], here[:, 1:], 1.6 * 2 ** (here[:, 0] / 3))
            points.append(pixel * places)
            descriptors.append(described)
        first, pixel = levels[3][::2, ::2], 2 * pixel
    coarsest = slice(-_MOST_FEATURES, None)
    places = (np.vstack(points)[coarsest] + 0.5) * np.divide(image.shape, scaled.shape) - 0.5
    return Features(places, np.vstack(descriptors)[coarsest])


def _extrema(differences: Array) -> Floats:
    """Return the (level, row, column) of the blobs in a stack of differences of Gaussians."""
    middle = differences[1:-1, 1:-1, 1:-1]
    is_extreme = np.zeros(middle.shape, bool)
    for extreme in np.maximum, np.minimum:
        around = differences
        for _ in range(3):
            around = np.moveaxis(extreme(extreme(around[:-2], around[2:]), around[1:-1]), 0, -1)
        is_extreme |= middle == around
    places = 1 + np.argwhere(is_extreme & (np.abs(middle) > _LEAST_CONTRAST))

    def at(step: Array) -> Array:
        result: Array = differences[*(places + step).T]
        return result

    # A quadratic through each extremum's neighbours gives its place to a fraction of a pixel.
    steps, centre = np.eye(3, dtype=int), at(np.zeros(3, int))
    gradients = np.transpose([(at(a) - at(-a)) / 2 for a in steps])
    hessians = np.empty((len(places), 3, 3))
    for (i, a), (j, b) in itertools.product(enumerate(steps), repeat=2):
        hessians[:, i, j] = (
            at(a) + at(-a) - 2 * centre
            if i == j
            else (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4
        )
    planar, ratio = hessians[:, 1:, 1:], _MOST_CURVATURE_RATIO
    # On an edge, one curvature is far greater than the other.
    is_blob = planar.trace(0, 1, 2) ** 2 * ratio < (ratio + 1) ** 2 * np.linalg.det(planar)
    is_blob &= np.linalg.det(hessians) != 0
    offsets = np.linalg.solve(hessians[is_blob], -gradients[is_blob, :, None])[..., 0]
    result: Floats = (places[is_blob] + offsets)[np.abs(offsets).max(axis=1, initial=0) < 1]
    return result


def _describe(level: Array, places: Floats, sigmas: Floats) -> tuple[Floats, Array]:
    """Return each keypoint once for each of its dominant orientations, with its descriptor."""
    down, right = np.gradient(level)
    # As complex numbers, a rotation of places or of gradients is one multiplication.
    gradients, centres = np.pad(down + 1j * right, 1), places @ (1, 1j) + (1 + 1j)
    line = np.arange(16) - 7.5
    grid = (line[:, None] + 1j * line).ravel()

    def sampled(at: Array) -> Array:
        indices = np.rint(at.real).astype(int), np.rint(at.imag).astype(int)
        return np.asarray(gradients.take(np.ravel_multi_index(indices, gradients.shape, "clip")))

    # The orientations come from a Gaussian window of 1.5 σ.
    near = sampled(centres[:, None] + 0.5 * sigmas[:, None] * grid) * np.exp(-(abs(grid) ** 2) / 18)
    bins = np.rint(np.angle(near) * 18 / np.pi).astype(int) % 36 + 36 * np.indices(near.shape)[0]
    votes = np.bincount(bins.ravel(), abs(near).ravel(), 36 * len(near)).reshape(-1, 36)
    votes = ndimage.gaussian_filter1d(1.0 * votes, 2, mode="wrap")
    before, after = np.roll(votes, 1, axis=1), np.roll(votes, -1, axis=1)
    is_peak = (votes > np.maximum(before, after)) & (votes > 0.8 * votes.max(axis=1)[:, None])
    kept, peaks = np.nonzero(is_peak)
    fractions = (after - before)[is_peak] / (2 * (2 * votes - before - after)[is_peak])
    rotations = np.exp(1j * (peaks + fractions) * np.pi / 18)[:, None]

    # The descriptor is 4×4 histograms of 8 directions. A cell is 3 σ wide, or 3.2 samples.
    seen = sampled(centres[kept, None] + 3 / 3.2 * sigmas[kept, None] * rotations * grid)
    seen *= rotations.conj()
    directions = np.angle(seen)[:, None] * (4 / np.pi) - np.arange(-4, 4, dtype="f4")[:, None]
    shares = (abs(abs(directions) - 4) - 3).clip(0)  # a triangle around each, which wraps
    cells = (1 - abs(line[:, None] / 3.2 - np.arange(-1.5, 2))).clip(0)
    cells *= np.exp(-((line[:, None] / 6.4) ** 2) / 2)
    counts = ((shares * abs(seen)[:, None]) @ np.kron(cells, cells).astype("f4")).reshape(-1, 128)
    counts = np.minimum(counts, 0.2 * np.linalg.norm(counts, axis=1, keepdims=True))
    # With square roots, the plain distance becomes Hellinger's, which matches better (RootSIFT).
    return places[kept], np.sqrt(counts / counts.sum(axis=1, keepdims=True).clip(1e-12))


def proposals(first: Features, second: Features) -> Iterator[Transform]:
    """Yield the transforms that the matches agree on. Simple models need fewer matches."""
    if min(len(first.points), len(second.points)) < 3:
        return
    src, dst = _matches(first, second)
    for model in "projective", "affine", "similarity":
        try:
            yield ransac_fit(src, dst, model, _THRESHOLD).transform
        except GeowarpError:
            continue


def _matches(first: Features, second: Features) -> tuple[Floats, Floats]:
    """Return the mutual nearest neighbours that pass Lowe's ratio test."""
    # For unit vectors this is one matrix product, many times as fast as match_descriptors.
    cosines = first.descriptors @ second.descriptors.T
    nearest, rows = cosines.argmax(axis=1), np.arange(len(cosines))
    best, best_for_nearest = cosines[rows, nearest], cosines.max(axis=0)[nearest]
    cosines[rows, nearest] = -1
    kept = (best == best_for_nearest) & (1 - best < _RATIO**2 * (1 - cosines.max(axis=1)))
    return first.points[kept], second.points[nearest[kept]]
