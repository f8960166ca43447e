"""Make the new layer that a recipe describes."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ...arrays.inputs import is_lazy
from ...core import progress
from ...core.errors import GeowarpError
from ...core.intensity.pointwise import known_range
from ...core.memory_limits import fits_memory
from ...recipes.calibration import Calibration
from ...recipes.grid import Grid
from ...recipes.operations import (
    Adjustment,
    ValueAdjustment,
)
from ...recipes.recipe import Recipe
from ...recipes.replaying import note_folds
from ...units import convertible, is_known
from ..io.source_file import EXIF_KEY, LEFT_KEY, PROFILE_KEY, profile_of, unapplied_orientation
from ..layer_data import lazily
from ..layer_geometry import RASTERS, LayerGeometry, image_plane, usual_volume
from .annotations import keep_widths, moved
from .appearance import like as look_alike
from .appearance import look_of
from .intensities import adjusted_data
from .painting import follow, painted_behind
from .placement import placement, plain_placement
from .rasters import Resampling

RECIPE_KEY = "geowarp"


def replay(recipe: Mapping[str, Any], layer: Layer, *, like: Layer | None = None) -> Layer:
    """Do to a layer what was done to another, so that the two stay in register.

    Parameters
    ----------
    recipe : dict
        The ``metadata["geowarp"]`` of an earlier result.
    layer : Image, Labels, Points, Shapes or Vectors
        It may have other pixels, units or dimensions than the recipe's source.
        Labels are resampled by nearest, or by majority if the recipe says
        majority or area.
    like : Image or Labels, optional
        For an annotation: the image whose pixel coordinates the result's ``data``
        become, as by `regrid`. Otherwise they stay in the annotation's own.

    Examples
    --------
    >>> from napari.layers import Image, Points
    >>> turned = gw.layers.rotate(Image(np.zeros((11, 11))), 90)
    >>> gw.layers.replay(turned.metadata["geowarp"], Points([(5, 10)])).data
    array([[0., 5.]])
    """
    if like is not None and isinstance(layer, RASTERS):
        raise GeowarpError(
            f"like= is for Points, Shapes and Vectors. Replay on {layer.name!r} without it, "
            "and regrid the result."
        )
    return make(Recipe.from_json(recipe), layer, like)


def make(recipe: Recipe, layer: Layer, like: Layer | Grid | None = None) -> Layer:
    """Return a layer's result. That of an annotation is in the pixel coordinates of `like`."""
    plane = LayerGeometry(layer, recipe.axes, recipe.units[0])
    layer = plane.layer
    if recipe.axes == (-3, -2, -1) != usual_volume(layer):
        progress.notify(
            f"The axis {layer.axis_labels[-3]!r} of {layer.name!r} is taken for its depth, so "
            f"its images are mixed. The depth seems to be axis {usual_volume(layer)[0]}."
        )
    if isinstance(recipe.operation, Adjustment):
        data = adjusted_data(recipe, plane)
        result = _image(layer, data, _state(recipe, plane)[0])
        if isinstance(recipe.operation, ValueAdjustment):
            _widen_slider(result, recipe.operation)
        return result
    if not isinstance(layer, RASTERS):
        return _annotation(recipe, plane, like)
    if not recipe.operation.resamples:
        return _placed(recipe, plane)
    resampling = Resampling(recipe, plane)
    note_folds(recipe)
    return raster_layer(recipe, plane, resampling.compute(), resampling.target, resampling.method)


def raster_layer(recipe: Recipe, plane: LayerGeometry, data: Any, grid: Grid, method: str) -> Layer:
    """Return the layer for a recipe's resampled data, which lies on `grid`."""
    state, own = _state(recipe, plane)
    title = dataclasses.replace(recipe, target=grid).title  # a size is this layer's own
    state["name"] = f"{plane.layer.name} {title} ({method})"
    to_world = own.from_unit(recipe.units[1], plane.axes) @ grid.to_world
    if recipe.operation.calibration is None:
        state.update(placement(plane, to_world))
    else:
        state.update(plain_placement(own.placing(plane.axes, to_world).matrix))
    return _image(plane.layer, data, state)


def _annotation(recipe: Recipe, plane: LayerGeometry, like: Layer | Grid | None) -> Layer:
    state, own = _state(recipe, plane)
    to_own_units = own.from_unit(recipe.units[1], plane.axes)
    own_world = plane.from_own_units.inverse @ plane.to_world
    to_data = own_world.inverse @ to_own_units
    in_data = to_data @ recipe.transform @ plane.to_world
    wanted, then = recipe.operation.calibration, np.eye(plane.layer.ndim + 1)
    if isinstance(like, Grid):
        wanted = wanted or own.placing(plane.axes, to_own_units @ like.to_world)
    elif like is not None:
        wanted = image_plane(like, recipe.axes, "layer to be like").calibration
    if wanted is not None:
        new = own.ending_in(wanted)
        then = own.to_data_of(new)
        state.update(plain_placement(new.matrix), units=new.units)
        keep_widths(plane, then, state)
    data = moved(plane, in_data, then, recipe.target.moved(to_data).spacing.min(), state)
    return look_alike(plane.layer, data, state | {"visible": True})


def _widen_slider(layer: Layer, operation: ValueAdjustment) -> None:
    """Let the contrast slider reach all the values that a curve can give."""
    if ends := known_range(operation.value_range, layer.dtype):
        low, high = layer.contrast_limits_range
        layer.contrast_limits_range = min(low, ends[0]), max(high, ends[1])


def _placed(recipe: Recipe, plane: LayerGeometry) -> Layer:
    """Return a layer of the same pixels, with the recipe's transform in its affine."""
    layer, (state, own) = plane.layer, _state(recipe, plane)
    to_own_units = own.from_unit(recipe.units[1], plane.axes)
    move, kept = np.eye(layer.ndim + 1), [*plane.axes, layer.ndim]
    move[np.ix_(kept, kept)] = np.asarray(to_own_units @ recipe.transform @ plane.from_own_units)
    state["affine"] = move @ layer.affine.affine_matrix
    if layer.multiscale:
        return _image(layer, plane.levels, state)
    data = _own_copy(plane.images[0]) if isinstance(layer, Labels) else layer.data
    return _image(layer, data, state)


def _own_copy(image: Any) -> Any:
    """Return IDs that can be painted without changing their source."""
    is_vast = isinstance(image, np.memmap) and not fits_memory(image.shape, image.dtype)
    if is_vast or is_lazy(image):
        return lazily(image).copy()
    return np.array(image)


def _state(recipe: Recipe, plane: LayerGeometry) -> tuple[dict[str, Any], Calibration]:
    """Return the result's look, name, recipe and units, and the source's place in those units."""
    state = look_of(plane.layer)
    labels, orientation = isinstance(plane.layer, Labels), _orientation(recipe, plane.layer)
    recipe = dataclasses.replace(recipe, labels=labels, orientation=orientation)
    state.update(name=f"{plane.layer.name} {recipe.title}", metadata={RECIPE_KEY: recipe.to_json()})
    state["units"] = _result_units(recipe, plane)
    return state, Calibration(plane.matrix, state["units"])


def _orientation(recipe: Recipe, layer: Layer) -> int | None:
    """Return the orientation under which the recipe does to a layer's file what it does here."""
    own = unapplied_orientation(layer)
    if None not in (own, recipe.orientation) and own != recipe.orientation:
        progress.notify(
            f"{layer.name!r} is shown another way up than the photograph that the recipe was made "
            "on. The recipe was run on it as it is shown."
        )
    return own or recipe.orientation


def _image(source: Layer, data: Any, state: dict[str, Any]) -> Layer:
    is_pyramid = isinstance(data, list)
    lazy = is_pyramid or is_lazy(data)
    # Showing a lazy plane computes it, which the user may have hidden the source to avoid.
    state.update(multiscale=is_pyramid, visible=source.visible or not lazy)
    if (profile := profile_of(source)) is not None:
        state["metadata"][PROFILE_KEY] = profile
    for key in source.metadata.keys() & {LEFT_KEY, EXIF_KEY}:
        state["metadata"][key] = source.metadata[key]
    if not lazy or (painted := painted_behind(source)) is None:
        return look_alike(source, data, state)
    result = look_alike(source, data, state | {"cache": False})
    follow(painted, result)
    return result


def _result_units(recipe: Recipe, plane: LayerGeometry) -> tuple[str, ...]:
    unit, units = recipe.units[1], list(plane.calibration.units)
    if recipe.units[0] != unit and not is_known(unit):
        raise GeowarpError(f"The recipe's result is in {unit!r}, and napari has no such unit.")
    for axis in plane.axes if recipe.units[0] != unit else ():
        if isinstance(plane.layer, RASTERS) or not convertible(units[axis], unit):
            units[axis] = unit
    return tuple(units)
