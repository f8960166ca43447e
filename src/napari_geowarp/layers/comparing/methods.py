"""One operation by several methods, as layers and a table."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer
from numpy.typing import ArrayLike

from ...arrays.inputs import is_lazy
from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.horizon import mapped_outline
from ...core.interpolation.kernels import DEFAULT_METHODS
from ...data.grid import Grid
from ...data.image import ImageData
from ...recipes.apply_to_image import options_for
from ...recipes.method_comparison import ROUND_TRIP, require_comparable, try_methods
from ...recipes.recipe import Recipe
from ..functions.geometry import rectify, rescale, resize, rotate, warp
from ..functions.shared_steps import recipe_of
from ..layer_data import require_image
from ..layer_geometry import LayerGeometry
from ..results.appearance import look_alike
from ..results.new_layers import image_layer
from .crops import as_layer_data, excerpt, region_corners, slice_at, window_around

_FUNCTIONS: dict[str, Callable[..., Layer]] = {
    "scale": rescale,
    "rescale": rescale,
    "resize": resize,
    "rotate": rotate,
    "warp": warp,
    "rectify": rectify,
}
# Beyond this many values in the source or a result, only a region is compared.
_LARGEST = 2**25
_REGION_SIDE = 1024


@dataclass(frozen=True)
class Comparison:
    """New `layers` to look at, a `table` of errors, and a `note` on what was measured."""

    layers: list[Layer]
    table: pd.DataFrame
    note: str


def compare(
    layer: Layer,
    operation: str | Mapping[str, Any],
    *arguments: Any,
    methods: Sequence[str] = DEFAULT_METHODS,
    region: ArrayLike | None = None,
    position: ArrayLike | None = None,
    **keywords: Any,
) -> Comparison:
    """Do one operation by several methods, and measure what each loses.

    Parameters
    ----------
    layer : Image
    operation : str or dict
        ``"rescale"``, ``"resize"``, ``"rotate"``, ``"warp"`` or ``"rectify"``, followed by
        that function's arguments; or the recipe of an earlier result.
    methods : list of str
    region : two opposite corners, optional
        Compare only this part of the world, in one slice, and at most its middle 1024²
        pixels. For a lazy or very large layer, the default is the layer's middle.
    position : world point, optional
        Which slice of a stack a region is taken from. The default is the middle one.

    Returns
    -------
    Comparison
        ``.layers`` has one layer for each method. ``.table`` is a pandas DataFrame.
        Its ``restored`` is the method's RMSE in enlarging a half-size copy of the layer.
        Then come the operation's seconds, and the RMSE, PSNR and SSIM of a round trip over
        the pixels that never touched the fill by any of the methods. ``.note`` says what
        was compared.

    Examples
    --------
    >>> from napari.layers import Image
    >>> wave = Image(np.sin(np.indices((32, 32)).sum(axis=0) / 4))
    >>> found = gw.layers.compare(wave, "rescale", 2, methods=["nearest", "lanczos3"])
    >>> len(found.layers), found.table.sort_values("restored").method.tolist()
    (2, ['lanczos3', 'nearest'])
    """
    recipe = comparison_recipe(layer, operation, arguments, keywords)
    plane, note = LayerGeometry(layer, recipe.axes, recipe.units[0]), ROUND_TRIP
    target = recipe.result_grid(plane.grid)
    if region is not None or is_too_large(recipe, plane):
        plane = _excerpt(plane, region, position, _growth(target, plane.grid))
        target = _target_for_excerpt(recipe, plane.grid, target)
        rows, columns = plane.grid.shape
        note = f"Only a region {columns} wide and {rows} high, in one slice, is compared. {note}"
    image, options = np.asarray(plane.levels[0]), options_for(recipe, plane.image, plane.axes)
    trips = try_methods(recipe, image, plane.grid, target, options, methods)
    layers = []
    for trip in trips:
        done = dataclasses.replace(recipe, options={**recipe.options, "method": trip.method})
        layers.append(
            image_layer(done, plane, ImageData(trip.result, plane.image.metadata), target)
        )
        # The method comes first, since a narrow cell cuts off the end of a label.
        layers[-1].name = f"{trip.method}: {plane.layer.name} {recipe.title}"
        layers[-1].interpolation2d, layers[-1].visible = "nearest", True
    return Comparison(layers, pd.DataFrame([trip.row for trip in trips]), note)


def comparison_recipe(
    layer: Layer, operation: Any, arguments: Sequence[Any], keywords: Mapping[str, Any]
) -> Recipe:
    if isinstance(operation, str):
        name = checks.choice(operation, "operation", _FUNCTIONS)
        if len(arguments) > 1 or not (arguments or keywords):
            raise GeowarpError(
                f"Give {name!r} its one argument, as in compare(layer, 'rotate', 30)."
            )
        recipe = recipe_of(_FUNCTIONS[name], layer, *arguments, **keywords)
    elif arguments or keywords:
        raise GeowarpError("A recipe holds its own arguments, so give no others beside it.")
    else:
        recipe = Recipe.from_json(operation)
    require_comparable(recipe)
    require_image(LayerGeometry(layer, recipe.axes).layer)
    # A round trip must return the same channels.
    return dataclasses.replace(recipe, operation=recipe.operation.opaque())


def is_too_large(recipe: Recipe, plane: LayerGeometry) -> bool:
    image = plane.levels[0]
    size = math.prod(image.shape) * _growth(recipe.result_grid(plane.grid), plane.grid)
    return bool(plane.layer.multiscale or is_lazy(image) or size > _LARGEST)


def _growth(target: Grid, grid: Grid) -> float:
    return max(math.prod(target.shape) / math.prod(grid.shape), 1)


def _excerpt(plane: LayerGeometry, region: Any, position: Any, growth: float) -> LayerGeometry:
    side = min(_REGION_SIDE, math.ceil(math.sqrt(_LARGEST / 4 / growth)))
    source = slice_at(plane, position)
    data, state = as_layer_data(source, *excerpt(source, region_corners(plane, region), side))
    return LayerGeometry(look_alike(plane.layer, data, state), plane.axes, plane.unit)


def _target_for_excerpt(recipe: Recipe, grid: Grid, target: Grid) -> Grid:
    """Return the part of the whole result's grid that the excerpt lands on."""
    if recipe.operation.keeps_field_of_view:
        return recipe.result_grid(grid)
    is_finite = recipe.transform.stays_finite(grid.corners)
    landing = (
        mapped_outline(recipe.transform @ grid.to_world, grid.shape)
        if is_finite
        else target.corners
    )
    window = window_around(target, landing, 3 * _REGION_SIDE)
    if window is None:
        raise GeowarpError("The region in view is not part of the result. Pan to one that is.")
    return target.on_canvas(window)
