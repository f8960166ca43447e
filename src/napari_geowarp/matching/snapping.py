"""Refine clicked pairs by correlating the patches around them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays.inputs import AnyArray
from ..core import checks, progress
from ..core.errors import GeowarpError
from ..core.fitting.estimation import estimate, most_general_fit
from ..core.fitting.model_selection import advise
from ..core.fitting.models import model_named
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Floats
from .greyscale import GreyImage
from .patch_correlation import WEAK, locate_by_orientation, locate_patches

_RADIUS, _SEARCH = 15, 8
_WIDE_RADIUS, _WIDE_SEARCH = 28, 14
_FEWEST_FOR_SPLINE = 10


def snap(moving: AnyArray, reference: AnyArray, src: ArrayLike, dst: ArrayLike) -> Floats:
    """Return `dst`, with each point moved to where its partner's surroundings match best.

    Patches are warped by the pairs' own fit, matched by normalised cross-correlation [1]_, and
    refined to a fraction of a pixel [2]_. Brightness, contrast and stain need not agree.

    Parameters
    ----------
    moving, reference : array
        Grey or colour planes of any dtype. Of lazy ones, only the patches are read.
    src, dst : (N, 2) array-like
        Matching (row, column) points on each.

    Returns
    -------
    (N, 2) array
        The refined points on `reference`. Each moves by up to 8 pixels of the coarser image.
        On a flat patch, a lone edge or a weak match it stays exactly where it was.

    References
    ----------
    .. [1] J. P. Lewis, "Fast normalized cross-correlation", Vision Interface, 1995.
    .. [2] B. D. Lucas and T. Kanade, "An iterative image registration technique with an
           application to stereo vision", IJCAI 1981.

    Examples
    --------
    >>> from skimage import data
    >>> photo = data.camera()
    >>> gw.snap(photo, photo[10:, 20:], [(150, 260)], [(142, 238)]).round(1)
    array([[140., 240.]])
    """
    images = GreyImage([moving], "moving image"), GreyImage([reference], "reference")
    return refine_pairs(*images, *checks.pairs(src, dst))[0]


def refine_pairs(
    moving: GreyImage,
    reference: GreyImage,
    src: Floats,
    dst: Floats,
    only: Sequence[int] | None = None,
) -> tuple[Floats, list[str]]:
    """Return the refined `dst`, and for each pair why it stayed, if it did."""
    refined, refusals = dst.copy(), np.full(len(dst), "", object)
    chosen = list(range(len(src)) if only is None else only)
    # The second round warps the patches by a fit to the points that the first refined.
    for attempt in range(2 * bool(chosen)):
        with progress.step(attempt, 2):
            pairs, transform = (src[chosen], dst[chosen]), _local_model(src, refined)
            refined[chosen], refusals[chosen] = refine_points(moving, reference, transform, pairs)
    return refined, refusals.tolist()


def _local_model(src: Floats, dst: Floats) -> CoordinateTransform:
    """Return a fit that one wrong pair, or a few close ones, cannot distort much."""
    fit = most_general_fit(src, dst)
    if len(src) > 5 and fit.residuals.max() > _SEARCH:
        # The residuals may be a deformation, which rotates and stretches each patch in its own way.
        advice = advise(src, dst) if len(src) >= _FEWEST_FOR_SPLINE else None
        model = advice.model if advice and model_named(advice.model).is_deformable else fit.model
        with contextlib.suppress(GeowarpError):
            return estimate(src, dst, model, robust=True, threshold=_SEARCH).transform
    return fit.transform


def refine_points(
    moving: GreyImage,
    reference: GreyImage,
    transform: CoordinateTransform,
    pairs: tuple[Floats, Floats],
    *,
    step: float = 1,
    shrinks: Sequence[int] = (1, 2, 3),
) -> tuple[Floats, Array]:
    """Return the refined points on the reference, and for each why it stayed, if it did.

    Patches have pixels of `step` times the coarser image's. If brightness gives no match,
    gradient orientations are tried at each of `shrinks` times that.
    """
    src, dst = pairs
    jacobians = np.nan_to_num(transform.jacobians(src), posinf=0, neginf=0)
    areas = np.abs(np.linalg.det(jacobians))
    pixels = step * np.sqrt(areas.clip(1))

    def patch(image: GreyImage, centre: Floats, linear: Floats, radius: int) -> Floats:
        to_patch = Transform(np.column_stack([linear, radius - linear @ centre]))
        return image.patch(to_patch, (2 * radius + 1,) * 2)

    def patches(i: int, size: float, radius: int, search: int) -> tuple[Floats, Floats]:
        template = patch(moving, src[i], jacobians[i] / size, radius)
        return template, patch(reference, dst[i], np.eye(2) / size, radius + search)

    templates, windows = (
        np.full((len(src), 2 * r + 1, 2 * r + 1), np.nan) for r in (_RADIUS, _RADIUS + _SEARCH)
    )
    for i in np.flatnonzero(areas >= 1e-12).tolist():
        with progress.step(i, 2 * len(src)):
            templates[i], windows[i] = patches(i, pixels[i], _RADIUS, _SEARCH)
    offsets, refusals = locate_patches(templates, windows)
    # Two stains share less, so their patches are larger, and if need be coarser.
    for i in np.flatnonzero(refusals == WEAK).tolist():
        for shrink in shrinks:
            with progress.step(len(src) + i, 2 * len(src)):
                wider = patches(i, shrink * pixels[i], _WIDE_RADIUS, _WIDE_SEARCH)
            if (offset := locate_by_orientation(*wider, _SEARCH / shrink)) is not None:
                offsets[i], refusals[i] = shrink * offset, ""
                break
    return dst + pixels[:, None] * np.nan_to_num(offsets), refusals
