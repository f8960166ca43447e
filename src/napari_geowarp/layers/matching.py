"""Snapping and automatic pairs on the slices in view, in world coordinates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.type_aliases import Floats
from ..matching.corner_detection import nearest_corner
from ..matching.greyscale import GreyImage
from ..matching.pairs.pair_search import find_pairs
from ..matching.pairs.pair_selection import FoundPairs
from ..matching.snapping import refine_pairs
from ..picking.points import Point, as_point
from .slices import Slice


def snap_to_corner(source: Slice, point: Point, screen_pixel: float) -> Point | None:
    to_world, step = source.grid.to_world, screen_pixel / source.grid.spacing.min()
    corner = nearest_corner(_grey(source), to_world.inverse(point), step)
    return None if corner is None else as_point(to_world(corner))


def snapped(
    moving: Slice, reference: Slice, src: Floats, dst: Floats, only: Sequence[int]
) -> tuple[Floats, list[str]]:
    """Return `dst` with some points refined, and for each pair why it stayed, if it did."""
    pixels = moving.grid.to_world.inverse(src), reference.grid.to_world.inverse(dst)
    refined, refusals = refine_pairs(_grey(moving), _grey(reference), *pixels, only)
    return np.where(refined == pixels[1], dst, reference.grid.to_world(refined)), refusals


def found_pairs(
    moving: Slice, reference: Slice, guess: CoordinateTransform | None, *, bend: bool = False
) -> FoundPairs:
    start = reference.grid.to_world.inverse @ guess @ moving.grid.to_world if guess else None
    src, dst, checks = find_pairs(_grey(moving), _grey(reference), start, bend=bend)
    here, there = moving.grid.to_world, reference.grid.to_world
    return FoundPairs(here(src), there(dst), np.array([here(checks[0]), there(checks[1])]))


def _grey(source: Slice) -> GreyImage:
    spacing = source.grid.spacing * (1, np.sign(np.linalg.det(source.grid.to_world.matrix)))
    levels = [image for _, image in source.levels]
    return GreyImage(levels, f"layer {source.plane.layer.name!r}", spacing)
