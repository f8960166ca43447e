"""Make a saved recipe and a file meet: in their axes, their size and which way is up."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ...core import progress
from ...core.errors import GeowarpError
from ...data import exif_orientation
from ...data.image import ImageData
from ...recipes.operations import Align
from ...recipes.operations.inverse import move_between
from ...recipes.recipe import Recipe


def axes_for(image: ImageData, recipe: Recipe) -> tuple[int, ...]:
    """Return the image's axes that the recipe moves."""
    ndim = len(recipe.axes)
    if recipe.axes == tuple(range(-ndim, 0)):
        return image.axes(ndim)
    axes = [axis for axis, letter in enumerate(image.letters) if letter != "S"]
    if -min(recipe.axes) > len(axes):
        raise GeowarpError(
            f"The recipe is for the axes {recipe.axes} of a stack, and this has only {len(axes)}."
        )
    # Channels that were opened as layers of their own did not count.
    if -min(recipe.axes) < len(axes) and any(image.letters[axes[a]] == "C" for a in recipe.axes):
        axes.remove(image.letters.index("C"))
    return tuple(axes[axis] for axis in recipe.axes)


def as_the_recipe_saw(image: ImageData, recipe: Recipe, upright: bool | None) -> ImageData:
    """Turn an upright image back, if the recipe was made on a layer that ignored the EXIF."""
    own = image.metadata.orientation
    if upright is not None:
        return image if upright else image.oriented(exif_orientation.undoing(own))
    if recipe.orientation is not None:
        turned = image.oriented(exif_orientation.undoing(recipe.orientation))
        # Only a rotation or a crop depends on the way up. Other photographs then stay upright.
        return (
            turned
            if own == recipe.orientation or not recipe.operation.keeps_field_of_view
            else image
        )
    stored = image.oriented(exif_orientation.undoing(own))
    if own == 1 or _shape(stored, recipe) != recipe.source.shape:
        return image
    if _shape(image, recipe) == recipe.source.shape or recipe.operation.keeps_field_of_view:
        progress.notify(
            "The recipe does not say whether its layer was turned upright by the EXIF, so it is "
            "run on the pixels as stored, which is how napari opens them. If not, pass --upright."
        )
    return stored


def adapted(recipe: Recipe, image: ImageData) -> Recipe:
    """Return the recipe for an image that may have another size than its own source."""
    shape = _shape(image, recipe)
    if recipe.first_source and shape == recipe.first_source.shape:
        progress.notify(
            "The recipe is only the last of several steps, and this has the size of the image that "
            "they started from. Save recipe… and gw.layers.history give all of them."
        )
    return recipe.for_shape(shape)


def with_alignments_resampled(steps: Sequence[Recipe]) -> list[Recipe]:
    """Make an alignment that only placed its layer resample, since a file cannot hold an affine.

    It stays as it is if a later step puts the placed layer onto a grid of its own.
    """
    result = list(steps)
    for index, step in enumerate(steps):
        if not isinstance(step.operation, Align) or step.operation.resample:
            continue
        later = [k for k in steps[index + 1 :] if not k.operation.changes_values]
        sets_grid = any(k.operation.placement or k.operation.adopts_calibration for k in later)
        if sets_grid and not move_between(step, later[0].source, later[0].units[0]):
            continue
        options = step.options.copy()
        earlier = [k.options.get("method") for k in steps[:index] if k.operation.resamples]
        if earlier and not options.get("method"):  # the layer's pixels were made by that one
            options["method"] = earlier[-1]
        operation = dataclasses.replace(step.operation, resample=True)
        result[index] = dataclasses.replace(step, operation=operation, options=options)
    return result


def _shape(image: ImageData, recipe: Recipe) -> tuple[int, ...]:
    return tuple(int(image.data.shape[axis]) for axis in axes_for(image, recipe))
