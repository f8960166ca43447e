"""Read windows of an image's planes as if the image had no border."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .checks import Shape
from .dtypes import DType, store
from .edges import fold, spans_read
from .kernels import Array
from .options import Settings
from .windows import Window, as_slice


class Planes:
    """A few 2D planes that are resampled alike. Windows are (planes, rows, columns).

    `inside` reads a window that lies within `shape`, and `fill` has a value for
    each plane, in the dtype of a computed tile.
    """

    def __init__(
        self, inside: Callable[[Window], Array], shape: Shape, fill: Array, edge: str
    ) -> None:
        self.inside, self.shape, self.fill, self.edge = inside, shape, fill, edge
        self.derived: dict[Hashable, Planes] = {}

    def __len__(self) -> int:
        return len(self.fill)

    def filled(self, shape: tuple[int, ...]) -> Array:
        out = np.empty((len(self), *shape), self.fill.dtype)
        out[...] = self.fill.reshape(-1, *[1] * len(shape))
        return out

    def read(self, window: Window, dtype: DType) -> Array:
        """Return a contiguous window of the extended planes. Do not write to it."""
        if all(0 <= s.start and s.stop <= n for s, n in zip(window, self.shape, strict=True)):
            return _converted(self.inside(window), dtype)
        rows, columns = (
            spans_read(span, size, self.edge) for span, size in zip(window, self.shape, strict=True)
        )
        if self.edge == "constant":
            out = np.empty((len(self), *window.shape), dtype)
            out[...] = self.fill[:, None, None]
            for part in itertools.product(rows, columns):
                target = (as_slice(p, span.start) for p, span in zip(part, window, strict=True))
                store(self.inside(Window(*part)), out[:, *target])
            return out
        parts = [[self.inside(Window(r, c)) for c in columns] for r in rows]
        pixels = np.block(parts) if len(rows) * len(columns) > 1 else parts[0][0]
        pixels = _converted(pixels, dtype)
        for axis, runs in enumerate((rows, columns)):
            if runs != [window[axis]]:
                pixels = pixels.take(self._positions(axis, window[axis], runs), axis + 1)
        return pixels

    def _positions(self, axis: int, span: range, runs: list[range]) -> Array:
        """Return where each pixel of an extended span lies in its runs, laid end to end."""
        read = fold(np.arange(span.start, span.stop), self.shape[axis], self.edge)
        if len(runs) == 1:
            return read - runs[0].start
        return np.searchsorted(np.concatenate([np.arange(r.start, r.stop) for r in runs]), read)


def planes_of(
    array: Any, region: list[range], settings: Settings, checkpoint: Callable[[], None]
) -> Planes:
    """Return the planes of `array` that `region` selects on the carried axes."""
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
    return Planes(inside, settings.plane, fill, settings.edge)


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


def _converted(pixels: Array, dtype: DType) -> Array:
    if np.can_cast(pixels.dtype, dtype):
        return np.ascontiguousarray(pixels, dtype)
    out = np.empty(pixels.shape, dtype)
    store(pixels, out)
    return out
