"""Find corners in one image: the one nearest to a click, or many spread over it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from skimage import feature

from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Floats
from .greyscale import GreyImage, unit_range

_SEARCH, _MARGIN = 10, 8
_LEAST_ROUNDNESS = 0.1


def nearest_corner(image: GreyImage, point: Floats, step: float = 1) -> Floats | None:
    """Return the corner within ten steps of a point, if there is a clear one."""
    found = _corner_near(image, point, max(step, 1), _SEARCH)
    if found is not None and step > 1.5:
        finer = _corner_near(image, found, max(step / 4, 1), 5)
        return found if finer is None else finer
    return found


def _corner_near(image: GreyImage, point: Floats, step: float, search: int) -> Floats | None:
    radius = search + _MARGIN
    to_patch = Transform(
        [[1, 0, radius * step - point[0]], [0, 1, radius * step - point[1]], [0, 0, step]]
    )
    patch = image.patch(to_patch, (2 * radius + 1,) * 2)
    smooth = ndimage.gaussian_filter(unit_range(patch), 1)
    stronger, weaker = feature.structure_tensor_eigenvalues(
        feature.structure_tensor(smooth, 2, mode="nearest", order="rc")
    )
    distance = np.hypot(*(np.indices(patch.shape) - radius))
    is_corner = (weaker == ndimage.maximum_filter(weaker, 5)) & (distance <= search + 2)
    is_corner &= (weaker > _LEAST_ROUNDNESS * stronger) & (weaker > 0.08 * stronger.max())
    is_corner &= ndimage.minimum_filter(np.isfinite(patch), 9)
    # Noise has corners everywhere, but little of it survives smoothing.
    if not is_corner.any() or smooth.std() < 0.6 * unit_range(patch).std():
        return None
    strong = np.argwhere(is_corner & (weaker >= 0.5 * weaker[is_corner].max()))
    corner = strong[distance[*strong.T].argmin()].astype(float)
    return to_patch.inverse(_where_edges_meet(smooth, corner))


def _where_edges_meet(image: Floats, corner: Floats) -> Floats:
    """Return the point nearest to the edges around it, as Förstner's operator does."""
    slopes, grid = np.reshape(np.gradient(image), (2, -1)), np.indices(image.shape).reshape(2, -1)
    start = corner
    for _ in range(4):
        # A ring, since blur rounds the corner itself and would pull the point inward.
        weighted = slopes * np.exp(-((np.hypot(*(grid - corner[:, None])) - 5) ** 2) / 8)
        corner = np.linalg.lstsq(weighted @ slopes.T, weighted @ (slopes * grid).sum(axis=0))[0]
    return corner if np.hypot(*(corner - start)) <= 5 else start


def spread_corners(image: Floats, allowed: Array, count: int) -> Floats:
    """Return the best corner in each of about `count` cells of the allowed area."""
    strength = np.where(allowed, feature.corner_shi_tomasi(ndimage.gaussian_filter(image, 1), 3), 0)
    if not strength.max() > 1e-9:
        return np.empty((0, 2))
    side = max(int(np.sqrt(allowed.sum() / count)), 8)
    faintest = 0.003 * np.percentile(strength[allowed], 99)
    peaks = feature.peak_local_max(strength, side // 3, faintest, exclude_border=False)
    _, best = np.unique(peaks // side, axis=0, return_index=True)
    result: Floats = peaks[np.sort(best)].astype(float)
    return result
