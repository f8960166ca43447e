"""Grow a rough transform into many pairs, and refuse it unless the images bear it out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError
from skimage.feature import match_template

from ..core import progress
from ..core.errors import GeowarpError
from ..core.fitting.estimation import Fit, ransac_fit
from ..core.geometry.horizon import borders, canvas_around, clip_polygon, jacobian, polygon_area
from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Floats
from .corner_detection import spread_corners
from .greyscale import Grey, unit_range
from .patch_correlation import highest_peaks, locate

_LONGEST_SIDE = 900
_RADIUS = 12
_PROBES = 150
# How far each round searches, and how far off it lets a pair be.
_ROUNDS = (12, 3.0), (6, 2.0), (5, 1.5)
_FEWEST_PAIRS, _LEAST_SHARE, _LEAST_SPREAD = 12, 0.3, 0.45
_MOST_SQUASH = 8
_LEAST_AGREEMENT, _REPEATS = 0.3, 0.9


class NoMatch(GeowarpError):  # noqa: N818
    """Says why a transform cannot be trusted, though this many spots were `agreeing`."""

    def __init__(self, reason: str, agreeing: int = 0) -> None:
        super().__init__(reason)
        self.agreeing = agreeing


class Confirmed(NamedTuple):
    fit: Fit
    pixel: float
    """The size, in the reference's pixels, of those that the pairs were found in."""


class _Overlap:
    """Both images on one grid over what they share, at the coarser one's resolution."""

    def __init__(self, moving: Grey, reference: Grey, transform: Transform, shrink: float) -> None:
        inverse = transform.inverse.matrix * transform.side
        shared = clip_polygon(reference.corners, borders(inverse, moving.shape, 0))
        if len(shared) < 3 or polygon_area(shared) < 1:
            raise NoMatch("the images would not overlap")
        stretches = [np.linalg.svd(jacobian(transform, p))[1] for p in transform.inverse(shared)]
        if np.max(stretches) > _MOST_SQUASH**2 * np.min(stretches) or any(
            most > _MOST_SQUASH * least for most, least in stretches
        ):
            raise NoMatch("the image would be squashed beyond belief")
        zoom = math.sqrt(abs(np.linalg.det(jacobian(transform, transform.inverse(shared.mean(0))))))
        self.pixel = max(shrink * max(zoom, 1), np.ptp(shared, axis=0).max() / _LONGEST_SIDE)
        canvas = canvas_around(shared / self.pixel)
        self.from_reference = canvas.shifted(Transform.scaling(1 / self.pixel))
        self.from_moving = self.from_reference @ transform
        self.moving = moving.patch(self.from_moving, canvas.shape)
        self.reference = reference.patch(self.from_reference, canvas.shape)
        self.is_shared = np.isfinite(self.moving + self.reference)

    def probe(self, reach: int) -> tuple[Floats, Floats, Floats]:
        """Return well-spread corners, those of them that were found again, and where."""
        clear = ndimage.minimum_filter(self.is_shared, 2 * _RADIUS + 1, mode="constant")
        probes = spread_corners(unit_range(self.moving), clear, _PROBES)
        margin = _RADIUS + reach
        first, second = (
            np.pad(p, margin, constant_values=np.nan) for p in (self.moving, self.reference)
        )
        src, dst = [], []
        for probe in probes:
            progress.current().checkpoint()
            area = tuple(slice(int(at), int(at) + 2 * margin + 1) for at in probe)
            offset = locate(first[area][reach:-reach, reach:-reach], second[area]).offset
            if offset is not None:
                src.append(probe)
                dst.append(probe + offset)
        return probes, np.reshape(src, (-1, 2)), np.reshape(dst, (-1, 2))


def confirm(
    moving: Grey, reference: Grey, transform: Transform, shrink: float, is_picked: bool
) -> Confirmed:
    """Return the fit to the pairs that correlation finds near a rough transform.

    One that `is_picked` by the user settles which repeat of a pattern is meant.
    """
    for reach, threshold in _ROUNDS:
        overlap = _Overlap(moving, reference, transform, shrink)
        probes, src, dst = overlap.probe(reach)
        if len(src) < max(_FEWEST_PAIRS, _LEAST_SHARE * len(probes)) / 2:
            raise NoMatch("too few spots look alike")
        pairs = overlap.from_moving.inverse(src), overlap.from_reference.inverse(dst)
        try:
            fit = ransac_fit(*pairs, "projective", threshold * overlap.pixel)
        except GeowarpError:
            raise NoMatch("the spots that look alike do not agree") from None
        transform = fit.transform
    agreeing = src[fit.inliers]
    if reason := _reason_to_doubt(fit, overlap, probes, agreeing, is_picked):
        raise NoMatch(reason, len(agreeing))
    return Confirmed(fit, overlap.pixel)


def _reason_to_doubt(
    fit: Fit, overlap: _Overlap, probes: Floats, agreeing: Floats, is_picked: bool
) -> str:
    if len(agreeing) < max(_FEWEST_PAIRS, _LEAST_SHARE * len(probes)):
        return f"only {len(agreeing)} of {len(probes)} spots agree on one perspective"
    if hull_area(agreeing) < _LEAST_SPREAD * hull_area(probes):
        return "the spots that agree are all in one part of the image"
    if _uncertainty(fit, overlap) > overlap.pixel:
        return "the spots that agree leave the rest of the image open"
    first, second = (_detail(p, overlap.is_shared) for p in (overlap.moving, overlap.reference))
    agreement = abs(np.sum(first * second)) / (np.linalg.norm(first) * np.linalg.norm(second) or 1)
    if agreement < _LEAST_AGREEMENT:
        return "the images do not agree once aligned"
    if not is_picked and _agree_when_shifted(first, second):
        return "the pattern repeats, so it fits in more than one place"
    return ""


def hull_area(points: Floats) -> float:
    try:
        return float(ConvexHull(points).volume)
    except (QhullError, ValueError):
        return 0.0


def _uncertainty(fit: Fit, overlap: _Overlap) -> float:
    """Return how far the fit could be off over the overlap: the jackknife's RMS error."""
    stride = max(max(overlap.is_shared.shape) // 20, 1)
    points = overlap.from_moving.inverse(
        stride * np.argwhere(overlap.is_shared[::stride, ::stride])
    )
    landings = np.array([refit.transform(points) for refit in fit.refits.values() if refit])
    return math.sqrt((len(landings) - 1) * landings.var(axis=0).sum(axis=1).mean())


def _agree_when_shifted(first: Floats, second: Floats) -> bool:
    """Return whether the middle of one image matches a second place in the other as well."""
    energy = first**2
    centre = np.array(ndimage.center_of_mass(energy))
    spread = np.sqrt(
        np.tensordot((np.indices(first.shape).T - centre).T ** 2, energy) / energy.sum()
    )
    middle = tuple(
        slice(max(int(c - s), 0), int(c + s) + 2) for c, s in zip(centre, spread, strict=True)
    )
    best, rival = highest_peaks(np.abs(match_template(second, first[middle])), 7)
    return rival > _REPEATS * best


def _detail(image: Floats, is_shared: Array) -> Floats:
    def blurred(sigma: float) -> Floats:
        weight = ndimage.gaussian_filter(is_shared.astype(float), sigma).clip(1e-6)
        result: Floats = ndimage.gaussian_filter(np.where(is_shared, image, 0), sigma) / weight
        return result

    return np.where(is_shared, blurred(1.5) - blurred(6), 0)
