"""Find, among the open layers, the two pictures that a saved alignment was picked on."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from napari.layers import Layer

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...layers.plane import Plane
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ..controls.layer_choice import is_result


def pictures_for(recipe: Recipe, layers: Sequence[Layer]) -> list[Layer | None]:
    """Return the moving layer and the reference: by name, or else the only one of that size."""
    alignment = Align.of(recipe)
    found = [next((k for k in layers if k.name == name), None) for name in alignment.names]
    for side, shape in enumerate((recipe.source.shape, alignment.reference.shape)):
        others = (k for k in layers if k not in found and not is_result(k))
        alike = [layer for layer in others if _shape(layer, recipe) == shape]
        if found[side] is None and len(alike) == 1:
            found[side] = alike[0]
    return found


def ask_for_pictures(recipe: Recipe) -> str:
    names = Align.of(recipe).names
    pictures = join_words(f"“{name}”" for name in names) if all(names) else "its two pictures"
    return f"Open {pictures}, and the saved pairs will be shown on them."


def _shape(layer: Layer, recipe: Recipe) -> object:
    with contextlib.suppress(GeowarpError):
        return Plane(layer, recipe.axes).grid.shape
    return None
