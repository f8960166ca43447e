"""Take masks and annotations from a result back to its first source."""

from __future__ import annotations

from collections.abc import Container, Sequence
from weakref import WeakSet

from napari.layers import Image, Layer

from ..core import progress
from ..core.errors import GeowarpError
from ..recipes.chains import inverse_of
from ..recipes.operations.inverse import Inverse
from ..recipes.recipe import Recipe
from .layer_geometry import RASTERS, LayerGeometry
from .results.history import RECIPE_KEY, longest_history
from .results.new_layers import apply_to_layer

# An older result that is left under one of these may not be what it was drawn on.
_lost_their_result: WeakSet[Layer] = WeakSet()


def note_removal(layers: Sequence[Layer], index: int) -> None:
    """Remember what may have been drawn on a layer, if that is a result about to be deleted."""
    removed, *above = layers[index:]
    if isinstance(removed, Image) and RECIPE_KEY in removed.metadata:
        _lost_their_result.update(above)


def result_under(layer: Layer, layers: Sequence[Layer], selected: Container[Layer]) -> Layer:
    """Return the result that a mask or an annotation belongs to, or refuse if that is in doubt.

    `layers` are the viewer's, from the bottom up. napari adds each layer on top, so a result
    above `layer` was not there when that was made.
    """
    results = [
        k for k in layers if isinstance(k, RASTERS) and RECIPE_KEY in k.metadata and k is not layer
    ]
    results.sort(key=lambda k: isinstance(k, Image))  # the likeliest come last
    if RECIPE_KEY in layer.metadata:  # it may have joined its image's steps part of the way
        last = _transform_of(layer)
        if last[0] == Inverse.name:
            raise GeowarpError(f"“{layer.name}” has been brought back already.")
        own = [k for k in results if isinstance(k, Image) and _transform_of(k) == last]
        return max(reversed(own), key=lambda k: (k in selected, k.visible), default=layer)
    if not results:
        raise GeowarpError(f"There is no resulting image that “{layer.name}” could lie on.")
    if chosen := [k for k in results if k in selected]:
        return chosen[-1]
    if isinstance(layer, RASTERS):
        grid = LayerGeometry(layer).grid
        results = [k for k in results if grid.matches(LayerGeometry(k).grid)] or results
    likely = [k for k in results if k.visible][-1:] or results
    is_newer = layers.index(likely[-1]) > layers.index(layer)
    is_doubtful = is_newer or layer in _lost_their_result
    if is_doubtful or any(_transform_of(k) != _transform_of(likely[-1]) for k in likely):
        raise GeowarpError(
            f"It is not clear which result “{layer.name}” was drawn on. Select that result too, "
            "with Ctrl held, and press Bring back again."
        )
    return likely[-1]


def bring_back(layer: Layer, result: Layer) -> Layer:
    """Return a layer that lies on a result, in the pixel coordinates of its first source."""
    recipe, shortened = longest_history(result)
    if not (steps := [step for step in recipe.steps if not step.operation.changes_values]):
        raise GeowarpError(f"No step has moved {result.name!r}, so there is no way back to take.")
    if shortened:
        progress.notify(f"The way back is incomplete. {shortened}")
    back = inverse_of(steps)
    return apply_to_layer(back, layer, back.landing_grid)


def _transform_of(result: Layer) -> tuple[str, object]:
    recipe = Recipe.from_json(result.metadata[RECIPE_KEY])
    return recipe.operation.name, recipe.transform
