"""Apply a recipe to the contents of a file, which has pixels but no place in the world."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays.running import execute
from ..core import progress
from ..core.aliases import Floats
from ..core.engine.dtypes import opaque
from ..core.engine.options import Options, plane_axes
from ..core.errors import GeowarpError
from ..core.fitting.degeneracy import name_points
from ..core.geometry.horizon import divisors, jacobian
from ..core.geometry.transform import Transform
from ..recipes.grid import Grid, in_pixels
from ..recipes.operations import (
    Adjustment,
)
from ..recipes.recipe import Recipe
from ..recipes.replaying import adjusted, for_labels, note_if_empty, plan_for
from .images.picture import Picture


def processed(picture: Picture, recipe: Recipe) -> Picture:
    """Return the result of a recipe whose source is this picture."""
    axes, source, target = _axes(picture, recipe), recipe.source, recipe.target
    if isinstance(recipe.operation, Adjustment):
        return picture.changed(
            data=adjusted(recipe, picture.data, source, axes, picture.has_opacity)
        )
    options: Options = {**recipe.options, "axes": axes}
    options["alpha"] = picture.has_opacity and options.get("alpha", True)
    fill = np.ravel(options.get("fill", 0)).tolist()
    if picture.has_opacity and len(fill) == 3 == picture.data.shape[-1] - 1:
        options["fill"] = [*fill, opaque(picture.data.dtype)]
    options = for_labels(options) if recipe.labels else options
    note_if_empty(recipe)
    data = execute(plan_for(recipe, picture.data, source, target, options), picture.data)
    if picture.spacing is None:
        return picture.changed(data=data)
    if axes != picture.axes:
        progress.notify("The recipe is for a side view, so the pixel size is left out.")
        return picture.changed(data=data, spacing=None, unit=None)
    # What one step down and one across now span of the subject, at the picture's middle.
    to_subject = (
        Transform.scaling(*picture.spacing) @ in_pixels(recipe.transform, source, target).inverse
    )
    steps = np.hypot(*jacobian(to_subject, np.divide(target.shape, 2)))
    height, width = (float(f"{step:.12g}") for step in steps)
    return picture.changed(data=data, spacing=(height, width) if np.isfinite(steps).all() else None)


def adapted(recipe: Recipe, picture: Picture) -> Recipe:
    """Return the recipe for a picture that may have another size than its own source."""
    rows, columns = (int(picture.data.shape[axis]) for axis in _axes(picture, recipe))
    if (rows, columns) == recipe.source.shape:
        return recipe
    again = recipe.operation.redraft(recipe, Grid((rows, columns), recipe.source.to_world))
    return dataclasses.replace(
        again, options=recipe.options, axes=recipe.axes, labels=recipe.labels
    )


def moved_points(recipe: Recipe, points: Floats) -> Floats:
    """Return where pixels of the recipe's source lie among those of its result."""
    transform = in_pixels(recipe.transform, recipe.source, recipe.target)
    if lost := np.flatnonzero(divisors(transform, points) * transform.side <= 0).tolist():
        raise GeowarpError(f"{name_points(points, lost, 'point')} would lie beyond the horizon.")
    return transform(points)


def _axes(picture: Picture, recipe: Recipe) -> tuple[int, int]:
    if recipe.axes == (-2, -1):
        return picture.axes
    return plane_axes(picture.data.shape[: len(picture.letters.removesuffix("S"))], recipe.axes)
