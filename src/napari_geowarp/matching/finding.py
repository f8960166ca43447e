"""Find pairs of points between two pictures, unaided or from a rough start."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..arrays.inputs import Image
from ..core import progress
from ..core.aliases import Floats
from ..core.errors import GeowarpError
from ..core.fitting.estimation import estimate
from ..core.geometry.horizon import jacobian
from ..core.geometry.transform import Transform, TransformLike, as_transform
from .features import detect, proposals
from .grey import Grey
from .snapping import refine_point
from .verifying import Confirmed, Doubt, confirm

# The sides of the squares whose areas are searched for features: quickly, then closely.
_SEARCH_SIDES = 560, 900
_COPY_SIDE = 1400
_MOST_PAIRS = 36


def match(
    moving: Image, reference: Image, *, guess: TransformLike | None = None
) -> tuple[Floats, Floats]:
    """Return a few dozen matching points, ``(src, dst)``, spread over what two pictures share.

    Features propose a perspective, and patches all over the overlap must then confirm it.
    If they do not, or the pattern repeats, it raises a `GeowarpError` rather than guess.

    Parameters
    ----------
    moving, reference : array
        Grey or colour planes of any dtype. Large and lazy ones are searched at a reduced
        size, and the pairs are then refined at full resolution.
    guess : Transform, optional
        A rough transform to start from, such as the fit to four picked pairs.

    Examples
    --------
    >>> from skimage import data
    >>> photo = data.camera()[:256, 100:356]
    >>> src, dst = gw.match(photo, np.rot90(photo))
    >>> gw.estimate(src, dst, "rigid").transform([0, 0]).round() + 0
    array([255.,   0.])
    """
    pictures = Grey([moving], "moving picture"), Grey([reference], "reference")
    return find_pairs(*pictures, None if guess is None else as_transform(guess))


def find_pairs(moving: Grey, reference: Grey, guess: Transform | None) -> tuple[Floats, Floats]:
    with progress.step(0, 4):
        copies = [_search_copy(picture) for picture in (moving, reference)]
        moving, reference = moving.with_copies(copies[0][0]), reference.with_copies(copies[1][0])
    if guess is not None and not guess.side:
        guess = guess.facing(moving.corners)
    doubts = [Doubt("the pictures share no features", -1)]
    tried: list[Floats] = []
    probes = (moving.corners + moving.corners.mean(axis=0)) / 2
    for transform in itertools.chain([guess] if guess else [], _proposed(copies)):
        landing = transform(probes)
        if any(np.abs(landing - other).max() < 0.02 * np.ptp(other) for other in tried):
            continue
        tried.append(landing)
        # Coarser pixels search farther, and see through blur, noise and a change of stain.
        for shrink in 1, 2, 4:
            try:
                with progress.step(0, 4):
                    confirmed = confirm(moving, reference, transform, shrink, transform is guess)
            except Doubt as doubt:
                doubts.append(doubt)
                continue
            with progress.step(3, 4):
                return _at_full_resolution(moving, reference, confirmed)
    advice = "Pick four pairs by hand, and search again from those."
    raise GeowarpError(
        f"No pairs can be trusted: {max(doubts, key=lambda d: d.agreeing)}. "
        + ("Go on by hand." if guess else advice)
    )


def _proposed(copies: list[tuple[Floats, Transform]]) -> Iterator[Transform]:
    (_, from_moving), (_, from_reference) = copies
    for turn, side in enumerate(_SEARCH_SIDES, 1):
        with progress.step(turn, 4):
            features = [
                detect(image, min(side / math.sqrt(image.size), 1.5 * turn)) for image, _ in copies
            ]
        for proposal in proposals(*features):
            yield from_reference.inverse @ proposal @ from_moving


def _search_copy(picture: Grey) -> tuple[Floats, Transform]:
    return picture.reduced(min(_COPY_SIDE / math.sqrt(math.prod(picture.shape)), 1))


def _at_full_resolution(moving: Grey, reference: Grey, found: Confirmed) -> tuple[Floats, Floats]:
    fit = found.fit
    kept = np.flatnonzero(fit.inliers)[_well_spread(fit.dst[fit.inliers])]
    src, dst = fit.src[kept], fit.dst[kept]
    finest = max(math.sqrt(abs(np.linalg.det(jacobian(fit.transform, src.mean(axis=0))))), 1)
    step = found.pixel / finest
    while step > 1.2:
        step, finer = max(step / 4, 1), dst.copy()
        for index, source in enumerate(src):
            progress.current().checkpoint()
            finer[index], _ = refine_point(
                moving, reference, fit.transform, source, dst[index], step=step
            )
        # In a blurred or noisy picture, finer pixels only add error.
        if estimate(src, finer).rmse >= estimate(src, dst).rmse:
            break
        dst = finer
    return src, dst


def _well_spread(points: Floats) -> list[int]:
    """Choose each next point as far as can be from those chosen."""
    chosen: list[int] = []
    gaps = np.hypot(*(points - points.mean(axis=0)).T) + 1e12
    for _ in range(min(len(points), _MOST_PAIRS)):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.hypot(*(points - points[chosen[-1]]).T))
    return chosen
