"""Work out a result's pixel size, position and georeference."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.matrix_transform import scale_by
from ...core.type_aliases import Floats
from ...data.grid import Grid, in_pixels
from ...data.image import ImageData
from ...data.image_metadata import PLANES, Axis, ImageMetadata
from ...recipes.recipe import Recipe
from ...units import conversion, factor_between, tidy
from .tiff.imagej import SLICE_LABELS

# These are about single planes, so they do not outlast a change to which planes there are.
_OF_PLANES = PLANES, SLICE_LABELS


def metadata_after(image: ImageData, recipe: Recipe, axes: tuple[int, ...]) -> ImageMetadata:
    metadata = image.metadata
    back = in_pixels(recipe.transform, recipe.source, recipe.target).inverse
    old = [metadata.axes[axis] for axis in axes]
    to_source_unit = scale_by([conversion(recipe.units[1], recipe.units[0])] * len(axes))
    unmoved = recipe.source.to_world.inverse @ to_source_unit @ recipe.target.to_world
    origin = unmoved(np.zeros(len(axes)))
    # What one step along each axis now spans of the subject, at the image's middle. A spline
    # has no one scale, so its result has the steps of the grid that it is drawn on.
    scaling = back.as_matrix() or unmoved
    spans = scaling.jacobians(np.divide(recipe.target.shape, 2))
    with np.errstate(all="ignore"):
        if np.isclose(np.linalg.det(spans), np.diag(spans).prod(), rtol=1e-9, atol=0):
            spans = np.diag(np.diag(spans))  # a shear slides layers, and keeps their spacing
    new = [_moved(old, index, spans[:, index], origin[index]) for index in range(len(axes))]
    if any(before.step and not after.step for before, after in zip(old, new, strict=True)):
        metadata = metadata.dropping("the pixel size")
    if axes != image.axes():
        metadata = metadata.dropping(*set(_OF_PLANES) & metadata.extras.keys())
    is_baked = metadata.to_world is not None and recipe.operation.placement is not None
    if metadata.to_world is not None and not is_baked:
        metadata = metadata.dropping("the layer's turn or shear")
    metadata = metadata.changed(to_world=None)
    metadata = _with_georeference(_with_axes(metadata, axes, new), back, axes == image.axes())
    if is_baked or (
        recipe.operation.adopts_calibration and factor_between(recipe.units[1], "meter")
    ):
        return placed_on(metadata, axes, recipe.target, recipe.units[1], has_offset=is_baked)
    return metadata


def on_reference(
    result: ImageData, reference: ImageData, recipe: Recipe, pixels: Grid
) -> ImageData:
    """Give a result the calibration of a reference that lies on `pixels` in the recipe's world."""
    metadata, theirs, ndim = result.metadata, reference.metadata, pixels.ndim
    shift = pixels.to_world.inverse @ recipe.target.to_world
    if theirs.georeference and ndim == 2:
        metadata = _with_georeference(
            metadata.changed(georeference=theirs.georeference), shift, True
        )
    if theirs.measured().axis("X").step:
        world, unit = reference.world(ndim)
        grid = Grid(recipe.target.shape, world.to_world @ shift)
        has_offset = theirs.axis("X").offset is not None
        metadata = placed_on(metadata, result.axes(ndim), grid, unit, has_offset=has_offset)
        if ndim == 3 and not reference.calibration(3)[0].step:
            metadata = metadata.with_axis("Z", step=None, unit=None)
    return result.described(metadata)


def placed_on(
    metadata: ImageMetadata, axes: tuple[int, ...], grid: Grid, unit: str, *, has_offset: bool
) -> ImageMetadata:
    origin, old = grid.to_world(np.zeros(grid.ndim)), [metadata.axes[axis] for axis in axes]
    linear = grid.to_world.matrix[:-1, :-1]
    steps = np.where(np.diag(linear) == -grid.spacing, -grid.spacing, grid.spacing)
    has_offset = has_offset or old[-1].offset is not None
    new = [
        Axis(
            axis.letter,
            tidy(step),
            None if unit == "pixel" else unit,
            float(at) if has_offset else None,
            axis.label,
        )
        for axis, step, at in zip(old, steps, origin, strict=True)
    ]
    return _with_axes(metadata, axes, new).changed(is_nominal=False)


def _moved(old: list[Axis], index: int, span: Floats, origin: float) -> Axis:
    """Return an axis that starts at `origin`, and spans so many old pixels in a step."""
    own = old[index]
    own = (own.in_unit(old[-1].unit) if own.letter == "Y" else None) or own
    offset = None if own.offset is None else tidy(own.offset + (own.step or 1) * origin)
    if not np.isfinite(span).all():
        return Axis(own.letter, label=own.label)
    crossed = np.flatnonzero(np.abs(span) > 1e-9 * np.abs(span).max())
    unit = own.unit if own.step else old[crossed[0]].unit
    steps = [(old[axis].in_unit(unit) or Axis("Q")).step for axis in crossed]
    if not all(steps):
        return Axis(own.letter, offset=None if own.step else offset, label=own.label)
    step = tidy(float(np.linalg.norm(span[crossed] * np.array(steps))))
    return Axis(own.letter, math.copysign(step, own.step or 1), unit, offset, own.label)


def _with_axes(metadata: ImageMetadata, indices: tuple[int, ...], new: list[Axis]) -> ImageMetadata:
    changes = dict(zip(indices, new, strict=True))
    return metadata.changed(axes=tuple(changes.get(i, a) for i, a in enumerate(metadata.axes)))


def _with_georeference(
    metadata: ImageMetadata, back: CoordinateTransform, is_plane: bool
) -> ImageMetadata:
    """Keep each pixel's content on its place on the map, if a matrix can say where that is."""
    if (before := metadata.georeference) is None:
        return metadata
    if not (is_plane and back.is_affine and (matrix := back.as_matrix())):
        return metadata.changed(georeference=None).dropping("the georeference")
    to_map = before.to_map @ matrix.matrix / matrix.matrix[2, 2]
    return metadata.changed(georeference=dataclasses.replace(before, to_map=to_map))
