"""Antialias a tile: as one cell, in a few blocks, or cell by cell, whichever is quickest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry.windows import Window
from ...interpolation.options import Settings
from ...tiling.window_reader import Reader
from ...type_aliases import Array, Bools, Floats, Indices
from ..input_windows import FARTHEST, group_by, patches, scatter
from ..inverse_mapping import STRIP, InverseMapping, pixel_places, with_fill
from ..point_sampling import Patch, point_dtype, sample_tile
from ..spline_prefilter import margin
from .anisotropic_filter import Probes, needs_probes
from .filter_footprint import FilterFootprint, MipmapWidths, footprint_for, mixture
from .footprint_cells import CELL, by_pixel, cell_members, cell_starts, spread
from .mipmap import MipmapLevel

# How near to the horizon each pixel must be a cell of its own.
_NEAR_HORIZON = 300
# If a tile's cells are at most this many mipmap levels apart, each level is sampled as one block.
# That is several times as fast as picking its cells out, though the block covers others too.
_WIDEST_MIX = 2
# The most input pixels behind one part of such a block.
_BLOCK_BUDGET = 2**18


class _Block(NamedTuple):
    number: Indices
    window: Window
    shares: Floats
    """Each of its cells' share in that level."""


class Antialiaser:
    """Computes the tiles in which something shrinks.

    One mipmap level suits the `typical` Jacobian exactly. A `survey` is a coarse grid of places
    on the canvas, with their Jacobians. It is given if the transform is so regular that those
    also hold for the pixels between, which saves measuring each cell.
    """

    def __init__(
        self, settings: Settings, typical: Floats, survey: tuple[list[Floats], Floats] | None
    ) -> None:
        self._settings = settings
        is_constant = survey is not None and survey[1].shape[2] == 1
        self._mipmap = MipmapWidths(footprint_for(typical).log_widths, is_constant)
        self._places = survey[0] if survey else None
        if survey:
            self._surveyed = footprint_for(survey[1])
            self._kinds = self._kinds_of(self._surveyed)

    def _kinds_of(self, cells: FilterFootprint) -> Floats:
        """Return (ndim, N) numbers that are equal for cells which are computed alike."""
        return np.where(needs_probes(cells), np.nan, self._mipmap.levels(cells.log_widths))

    def _from_survey(self, window: Window) -> FilterFootprint | None:
        """Return one footprint for a whole window, if the survey shows that it can have one."""
        if self._places is None:
            return None
        if self._kinds.shape[1] == 1:
            return self._surveyed
        around = [
            slice(max(along.searchsorted(span[0]) - 1, 0), along.searchsorted(span[-1]) + 1)
            for along, span in zip(self._places, window, strict=True)
        ]
        near = (
            np.arange(self._kinds.shape[1]).reshape(list(map(len, self._places)))[*around].ravel()
        )
        return self._surveyed.of(near[:1]) if _all_alike(self._kinds[:, near]) else None

    def _is_filtered(self, cells: FilterFootprint) -> Bools:
        return np.asarray(self._mipmap.levels(cells.log_widths).any(axis=0) | needs_probes(cells))

    def compute(
        self, reader: Reader, mapping: InverseMapping, window: Window, tile: Window
    ) -> Array:
        """Return the (planes, N) values of a window within a tile."""
        if shared := self._from_survey(window):
            return self._compute_alike(reader, mapping, window, tile, shared)
        middles = [np.add(cell_starts(span), (CELL - 1) / 2) for span in window]
        clear = mapping.is_clear_of_horizon(middles, _NEAR_HORIZON)
        cells = footprint_for(np.where(clear, mapping.jacobians(middles), 0))
        if clear.all() and _all_alike(self._kinds_of(cells)):
            return self._compute_alike(reader, mapping, window, tile, cells.of(slice(1)))
        is_smooth = clear.all() and mapping.is_regular(tile) and not needs_probes(cells).any()
        if is_smooth and (blocks := self._blocks(reader, window, cells)):
            return self._compute_blocks(reader, mapping, window, tile, blocks)
        points = mapping.points(window).clip(-FARTHEST, FARTHEST)
        members, drawn = cell_members(window), mapping.drawn(window)
        wanted = clear if drawn is None else clear & drawn.take(members).any(axis=1)
        filtered = self._is_filtered(cells)
        # Picking out cells costs more than sampling them, so do all where many are plain.
        if np.count_nonzero(wanted & ~filtered) > len(wanted) / 4:
            out = sample_tile(reader, self._settings, mapping, window, tile, is_final=False)
            wanted = wanted & filtered
        else:
            out = reader.filled((window.size,))
        chosen, step = np.flatnonzero(wanted), 2 * STRIP // members.shape[1]
        for first in range(0, len(chosen), step):
            some = chosen[first : first + step]
            values = self._sample(reader, points.take(members[some], axis=1), cells.of(some))
            scatter(values, members[some], out)
        if not clear.all():
            loose = np.zeros(window.size, bool)
            loose[members[~clear]] = True
            loose &= (np.abs(points) < FARTHEST).all(axis=0) & (True if drawn is None else drawn)
            jacobians, pixels = mapping.jacobians(pixel_places(window)), np.flatnonzero(loose)
            for first in range(0, len(pixels), STRIP):
                some = pixels[first : first + STRIP, None]
                each = footprint_for(jacobians.take(some[:, 0], axis=2))
                scatter(self._sample(reader, points.take(some, axis=1), each), some, out)
        return with_fill(out, reader, drawn)

    def _compute_alike(
        self,
        reader: Reader,
        mapping: InverseMapping,
        window: Window,
        tile: Window,
        cell: FilterFootprint,
    ) -> Array:
        """Compute a window as one cell."""
        levels = self._mipmap.levels(cell.log_widths)[:, 0]
        if not needs_probes(cell).any() and not (levels % 1).any():
            number = levels.astype(np.intp)
            if not number.any() or (self._is_direct(reader, number) and mapping.is_regular(tile)):
                return sample_tile(*self._onto(reader, mapping, number), window, tile)
        points = mapping.points(window).clip(-FARTHEST, FARTHEST)
        values = self._sample(reader, points[:, None], cell)[:, 0]
        return with_fill(values, reader, mapping.drawn(window))

    def _blocks(
        self, reader: Reader, window: Window, cells: FilterFootprint
    ) -> list[_Block] | None:
        """Return the levels that a window mixes, if they are few and can be sampled in blocks."""
        levels = self._mipmap.levels(cells.log_widths)
        if np.ptp(levels, axis=1).max() > _WIDEST_MIX:
            return None
        owners, numbers, shares = mixture(levels)
        blocks = []
        for group in group_by(numbers):
            number = numbers[:, group][:, 0]
            if not self._is_direct(reader, number):
                return None
            blocks.append(_Block(number, *spread(window, owners[group], shares[group])))
        return blocks

    def _compute_blocks(
        self,
        reader: Reader,
        mapping: InverseMapping,
        window: Window,
        tile: Window,
        blocks: list[_Block],
    ) -> Array:
        settings = self._settings
        out = np.zeros((len(reader), *window.shape), settings.working)
        for number, block, shares in blocks:
            weights = by_pixel(shares.astype(settings.weight_dtype), block)
            sampling = self._onto(reader, mapping, number)
            cuts = math.ceil((mapping.source(block, 0).size / _BLOCK_BUDGET) ** (1 / len(block)))
            for part in block.split(tuple(math.ceil(size / cuts) for size in block.shape)):
                own = weights[*part.slices(block)]
                values = sample_tile(*sampling, part, tile, is_final=False).reshape(-1, *own.shape)
                if not settings.always_finite:
                    np.copyto(values, 0, where=own == 0)
                values *= own
                out[:, *part.slices(window)] += values
        return with_fill(out.reshape(len(reader), -1), reader, mapping.drawn(window))

    def _is_direct(self, reader: Reader, number: Indices) -> bool:
        return not number.any() or self._level(reader, number).is_direct

    def _onto(
        self, reader: Reader, mapping: InverseMapping, number: Indices
    ) -> tuple[Reader, Settings, InverseMapping]:
        """Return the reader, settings and mapping that sample a level which is not halved."""
        if not number.any():
            return reader, self._settings, mapping
        level = self._level(reader, number)
        if level.shortcut:
            return reader, level.shortcut, mapping
        return level.reader, level.settings, mapping.onto(level.starts, level.steps)

    def _level(self, reader: Reader, number: Indices) -> MipmapLevel:
        key = "level", *number.tolist()
        if key not in reader.derived:
            reader.derived[key] = MipmapLevel(reader, self._settings, self._mipmap.widths(number))
        level: MipmapLevel = reader.derived[key]
        return level

    def _sample(self, reader: Reader, points: Array, cells: FilterFootprint) -> Array:
        """Return (planes, cells, M) values for (ndim, cells, M) input points."""
        owners, numbers, shares = mixture(self._mipmap.levels(cells.log_widths))
        groups = group_by(numbers)
        if len(groups) == 1:
            return self._sample_level(reader, numbers[:, 0], points, cells)
        out = np.zeros((len(reader), *points.shape[1:]), self._settings.working)
        for group in groups:
            own, number = owners[group], numbers[:, group][:, 0]
            values = self._sample_level(reader, number, points.take(own, axis=1), cells.of(own))
            values *= shares[group, None].astype(self._settings.weight_dtype)
            out[:, own] += values
        return out

    def _sample_level(
        self, reader: Reader, number: Indices, points: Array, cells: FilterFootprint
    ) -> Array:
        settings, flat = self._settings, points.reshape(len(points), -1)
        widths, cost = np.ones(len(number)), 1
        if number.any():
            level = self._level(reader, number)
            reader, settings, widths = level.reader, level.settings, level.widths
            # A window of the level is computed from one of the input, often far larger.
            if len(number) == 2:
                cost = 2 if level.is_direct and level.steps.prod() <= 1.25 else 4
            flat = level.positions(flat)
        probes = Probes(settings, cells, widths) if needs_probes(cells).any() else None
        # One more, since a point may round up to the next pixel in float32.
        reach = settings.kernel.radius + 1 + (probes.reach if probes else 0)
        out = np.empty((len(reader), flat.shape[1]), settings.working)
        extra = margin(settings.kernel, settings.weight_dtype)
        for near, window, local in patches(reader, flat, reach - 1, reach, extra, cost):
            patch, nearby = Patch(reader, settings, window), local.astype(point_dtype(settings))
            if probes:
                owners = np.arange(points.shape[1]).repeat(points.shape[2])
                out[:, near] = probes.sample(patch, nearby, owners[near])
            else:
                out[:, near] = patch.sample(nearby)
        return out.reshape(len(reader), *points.shape[1:])


def _all_alike(kinds: Floats) -> bool:
    return bool((kinds == kinds[:, :1]).all())
