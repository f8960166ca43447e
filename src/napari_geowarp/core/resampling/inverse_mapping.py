"""Inverse mapping: what a warp asks about where the pixels of one tile come from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..geometry.windows import Window
from ..interpolation.backend import PointGrid
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Bools, DType, Floats, Indices
from .input_windows import FARTHEST

# Work that takes dozens of numbers for each pixel is done this many pixels at a time.
STRIP = 2**15


class EdgeMargin(NamedTuple):
    """How far outside an image with a constant edge a pixel may lie and still show some of it."""

    in_input: int
    in_output: int


class InverseMapping(Protocol):
    """The transform from output to input pixels, for the windows within a tile."""

    def misses(self, window: Window) -> bool:
        """Return whether all of a window is certain to be fill."""

    def drawn(self, window: Window) -> Bools | None:
        """Return which pixels may show more than fill, as a flat array; None if all may."""

    def is_regular(self, window: Window) -> bool:
        """Return whether it is clear of any horizon, so that `source` and `most_shrink` hold."""

    def source(self, window: Window, margin: float) -> Window:
        """Return the input around a regular window."""

    def most_shrink(self, window: Window) -> float:
        """Return a close upper bound of the shrink, in any direction, over a regular window."""

    def points(self, window: Window) -> Floats:
        """Return the (ndim, N) sources of a window's pixels. Only drawn ones mean anything."""

    def local_points(
        self, window: Window, tile: Window, origin: Sequence[int], dtype: DType
    ) -> Array | PointGrid:
        """Do as `points` in a regular tile, measuring from the nearby input pixel `origin`.

        That keeps every number small, so that float32 is exact enough for 8-bit data in
        an image of any size.
        """

    def onto(self, starts: Floats, steps: Floats) -> InverseMapping:
        """Return the mapping to a grid whose pixel j lies at ``starts + j·steps`` in the input.

        The grid is a mipmap level. The result serves to sample it, but not to measure a shrink.
        """

    def jacobians(self, places: Sequence[Floats]) -> Floats:
        """Return (ndim, ndim, N) Jacobians on the grid of these output places along each axis.

        N is 1 if they are the same everywhere.
        """

    def is_clear_of_horizon(self, places: Sequence[Floats], distance: float) -> Bools:
        """Return which places on such a grid are at least this far from any horizon."""


def drawn_points(mapping: InverseMapping, window: Window) -> tuple[Floats, Indices]:
    """Return the sources of a window's pixels, and which of those pixels are drawn."""
    points, drawn = mapping.points(window), mapping.drawn(window)
    near = (np.abs(points) < FARTHEST).all(axis=0)
    return points, np.flatnonzero(near if drawn is None else near & drawn)


def with_fill(values: Array, reader: Reader, drawn: Bools | None) -> Array:
    """Set the pixels that are not drawn, in place."""
    if drawn is not None:
        np.copyto(values, reader.fill[:, None], where=~drawn)
    return values


def pixel_places(window: Window) -> list[Floats]:
    return [np.arange(span.start, span.stop, dtype=float) for span in window]
