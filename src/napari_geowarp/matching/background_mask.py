"""Mask the background around an image: the fill after a rotation, a field stop, bare glass."""

from __future__ import annotations

import math

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError
from skimage.measure import approximate_polygon

from ..core.type_aliases import Array, Floats

_SIDE = 400
# As shares of the range of values. A fill is exact, and a field stop has noise.
_EXACT = 0.002
_TOLERANCES = _EXACT, 0.02, 0.07, 0.15
_LEAST_BLANK = 0.01
_LEAST_ARTIFICIAL = 0.7
# In pixels of the small copy: how exact a straight or round edge is, and how far its blur reaches.
_EDGE_TOLERANCE, _BLUR = 1.5, 3
_MARGIN = 0.08


def mask_background(image: Floats, keep_outline: bool) -> Floats:
    """Return the image with NaN for its background.

    The edge of a frame goes too, since any two frames would match. With `keep_outline`,
    an edge that is neither straight nor round stays: it may be all that two stains share.
    """
    stride = max(round(np.sqrt(image.size) / _SIDE), 1)
    small = image[::stride, ::stride]
    kept = np.isfinite(small)
    if min(small.shape) < 24 or not kept.any():
        return image
    span = np.ptp(np.percentile(small[kept], (0.5, 99.5)))
    smooth = ndimage.uniform_filter(np.where(kept, small, small[kept].min()), 3)
    for tolerance in _TOLERANCES:
        seen = small if tolerance == _EXACT else smooth
        kept = _foreground(seen, kept, tolerance * span, tolerance == _EXACT, keep_outline)
    kept = kept.repeat(stride, 0).repeat(stride, 1)[: image.shape[0], : image.shape[1]]
    return np.where(kept, image, np.nan)


def _foreground(
    image: Floats, kept: Array, tolerance: float, is_exact: bool, keep_outline: bool
) -> Array:
    inner = _eroded(kept, 2, outside=False)
    rim = np.sort(image[kept & ~inner])
    background = rim[
        (np.searchsorted(rim, rim + tolerance, "right") - np.arange(len(rim))).argmax()
    ]
    with np.errstate(invalid="ignore"):
        content = kept & (np.abs(image - background) > tolerance)
    content = ~_eroded(~_eroded(content, 1), 1)  # without dust
    # Only the first and the last pixel of a row can be a corner of the convex hull.
    rows = np.flatnonzero(content.any(axis=1))
    ends = content.argmax(axis=1)[rows], image.shape[1] - 1 - content[rows, ::-1].argmax(axis=1)
    points = np.column_stack([np.tile(rows, 2), np.concatenate(ends)])
    try:
        corners = points[ConvexHull(points).vertices].astype(float)
    except (QhullError, ValueError):
        return kept
    hull = _filled(corners, image.shape)
    if (kept & ~hull).sum() < _LEAST_BLANK * kept.sum():
        return kept
    edge = np.argwhere(inner & hull & ~_eroded(hull, 1))
    if len(edge) < 0.3 * math.sqrt(hull.sum()):
        return kept
    is_frame = ~_eroded(~content, 2)[*edge.T]
    if keep_outline:
        is_frame &= _is_artificial(edge, corners)
    if is_frame.mean() > _LEAST_ARTIFICIAL:
        result: Array = kept & _eroded(hull, _BLUR)
    elif not is_exact:
        # Faint detail may lie within the tolerance, so only what is truly even is cut.
        return kept
    else:
        result = kept & ~_eroded(~hull, int(_MARGIN * np.sqrt(hull.sum())))
    return result if result.sum() > 24**2 else kept


def _eroded(mask: Array, radius: int, outside: bool = True) -> Array:
    """Erode by a square, ten times as fast as SciPy's filters."""
    mask = np.pad(mask, radius, constant_values=outside)
    for _ in range(2 * radius):
        mask = mask[1:] & mask[:-1]
        mask = mask[:, 1:] & mask[:, :-1]
    return mask


def _filled(corners: Floats, shape: tuple[int, ...]) -> Array:
    canvas = Image.new("1", (shape[1], shape[0]))
    ImageDraw.Draw(canvas).polygon(corners[:, ::-1].ravel().tolist(), fill=1)
    return np.array(canvas)


def _is_artificial(edge: Array, corners: Floats) -> Array:
    """Return which points of an outline lie on a long straight side, or on one ellipse."""
    size = np.ptp(corners, axis=0).max()
    is_straight = np.zeros(len(edge), bool)
    sides = approximate_polygon(np.vstack([corners, corners[:1]]), _EDGE_TOLERANCE)
    for start, (down, right) in zip(sides, np.diff(sides, axis=0), strict=False):
        if (length := np.hypot(down, right)) > 0.3 * size:
            is_straight |= np.abs((edge - start) @ [right, -down]) < 2 * _EDGE_TOLERANCE * length
    rows, columns = (edge - corners.mean(axis=0)).T / size
    terms = np.column_stack([rows**2, rows * columns, columns**2, rows, columns])
    is_round = ~is_straight
    for width in 4, 2, 1, 1:
        conic = np.linalg.lstsq(terms[is_round], np.ones(is_round.sum()))[0]
        is_round = np.abs(terms @ conic - 1) * size / 4 < width * max(0.8, size / 300)
    result: Array = is_straight | is_round
    return result
