"""Find a page's corners: lines in a thumbnail, the best outline, and then its edges in full."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays.geometry import rescale
from ...arrays.inputs import AnyArray, as_image, is_lazy, stated_options
from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.quadrilateral import order_corners
from ...core.type_aliases import Array, Floats
from .edge_fitting import fit_side
from .edge_maps import EdgeMaps
from .hough_lines import find_lines
from .outline_scoring import Outline
from .quadrilaterals import find_quadrilaterals
from .ranking import rank
from .sides import corners_between
from .thumbnail import thumbnail_of

_CANDIDATES = 40
_MOST_PIXELS_LOADED = 2**26
_NARROWEST_THUMBNAIL = 24


def find_corners(image: AnyArray) -> Floats:
    """Find the corners of the page, card, gel, screen or sign that a photograph shows.

    The four edges are fitted at full resolution and intersected, so a corner may be
    rounded, covered by a finger, or just outside the image.

    Parameters
    ----------
    image : array
        (rows, columns) or (rows, columns, channels), of any real dtype. Opacity is ignored.

    Returns
    -------
    corners : (4, 2) array
        (row, column) points, clockwise from the top left, as `rectify` takes them.

    Raises
    ------
    GeowarpError
        If the image shows no clear outline with four sides.

    References
    ----------
    .. [1] R. O. Duda and P. E. Hart, "Use of the Hough transformation to detect lines and
           curves in pictures", Communications of the ACM 15(1), 1972.
    .. [2] S. Di Zenzo, "A note on the gradient of a multi-image", Computer Vision, Graphics,
           and Image Processing 33(1), 1986.

    Examples
    --------
    >>> photo = np.zeros((200, 300))
    >>> photo[40:160, 60:250] = 1
    >>> corners = gw.find_corners(photo)
    >>> corners.round(1).tolist()
    [[39.5, 59.5], [39.5, 249.5], [159.5, 249.5], [159.5, 59.5]]
    >>> gw.rectify(photo, corners).shape
    (120, 190)
    """
    pixels, axes = as_image(image), stated_options(image).get("axes")
    if axes and pixels.ndim <= 3:
        pixels = pixels.transpose(*axes, *set(range(pixels.ndim)).difference(axes))
    return find_outlines([pixels], 1)[0]


def find_outlines(levels: Sequence[AnyArray], count: int) -> list[Floats]:
    """Return the page's corners, and those of any outlines nearly as good: `count` at most.

    The photograph is given as its levels, from full resolution down.
    """
    photo = _loaded(levels)
    thumbnail, outlines = thumbnail_of(photo), []
    if min(thumbnail.shape[1:]) >= _NARROWEST_THUMBNAIL:
        maps = EdgeMaps(thumbnail)
        candidates = find_quadrilaterals(find_lines(maps), maps, _CANDIDATES)
        progress.current().checkpoint()
        outlines = rank([Outline(corners, maps) for corners in candidates])
    if not outlines:
        raise GeowarpError(
            "No page or other outline with four clear sides was found. Pick the corners by hand."
        )
    zoom = np.divide(photo.shape[:2], thumbnail.shape[1:])
    to_full = np.divide(levels[0].shape[:2], photo.shape[:2])
    ends = [[fit_side(photo, side, zoom) for side in o.sides] for o in outlines[:count]]
    return [order_corners((corners_between(np.array(e)) + 0.5) * to_full - 0.5) for e in ends]


def _loaded(levels: Sequence[AnyArray]) -> Array:
    """Return (rows, columns, 1 or 3) pixels in memory. A huge image on disk is reduced."""
    shape, dtype = tuple(levels[0].shape), levels[0].dtype
    is_plane = len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4)
    if not is_plane or 0 in shape or dtype.kind not in "biuf":
        raise GeowarpError(
            f"The image must be one grey or colour plane of real numbers, not {dtype} of "
            f"shape {shape}. From a stack, pass one plane."
        )
    sizes = [math.prod(level.shape[:2]) * is_lazy(level) for level in levels]
    index = next((k for k, size in enumerate(sizes) if size <= _MOST_PIXELS_LOADED), -1)
    level = levels[index]
    if sizes[index] > _MOST_PIXELS_LOADED:
        level = rescale(level, math.sqrt(_MOST_PIXELS_LOADED / sizes[index]), axes=(0, 1))
    photo = np.atleast_3d(np.asarray(level))
    photo = photo[..., : 3 if photo.shape[2] >= 3 else 1]
    # SciPy cannot interpolate the others.
    return photo if dtype.isnative and dtype.char not in "?eg" else photo.astype(np.float32)
