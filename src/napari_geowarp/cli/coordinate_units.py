"""Take coordinates from other tools in the unit that they are in, and say which that was."""

from __future__ import annotations

import dataclasses
import itertools
import os

import numpy as np

from ..core import progress
from ..core.checks import show_point
from ..core.errors import GeowarpError
from ..core.fitting.estimation import estimate
from ..core.geometry.matrix_transform import Transform, shift_by
from ..core.type_aliases import Floats, Shape
from ..data.grid import Grid
from ..data.image import ImageData
from ..data.image_metadata import Georeference
from ..files.tables.coordinate_conventions import (
    CALIBRATED,
    MAP,
    PIXELS,
    CoordinateConvention,
    share_inside,
)
from ..files.tables.pairs import ImportedPairs
from ..recipes.operations import Align
from ..recipes.pairs import Pairs
from ..recipes.recipe import Recipe
from ..units import conversion, factor_between, symbol

# From the (row, column) that QGIS's points are read as, to the map's (x, y).
_TO_MAP = Transform([[0, 1, 0], [-1, 0, 0]])


def names_a_file(text: str) -> bool:
    # Path.exists would raise for a long list of numbers.
    return os.path.exists(text) or text.rpartition(".")[2].isalpha()  # noqa: PTH110


def world_for_tables(
    image: ImageData, convention: CoordinateConvention, ndim: int
) -> tuple[Grid, str]:
    """Return the image's grid and unit as a tool with this convention sees them."""
    metadata, kind = image.metadata.measured(), image.metadata.storage.kind
    # Fiji takes no pixel size from a photograph, and no offset from a stage position.
    if (
        kind == "photo"
        and convention.unit == CALIBRATED
        and convention.tool not in ("", "affinder", "ITK")
    ):
        return Grid.of_pixels(image.grid(ndim).shape), "pixel"
    if kind == "ome-tiff" and not (metadata.from_layer or convention.from_stage):
        for letter in "ZYX":
            metadata = metadata.with_axis(letter, offset=None)
    return image.described(metadata).world(ndim)


def in_pixels_of(image: ImageData, points: Floats, convention: CoordinateConvention) -> Floats:
    """Return points as pixels of the image. With no unit of their own, they are that already."""
    convention = dataclasses.replace(convention, unit=convention.unit or PIXELS)
    grid, unit = world_for_tables(image, convention, points.shape[1])
    in_world, sentence = convention.in_world(points, grid, unit)
    if sentence:
        progress.notify(f"{sentence} --units and --origin say otherwise.")
    return grid.to_world.inverse(in_world)


def matrix_convention(
    image: ImageData,
    fixed: ImageData | None,
    transform: Transform,
    convention: CoordinateConvention,
    shape: Shape,
) -> CoordinateConvention:
    """Return the unit of a matrix whose file could be in pixels or be calibrated.

    The first reading is taken that leaves some of the image on a canvas of `shape`.
    """
    if convention.unit != CALIBRATED:
        return convention

    def overlap(reading: CoordinateConvention) -> float:
        with progress.Progress().watching():  # only the reading that is taken is reported
            in_pixels = matrix_in_pixels(image, fixed, transform, reading)
        here = image.grid(transform.ndim).shape
        return max(_landing(in_pixels, here, shape), _landing(in_pixels.inverse, shape, here))

    if convention.tool == "ITK":  # one that we exported counts from the stage position
        convention = max(convention, dataclasses.replace(convention, from_stage=True), key=overlap)
    readings = [convention, dataclasses.replace(convention, unit=PIXELS)]
    if not convention.tool and _is_for_print(image):
        readings.reverse()
    elif convention.tool == "ITK" and _is_for_print(image):
        # ITK converts a TIFF's resolution to millimetres.
        own = PIXELS if image.metadata.storage.kind == "photo" else "millimeter"
        readings.insert(0, dataclasses.replace(convention, unit=own))
    return next(filter(overlap, readings), readings[0])


def point_convention(
    image: ImageData, points: Floats, convention: CoordinateConvention
) -> CoordinateConvention:
    """Return pixels in place of a tool's calibrated unit, if only then the points are inside."""
    grid, _ = world_for_tables(image, convention, points.shape[1])
    first = grid.to_world(np.zeros(grid.ndim))
    calibrated = max(share_inside(points + start, grid) for start in (0, first))
    is_wrong = calibrated < 0.5 <= share_inside(points, Grid.of_pixels(grid.shape))
    return (
        convention.overridden(PIXELS) if convention.unit == CALIBRATED and is_wrong else convention
    )


def _is_for_print(image: ImageData) -> bool:
    """Return whether the pixel size is a scanner's or a printer's, and no microscope's."""
    dots = image.metadata.dots_per_inch
    return image.metadata.storage.kind in ("", "photo") and bool(dots and max(dots) <= 4800)


def _landing(transform: Transform, source: Shape, target: Shape) -> float:
    """Return the share of the source that lands on the target."""
    points = np.array(list(itertools.product(*(np.linspace(0, n - 1, 17) for n in source))))
    points = points[transform.has_image(points)]
    return share_inside(transform(points), Grid.of_pixels(target)) if len(points) else 0.0


def matrix_in_pixels(
    image: ImageData,
    fixed: ImageData | None,
    transform: Transform,
    convention: CoordinateConvention,
) -> Transform:
    """Return a matrix as one from the image's pixels to the reference's, or to its own."""
    if convention.unit is None and not convention.from_corner:
        return transform
    sides = []
    for side in image, fixed or image:
        grid, unit = world_for_tables(side, convention, transform.ndim)
        if convention.unit in (None, PIXELS):
            grid, taken = Grid.of_pixels(grid.shape), "pixel"
        else:
            taken = unit if convention.unit == CALIBRATED else str(convention.unit)
            if (factor := factor_between(unit, taken)) is None:
                raise GeowarpError(
                    f"The matrix is in {symbol(taken)}, and there is no such pixel size. "
                    "Pass --pixel-size."
                )
            grid = grid.in_unit(factor)
        sides.append(grid.to_world @ shift_by([0.5 * convention.from_corner] * transform.ndim))
        if unit != "pixel":
            whose = f"{convention.tool}'s matrix" if convention.tool else "The matrix"
            start = show_point(grid.to_world(np.zeros(grid.ndim)))
            start = f", with the first pixel at {start}" * (convention.tool == "ITK")
            progress.notify(f"{whose} is taken in {symbol(taken)}{start}. --units says otherwise.")
    return sides[1].inverse @ transform @ sides[0]


def alignment_for(
    image: ImageData,
    fixed: ImageData | None,
    found: Recipe | ImportedPairs,
    units: str | None,
    origin: str | None,
) -> tuple[Align, Grid, Georeference | None]:
    """Return a file's pairs as an alignment, the image's grid, and any map that they lead to."""
    ndim = found.source.ndim if isinstance(found, Recipe) else found.pairs.src.shape[1]
    _require_volumes(ndim, image, fixed)
    if isinstance(found, Recipe):
        return *_saved(image, fixed, found), None
    pairs = found.pairs
    if units is None and point_convention(image, pairs.src, found.moving) != found.moving:
        units = PIXELS
    moving, there = (side.overridden(units, origin) for side in (found.moving, found.fixed))
    if found.fixed.unit == MAP:  # its other side is always in pixels
        moving = found.moving
    src, like = in_pixels_of(image, pairs.src, moving), fixed or image
    here, grid = (Grid.of_pixels(side.grid(ndim).shape) for side in (image, like))
    if there.unit == MAP and fixed and fixed.metadata.georeference:
        progress.notify("The map's coordinates are placed by the reference's georeference.")
        dst = (Transform(fixed.metadata.georeference.to_map).inverse @ _TO_MAP)(pairs.dst)
    elif there.unit == MAP and (units or not _are_pixels(src, pairs.dst, grid, bool(fixed))):
        if fixed:
            raise GeowarpError(
                "Its points are on a map, and the reference has no georeference. Leave it out."
            )
        return _onto_map(dataclasses.replace(pairs, src=src), here)
    else:
        there = dataclasses.replace(there, unit=PIXELS) if there.unit == MAP else there
        dst = in_pixels_of(like, pairs.dst, there)
    world, unit = world_for_tables(image, moving, ndim)
    other, other_unit = world_for_tables(like, there, ndim)
    # Fitting in physical units keeps a rigid model rigid when the pixel sizes differ.
    if not {moving.unit, there.unit} & {None, PIXELS} and (
        factor := factor_between(unit, other_unit)
    ):
        here, grid = world.in_unit(factor), other
    pairs = dataclasses.replace(pairs, src=here.to_world(src), dst=grid.to_world(dst))
    return Align(pairs, grid, "projective" if ndim == 2 else "affine"), here, None


def _require_volumes(ndim: int, image: ImageData, fixed: ImageData | None) -> None:
    for role, side in ("image", image), ("reference", fixed):
        try:
            if side:
                side.axes(ndim)
        except GeowarpError as error:
            raise GeowarpError(f"Its pairs are in 3D, and the {role} is not. {error}") from None


def _saved(image: ImageData, fixed: ImageData | None, recipe: Recipe) -> tuple[Align, Grid]:
    """Return an alignment of ours in its own world, with its pairs on the same pixels."""
    saved, source = Align.of(recipe), recipe.source.in_unit(conversion(*recipe.units))
    pairs = dataclasses.replace(saved.pairs, src=saved.pairs.src * conversion(*recipe.units))
    reference = (
        Grid(fixed.grid(source.ndim).shape, saved.reference.to_world) if fixed else saved.reference
    )
    here = Grid(image.grid(source.ndim).shape, source.to_world)
    return dataclasses.replace(saved, pairs=pairs, reference=reference), here


def _are_pixels(src: Floats, dst: Floats, grid: Grid, has_reference: bool) -> bool:
    """Return whether QGIS's map side is only another image's pixels."""
    zoom = np.ptp(dst, axis=0).sum() / (np.ptp(src, axis=0).sum() or 1) or 1
    is_near = (np.abs(dst - grid.middle) <= 1.5 * np.array(grid.shape)).all()
    return bool(is_near and (has_reference or 0.25 <= zoom <= 4))


def _onto_map(pairs: Pairs, here: Grid) -> tuple[Align, Grid, Georeference]:
    """Return an alignment onto pixels of the map that are as fine as the image's own."""
    src, dst = pairs.src[pairs.enabled], pairs.dst[pairs.enabled]
    similar = estimate(src, dst, "similarity").transform
    size = float(np.sqrt(abs(np.linalg.det(similar.matrix))))
    pixels = Grid.upright(here.shape, size, similar(here.middle)).to_world
    progress.notify(
        f"Its points are on a map, which is drawn at the image's own resolution: {size:.4g} map "
        "units a pixel. The map's coordinate system is not carried over."
    )
    alignment = Align(dataclasses.replace(pairs, dst=pixels.inverse(pairs.dst)), here)
    return alignment, here, Georeference((_TO_MAP @ pixels).matrix, {})
