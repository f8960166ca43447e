"""Verify a rough transform by matching patches all over the overlap, which also refines it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError
from skimage.feature import match_template

from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.estimation import Fit, ransac_fit
from ...core.geometry.horizon import borders, canvas_around, clip_polygon, polygon_area
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Array, Floats
from ..corner_detection import spread_corners
from ..greyscale import GreyImage, unit_range
from ..patch_correlation import highest_peaks, locate_patches

_LONGEST_SIDE = 900
_RADIUS = 12
_PATCHES = 150
# Each round's search radius and inlier threshold.
_ROUNDS = (12, 3.0), (6, 2.0), (5, 1.5)
_FEWEST_PAIRS, _LEAST_SHARE, _LEAST_SPREAD = 12, 0.3, 0.45
_MOST_ANISOTROPY = 8
_LEAST_AGREEMENT, _REPEATS = 0.3, 0.9


class NoMatch(GeowarpError):  # noqa: N818
    """Why a transform was rejected. Of several, the one with the most `inliers` is reported."""

    def __init__(self, reason: str, inliers: int = 0) -> None:
        super().__init__(reason)
        self.inliers = inliers


class Verified(NamedTuple):
    fit: Fit
    pixel: float
    """The size, in the reference's pixels, of those that the pairs were found in."""


class _Overlap:
    """Both images on one grid over what they share, at the coarser one's resolution."""

    def __init__(
        self, moving: GreyImage, reference: GreyImage, transform: Transform, shrink: float
    ) -> None:
        inverse = (
            Transform.translation(*-moving.origin) @ transform.inverse
        ).matrix * transform.side
        shared = clip_polygon(reference.corners, borders(inverse, moving.size, 0))
        if len(shared) < 3 or polygon_area(shared) < 1:
            raise NoMatch("the images would not overlap")
        stretches = [np.linalg.svd(transform.jacobians(p))[1] for p in transform.inverse(shared)]
        if np.max(stretches) > _MOST_ANISOTROPY**2 * np.min(stretches) or any(
            most > _MOST_ANISOTROPY * least for most, least in stretches
        ):
            raise NoMatch("the image would be stretched implausibly")
        zoom = math.sqrt(abs(np.linalg.det(transform.jacobians(transform.inverse(shared.mean(0))))))
        self.pixel = max(shrink * max(zoom, 1), np.ptp(shared, axis=0).max() / _LONGEST_SIDE)
        canvas = canvas_around(shared / self.pixel)
        self.from_reference = canvas.shifted(Transform.scaling(1 / self.pixel))
        self.from_moving = self.from_reference @ transform
        self.moving = moving.patch(self.from_moving, canvas.shape)
        self.reference = reference.patch(self.from_reference, canvas.shape)
        self.is_shared = np.isfinite(self.moving + self.reference)

    def match_patches(self, search: int) -> tuple[Floats, Floats, Floats]:
        """Return well-spread corners, those of them that were found again, and where."""
        clear = ndimage.minimum_filter(self.is_shared, 2 * _RADIUS + 1, mode="constant")
        corners = spread_corners(unit_range(self.moving), clear, _PATCHES)
        margin = _RADIUS + search
        moving, reference = (
            sliding_window_view(np.pad(p, margin, constant_values=np.nan), (2 * margin + 1,) * 2)
            for p in (self.moving, self.reference)
        )
        at = tuple(corners.T.astype(int))
        offsets, _ = locate_patches(moving[at][:, search:-search, search:-search], reference[at])
        is_found = np.isfinite(offsets[:, 0])
        return corners, corners[is_found], (corners + offsets)[is_found]


def verify(
    moving: GreyImage, reference: GreyImage, transform: Transform, shrink: float, is_guessed: bool
) -> Verified:
    """Return the fit to the pairs that correlation finds near a rough transform.

    One that `is_guessed` by the user settles which repeat of a pattern is meant.
    """
    for search, threshold in _ROUNDS:
        progress.current().checkpoint()
        overlap = _Overlap(moving, reference, transform, shrink)
        corners, src, dst = overlap.match_patches(search)
        if len(src) < max(_FEWEST_PAIRS, _LEAST_SHARE * len(corners)) / 2:
            raise NoMatch("too few patches match")
        pairs = overlap.from_moving.inverse(src), overlap.from_reference.inverse(dst)
        try:
            fit = ransac_fit(*pairs, "projective", threshold * overlap.pixel)
        except GeowarpError:
            raise NoMatch("the patches that match do not agree on one transform") from None
        transform = fit.transform
    inliers = src[fit.inliers]
    if reason := _reason_to_reject(fit, overlap, corners, inliers, is_guessed):
        raise NoMatch(reason, len(inliers))
    return Verified(fit, overlap.pixel)


def _reason_to_reject(
    fit: Fit, overlap: _Overlap, corners: Floats, inliers: Floats, is_guessed: bool
) -> str:
    if len(inliers) < max(_FEWEST_PAIRS, _LEAST_SHARE * len(corners)):
        return f"only {len(inliers)} of {len(corners)} patches agree on one perspective"
    if hull_area(inliers) < _LEAST_SPREAD * hull_area(corners):
        return "the matches are all in one part of the image"
    if _uncertainty(fit, overlap) > overlap.pixel:
        return "the matches cover too little of the image"
    first, second = (
        _band_passed(p, overlap.is_shared) for p in (overlap.moving, overlap.reference)
    )
    agreement = abs(np.sum(first * second)) / (np.linalg.norm(first) * np.linalg.norm(second) or 1)
    if agreement < _LEAST_AGREEMENT:
        return "the images do not agree once aligned"
    if not is_guessed and _agree_when_shifted(first, second):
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
    return bool(rival > _REPEATS * best)


def _band_passed(image: Floats, is_shared: Array) -> Floats:
    def blurred(sigma: float) -> Floats:
        weight = ndimage.gaussian_filter(is_shared.astype(float), sigma).clip(1e-6)
        result: Floats = ndimage.gaussian_filter(np.where(is_shared, image, 0), sigma) / weight
        return result

    return np.where(is_shared, blurred(1.5) - blurred(6), 0)
