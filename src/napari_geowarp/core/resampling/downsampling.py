"""Halved copies of an image, so that a warp's cost is bounded however much it shrinks."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from ..geometry.windows import Window, as_slice
from ..interpolation.edge_modes import period
from ..interpolation.options import Settings
from ..tiling.plan import WINDOW_BUDGET
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Floats, Indices, Shape
from .separable import resize_plan


def halvings_for(excess: Floats, reader: Reader) -> Indices:
    """Return how often to halve each axis, to be rid of (ndim, N) factors."""
    # The nudge keeps rounding error from splitting an exact shrink over two copies.
    factors = np.clip(excess * (1 - 1e-9), 1, np.array(reader.shape)[:, None])
    halvings: Indices = np.ceil(np.log2(factors)).astype(np.intp)
    return halvings


def halved(reader: Reader, settings: Settings, times: Sequence[int]) -> Reader:
    """Return the planes with each axis halved so many times. Only what is read gets computed."""
    shape = tuple(-(-size // 2**count) for size, count in zip(reader.shape, times, strict=True))
    if shape == reader.shape:
        return reader
    if shape not in reader.derived:
        reader.derived[shape] = _resized(reader, settings, shape)
    copy: Reader = reader.derived[shape]
    return copy


def reduced_positions(points: Array, reader: Reader, copy: Reader) -> Array:
    """Convert (ndim, N) points to those in a halved copy."""
    if copy.shape == reader.shape:
        return points
    moved = points.astype(np.float64)
    for axis, size, new_size in zip(moved, reader.shape, copy.shape, strict=True):
        if reader.edge == "reflect":
            # A copy mirrors about its border, which adds a pixel at each reflection.
            axis += np.floor(axis / max(size - 1, 1)) * (size != new_size)
        axis[...] = (axis + 0.5) * (new_size / size) - 0.5
    return moved


def reads_most(window: Window, shape: Shape) -> bool:
    """Return whether a window is so large that all of the image may as well be read."""
    return all(2 * span > size for span, size in zip(window.shape, shape, strict=True))


def _resized(reader: Reader, settings: Settings, shape: Shape) -> Reader:
    # A constant border is applied once, when the copy is read, not here as well.
    inner_edge = reader.edge if period(1, reader.edge) else "edge"
    source = Reader(reader.inside, reader.shape, reader.fill, inner_edge)
    plan = resize_plan(dataclasses.replace(settings, antialias=True), shape, "center")

    def compute(window: Window) -> Array:
        out = np.empty((len(source), *window.shape), settings.working)
        for tile in window.split(plan.tile):
            out[:, *tile.slices(window)] = plan.compute(source, tile)
        return out

    # Where the image repeats, many tiles each read all of a small copy.
    whole = functools.cache(lambda: compute(Window.of(shape)))

    def inside(window: Window) -> Array:
        if math.prod(shape) <= WINDOW_BUDGET // 4 and reads_most(window, shape):
            return whole()[:, *map(as_slice, window)]
        return compute(window)

    edge = "symmetric" if reader.edge == "reflect" else reader.edge
    return Reader(inside, shape, reader.fill, edge)
