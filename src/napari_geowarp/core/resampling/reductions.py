"""Reduced copies of an image, so that a warp's cost is bounded however much it shrinks."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from ..aliases import Array, Shape
from ..engine.edges import period
from ..engine.options import Settings
from ..engine.plan import WINDOW_BUDGET, tiles
from ..engine.reader import Reader
from ..geometry.windows import Window, as_slice
from .separable import resize_plan


def reduced(reader: Reader, settings: Settings, shape: Shape) -> Reader:
    """Return the planes resized to `shape`. Only the windows that are read get computed."""
    if shape == reader.shape:
        return reader
    if shape not in reader.derived:
        reader.derived[shape] = _level(reader, settings, shape)
    return reader.derived[shape]


def level_positions(positions: Array, size: int, new_size: int, edge: str) -> Array:
    """Convert positions on one axis to those on its reduced copy."""
    if size == new_size:
        return positions
    if edge == "reflect":
        # A reduced copy mirrors about its border, which adds a pixel at each reflection.
        positions = positions + np.floor(positions / (size - 1))
    return (positions + 0.5) * (new_size / size) - 0.5


def reads_most(window: Window, shape: Shape) -> bool:
    """Return whether a window is so large that all of the image may as well be read."""
    return all(2 * span > size for span, size in zip(window.shape, shape, strict=True))


def _level(reader: Reader, settings: Settings, shape: Shape) -> Reader:
    # A constant border is applied once, when the level is read, not here as well.
    inner_edge = reader.edge if period(1, reader.edge) else "edge"
    source = Reader(reader.inside, reader.shape, reader.fill, inner_edge)
    plan = resize_plan(dataclasses.replace(settings, antialias=True), shape, "center")

    def compute(window: Window) -> Array:
        out = np.empty((len(source), *window.shape), settings.working)
        for tile in tiles(plan, window):
            target = (as_slice(part, span.start) for part, span in zip(tile, window, strict=True))
            out[:, *target] = plan.compute(source, tile)
        return out

    # Where the image repeats, many tiles each read all of a small level.
    whole = functools.cache(lambda: compute(Window.of(shape)))

    def inside(window: Window) -> Array:
        if math.prod(shape) <= WINDOW_BUDGET // 4 and reads_most(window, shape):
            return whole()[:, *map(as_slice, window)]
        return compute(window)

    edge = "symmetric" if reader.edge == "reflect" else reader.edge
    return Reader(inside, shape, reader.fill, edge)
