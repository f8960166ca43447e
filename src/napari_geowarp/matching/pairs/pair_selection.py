"""Choose well-spread pairs from an accepted alignment, and refine them at full size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.fitting.estimation import estimate
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.horizon import outline
from ...core.type_aliases import Floats
from ..greyscale import GreyImage
from ..pyramid import Pyramid
from ..snapping import refine_points
from .block_refinement import RefinementLevel, overlap_samples, refine_by_blocks
from .candidate_ranking import Finalist
from .verification import Verified

_MOST_PAIRS, _MOST_SPLINE_PAIRS = 36, 150
_FEWEST_CHECKS, _MOST_CHECKS = 12, 200
_FINER = RefinementLevel(600, 16), RefinementLevel(1100, 16)
# The share of inlier blocks that is needed for a level to count, and for a finer one to be tried.
_SOME, _MOST = 0.2, 0.5


class FoundPairs(NamedTuple):
    src: Floats
    dst: Floats
    checks: Floats
    """(2, N, 2) check points: other matches, each found by itself, to measure a fit's error on.

    The pairs cannot show that error. They were chosen to agree, and may have been smoothed.
    """


def verified_pairs(
    moving: GreyImage, reference: GreyImage, found: Verified, bend: bool
) -> FoundPairs:
    fit = found.fit
    kept = np.flatnonzero(fit.inliers)[_well_spread(fit.dst[fit.inliers], bend)]
    src, dst = fit.src[kept], fit.dst[kept]
    for step in _finer_steps(fit.transform, src, found.pixel):
        finer, _ = refine_points(
            moving, reference, fit.transform, (src, dst), step=step, shrinks=()
        )
        # In a blurred or noisy image, finer pixels only add error.
        if estimate(src, finer).rmse >= estimate(src, dst).rmse:
            break
        dst = finer
    if moving.is_cropped and not bend:
        dst = _without_false_perspective(src, dst, outline(moving.shape))
    # These pairs are not smoothed, so with few other matches they can serve as checks too.
    checks = np.array([fit.src, fit.dst])
    is_few = len(fit.src) - len(kept) < _FEWEST_CHECKS
    return FoundPairs(src, dst, checks if is_few else np.delete(checks, kept, axis=1))


def block_pairs(
    images: tuple[GreyImage, GreyImage],
    pyramids: tuple[Pyramid, Pyramid],
    winner: Finalist,
    bend: bool,
) -> FoundPairs:
    candidates = list(winner)
    for level, needed in zip(_FINER, (_SOME, _SOME if bend else _MOST), strict=True):
        if (
            candidates[-1].inlier_share < needed
            or candidates[-1].pixel > 0.75 * candidates[-2].pixel
        ):
            break
        candidates.append(refine_by_blocks(*pyramids, candidates[-1], level))
    last = [
        candidates[0],
        *(candidate for candidate in candidates if candidate.inlier_share >= _SOME),
    ][-1]
    dst = np.vstack([candidate.supported for candidate in candidates])
    dst = dst[pyramids[1].holds(dst) & pyramids[0].holds(last(dst))]
    dst = dst[_well_spread(dst, bend)]
    src = last(dst)
    if last.inlier_share >= _MOST:
        for step in _finer_steps(last.base.inverse, src, last.pixel, least=2.5):
            finer, refusals = refine_points(
                *images, last.base.inverse, (src, dst), step=step, shrinks=(1,)
            )
            if np.mean(refusals == "") < 0.7:
                break
            dst = finer
    if not bend:
        shown = last(overlap_samples(*pyramids, last.base)[0])
        if images[0].is_cropped:
            shown = outline(images[0].shape)
        dst = _without_false_perspective(src, dst, shown)
    return FoundPairs(src, dst, last.matches[:, :: len(last.matches[0]) // _MOST_CHECKS + 1])


def _without_false_perspective(src: Floats, dst: Floats, shown: Floats) -> Floats:
    """Remove from `dst` a perspective that is not proved, if it would be far off where `shown`.

    When pairs cover only a part of the overlap, a projective fit mistakes a deformation for one.
    """
    affine, projective = (estimate(src, dst, model) for model in ("affine", "projective"))

    def gap(points: Floats) -> float:
        return float(np.hypot(*(projective.transform(points) - affine.transform(points)).T).max())

    if projective.rmse < 0.6 * affine.rmse or gap(shown) < 2 * gap(src):
        return dst
    return dst - projective.transform(src) + affine.transform(src)


def _finer_steps(
    transform: CoordinateTransform, src: Floats, pixel: float, least: float = 1.2
) -> Iterator[float]:
    """Yield ever smaller steps from `pixel` down, in the pixels of the coarser image."""
    step = pixel / max(math.sqrt(abs(np.linalg.det(transform.jacobians(src.mean(axis=0))))), 1)
    while step > least:
        yield (step := max(step / 4, 1))


def _well_spread(points: Floats, bend: bool) -> list[int]:
    """Choose points by farthest-point sampling."""
    chosen: list[int] = []
    gaps = np.hypot(*(points - points.mean(axis=0)).T) + 1e12
    closest = np.ptp(points, axis=0).max() / 50
    while len(chosen) < (_MOST_SPLINE_PAIRS if bend else _MOST_PAIRS) and gaps.max() > closest:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.hypot(*(points - points[chosen[-1]]).T))
    return chosen
