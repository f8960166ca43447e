"""Cut a warp to the canvases of the steps that it stands for, so that what they cut stays cut.

Each side of each canvas is a line. Most tiles lie well inside all of them, which one small
product shows. In the others, only the cells that a line crosses are computed pixel by pixel.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.coordinate_transform import CoordinateTransform
from ..geometry.horizon import borders, choose_side
from ..geometry.matrix_transform import Transform, identity
from ..geometry.pixel_grid import HALF
from ..geometry.windows import Window
from ..interpolation.dtypes import store
from ..interpolation.options import Settings
from ..tiling.window_reader import Reader, premultiplied, unpremultiplied
from ..type_aliases import Array, Bools, Floats, Shape
from .antialiasing.cells import CELL, by_pixel, cell_members, cell_starts
from .input_windows import scatter
from .inverse_mapping import STRIP, InverseMapping, with_fill
from .projective_mapping import ProjectiveMapping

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
        bases = [inverse]
        groups: dict[int | None, list[tuple[Transform, Shape]]] = {}
        for region in regions:
            transform = choose_side(region.transform, shape, region.shape)
            index, matrix = _as_matrix_after(transform, bases)
            groups.setdefault(index, []).append((matrix, region.shape))
        self._groups = [
            _Sides(settings, None if index is None else bases[index], canvases)
            for index, canvases in groups.items()
        ]
        index, matrix = _as_matrix_after(inverse, bases)
        self._image = _Sides(
            settings, None if index is None else inverse, [(matrix, settings.plane)]
        )

    def coverage(self, settings: Settings, tile: Window, mapping_of: MappingOf) -> Array | None:
        """Return the share of each pixel of a tile that is kept, or None if all are whole."""
        parts = [sides.coverage(tile, mapping_of) for sides in self._groups]
        # The least and not the product, so that edges which coincide do not fade twice.
        kept = np.minimum.reduce(cut) if (cut := [p for p in parts if p is not None]) else None
        if (
            kept is not None
            and kept.any()
            and settings.edge == "constant"
            and settings.kernel.blends
        ):
            # For the same reason, allow for the fading at the image's own edge.
            shown = self._image.coverage(tile, mapping_of)
            if shown is not None:
                kept = np.where(kept < shown, kept / np.maximum(shown, 1e-9), kept > 0)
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
    transform: CoordinateTransform, bases: list[CoordinateTransform]
) -> tuple[int | None, Transform]:
    """Write a transform as ``matrix @ bases[index]``, adding a base if need be.

    The index is None for a transform that is a matrix itself.
    """
    if matrix := transform.as_matrix():
        return None, matrix
    unmoved = identity(transform.ndim)
    rest, last = transform.split_last_matrix()
    for index, base in enumerate(bases):
        base_rest, base_last = base.split_last_matrix()
        if base_rest == rest:
            return index, (last or unmoved) @ (base_last or unmoved).inverse
    bases.append(transform)
    return len(bases) - 1, unmoved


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
        self._base, self._is_soft = base, settings.kernel.blends
        self._widens = self._is_soft and (settings.antialias or settings.kernel.uses_footprint)
        lines, divisors = [], []
        for transform, shape in canvases:
            matrix = transform.matrix * transform.side
            matrix[:-1] += (HALF - 0.5) * matrix[-1]  # a tie goes the way that nearest takes it
            lines.append(borders(matrix, shape, 0))
            divisors += [matrix[-1]] * len(lines[-1])
        self._lines, self._divisors = np.vstack(lines), np.array(divisors)
        self._slopes = np.linalg.norm(self._lines[:, :-1], axis=1)
        unmoved = identity(len(settings.axes))
        self._unmoved = ProjectiveMapping(unmoved, settings.plane, None)

    def coverage(self, tile: Window, mapping_of: MappingOf) -> Array | None:
        mapping = mapping_of(self._base) if self._base else self._unmoved
        lines, stretch = np.arange(len(self._lines)), math.inf
        if mapping.is_regular(tile):
            box, stretch = (
                np.array(mapping.source(tile, 0).corners, float),
                mapping.most_shrink(tile),
            )
            inside, outside = self._judge(lines, box.mean(0)[:, None], np.ptp(box, 0) / 2, stretch)
            if outside.any():
                return np.zeros(tile.shape, np.float32)
            lines = lines[~inside[:, 0]]
            if not len(lines):
                return None
        points, members = mapping.points(tile), cell_members(tile)
        middles = (points[:, members[:, 0]] + points[:, members[:, -1]]) / 2
        # A matrix keeps a cell's middle in its middle; a deformation keeps it within the cell.
        reach = stretch * CELL * (math.sqrt(len(tile)) if self._base else 0.5)
        inside, outside = self._judge(lines, middles, np.full(len(tile), reach), stretch)
        starts, is_cut = [cell_starts(span) for span in tile], outside.any(axis=0)
        kept = by_pixel(np.asarray(~is_cut, np.float32).reshape([len(s) for s in starts]), tile)
        jacobians = mapping.jacobians([np.add(along, (CELL - 1) / 2) for along in starts])
        jacobians = np.broadcast_to(jacobians, (len(tile), len(tile), len(members)))
        crossings, step = np.argwhere(~inside & ~is_cut), 4 * STRIP // members.shape[1]
        for first in range(0, len(crossings), step):
            which, cells = crossings[first : first + step].T
            shares = self._shares(lines[which], points[:, members[cells]], jacobians[..., cells])
            np.minimum.at(kept.reshape(-1), members[cells].ravel(), shares.ravel())
        return kept

    def _judge(
        self, chosen: Array, middles: Floats, reach: Floats, stretch: float
    ) -> tuple[Bools, Bools]:
        """Return which boxes, `reach` each way, are wholly inside and outside each chosen line."""
        (height, spread), (divisor, its_spread) = (
            (rows[:, :-1] @ middles + rows[:, -1:], np.abs(rows[:, :-1]) @ reach[:, None])
            for rows in (self._lines[chosen], self._divisors[chosen])
        )
        fade = np.maximum(divisor + its_spread, self._slopes[chosen, None] * stretch) / 2
        is_behind = divisor + its_spread <= 0
        return height - spread > fade, (height + spread < -fade) | is_behind

    def _shares(self, chosen: Array, points: Floats, jacobians: Floats) -> Array:
        """Return how much of (ndim, K, M) pixels is inside each of K chosen lines."""
        heights, divisors = (
            np.einsum("ki,ikm->km", rows[:, :-1], points) + rows[:, -1:]
            for rows in (self._lines[chosen], self._divisors[chosen])
        )
        if not self._is_soft:
            return np.asarray(heights > 0, np.float32)
        slopes = np.linalg.norm(
            np.einsum("ki,ijk->kj", self._lines[chosen, :-1], jacobians), axis=1
        )
        shares = 0.5 + heights / np.maximum(divisors, slopes[:, None] * self._widens)
        # Rounding keeps a cut along the pixels' own edges from touching either neighbour.
        return np.asarray(np.where(divisors > 0, shares.clip(0, 1).round(6), 0), np.float32)
