"""Make a saved recipe and a file meet: in their axes, their size and which way is up."""

from __future__ import annotations

import dataclasses

from ...core import progress
from ...core.errors import GeowarpError
from ...data import exif_orientation
from ...data.grid import Grid
from ...data.image import ImageData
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
    if (shape := _shape(image, recipe)) == recipe.source.shape:
        return recipe
    again = recipe.operation.refitted(recipe, Grid(shape, recipe.source.to_world))
    return dataclasses.replace(
        recipe,
        operation=again.operation,
        transform=again.transform,
        source=again.source,
        target=again.target,
    )


def _shape(image: ImageData, recipe: Recipe) -> tuple[int, ...]:
    return tuple(int(image.data.shape[axis]) for axis in axes_for(image, recipe))
