"""Propose transforms between two images from their SIFT features."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from skimage.feature import SIFT

from ..arrays.geometry import rescale
from ..core import progress
from ..core.errors import GeowarpError
from ..core.fitting.estimation import ransac_fit
from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Floats
from .greyscale import unit_range

_SMALLEST_SIDE = 24
_MOST_FEATURES = 6000
_RATIO = 0.87
_THRESHOLD = 4.0


class Features(NamedTuple):
    points: Floats
    descriptors: Array


def detect(image: Floats, zoom: float) -> Features:
    """Return the features that an image shows at `zoom` times its size, in its own pixels."""
    progress.current().checkpoint()
    scaled = rescale(unit_range(image).astype(np.float32), zoom, method="catmull-rom")
    sift = SIFT(upsampling=1, sigma_in=0.5 * max(zoom, 1), c_dog=0.008)
    if min(scaled.shape) >= _SMALLEST_SIDE:
        # It raises an error if it finds nothing.
        with contextlib.suppress(RuntimeError), np.errstate(all="ignore"):
            sift.detect_and_extract(scaled)
    if sift.descriptors is None:
        return Features(np.empty((0, 2)), np.empty((0, 128), np.float32))
    kept = np.argsort(-sift.sigmas, kind="stable")[:_MOST_FEATURES]
    points = (sift.positions[kept] + 0.5) * np.divide(image.shape, scaled.shape) - 0.5
    # With square roots, the plain distance becomes Hellinger's, which matches better.
    counts = sift.descriptors[kept].astype(np.float32)
    return Features(points, np.sqrt(counts / counts.sum(axis=1, keepdims=True).clip(1)))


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
    squares = np.maximum(2 - 2 * first.descriptors @ second.descriptors.T, 0)
    nearest = squares.argmin(axis=1)
    best, runner_up = np.partition(squares, 1, axis=1)[:, :2].T
    is_mutual = squares.argmin(axis=0)[nearest] == np.arange(len(nearest))
    kept = is_mutual & (best < _RATIO**2 * runner_up)
    return first.points[kept], second.points[nearest[kept]]
