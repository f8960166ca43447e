"""Read a stack one frame at a time, as a pyramid of band-passed grey images."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...arrays.inputs import AnyArray, as_image
from ...core.errors import GeowarpError
from ...core.type_aliases import Array, Bools, DType, Floats, Shape
from .filtering import (
    band_pass,
    fill_small_gaps,
    from_halved,
    halve,
    halving_factors,
    remove_spikes,
    zero_filled,
)
from .motion import shift_matrix

_MOST_PIXELS = {2: 1_200_000, 3: 4_500_000}
_BATCH_BYTES = 2**24
_LEAST_SIDE, _SMALLEST_LEVEL = 12, 20


class FramePyramid:
    """One frame at levels 0, 1, 2…, each half as large as the last and made when first needed."""

    def __init__(self, grey: Array) -> None:
        self._grey = [grey]
        self._detail: dict[int, Array] = {}

    def grey(self, level: int) -> Array:
        while len(self._grey) <= level:
            self._grey.append(halve(self._grey[-1]))
        return self._grey[level]

    def detail(self, level: int) -> Array:
        """Return the band-passed image with a mean square of 1, or zeros if it is blank."""
        if level not in self._detail:
            detail = band_pass(self.grey(level))
            values = zero_filled(detail).ravel()
            if peak := max(values.max(), -values.min()):
                values /= peak  # or the squares could overflow
                detail /= peak * math.sqrt(values @ values / np.count_nonzero(values))
            self._detail[level] = detail
        return self._detail[level]

    def is_blank(self, level: int) -> bool:
        return not (self.detail(level) > 0).any()


class FrameReader:
    """Gives the part of each frame that is measured, reduced if it is very large.

    `stack` is an array of frames of `shape`, with colour last if it has any. `to_frame` takes
    the pixels of level 0 to the frame's own.
    """

    def __init__(self, stack: AnyArray, shape: Shape, region: ArrayLike | None = None) -> None:
        self._stack, self.count, self.frame_shape = stack, int(stack.shape[0]), shape
        _check_frames(self.count, shape, stack.dtype)
        self._window, self._outside = _bounds(region, shape)
        self._batch: dict[int, Array] = {}
        self._next = self._in_a_row = 0
        self.removes_spikes, self.has_spikes = True, False
        self.clean: Callable[[Array], Array] | None = None
        self.to_frame = shift_matrix([part.start for part in self._window])
        self.shapes = [tuple(part.stop - part.start for part in self._window)]
        self._halvings = 0
        while math.prod(self.shapes[0]) > _MOST_PIXELS[len(shape)] and _can_halve(self.shapes[0]):
            self.to_frame = self.to_frame @ from_halved(self.shapes[0])
            self.shapes = [_halved(self.shapes[0])]
            self._halvings += 1
        self._to_base = [np.eye(len(shape) + 1)]
        while _can_halve(self.shapes[-1]):
            self._to_base.append(self._to_base[-1] @ from_halved(self.shapes[-1]))
            self.shapes.append(_halved(self.shapes[-1]))

    def __getitem__(self, index: int) -> FramePyramid:
        grey = self.grey(index)
        return FramePyramid(self.clean(grey) if self.clean else grey)

    def grey(self, index: int) -> Array:
        pixels = self._read(index)
        if not np.can_cast(pixels.dtype, np.float32):
            pixels = _near_zero(pixels)
        with np.errstate(over="ignore"):
            grey = pixels.astype(np.float32)
        if pixels.dtype.kind == "f":
            grey[np.isinf(grey)] = np.nan
        if grey.ndim > len(self._window):  # every colour counts alike, and opacity not at all
            colours = min(grey.shape[-1], 3)
            grey = grey[..., :colours] @ np.full(colours, 1 / colours, np.float32)
        if pixels.dtype.kind == "f":
            grey = fill_small_gaps(grey)
        if self.removes_spikes:
            self.has_spikes |= remove_spikes(grey)
        if self._outside is not None:
            grey[self._outside] = np.nan
        for _ in range(self._halvings):
            grey = halve(grey)
        return grey

    def _read(self, index: int) -> Array:
        """Return a frame. Each read of a lazy stack costs, so frames in order come in batches."""
        self._in_a_row = self._in_a_row + 1 if index == self._next else 0
        self._next = index + 1
        if index not in self._batch:
            size = self._stack.dtype.itemsize * math.prod(self._stack.shape[1:])
            count = max(_BATCH_BYTES // size, 1) if self._in_a_row > 1 else 1
            self._batch = {}
            frames = np.asarray(self._stack[(slice(index, index + count), *self._window)])
            self._batch = dict(enumerate(frames, index))
        return self._batch[index]

    def between_levels(self, matrix: Floats, level: int, new_level: int) -> Floats:
        """Return the same motion in the pixels of another level."""
        return in_other_pixels(
            matrix, np.linalg.inv(self._to_base[new_level]) @ self._to_base[level]
        )

    def to_frame_pixels(self, matrix: Floats, level: int) -> Floats:
        return in_other_pixels(matrix, self.to_frame @ self._to_base[level])

    def from_frame_pixels(self, matrix: Floats, level: int) -> Floats:
        to_level: Array = np.linalg.inv(self.to_frame @ self._to_base[level])
        return in_other_pixels(matrix, to_level)


def in_other_pixels(matrix: Floats, to_other: Floats) -> Floats:
    # The scales are powers of two, so a pure shift stays exactly one.
    return to_other @ matrix @ np.linalg.inv(to_other)


def _check_frames(count: int, shape: Shape, dtype: DType) -> None:
    if dtype.kind not in "biuf":
        raise GeowarpError(f"The stack must hold real numbers, not {dtype}.")
    if count < 2:
        raise GeowarpError(
            f"The stack has {'only one frame' if count else 'no frames'}, so there is nothing "
            "to align. It needs at least two."
        )
    if min(shape[-2:]) < _LEAST_SIDE or 0 in shape:
        raise GeowarpError(
            f"Frames of {' × '.join(map(str, shape))} pixels are too small to measure. "
            f"They need at least {_LEAST_SIDE} rows and {_LEAST_SIDE} columns."
        )


def _bounds(region: ArrayLike | None, shape: Shape) -> tuple[tuple[slice, ...], Bools | None]:
    """Return the box around a region, and the pixels in that box that lie outside the region."""
    if region is None:
        return tuple(slice(0, n) for n in shape), None
    inside = np.asarray(as_image(region))
    if inside.dtype.kind not in "biu" or inside.shape not in (shape, shape[-2:]):
        raise GeowarpError(
            f"The region must be a mask of a frame's shape, {shape}, "
            f"not {inside.dtype} of shape {inside.shape}."
        )
    inside = np.broadcast_to(inside.astype(bool), shape)
    boxes = ndimage.find_objects(inside.view(np.uint8))
    if not boxes or min(inside[boxes[0]].shape[-2:]) < _LEAST_SIDE:
        raise GeowarpError(
            f"The region must cover at least {_LEAST_SIDE} × {_LEAST_SIDE} pixels of the frame."
        )
    return boxes[0], None if inside[boxes[0]].all() else ~inside[boxes[0]]


def _near_zero(pixels: Array) -> Array:
    """Take away an offset or a scale so extreme that float32 would lose the detail."""
    known = pixels[::2, ::2][np.isfinite(pixels[::2, ::2])]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    if high > low and not 1e-12 < high - low < 1e12:
        return (pixels - np.float64(low)) / (high - low)
    return pixels - np.float64(low) if abs(low) > 1000 * (high - low) else pixels


def _can_halve(shape: Shape) -> bool:
    return bool(min(shape[-2:]) >= 2 * _SMALLEST_LEVEL)


def _halved(shape: Shape) -> Shape:
    return tuple(n // factor for n, factor in zip(shape, halving_factors(shape), strict=True))
