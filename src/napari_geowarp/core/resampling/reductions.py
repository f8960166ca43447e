"""Reduced and smoothed copies of an image. Only the windows that are read get computed."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from ..aliases import Array, Floats, Indices, Shape
from ..engine.edges import period
from ..engine.kernels import Kernel
from ..engine.options import Settings
from ..engine.plan import WINDOW_BUDGET
from ..engine.reader import Reader
from ..geometry.pixel_grid import AxisMap
from ..geometry.windows import Window, as_slice
from .separable import Axis, CopiedAxis, SeparablePlan, WeightedAxis, resize_plan

# A kernel wider than this many pixels is applied to a halved copy, which bounds its cost.
WIDEST_KERNEL = 8
# In cycles a width: where a level, sampled, must pass as much as the widened kernel does.
_MATCHED_FREQUENCY = 0.45


def oversampling(width: float) -> float:
    """Return how many pixels a level has to a kernel's width.

    The more it has, the less it matters where they lie. They are cheap beside the
    input's where the kernel is wide.
    """
    return min(width, 2 if width <= WIDEST_KERNEL else 4)


def halvings_for(excess: Floats, reader: Reader) -> Indices:
    """Return how often to halve each axis, to be rid of (ndim, N) factors."""
    # The nudge keeps rounding error from splitting an exact shrink over two copies.
    factors = np.clip(excess * (1 - 1e-9), 1, np.array(reader.shape)[:, None])
    halvings: Indices = np.ceil(np.log2(factors)).astype(np.intp)
    return halvings


def halved(reader: Reader, settings: Settings, times: Sequence[int]) -> Reader:
    """Return the planes with each axis halved so many times."""
    shape = tuple(-(-size // 2**count) for size, count in zip(reader.shape, times, strict=True))
    if shape == reader.shape:
        return reader
    if shape not in reader.derived:
        reader.derived[shape] = _resized(reader, settings, shape)
    copy: Reader = reader.derived[shape]
    return copy


def reduced_positions(points: Array, reader: Reader, copy: Reader) -> Array:
    """Convert (ndim, N) points to those in a halved copy."""
    if copy is reader:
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


class Level:
    """A copy that, sampled plainly, gives what the kernel would if widened along the axes."""

    def __init__(self, source: Reader, settings: Settings, widths: Floats) -> None:
        kernel = settings.kernel.lowpass
        self.settings = dataclasses.replace(settings, kernel=kernel)
        times = halvings_for(widths[:, None] / WIDEST_KERNEL, source)[:, 0].tolist()
        self._source, self._base = source, halved(source, settings, times)
        base, densities = self._base, map(oversampling, widths.tolist())
        # Once a copy is one pixel, all that is left is to narrow the kernel.
        widths = np.minimum(widths * np.divide(base.shape, source.shape), WIDEST_KERNEL)
        sizes, mappings, axes = zip(
            *(
                _level_axis(self.settings, size, base.edge, width, max(width / density, 1))
                for size, width, density in zip(base.shape, widths.tolist(), densities, strict=True)
            ),
            strict=True,
        )
        self._starts, self._steps = np.transpose(mappings)[:, :, None]
        self.widths: Floats = widths / self._steps[:, 0]
        """The kernel's widths, in this level's pixels."""
        plan = SeparablePlan(self.settings, sizes, axes)
        edge = "wrap" if period(1, base.edge) else base.edge
        self.reader = Reader(functools.partial(plan.compute, base), sizes, base.fill, edge)

    def positions(self, points: Array) -> Array:
        """Convert (ndim, N) points in the source to those in this level."""
        moved: Array = reduced_positions(points, self._source, self._base) - self._starts
        moved *= 1 / self._steps
        return moved


def _level_axis(
    settings: Settings, size: int, edge: str, width: float, step: float
) -> tuple[int, AxisMap, Axis]:
    """Lay a level over one period of an axis, or else as far as the image is felt beyond it."""
    kernel = settings.kernel
    if repeat := period(size, edge):
        count = math.ceil(repeat / step)
        mapping = AxisMap(0, repeat / count)
    else:
        count = math.ceil((size - 1) / step) + 2 * math.ceil(kernel.radius * width / step) + 1
        mapping = AxisMap((size - 1 - (count - 1) * step) / 2, step)
    if width <= 1:
        return count, mapping, CopiedAxis(mapping)
    stretch = _stretch(kernel, width, mapping.step)
    return count, mapping, WeightedAxis(settings, mapping, kernel.shaped_for(width), stretch)


@functools.lru_cache(maxsize=256)
def _stretch(kernel: Kernel, width: float, step: float) -> float:
    """Return how wide to make the kernel, given that sampling the level blurs it further."""
    shaped, frequency = kernel.shaped_for(width), _MATCHED_FREQUENCY / width

    def passed(curve: Kernel, stretches: Floats, spacing: float) -> Floats:
        reach = math.ceil(curve.radius * stretches.max() / spacing)
        places = np.arange(-reach, reach + 1) * spacing
        weights = curve.at(places / stretches[:, None])
        result: Floats = weights @ np.cos(2 * np.pi * frequency * places) / weights.sum(axis=1)
        return result

    wanted = passed(shaped, np.array([width]), 1 / 8) / passed(kernel, np.array([step]), 1 / 8)
    candidates = np.linspace(width, max(width / 2, 1 / kernel.radius), 24)
    # With a step of one, the kernel meets the pixels at whole distances only.
    responses = passed(shaped, candidates, 1 if step == 1 else 1 / 8)
    return float(np.interp(wanted[0], np.maximum.accumulate(responses), candidates))
