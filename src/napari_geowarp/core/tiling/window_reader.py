"""Read windows of an image's planes as if the image had no border."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..geometry.windows import Window, as_slice
from ..interpolation.dtypes import store
from ..interpolation.edge_modes import fold, spans_read
from ..interpolation.memory_layout import empty_with_spare, memory_order
from ..interpolation.options import Settings
from ..type_aliases import Array, DType, Shape

_Order = Literal["C", "K"]


@dataclass(eq=False)
class Reader:
    """Reads a few planes, or volumes, that are resampled alike, as (planes, *window.shape)."""

    inside: Callable[[Window], Array]
    """Reads a window that lies within `shape`."""
    shape: Shape
    fill: Array
    """A value for each plane, in the dtype of a computed tile."""
    edge: str
    is_input: bool = False
    """Whether `inside` gives the input's own values, and not ones computed from them."""
    derived: dict[Hashable, Any] = field(default_factory=dict)
    """The reduced copies and mipmap levels of these planes, which tiles share."""

    def __len__(self) -> int:
        return len(self.fill)

    def filled(self, shape: tuple[int, ...]) -> Array:
        out = np.empty((len(self), *shape), self.fill.dtype)
        out[...] = self.fill.reshape(-1, *[1] * len(shape))
        return out

    def read(self, window: Window, dtype: DType, order: _Order = "C") -> Array:
        """Return a window of the extended planes, laid out in NumPy's `order`. Do not change it."""
        if all(s.start >= 0 and s.stop <= n for s, n in zip(window, self.shape, strict=True)):
            return _converted(self.inside(window), dtype, order)
        runs = [spans_read(s, n, self.edge) for s, n in zip(window, self.shape, strict=True)]
        overlapping = all(
            len(read) == 1 and span.start <= read[0].start and read[0].stop <= span.stop
            for read, span in zip(runs, window, strict=True)
        )
        if overlapping:
            return self._padded(window, Window(read[0] for read in runs), dtype, order)
        if self.edge == "constant":
            return self.filled(window.shape).astype(dtype)
        pixels = _converted(np.block(self._parts(runs)), dtype, "C")
        for axis in reversed(range(len(window))):
            pixels = pixels.take(self._positions(axis, window[axis], runs[axis]), axis + 1)
        return pixels

    def _parts(self, runs: list[list[range]], *chosen: range) -> Any:
        """Read every combination of the runs, nested as `numpy.block` wants them."""
        if not runs:
            return self.inside(Window(chosen))
        return [self._parts(runs[1:], *chosen, run) for run in runs[0]]

    def _padded(self, window: Window, real: Window, dtype: DType, order: _Order) -> Array:
        """Read a window whose border repeats only pixels that it holds itself."""
        pixels = self.inside(real)
        axes = memory_order(pixels) if order == "K" else None
        out = empty_with_spare((len(self), *window.shape), dtype, axes)
        store(pixels, out[:, *real.slices(window)])
        # One number fills interleaved channels many times as fast as one for each.
        is_uniform = self.fill.tobytes() == self.fill[:1].tobytes() * len(self)
        fill = self.fill[0] if is_uniform else self.fill.reshape(-1, *[1] * len(window))
        for axis, span in enumerate(window):
            lines = out.swapaxes(1, axis + 1)
            for border in range(span.start, real[axis].start), range(real[axis].stop, span.stop):
                target = lines[:, as_slice(border, span.start)]
                if self.edge == "constant":
                    target[...] = fill
                elif border:
                    target[...] = lines[:, self._folded(axis, border) - span.start]
        return out

    def _folded(self, axis: int, span: range) -> Array:
        return fold(np.arange(span.start, span.stop), self.shape[axis], self.edge)

    def _positions(self, axis: int, span: range, runs: list[range]) -> Array:
        """Return where each pixel of an extended span lies in its runs, laid end to end."""
        held = np.concatenate([np.arange(run.start, run.stop) for run in runs])
        return np.searchsorted(held, self._folded(axis, span))


def reader_for(
    array: Any, region: Sequence[range], settings: Settings, checkpoint: Callable[[], None]
) -> Reader:
    """Return a reader of the planes of `array` that `region` selects on the other axes."""
    carried = [len(span) for axis, span in enumerate(region) if axis not in settings.axes]
    count, working = math.prod(carried), settings.working
    channels = carried[-1] if settings.premultiplies else 0

    def inside(window: Window) -> Array:
        checkpoint()
        index = map(as_slice, placed(window, region, settings.axes))
        pixels = planes_last(np.asarray(array[tuple(index)]), settings.axes)
        pixels = pixels.reshape(count, *window.shape)
        return premultiplied(pixels.astype(working, "C"), channels) if channels else pixels

    fill = np.resize(np.array(settings.fill, working), count)
    if channels:
        fill = premultiplied(fill, channels)
    return Reader(inside, settings.plane, fill, settings.edge, is_input=not channels)


def placed(window: Window, region: Sequence[range], axes: tuple[int, ...]) -> Window:
    """Return a region of a whole array, with `window` in place of its spans on `axes`."""
    spans = dict(zip(axes, window, strict=True))
    return Window(spans.get(axis, span) for axis, span in enumerate(region))


def planes_last(array: Array, axes: tuple[int, ...]) -> Array:
    """Return a view with the resampled axes as its last ones."""
    return array.transpose(*(a for a in range(array.ndim) if a not in axes), *axes)


def unpremultiplied(tile: Array, ndim: int) -> Array:
    """Undo the weighting by opacity of a tile whose channels come before its last `ndim` axes."""
    channels = np.moveaxis(tile, -ndim - 1, 0)
    colours, opacity = channels[:-1], channels[-1:]
    colours[...] = np.where(opacity > 0, colours / opacity, 0)
    return tile


def premultiplied(pixels: Array, channels: int) -> Array:
    """Weight colours by opacity, in place. Every `channels` planes end in an opacity."""
    grouped = pixels.reshape(-1, channels, *pixels.shape[1:])
    grouped[:, :-1] *= grouped[:, -1:]
    return pixels


def _converted(pixels: Array, dtype: DType, order: _Order) -> Array:
    if np.can_cast(pixels.dtype, dtype):
        return np.asarray(pixels, dtype, order)
    out = np.empty_like(pixels, dtype, order)
    store(pixels, out)
    return out
