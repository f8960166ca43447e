"""Tell a result's subject from the fill around it."""

from __future__ import annotations

import contextlib

import numpy as np
from scipy import ndimage

from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import affine
from ...core.interpolation.options import Options
from ...core.tiling.plan import run
from ...core.type_aliases import Array
from ...data.grid import Grid
from ...recipes.apply_to_image import plan_for
from ...recipes.recipe import Recipe
from ...units import conversion
from ..layer_geometry import LayerGeometry
from ..results.history import RECIPE_KEY
from ..slices import Slice, cover

# The fill bleeds in by a kernel's reach.
_MARGIN = 5


def holds_image(source: Slice, grid: Grid) -> Array:
    """Return where on `grid` a slice shows its subject. Only our own results have a known fill."""
    plane = source.plane
    with contextlib.suppress(GeowarpError):
        recipe = Recipe.from_json(plane.layer.metadata.get(RECIPE_KEY))
        made = LayerGeometry(plane.layer, recipe.axes, recipe.units[1])
        is_known = set(plane.axes) <= set(made.axes) and recipe.target.matches(made.grid)
        if is_known and recipe.options.get("edge") in (None, "constant"):
            recipe = source.own_recipe(recipe)
            there = grid.in_unit(conversion(plane.unit, made.unit))
            if made.ndim == 3:
                reached = _clear_in_volume(recipe, _slab(source, made, there))
            else:
                reached = cover(recipe, recipe.source, _reordered(there, plane.axes, made.axes))
            result: Array = ndimage.minimum_filter(reached, _MARGIN)
            return result
    return np.ones(grid.shape, bool)


def _slab(source: Slice, volume: LayerGeometry, grid: Grid) -> Grid:
    """Return a grid on the slice as one plane of the volume's world."""
    axes = source.plane.axes
    (depth,) = set(volume.axes) - set(axes)
    place = volume.axes.index(depth)
    at = volume.to_world([source.index[axis] for axis in volume.axes])[place]
    return _reordered(grid.at_depth(at, volume.grid.spacing[place]), (depth, *axes), volume.axes)


def _reordered(grid: Grid, axes: tuple[int, ...], wanted: tuple[int, ...]) -> Grid:
    """Return the same grid, in a world whose axes are in the wanted order."""
    return grid.moved(affine(np.equal.outer(wanted, axes).astype(float), np.zeros(len(axes))))


def _clear_in_volume(recipe: Recipe, slab: Grid) -> Array:
    # A face at a shallow tilt fades over a wide band of the slice, so the fade is traced.
    ones = np.broadcast_to(np.float32(1), recipe.source.shape)
    options: Options = {"antialias": recipe.options.get("antialias", True), "axes": (0, 1, 2)}
    clear: Array = run(plan_for(recipe, ones, recipe.source, slab, options), ones)[0] > 0.999
    return clear
