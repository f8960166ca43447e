"""Choose well-spread pairs from an accepted alignment, and refine them at full size."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..core import progress
from ..core.fitting.estimation import estimate
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.type_aliases import Floats
from .block_refinement import Candidate, RefinementLevel, overlap_samples, refine_by_blocks
from .candidate_ranking import Finalist
from .greyscale import GreyImage
from .pyramid import Pyramid
from .snapping import refine_point
from .verification import Verified

PointPairs = tuple[Floats, Floats]
_MOST_PAIRS, _MOST_SPLINE_PAIRS = 36, 150
_FINER = RefinementLevel(600, 16), RefinementLevel(1100, 16)
# The share of inlier blocks that is needed for a level to count, and for a finer one to be tried.
_SOME, _MOST = 0.2, 0.5


def verified_pairs(
    moving: GreyImage, reference: GreyImage, found: Verified, bend: bool
) -> PointPairs:
    fit = found.fit
    kept = np.flatnonzero(fit.inliers)[_well_spread(fit.dst[fit.inliers], bend)]
    src, dst = fit.src[kept], fit.dst[kept]
    for step in _finer_steps(fit.transform, src, found.pixel):
        finer, _ = _snapped(moving, reference, fit.transform, (src, dst), step, ())
        # In a blurred or noisy image, finer pixels only add error.
        if estimate(src, finer).rmse >= estimate(src, dst).rmse:
            break
        dst = finer
    return src, dst


def block_pairs(
    images: tuple[GreyImage, GreyImage],
    pyramids: tuple[Pyramid, Pyramid],
    winner: Finalist,
    bend: bool,
) -> PointPairs:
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
            finer, share = _snapped(*images, last.base.inverse, (src, dst), step, (1,))
            if share < 0.7:
                break
            dst = finer
    return (src, dst) if bend else _without_false_perspective(pyramids, last, (src, dst))


def _without_false_perspective(
    pyramids: tuple[Pyramid, Pyramid], candidate: Candidate, pairs: PointPairs
) -> PointPairs:
    """Remove a perspective that the pairs do not prove, if it would extrapolate badly.

    When pairs cover only a part of the overlap, a projective fit mistakes a deformation for one.
    """
    src, dst = pairs
    affine, projective = (estimate(src, dst, model) for model in ("affine", "projective"))
    samples = candidate(overlap_samples(*pyramids, candidate.base)[0])

    def gap(points: Floats) -> float:
        return float(np.hypot(*(projective.transform(points) - affine.transform(points)).T).max())

    if projective.rmse < 0.6 * affine.rmse or gap(samples) < 2 * gap(src):
        return pairs
    return src, dst - projective.transform(src) + affine.transform(src)


def _finer_steps(
    transform: CoordinateTransform, src: Floats, pixel: float, least: float = 1.2
) -> Iterator[float]:
    """Yield ever smaller steps from `pixel` down, in the pixels of the coarser image."""
    step = pixel / max(math.sqrt(abs(np.linalg.det(transform.jacobians(src.mean(axis=0))))), 1)
    while step > least:
        yield (step := max(step / 4, 1))


def _snapped(
    moving: GreyImage,
    reference: GreyImage,
    transform: CoordinateTransform,
    pairs: PointPairs,
    step: float,
    shrinks: tuple[int, ...],
) -> tuple[Floats, float]:
    """Return the refined points on the reference, and the share of them that snapped."""
    outcomes = []
    for source, target in zip(*pairs, strict=True):
        progress.current().checkpoint()
        outcomes.append(
            refine_point(moving, reference, transform, source, target, step=step, shrinks=shrinks)
        )
    points, refusals = zip(*outcomes, strict=True)
    return np.array(points), refusals.count("") / len(points)


def _well_spread(points: Floats, bend: bool) -> list[int]:
    """Choose points by farthest-point sampling."""
    chosen: list[int] = []
    gaps = np.hypot(*(points - points.mean(axis=0)).T) + 1e12
    closest = np.ptp(points, axis=0).max() / 50
    while len(chosen) < (_MOST_SPLINE_PAIRS if bend else _MOST_PAIRS) and gaps.max() > closest:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.hypot(*(points - points[chosen[-1]]).T))
    return chosen
