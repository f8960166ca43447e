"""Cut a warp to the canvases of the steps that it stands for, so that what they cut stays cut.

Each side of each canvas is a line. Most tiles lie well inside all of them, which one small
product shows. In the others, only the cells that a line crosses are computed pixel by pixel.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.coordinate_transform import CoordinateTransform
from ..geometry.horizon import borders, choose_side
from ..geometry.matrix_transform import Transform, identity
from ..geometry.pixel_grid import HALF
from ..geometry.radial_basis import grid_points
from ..geometry.windows import Window
from ..interpolation.dtypes import store
from ..interpolation.options import Settings
from ..tiling.window_reader import Reader, premultiplied, unpremultiplied
from ..type_aliases import Array, Bools, Floats, Indices, Shape
from .antialiasing.footprint_cells import CELL, by_pixel, cell_pixels, cell_starts
from .input_windows import scatter
from .inverse_mapping import STRIP, InverseMapping, with_fill

MappingOf = Callable[[CoordinateTransform], InverseMapping]
"""Gives the mapping that evaluates a transform of output pixels on the tile in hand."""


class ClipRegion(NamedTuple):
    """A canvas of `shape`, and the `transform` from a warp's output pixels to that canvas's."""

    transform: CoordinateTransform
    shape: Shape


class Clipping:
    """The clip regions of one warp, which takes output pixels to its input by `inverse`."""

    def __init__(
        self,
        settings: Settings,
        inverse: CoordinateTransform,
        shape: Shape,
        regions: Sequence[ClipRegion],
    ) -> None:
        # Canvases that lie behind the same deformation share one evaluation of it, which is
        # the warp's own if it can be.
        bases, samples = [inverse], grid_points([np.linspace(0, n, 5) for n in shape])
        groups: dict[int | None, list[tuple[Transform, Shape]]] = {}
        for region in regions:
            transform = choose_side(region.transform, shape, region.shape)
            index, matrix = _as_matrix_after(transform, bases, samples)
            groups.setdefault(index, []).append((matrix, region.shape))
        self._groups = [
            _Sides(settings, None if index is None else bases[index], canvases)
            for index, canvases in groups.items()
        ]
        index, matrix = _as_matrix_after(inverse, bases, samples)
        self._image = _Sides(
            settings, None if index is None else inverse, [(matrix, settings.plane)]
        )

    def coverage(self, settings: Settings, tile: Window, mapping_of: MappingOf) -> Array | None:
        """Return the share of each pixel of a tile that is kept, or None if all are whole."""
        sources = {
            id(sides.base): _Sources(tile, mapping_of(sides.base) if sides.base else None)
            for sides in (*self._groups, self._image)
        }
        kept = None
        for sides in self._groups:
            if (own := sides.coverage(sources[id(sides.base)])) is not None:
                # The least and not the product, so that edges which coincide do not fade twice.
                kept = own if kept is None else np.minimum(kept, own)
        if kept is not None and settings.edge == "constant" and settings.kernel.blends:
            # For the same reason, allow for the fading at the image's own edge.
            flat = kept.reshape(-1)
            if len(edge := np.flatnonzero((flat > 0) & (flat < 1))):
                shown = self._image.shares_at(sources[id(self._image.base)], edge)
                flat[edge] /= np.maximum(shown, flat[edge])
        return kept


def faded(values: Array, reader: Reader, settings: Settings, coverage: Array) -> Array:
    """Mix (planes, N) values with the fill, in place, keeping a share `coverage` of each."""
    edge = np.flatnonzero((coverage > 0) & (coverage < 1))
    if len(edge):
        own = values.take(edge, axis=1)
        if not settings.premultiplies:  # round as a compiled backend may have done already
            store(own, own := np.empty(own.shape, settings.dtype))
        both = np.column_stack([own, reader.fill]).astype(np.result_type(own, np.float64))
        # A warp by whole pixels only copies them, so it has not weighted colours by opacity.
        channels = settings.input_shape[-1] if settings.alpha and not settings.premultiplies else 0
        if channels:
            premultiplied(both, channels)
        share = coverage[edge].astype(np.float64)
        mixed = both[:, :-1] * share + both[:, -1:] * (1 - share)
        if channels:
            unpremultiplied(mixed.reshape(-1, channels, len(edge)), 1)
        store(mixed, own)
        scatter(own, edge, values)
    return with_fill(values, reader, coverage > 0)


def _as_matrix_after(
    transform: CoordinateTransform, bases: list[CoordinateTransform], samples: Floats
) -> tuple[int | None, Transform]:
    """Write a transform as ``matrix @ bases[index]``, adding a base if need be.

    The index is None for a transform that is a matrix itself. The same spline, composed in
    another order, differs by rounding; so smooth transforms are compared at some `samples`.
    """
    if matrix := transform.as_matrix():
        return None, matrix
    unmoved = identity(transform.ndim)
    rest, last = transform.split_last_matrix()
    for index, base in enumerate(bases):
        base_rest, base_last = base.split_last_matrix()
        if base_rest == rest or (
            base_rest.is_smooth
            and rest.is_smooth
            and np.allclose(base_rest(samples), rest(samples), rtol=1e-10, atol=1e-10)
        ):
            return index, (last or unmoved) @ (base_last or unmoved).inverse
    bases.append(transform)
    return len(bases) - 1, unmoved


class _Sources:
    """Where a `mapping` takes the pixels of a tile. Without one, they stay where they are."""

    def __init__(self, tile: Window, mapping: InverseMapping | None) -> None:
        self.tile, self._mapping = tile, mapping
        self.box: Window | None = tile
        self.stretch = 1.0
        if mapping and mapping.is_regular(tile):
            self.box, self.stretch = mapping.source(tile, 0), mapping.most_shrink(tile)
        elif mapping:
            self.box, self.stretch = None, math.inf

    @functools.cached_property
    def _points(self) -> Floats:
        assert self._mapping
        return self._mapping.points(self.tile).reshape(-1, *self.tile.shape)

    @functools.cached_property
    def _jacobians(self) -> Floats:
        assert self._mapping
        middles = [np.add(cell_starts(span), (CELL - 1) / 2) for span in self.tile]
        ndim = len(middles)
        return self._mapping.jacobians(middles).reshape(ndim, ndim, *map(len, middles))

    def at(self, places: Indices) -> Floats:
        """Return the (ndim, ...) points of pixels, which are counted from the tile's corner."""
        if self._mapping:
            return self._points[:, *places]
        return np.asarray((places.T + self.tile.origin).T, float)

    def slopes(self, normals: Floats, places: Indices) -> Floats:
        """Return how fast each of K lines changes per output pixel, near (ndim, K) places."""
        if self._mapping:
            cells = (places + np.array(self.tile.origin)[:, None] % CELL) // CELL
            normals = np.einsum("ki,ijk->kj", normals, self._jacobians[:, :, *cells])
        return np.asarray(np.linalg.norm(normals, axis=1))


class _Sides:
    """The sides of some canvases, as lines in the output of `base`, or of the warp if None.

    A line over its divisor is the distance from that side, in the canvas's pixels. A soft edge
    fades over one such pixel or, if antialiased, over one output pixel where that is wider.
    """

    def __init__(
        self,
        settings: Settings,
        base: CoordinateTransform | None,
        canvases: Sequence[tuple[Transform, Shape]],
    ) -> None:
        self.base, self._is_soft = base, settings.kernel.blends
        self._widens = self._is_soft and (settings.antialias or settings.kernel.uses_footprint)
        lines, divisors = [], []
        for transform, shape in canvases:
            matrix = transform.matrix * transform.side
            matrix[:-1] += (HALF - 0.5) * matrix[-1]  # a tie goes the way that nearest takes it
            lines.append(borders(matrix, shape, 0))
            divisors += [matrix[-1]] * len(lines[-1])
        self._lines, self._divisors = np.vstack(lines), np.array(divisors)
        self._slopes = np.linalg.norm(self._lines[:, :-1], axis=1)

    def coverage(self, sources: _Sources) -> Array | None:
        """Return how much of each pixel of a tile is inside all sides; None if all are whole."""
        tile, lines = sources.tile, self._crossing(sources)
        if lines is None:
            return np.zeros(tile.shape, np.float32)
        if not len(lines):
            return None
        starts = [cell_starts(span) - span.start for span in tile]
        middles = grid_points(
            [(s + CELL // 2).clip(0, n - 1) for s, n in zip(starts, tile.shape, strict=True)]
        )
        radius = sources.stretch * CELL / 2 * math.sqrt(len(tile))
        inside, outside = self._judge(
            lines, sources.at(middles.T.astype(np.intp)), radius, 2, sources.stretch
        )
        is_cut = outside.any(axis=0)
        kept = by_pixel(np.asarray(~is_cut, np.float32).reshape([len(s) for s in starts]), tile)
        crossings, step = np.argwhere(~inside & ~is_cut), 2 * STRIP // CELL ** len(tile)
        for first in range(0, len(crossings), step):
            which, cells = crossings[first : first + step].T
            places = cell_pixels(tile, cells)
            shares = self._shares(lines[which], sources, places)
            pixels = np.ravel_multi_index(tuple(places), tile.shape)
            np.minimum.at(kept.reshape(-1), pixels.ravel(), shares.ravel())
        return kept

    def shares_at(self, sources: _Sources, pixels: Indices) -> Array:
        """Do as `coverage` for only a few pixels, given by their flat index."""
        lines, shares = self._crossing(sources), np.ones(len(pixels), np.float32)
        if lines is None:
            return 0 * shares
        places = np.array(np.unravel_index(pixels, sources.tile.shape))[..., None]
        for line in lines:
            shares = np.minimum(
                shares, self._shares(np.full(len(pixels), line), sources, places)[:, 0]
            )
        return shares

    def _crossing(self, sources: _Sources) -> Indices | None:
        """Return the lines that may cross a tile, or None if it is wholly outside one."""
        lines = np.arange(len(self._lines))
        if sources.box is None:
            return lines
        halves = (np.array(sources.box.shape, float) - 1) / 2
        middle = (np.array(sources.box.origin, float) + halves)[:, None]
        inside, outside = self._judge(lines, middle, halves, 1, sources.stretch)
        return None if outside.any() else lines[~inside[:, 0]]

    def _judge(
        self, chosen: Indices, middles: Floats, reach: Floats | float, norm: int, stretch: float
    ) -> tuple[Bools, Bools]:
        """Return which regions are wholly inside, and wholly outside, each chosen line.

        They `reach` so far from their middles, and are boxes for a `norm` of 1 or balls for 2.
        """
        (height, spread), (divisor, its_spread) = (
            (
                rows[:, :-1] @ middles + rows[:, -1:],
                np.linalg.norm(rows[:, :-1] * reach, norm, axis=1, keepdims=True),
            )
            for rows in (self._lines[chosen], self._divisors[chosen])
        )
        fade = np.maximum(divisor + its_spread, self._slopes[chosen, None] * stretch) / 2
        is_behind = divisor + its_spread <= 0
        return height - spread > fade, (height + spread < -fade) | is_behind

    def _shares(self, chosen: Indices, sources: _Sources, places: Indices) -> Array:
        """Return how much of (ndim, K, M) pixels is inside each of K chosen lines."""
        points = sources.at(places)
        heights, divisors = (
            np.einsum("ki,ikm->km", rows[:, :-1], points) + rows[:, -1:]
            for rows in (self._lines[chosen], self._divisors[chosen])
        )
        if not self._is_soft:
            return np.asarray(heights > 0, np.float32)
        slopes = sources.slopes(self._lines[chosen, :-1], places[..., 0])
        shares = 0.5 + heights / np.maximum(divisors, slopes[:, None] * self._widens)
        # Rounding keeps a cut along the pixels' own edges from touching either neighbour.
        return np.asarray(np.where(divisors > 0, shares.clip(0, 1).round(6), 0), np.float32)
