"""Work out a result's pixel size, position and georeference."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core.geometry.matrix_transform import Transform, scale_by
from ...core.geometry.transform_protocol import CoordinateTransform
from ...core.type_aliases import Floats
from ...recipes.grid import Grid, in_pixels
from ...recipes.operations import Align, Project, Regrid
from ...recipes.recipe import Recipe
from ...units import conversion, factor_between, tidy
from ..images.image import ImageData
from ..images.metadata import PLANES, Axis, ImageMetadata
from ..images.tiff.imagej import SLICE_LABELS

# These are about single planes, so they do not outlast a change to which planes there are.
_OF_PLANES = PLANES, SLICE_LABELS


def described_after(image: ImageData, recipe: Recipe, axes: tuple[int, ...]) -> ImageMetadata:
    description = image.description
    back = in_pixels(recipe.transform, recipe.source, recipe.target).inverse
    old = [description.axes[axis] for axis in axes]
    to_source_unit = scale_by([conversion(recipe.units[1], recipe.units[0])] * len(axes))
    unmoved = recipe.source.to_world.inverse @ to_source_unit @ recipe.target.to_world
    origin = unmoved(np.zeros(len(axes)))
    # What one step along each axis now spans of the subject, at the image's middle. A bend
    # has no one scale, so its result has the steps of the grid that it is drawn on.
    scaling = back if isinstance(back, Transform) else unmoved
    spans = scaling.jacobians(np.divide(recipe.target.shape, 2))
    with np.errstate(all="ignore"):
        if np.isclose(np.linalg.det(spans), np.diag(spans).prod(), rtol=1e-9, atol=0):
            spans = np.diag(np.diag(spans))  # a shear slides layers, and keeps their spacing
    new = [_moved(old, index, spans[:, index], origin[index]) for index in range(len(axes))]
    if any(before.step and not after.step for before, after in zip(old, new, strict=True)):
        description = description.dropping("the pixel size")
    if axes != image.axes():
        description = description.dropping(*set(_OF_PLANES) & description.extras.keys())
    is_baked = description.to_world is not None and isinstance(recipe.operation, Regrid)
    if description.to_world is not None and not is_baked:
        description = description.dropping("the layer's turn or shear")
    description = description.changed(to_world=None)
    description = _with_georeference(_with_axes(description, axes, new), back, axes == image.axes())
    is_laid_on = isinstance(recipe.operation, Align | Project)
    if is_baked or (is_laid_on and factor_between(recipe.units[1], "meter")):
        return placed_on(description, axes, recipe.target, recipe.units[1], has_offset=is_baked)
    return description


def on_reference(
    result: ImageData, reference: ImageData, recipe: Recipe, pixels: Grid
) -> ImageData:
    """Give a result the calibration of a reference that lies on `pixels` in the recipe's world."""
    description, theirs, ndim = result.description, reference.description, pixels.ndim
    shift = pixels.to_world.inverse @ recipe.target.to_world
    if theirs.georeference and ndim == 2:
        description = _with_georeference(
            description.changed(georeference=theirs.georeference), shift, True
        )
    if theirs.measured().axis("X").step:
        world, unit = reference.world(ndim)
        grid = Grid(recipe.target.shape, world.to_world @ shift)
        has_offset = theirs.axis("X").offset is not None
        description = placed_on(description, result.axes(ndim), grid, unit, has_offset=has_offset)
        if ndim == 3 and not reference.calibration(3)[0].step:
            description = description.with_axis("Z", step=None, unit=None)
    return result.described(description)


def placed_on(
    description: ImageMetadata, axes: tuple[int, ...], grid: Grid, unit: str, *, has_offset: bool
) -> ImageMetadata:
    origin, old = grid.to_world(np.zeros(grid.ndim)), [description.axes[axis] for axis in axes]
    has_offset = has_offset or old[-1].offset is not None
    new = [
        Axis(
            axis.letter,
            tidy(step),
            None if unit == "pixel" else unit,
            float(at) if has_offset else None,
            axis.label,
        )
        for axis, step, at in zip(old, grid.spacing, origin, strict=True)
    ]
    return _with_axes(description, axes, new).changed(is_nominal=False)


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
    return Axis(own.letter, step, unit, offset, own.label)


def _with_axes(
    description: ImageMetadata, indices: tuple[int, ...], new: list[Axis]
) -> ImageMetadata:
    changes = dict(zip(indices, new, strict=True))
    return description.changed(
        axes=tuple(changes.get(i, a) for i, a in enumerate(description.axes))
    )


def _with_georeference(
    description: ImageMetadata, back: CoordinateTransform, is_plane: bool
) -> ImageMetadata:
    """Keep each pixel's content on its place on the map, if a matrix can say where that is."""
    if (before := description.georeference) is None:
        return description
    if not (is_plane and isinstance(back, Transform) and back.is_affine):
        return description.changed(georeference=None).dropping("the georeference")
    to_map = before.to_map @ back.matrix / back.matrix[2, 2]
    return description.changed(georeference=dataclasses.replace(before, to_map=to_map))
