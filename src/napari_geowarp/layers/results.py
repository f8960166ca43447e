"""Make the new layer that a recipe describes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from napari.layers import Layer

from ..core.transform import Transform
from ..recipes.recipe import Recipe
from .annotations import moved
from .look import like, look_of
from .placement import placement
from .plane import RASTERS, Plane
from .rasters import Resampling
from .units import conversion, convertible

RECIPE_KEY = "geowarp"


def replay(recipe: Mapping[str, Any], layer: Layer) -> Layer:
    """Do to a layer what was done to another, so that the two stay in register.

    Parameters
    ----------
    recipe : dict
        The ``metadata["geowarp"]`` of an earlier result.
    layer : Image, Labels, Points, Shapes or Vectors
        It may have other pixels, units or dimensions than the recipe's source.
        Labels are resampled by nearest, or by majority if the recipe says
        majority or area.

    Examples
    --------
    >>> from napari.layers import Image, Points
    >>> turned = gw.layers.rotate(Image(np.zeros((11, 11))), 90)
    >>> gw.layers.replay(turned.metadata["geowarp"], Points([(5, 10)])).data
    array([[0., 5.]])
    """
    return make(Recipe.from_json(recipe), layer)


def make(recipe: Recipe, layer: Layer) -> Layer:
    plane = Plane(layer, recipe.axes, recipe.units[0])
    layer = plane.layer
    state = look_of(layer)
    state.update(name=f"{layer.name} {recipe.title}", metadata={RECIPE_KEY: recipe.to_json()})
    to_own_units = _adopt_units(plane, recipe, state)
    if not isinstance(layer, RASTERS):
        own_world = plane.from_own_units.inverse @ plane.to_world
        in_data = own_world.inverse @ to_own_units @ recipe.transform @ plane.to_world
        return like(layer, moved(plane, in_data, state), state | {"visible": True})
    resampling = Resampling(recipe, plane)
    data = resampling.compute()
    state["name"] += f" ({resampling.method})"
    state.update(placement(plane, to_own_units @ resampling.target.to_world))
    state["multiscale"] = isinstance(data, list)
    # Showing a lazy plane computes it, which the user may have hidden the source to avoid.
    state["visible"] = layer.visible or not resampling.lazy
    return like(layer, data, state)


def _adopt_units(plane: Plane, recipe: Recipe, state: dict[str, Any]) -> Transform:
    """Set the result's units, and return the map to them from the recipe's target."""
    unit, units = recipe.units[1], list(state["units"])
    changes_world = recipe.units[0] != unit
    for axis in plane.axes:
        if changes_world and (
            isinstance(plane.layer, RASTERS) or not convertible(str(units[axis]), unit)
        ):
            units[axis] = unit
    state["units"] = tuple(units)
    return Transform.scaling(*(conversion(unit, str(units[axis])) for axis in plane.axes))
