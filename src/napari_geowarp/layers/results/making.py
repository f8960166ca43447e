"""Make the new layer that a recipe describes."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ...arrays.inputs import as_dask, is_lazy
from ...core.geometry.transform import Transform
from ...core.intensity.pointwise import known_range
from ...recipes.grid import Grid
from ...recipes.operations import (
    Adjustment,
    ValueAdjustment,
)
from ...recipes.recipe import Recipe
from ...units import conversion, convertible
from ..plane import RASTERS, Plane
from .annotations import moved
from .intensities import adjusted_data
from .look import like, look_of
from .placement import placement
from .rasters import Resampling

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
    if isinstance(recipe.operation, Adjustment):
        data = adjusted_data(recipe, plane)
        result = like(layer, data, _state(recipe, plane)[0] | _showing(layer, data))
        if isinstance(recipe.operation, ValueAdjustment):
            _widen_slider(result, recipe.operation)
        return result
    if not isinstance(layer, RASTERS):
        state, to_own_units = _state(recipe, plane)
        own_world = plane.from_own_units.inverse @ plane.to_world
        in_data = own_world.inverse @ to_own_units @ recipe.transform @ plane.to_world
        return like(layer, moved(plane, in_data, state), state | {"visible": True})
    if not recipe.operation.resamples:
        return _placed(recipe, plane)
    resampling = Resampling(recipe, plane)
    return raster_layer(recipe, plane, resampling.compute(), resampling.target, resampling.method)


def raster_layer(recipe: Recipe, plane: Plane, data: Any, grid: Grid, method: str) -> Layer:
    """Return the layer for a recipe's resampled data, which lies on `grid`."""
    state, to_own_units = _state(recipe, plane)
    title = dataclasses.replace(recipe, target=grid).title  # a size is this layer's own
    state["name"] = f"{plane.layer.name} {title} ({method})"
    state.update(placement(plane, to_own_units @ grid.to_world))
    return like(plane.layer, data, state | _showing(plane.layer, data))


def _widen_slider(layer: Layer, operation: ValueAdjustment) -> None:
    """Let the contrast slider reach all the values that a curve can give."""
    if ends := known_range(operation.value_range, layer.dtype):
        low, high = layer.contrast_limits_range
        layer.contrast_limits_range = min(low, ends[0]), max(high, ends[1])


def _placed(recipe: Recipe, plane: Plane) -> Layer:
    """Return a layer of the same pixels, with the recipe's transform in its affine."""
    layer, (state, to_own_units) = plane.layer, _state(recipe, plane)
    move, kept = np.eye(layer.ndim + 1), [*plane.axes, layer.ndim]
    move[np.ix_(kept, kept)] = (to_own_units @ recipe.transform @ plane.from_own_units).matrix
    state["affine"] = move @ layer.affine.affine_matrix
    # Painting on the result must not change its source.
    levels = [_own_copy(level) if isinstance(layer, Labels) else level for level in plane.levels]
    data = levels if layer.multiscale else levels[0]
    return like(layer, data, state | _showing(layer, data))


def _own_copy(image: Any) -> Any:
    return as_dask(image).copy() if is_lazy(image) else np.array(image)


def _state(recipe: Recipe, plane: Plane) -> tuple[dict[str, Any], Transform]:
    state = look_of(plane.layer)
    recipe = dataclasses.replace(recipe, labels=isinstance(plane.layer, Labels))
    state.update(name=f"{plane.layer.name} {recipe.title}", metadata={RECIPE_KEY: recipe.to_json()})
    return state, _adopt_units(plane, recipe, state)


def _showing(source: Layer, data: Any) -> dict[str, bool]:
    # Showing a lazy plane computes it, which the user may have hidden the source to avoid.
    is_pyramid = isinstance(data, list)
    return {
        "multiscale": is_pyramid,
        "visible": source.visible or not (is_pyramid or is_lazy(data)),
    }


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
