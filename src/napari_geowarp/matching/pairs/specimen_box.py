"""Find the bounding box of a small specimen on an otherwise empty slide."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core.type_aliases import Array, Floats

_SIDE = 300
# A box with more than this share of the image's area is not worth searching by itself.
_LARGEST = 0.25
# Texture must be this many times as strong as the noise's, and this share of the strongest.
_ABOVE_NOISE, _FAINTEST = 3.5, 0.02
# Fine tissue can pass for noise, so a specimen must also stand out this far from the rest.
_ABOVE_BACKGROUND = 15
# A specimen is alone if it holds this share of all the textured area.
_ALONE = 0.8
_LEAST_ROUNDNESS = 0.03
_MARGIN = 0.1


class Specimen(NamedTuple):
    box: Floats
    """The first and the last (row, column)."""
    is_alone: bool
    """False if there are also many small things outside it, which may be dust or cells."""


def find_specimen(image: Floats) -> Specimen | None:
    """Return None unless most of the image is empty."""
    step = max(round(math.sqrt(image.size) / _SIDE), 1)
    rows, columns = np.floor_divide(image.shape, step)
    if min(rows, columns) < 32:
        return None
    bands = image[: rows * step, : columns * step].reshape(rows, step, -1).mean(axis=1)
    small = bands.reshape(rows, columns, step).mean(axis=2)
    # Flipping every other pixel's sign leaves white noise as it is, and smoothing erases the rest.
    noise = _cornerness(small * (1 - 2 * (np.indices(small.shape).sum(axis=0) % 2)))[0]
    strength, is_round = _cornerness(small)
    least = _ABOVE_NOISE * np.percentile(noise, 75), _FAINTEST * np.percentile(strength, 99.95)
    labels, count = ndimage.label(is_round & (strength > max(least)))
    if not count:
        return None
    # Pieces count by the cube of their area, so that specks of dust count for little.
    weights = np.bincount(labels.ravel())[1:] ** 3.0
    ranked = np.argsort(-weights)
    pieces = ranked[: np.searchsorted(weights[ranked].cumsum(), 0.95 * weights.sum()) + 1]
    is_specimen = np.isin(labels, pieces + 1)
    if np.median(strength[is_specimen]) < _ABOVE_BACKGROUND * np.percentile(strength, 75):
        return None
    points = step * (np.argwhere(is_specimen) + 0.5)
    margin = step + _MARGIN * np.ptp(points, axis=0).max()
    box = np.clip([points.min(0) - margin, points.max(0) + margin], 0, np.subtract(image.shape, 1))
    is_alone = bool(is_specimen.sum() > _ALONE * np.count_nonzero(labels))
    return Specimen(box, is_alone) if np.ptp(box, axis=0).prod() < _LARGEST * image.size else None


def _cornerness(image: Floats) -> tuple[Floats, Array]:
    """Return the root of the structure tensor's weaker eigenvalue, and where it is no mere edge.

    So a straight edge, such as a coverslip's or that of a rotation's fill, is not a specimen.
    """
    down, right = np.nan_to_num(np.gradient(ndimage.gaussian_filter(image, 1.2, mode="mirror")))
    a, b, c = ndimage.uniform_filter([down**2, down * right, right**2], (0, 5, 5))
    weaker = ((a + c) / 2 - np.sqrt((a - c) ** 2 / 4 + b**2)).clip(0)
    return np.sqrt(weaker), weaker > _LEAST_ROUNDNESS * (a + c)
