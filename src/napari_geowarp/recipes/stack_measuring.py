"""Measure the frames of an image, and make the recipe that aligns them.

Layers and files both come through here.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays.inputs import AnyArray
from ..core import checks, progress
from ..core.errors import GeowarpError
from ..core.geometry.matrix_transform import Transform
from ..core.type_aliases import Array, Bools, Shape
from ..data.frame_axis import FrameAxis
from ..data.grid import Grid
from ..data.image import ImageData
from ..matching.stacks.fit import StackFit
from ..matching.stacks.frames import FrameReader
from ..matching.stacks.manual_corrections import Corrections, PairsByFrames, checked_corrections
from ..matching.stacks.measurement import StackMeasurement
from .operations.stack_alignment import AlignStack
from .recipe import Recipe

Region = Callable[[Grid], Bools]
"""Gives the mask of where to measure, on the grid of a plane."""

_MOST_UNNAMED_CHANNELS = 4
_ENOUGH_PIXELS = 10**6


@dataclass(frozen=True)
class StackAxes:
    """Which of an image's axes holds the frames, which ones move, and which holds channels."""

    frames: int
    moving: tuple[int, ...]
    channels: int | None

    @classmethod
    def choose(
        cls,
        letters: str,
        shape: Shape,
        moving: Sequence[int],
        frames: int | None = None,
        *,
        adds_depth: bool = False,
    ) -> StackAxes:
        """Take time for the frames, or else the first axis that is not channels.

        With `adds_depth`, an axis of planes that is left over moves too. An unnamed axis is
        taken for planes if it has more than four, and else for channels.
        """
        others = [k for k in range(len(letters)) if k not in moving]
        usable = [k for k in others if letters[k] != "S"]
        if frames is None:
            ranked = sorted(usable, key=lambda k: (shape[k] < 2, letters[k] != "T"))
            frames = next((k for k in ranked if letters[k] != "C"), None)
            if frames is None:
                has = "its other axis holds channels" if usable else "it is one image"
                raise GeowarpError(f"There is no stack axis to align along: {has}.")
        elif frames not in usable:
            raise GeowarpError("The axis of the frames cannot be one of those that move.")
        left = [k for k in others if k != frames and shape[k] > 1]
        unnamed = [k for k in left if letters[k] == "Q"]
        depths = [k for k in left if letters[k] == "Z"]
        depths = depths or [k for k in unnamed if shape[k] > _MOST_UNNAMED_CHANNELS][-1:]
        if adds_depth and len(moving) == 2:
            moving = *depths, *moving
        channels = [k for k in left if letters[k] in "CS"]
        channels += [k for k in unnamed if k not in depths]
        return cls(frames, tuple(moving), next((k for k in channels if k not in moving), None))


class MeasuredStack:
    """The motion of an image's frames, whose moving axes lie on `grid`.

    It is measured on one `channel`, or on the mean of all. Making one reads every frame.
    """

    def __init__(
        self,
        image: ImageData,
        axes: StackAxes,
        grid: Grid,
        frames: FrameAxis,
        model: str,
        *,
        fixed_pattern: bool = False,
        channel: int | None = None,
        region: Region | None = None,
    ) -> None:
        self.grid, self.frames = grid, frames
        self._fixed_pattern = checks.flag(fixed_pattern, "fixed_pattern")
        # A pyramid is measured on a coarser level, if that has detail enough.
        levels = [k for k in image.levels if k.shape[axes.frames] == frames.count]
        share = region(_plane_of(grid.of_level(levels[-1], axes.moving))).mean() if region else 1
        sizes = [share * math.prod(k.shape[axis] for axis in axes.moving[-2:]) for k in levels]
        level = levels[max(sum(size >= _ENOUGH_PIXELS for size in sizes) - 1, 0)]
        self._measured_on = own = grid.of_level(level, axes.moving)
        mask = region(_plane_of(own)) if region else None
        reader = FrameReader(_Frames(level, image, axes, channel), own.shape, mask)
        self._measurement = StackMeasurement(reader, model, self._fixed_pattern, own.spacing)

    def recipe(
        self,
        reference: int = 0,
        canvas: str = "reference",
        exclude: Iterable[int] = (),
        pairs: PairsByFrames | None = None,
    ) -> Recipe:
        """Return the recipe with these corrections, whose points are in the world."""
        given = checked_corrections(exclude, pairs, self.frames.count, self.grid.ndim)
        fit = self._measurement.solve(reference, self._in_pixels(given))
        if np.delete(fit.doubtful, given.excluded).any():  # the excluded ones are no news
            progress.notify(fit.note)
        return self._operation(fit, canvas, given).recipe_for(self.grid)

    def _in_pixels(self, corrections: Corrections) -> Corrections:
        pairs = []
        for pair in corrections.pairs:
            grid = _plane_of(self._measured_on) if pair.src.shape[1] == 2 else self._measured_on
            src, dst = map(grid.to_world.inverse, (pair.src, pair.dst))
            pairs.append(dataclasses.replace(pair, src=src, dst=dst))
        return Corrections(corrections.excluded, tuple(pairs))

    def _operation(self, fit: StackFit, canvas: str, corrections: Corrections) -> AlignStack:
        to_world, still = self._measured_on.to_world, np.eye(self.grid.ndim + 1)
        # As a change from the identity, a shift stays free of rounding errors.
        changes = to_world.matrix @ (np.array(fit.transforms) - still) @ to_world.inverse.matrix
        return AlignStack(
            self.frames,
            still + changes,
            fit.model,
            fit.reference,
            canvas,
            self._fixed_pattern,
            tuple(np.flatnonzero(fit.doubtful).tolist()),
            corrections.excluded,
            tuple((k.frame, k.neighbour, k.src, k.dst) for k in corrections.pairs),
        )


def _plane_of(grid: Grid) -> Grid:
    return Grid(grid.shape[-2:], Transform(grid.to_world.matrix[-3:, -3:]))


class _Frames:
    """An image as (frames, rows, columns) or (frames, planes, rows, columns), read on demand.

    Its other axes are averaged.
    """

    def __init__(self, pixels: AnyArray, image: ImageData, axes: StackAxes, channel: int | None):
        self._pixels, self._no_data = pixels, image.metadata.no_data
        self._axes = axes.frames, *axes.moving
        self._key = [slice(0, n) for n in pixels.shape]
        if image.metadata.opacity and "S" in image.letters:
            self._key[image.letters.index("S")] = slice(0, image.size("S") - 1)
        if channel is not None:
            count = 1 if axes.channels is None else pixels.shape[axes.channels]
            if (index := checks.whole(channel, "channel", 0)) >= count:
                raise GeowarpError(f"There is no channel {index}: the last is {count - 1}.")
            if axes.channels is not None:
                self._key[axes.channels] = slice(index, index + 1)
        self._averaged = tuple(k for k in range(pixels.ndim) if k not in self._axes)
        self._is_plain = all(self._key[k].stop - self._key[k].start == 1 for k in self._averaged)
        self.shape, self.dtype = tuple(pixels.shape[axis] for axis in self._axes), pixels.dtype

    def __getitem__(self, key: tuple[slice, ...]) -> Array:
        if self._is_plain:
            return self._read(key)[..., 0]
        # One at a time, since each may be many times as large as its mean.
        frames = range(self.shape[0])[key[0]]
        with np.errstate(invalid="ignore"):
            return np.array([self._read((slice(i, i + 1), *key[1:]))[0].mean(-1) for i in frames])

    def _read(self, key: tuple[slice, ...]) -> Array:
        whole: list[Any] = list(self._key)
        for axis, part in zip(self._axes, key, strict=True):
            whole[axis] = part
        pixels = np.asarray(self._pixels[tuple(whole)]).transpose(*self._axes, *self._averaged)
        if self._no_data is not None:
            pixels = np.where(pixels == self._no_data, np.nan, pixels)
        return pixels.reshape(*pixels.shape[: len(key)], -1)
