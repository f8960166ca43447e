"""Take masks and annotations from a result back to its first source."""

from __future__ import annotations

from collections.abc import Sequence

from napari.layers import Image, Layer

from ..core import progress
from ..core.errors import GeowarpError
from ..recipes.chains import inverse_of
from ..recipes.recipe import Recipe
from .layer_geometry import RASTERS, LayerGeometry
from .results.history import RECIPE_KEY, longest_history
from .results.new_layers import apply_to_layer


def result_under(layer: Layer, results: Sequence[Layer]) -> Layer | None:
    """Return the result that a mask or an annotation belongs to. The likeliest come first."""
    images = [result for result in results if isinstance(result, RASTERS) and result is not layer]
    if RECIPE_KEY in layer.metadata:  # it may have joined its image's steps part of the way
        last = _transform_of(layer)
        return next((k for k in images if isinstance(k, Image) and _transform_of(k) == last), layer)
    if isinstance(layer, RASTERS):
        grid = LayerGeometry(layer).grid
        images.sort(key=lambda result: not grid.matches(LayerGeometry(result).grid))
    return next(iter(images), None)


def bring_back(layer: Layer, result: Layer) -> Layer:
    """Return a layer that lies on a result, in the pixel coordinates of its first source."""
    recipe, shortened = longest_history(result)
    if not (steps := [step for step in recipe.steps if not step.operation.changes_values]):
        raise GeowarpError(f"No step has moved {result.name!r}, so there is no way back to take.")
    if shortened:
        progress.notify(f"The way back is incomplete. {shortened}")
    back = inverse_of(steps)
    return apply_to_layer(back, layer, back.landing_grid)


def _transform_of(result: Layer) -> object:
    recipe = Recipe.from_json(result.metadata[RECIPE_KEY])
    return recipe.operation.name, recipe.transform
