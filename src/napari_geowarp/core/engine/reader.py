"""Read windows of an image's planes as if the image had no border."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any, Literal

import numpy as np

from ..aliases import Array, DType, Shape
from ..geometry.windows import Window, as_slice
from .dtypes import store
from .edges import fold, spans_read
from .options import Settings

_Order = Literal["C", "K"]


class Reader:
    """Reads a few 2D planes that are resampled alike. Windows are (planes, rows, columns).

    `inside` reads a window that lies within `shape`, and `fill` has a value for
    each plane, in the dtype of a computed tile.
    """

    def __init__(
        self, inside: Callable[[Window], Array], shape: Shape, fill: Array, edge: str
    ) -> None:
        self.inside, self.shape, self.fill, self.edge = inside, shape, fill, edge
        self.derived: dict[Hashable, Reader] = {}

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
            return self._padded(window, Window(runs[0][0], runs[1][0]), dtype, order)
        if self.edge == "constant":
            return self.filled(window.shape).astype(dtype)
        parts = [[self.inside(Window(rows, columns)) for columns in runs[1]] for rows in runs[0]]
        pixels = _converted(np.block(parts), dtype, "C")
        for axis in (1, 0):
            pixels = pixels.take(self._positions(axis, window[axis], runs[axis]), axis + 1)
        return pixels

    def _padded(self, window: Window, real: Window, dtype: DType, order: _Order) -> Array:
        """Read a window whose border repeats only pixels that it holds itself."""
        pixels = self.inside(real)
        out = np.empty_like(pixels, dtype, order, shape=(len(self), *window.shape))
        inner = [as_slice(part, span.start) for part, span in zip(real, window, strict=True)]
        store(pixels, out[:, *inner])
        for axis, lines in enumerate((out, out.swapaxes(1, 2))):
            span = window[axis]
            for border in range(span.start, real[axis].start), range(real[axis].stop, span.stop):
                target = lines[:, as_slice(border, span.start)]
                if self.edge == "constant":
                    target[...] = self.fill[:, None, None]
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
    array: Any, region: list[range], settings: Settings, checkpoint: Callable[[], None]
) -> Reader:
    """Return a reader of the planes of `array` that `region` selects on the carried axes."""
    carried = [len(span) for axis, span in enumerate(region) if axis not in settings.axes]
    count, working = math.prod(carried), settings.working
    channels = carried[-1] if settings.premultiplies else 0

    def inside(window: Window) -> Array:
        checkpoint()
        index = [as_slice(span) for span in region]
        index[settings.axes[0]], index[settings.axes[1]] = map(as_slice, window)
        pixels = planes_last(np.asarray(array[tuple(index)]), settings.axes)
        pixels = pixels.reshape(count, *window.shape)
        return _premultiplied(pixels.astype(working, "C"), channels) if channels else pixels

    fill = np.resize(np.array(settings.fill, working), count)
    if channels:
        fill = _premultiplied(fill, channels)
    return Reader(inside, settings.plane, fill, settings.edge)


def planes_last(array: Array, axes: tuple[int, int]) -> Array:
    """Return a view with the rows and the columns as its last two axes."""
    return array.transpose(*(a for a in range(array.ndim) if a not in axes), *axes)


def unpremultiplied(tile: Array) -> Array:
    """Undo the weighting by opacity of a (..., channels, rows, columns) tile."""
    colours, opacity = tile[..., :-1, :, :], tile[..., -1:, :, :]
    colours[...] = np.where(opacity > 0, colours / opacity, 0)
    return tile


def _premultiplied(pixels: Array, channels: int) -> Array:
    grouped = pixels.reshape(-1, channels, *pixels.shape[1:])
    grouped[:, :-1] *= grouped[:, -1:]
    return pixels


def _converted(pixels: Array, dtype: DType, order: _Order) -> Array:
    if np.can_cast(pixels.dtype, dtype):
        return np.asarray(pixels, dtype, order)
    out = np.empty_like(pixels, dtype, order)
    store(pixels, out)
    return out
