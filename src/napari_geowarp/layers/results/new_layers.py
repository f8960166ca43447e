"""Apply a recipe to a layer: convert it, transform it, and make a layer of the result."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ...arrays.dask_wrapping import lazily
from ...arrays.inputs import is_lazy
from ...core import progress
from ...core.errors import GeowarpError
from ...core.intensity.pointwise import known_range
from ...core.memory_limits import fits_memory
from ...data.grid import Grid
from ...data.image import ImageData
from ...data.placement import Placement
from ...recipes.apply_to_annotations import apply_to_annotations
from ...recipes.apply_to_image import apply_to_image, method_for
from ...recipes.recipe import Recipe
from ...units import convertible, is_known
from ..io.source_file import PROFILE_KEY, profile_of, unapplied_orientation
from ..layer_data import require_image
from ..layer_geometry import RASTERS, LayerGeometry, image_plane, usual_volume
from .annotation_layers import annotations_of, as_data_of, keep_widths
from .appearance import appearance_of, look_alike
from .history import note_if_steps_are_missing, recorded, remember_placement
from .lazy_refresh import follow, painted_behind
from .lineage import remember, resampled_from
from .transform_attributes import attributes_for, attributes_like_source


def replay(recipe: Mapping[str, Any], layer: Layer, *, like: Layer | None = None) -> Layer:
    """Do to a layer what was done to another, so that the two stay in register.

    Parameters
    ----------
    recipe : dict
        The ``metadata["geowarp"]`` of an earlier result, which is its last step; or its
        `history`, or any other chain. Masks and annotations skip a chain's intensity steps.
    layer : Image, Labels, Points, Shapes or Vectors
        It may have other pixels, units or dimensions than the recipe's source.
        Labels are resampled by nearest, or by majority if the recipe says
        majority or area.
    like : Image or Labels, optional
        For an annotation: the image whose pixel coordinates the result's ``data``
        become, as by `regrid`. Otherwise they stay in the annotation's own.

    Returns
    -------
    Layer
        A new layer of the same kind.

    Examples
    --------
    >>> from napari.layers import Image, Points
    >>> rotated = gw.layers.rotate(Image(np.zeros((11, 11))), 90)
    >>> gw.layers.replay(rotated.metadata["geowarp"], Points([(5, 10)])).data
    array([[0., 5.]])
    """
    if like is not None and isinstance(layer, RASTERS):
        raise GeowarpError(
            f"like= is for Points, Shapes and Vectors. Replay on {layer.name!r} without it, "
            "and regrid the result."
        )
    return apply_to_layer(Recipe.from_json(recipe), layer, like)


def apply_to_layer(
    recipe: Recipe,
    layer: Layer,
    like: Layer | Grid | None = None,
    among: Container[Layer] | None = None,
) -> Layer:
    """Return a layer's result. That of an annotation is in the pixel coordinates of `like`.

    If the layer is itself a result of one of the layers `among`, it is resampled from that one.
    """
    geometry, operation = LayerGeometry(layer, recipe.axes, recipe.units[0]), recipe.operation
    layer = geometry.layer
    if recipe.axes == (-3, -2, -1) != usual_volume(layer):
        progress.notify(
            f"The axis {layer.axis_labels[-3]!r} of {layer.name!r} is taken for its depth, so "
            f"its images are mixed. The depth seems to be axis {usual_volume(layer)[0]}."
        )
    note_if_steps_are_missing(recipe, geometry)
    if operation.changes_values:
        require_image(layer)
    elif not isinstance(layer, RASTERS):
        return _annotation_layer(recipe, geometry, like)
    elif not operation.resamples:
        remember(result := _placed_layer(recipe, geometry), layer, recipe, starts_anew=False)
        return result
    source, whole = (layer, recipe) if among is None else resampled_from(layer, recipe, among)
    start = geometry if source is layer else LayerGeometry(source, whole.axes, whole.units[0])
    image, grid = apply_to_image(whole, start.image, start.axes, start.grid, for_viewer=True)
    result = image_layer(recipe, geometry, image, grid)
    for step in recipe.steps if not isinstance(layer, Labels) else ():
        if step.operation.maps_each_value and (
            ends := known_range(step.operation.value_range, result.dtype)
        ):
            low, high = result.contrast_limits_range  # the slider must reach all that a curve gives
            result.contrast_limits_range = min(low, ends[0]), max(high, ends[1])
    remember(result, layer, recipe, starts_anew=among is not None and source is layer)
    return result


def image_layer(recipe: Recipe, geometry: LayerGeometry, image: ImageData, grid: Grid) -> Layer:
    """Return the layer for a recipe's result, which lies on `grid`."""
    state, own = _state(recipe, geometry)
    if recipe.operation.resamples:
        title = dataclasses.replace(recipe, target=grid).title  # a size is this layer's own
        last = next((k for k in reversed(recipe.steps) if k.operation.resamples), recipe)
        state["name"] = f"{geometry.layer.name} {title} ({method_for(last, geometry.image)})"
        to_world = own.from_unit(recipe.units[1], geometry.axes) @ grid.to_world
        if recipe.operation.placement is None:
            state.update(attributes_like_source(geometry, to_world))
        else:
            state.update(attributes_for(own.placing(geometry.axes, to_world).matrix))
    return _raster(geometry.layer, image.levels if image.coarser else image.data, state)


def _annotation_layer(recipe: Recipe, geometry: LayerGeometry, like: Layer | Grid | None) -> Layer:
    layer, axes, (state, own) = geometry.layer, geometry.axes, _state(recipe, geometry)
    to_own_units = own.from_unit(recipe.units[1], axes)
    wanted, then = recipe.operation.placement, None
    if isinstance(like, Grid):
        wanted = wanted or own.placing(axes, to_own_units @ like.to_world)
    elif like is not None:
        wanted = image_plane(like, recipe.axes, "layer to be like").placement
    if wanted is not None:
        new = own.ending_in(wanted)
        then = own.to_data_of(new)
        state.update(attributes_for(new.matrix), units=new.units)
        keep_widths(geometry, then, state)
    from_world = own.of_axes(axes).inverse @ to_own_units
    numbering = recipe.frames.numbering(own, axes) if recipe.frames else None
    moved = apply_to_annotations(
        recipe,
        annotations_of(layer),
        layer.name,
        axes,
        geometry.to_world,
        from_world,
        then,
        numbering,
    )
    result = look_alike(layer, as_data_of(layer, moved, state), state | {"visible": True})
    remember_placement(result, own if wanted is None else new)
    return result


def _placed_layer(recipe: Recipe, geometry: LayerGeometry) -> Layer:
    """Return a layer of the same pixels, with the recipe's transform in its affine."""
    layer, (state, own) = geometry.layer, _state(recipe, geometry)
    in_own_units = (
        own.from_unit(recipe.units[1], geometry.axes) @ recipe.transform @ geometry.from_own_units
    )
    move, kept = np.eye(layer.ndim + 1), [*geometry.axes, layer.ndim]
    move[np.ix_(kept, kept)] = np.asarray(in_own_units)
    state["affine"] = move @ layer.affine.affine_matrix
    if layer.multiscale:
        return _raster(layer, geometry.levels, state)
    data = _own_copy(geometry.image.data) if isinstance(layer, Labels) else layer.data
    return _raster(layer, data, state)


def _own_copy(pixels: Any) -> Any:
    """Return IDs that can be painted without changing their source."""
    is_vast = isinstance(pixels, np.memmap) and not fits_memory(pixels.shape, pixels.dtype)
    return lazily(pixels).copy() if is_vast or is_lazy(pixels) else np.array(pixels)


def _state(recipe: Recipe, geometry: LayerGeometry) -> tuple[dict[str, Any], Placement]:
    """Return the result's look, name, recipe and units, and the source's place in those units."""
    layer, units = geometry.layer, _result_units(recipe, geometry)
    labels, orientation = isinstance(layer, Labels), _orientation(recipe, layer)
    recipe = dataclasses.replace(recipe, labels=labels, orientation=orientation)
    own = {"name": f"{layer.name} {recipe.title}", "metadata": recorded(recipe, geometry)}
    return appearance_of(layer) | own | {"units": units}, Placement(geometry.matrix, units)


def _orientation(recipe: Recipe, layer: Layer) -> int | None:
    """Return the orientation under which the recipe does to a layer's file what it does here."""
    own = unapplied_orientation(layer)
    if None not in (own, recipe.orientation) and own != recipe.orientation:
        progress.notify(
            f"{layer.name!r} is shown another way up than the photograph that the recipe was made "
            "on. The recipe was run on it as it is shown."
        )
    return own or recipe.orientation


def _raster(source: Layer, data: Any, state: dict[str, Any]) -> Layer:
    is_pyramid = isinstance(data, list)
    lazy = is_pyramid or is_lazy(data)
    # Showing a lazy plane computes it, which the user may have hidden the source to avoid.
    state.update(multiscale=is_pyramid, visible=source.visible or not lazy)
    if (profile := profile_of(source)) is not None:
        state["metadata"][PROFILE_KEY] = profile
    if not lazy or (painted := painted_behind(source)) is None:
        return look_alike(source, data, state)
    result = look_alike(source, data, state | {"cache": False})
    follow(painted, result)
    return result


def _result_units(recipe: Recipe, geometry: LayerGeometry) -> tuple[str, ...]:
    unit, units = recipe.units[1], list(geometry.placement.units)
    if recipe.units[0] != unit and not is_known(unit):
        raise GeowarpError(f"The recipe's result is in {unit!r}, and napari has no such unit.")
    for axis in geometry.axes if recipe.units[0] != unit else ():
        if isinstance(geometry.layer, RASTERS) or not convertible(units[axis], unit):
            units[axis] = unit
    return tuple(units)
