"""Read a transform that was given for an image whose axes have different units."""

from __future__ import annotations

import numpy as np

from ..core import progress
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.matrix_transform import Transform, affine
from ..data.grid import Grid

# Nobody means a distortion that is this many times that of the same numbers in one unit.
_ABSURD = 30


def in_one_unit(
    transform: CoordinateTransform, from_own_units: Transform, grid: Grid
) -> CoordinateTransform:
    """Return a transform of the image's own coordinates as one of the world of its `grid`.

    A rotation between an axis in µm and one in nm stays a rotation. Taken number for number,
    it would stretch one axis a thousandfold and flatten the other.
    """
    literal = from_own_units @ transform @ from_own_units.inverse
    if not transform.is_affine:
        return literal
    zero = np.zeros(transform.ndim)
    linear, offset = transform.jacobians(zero), transform(zero)
    if np.allclose(literal.jacobians(zero), linear, rtol=1e-9, atol=1e-12):
        return literal
    distortion = np.linalg.cond(linear)
    is_rotation = distortion < 1 + 1e-6
    if not is_rotation and np.linalg.cond(literal.jacobians(zero)) < _ABSURD * distortion:
        return literal
    # The offset is either a translation, or what keeps a centre in its place.
    middle = from_own_units.inverse(grid.middle)
    step = np.linalg.lstsq(np.eye(len(zero)) - linear, transform(middle) - middle, rcond=1e-9)[0]
    is_centred = offset.any() and grid.holds(from_own_units(middle + step))
    anchor = middle + step if is_centred else zero
    if offset.any() or not is_rotation:
        about = "a centre within the image" if is_centred else "the world's origin"
        progress.notify(
            f"The axes have different units. The matrix is taken to act on true lengths, about "
            f"{about}. To leave no doubt, give the axes one unit."
        )
    return affine(linear, from_own_units(transform(anchor)) - linear @ from_own_units(anchor))
