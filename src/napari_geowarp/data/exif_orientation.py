"""The eight ways up that EXIF can give a photograph."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays.inputs import AnyArray

# For each orientation: whether to swap the axes, then whether to flip down and across.
_ORIENTATIONS = {
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, False, True),
    7: (True, True, True),
    8: (True, True, False),
}


def orientation_of(value: Any) -> int:
    return int(value) if value in _ORIENTATIONS else 1


def swaps_axes(orientation: int) -> bool:
    return orientation >= 5


def undoing(orientation: int) -> int:
    """Return the orientation that takes an upright image back to how it is stored."""
    return {6: 8, 8: 6}.get(orientation, orientation)


def oriented(image: AnyArray, orientation: int, axes: tuple[int, ...] = (0, 1)) -> AnyArray:
    """Return an image as a viewer that honours this orientation shows it."""
    swaps, *flips = _ORIENTATIONS.get(orientation, (False, False, False))
    image = np.swapaxes(image, *axes) if swaps else image
    return np.flip(image, tuple(axis for axis, flip in zip(axes, flips, strict=True) if flip))
