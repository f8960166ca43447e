"""Read any image, in memory or not, as patches of grey."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays.geometry import plan_resize, plan_warp, rescale
from ..arrays.inputs import AnyArray, as_image
from ..core.errors import GeowarpError
from ..core.geometry.horizon import outline
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.pixel_grid import resize_transform, scaled_shape
from ..core.interpolation.options import Options, resolve
from ..core.tiling.plan import run
from ..core.type_aliases import Array, Floats, Shape


class GreyImage:
    """A (rows, columns[, channels]) image, given as its levels from full resolution down.

    `spacing` is a pixel's height and width, with one negative if the image is shown flipped.
    """

    def __init__(self, levels: Sequence[AnyArray], name: str, spacing: ArrayLike = (1, 1)) -> None:
        self.spacing: Floats = np.array(spacing, dtype=float)
        self._levels = [as_image(level) for level in levels]
        shape, dtype = tuple(self._levels[0].shape), self._levels[0].dtype
        is_plane = len(shape) == 2 or (len(shape) == 3 and shape[2] <= 4)
        if not is_plane or 0 in shape or dtype.kind not in "biuf":
            raise GeowarpError(
                f"The {name} must be one grey or colour plane of real numbers, not {dtype} of "
                f"shape {shape}. From a stack, pass one plane."
            )
        self.shape: Shape = shape[0], shape[1]
        self._is_reducible = False
        # The part to search, which `cropped` narrows.
        self.origin, self.size = np.zeros(2), self.shape

    @property
    def corners(self) -> Floats:
        return self.origin + outline(self.size)

    @property
    def is_cropped(self) -> bool:
        return self.size != self.shape

    def cropped(self, box: Floats) -> GreyImage:
        """Return the image with only a box to be searched. Its pixels keep their coordinates."""
        result = copy.copy(self)
        result.origin, (rows, columns) = np.rint(box[0]), np.ptp(np.rint(box), axis=0).astype(int)
        result.size = int(rows), int(columns)
        return result

    def patch(self, to_patch: Transform, shape: Shape) -> Floats:
        """Return the image under a transform, with NaN where it has nothing."""
        steps = to_patch.inverse.jacobians(np.divide(shape, 2))
        least, most = np.sort(np.nan_to_num(np.hypot(*steps)))
        level = self._level_for(least)
        to_level = resize_transform(self.shape, level.shape[:2], "center")
        options: Options = {"method": "catmull-rom", "fill": np.nan, "dtype": float, "axes": (0, 1)}
        # Filtering is slow, and the smoothing before correlation absorbs a mild shrink.
        options["antialias"] = bool(most * level.shape[0] / self.shape[0] > 2)
        settings = resolve(tuple(level.shape), level.dtype, options, "constant")
        return _grey(run(plan_warp(settings, to_patch @ to_level.inverse, shape), level, threads=1))

    def reduced(self, factor: float) -> tuple[Floats, Transform]:
        """Return a copy at this fraction of the size, and the transform from our pixels to its."""
        shape = scaled_shape(self.size, (factor, factor))
        to_copy = resize_transform(self.size, shape, "center") @ Transform.translation(
            *-self.origin
        )
        if self.is_cropped:
            return self.patch(to_copy, shape), to_copy
        level = self._level_for(1 / factor)
        options: Options = {"method": "catmull-rom", "dtype": float, "axes": (0, 1)}
        settings = resolve(tuple(level.shape), level.dtype, options, "edge")
        is_same = tuple(level.shape[:2]) == shape
        pixels = (
            np.asarray(level) if is_same else run(plan_resize(settings, shape, "center"), level)
        )
        return _grey(pixels), to_copy

    def with_copies(self, grey: Floats) -> GreyImage:
        """Return this image with a reduced copy, which is reduced further as patches need."""
        levels = [level for level in self._levels if level.shape[0] > len(grey)] + [grey]
        result = GreyImage(levels, "image", self.spacing)
        result._is_reducible = True
        return result

    def _level_for(self, step: float) -> AnyArray:
        while self._is_reducible and min((last := self._levels[-1]).shape) > 64:
            if self.shape[0] / last.shape[0] > 0.7 * step:
                break
            self._levels = [*self._levels, rescale(last, 0.7, method="catmull-rom")]
        sharp = [level for level in self._levels if self.shape[0] / level.shape[0] <= step]
        return sharp[-1] if sharp else self._levels[0]


def _grey(pixels: Array) -> Floats:
    # Every channel counts alike: in microscopy blue may hold all the structure.
    channels = np.moveaxis(np.atleast_3d(pixels), -1, 0)[:3]
    with np.errstate(invalid="ignore"):
        grey = sum(channel.astype(float) for channel in channels) / len(channels)
    return np.where(np.isfinite(grey), grey, np.nan)


def unit_range(image: Floats) -> Floats:
    """Return an image stretched to about 0 to 1, and level where it has nothing."""
    known = image[np.isfinite(image)]
    if not known.size:
        return np.zeros_like(image)
    low, middle, high = np.percentile(known, (0.5, 50, 99.5))
    if high <= low:  # a few dots on an even background
        low, high = known.min(), known.max()
    span = high - low if high - low > 1e-9 * max(abs(low), abs(high)) else np.inf
    result: Floats = ((np.nan_to_num(image, nan=middle) - low) / span).clip(-0.5, 1.5)
    return result
