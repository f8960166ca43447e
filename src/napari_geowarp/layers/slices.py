"""Quick, reduced renderings of the slice that the user is looking at."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from napari.layers import Labels

from ..arrays.inputs import AnyArray, as_dask, is_lazy
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.pixel_grid import scaled_shape
from ..core.intensity.pointwise import Range
from ..core.interpolation.dtypes import opaque
from ..core.interpolation.options import Options, resolve
from ..core.resampling.separable import resize_plan
from ..core.tiling.plan import run
from ..core.type_aliases import Array, Floats
from ..data.grid import Grid
from ..recipes.apply_to_image import plan_for
from ..recipes.canvases import coarsest_for, shrinks
from ..recipes.operations import Warp
from ..recipes.recipe import Recipe
from .layer_geometry import LayerGeometry
from .value_range import default_range

# A reduced copy is kept for later previews only up to this many pixels.
_LARGEST_COPY = 2**24
# What a slice of a volume is previewed with, for the methods that average a whole voxel.
_UNAVERAGED: dict[str | None, str] = {"area": "bilinear", "majority": "nearest"}


class Slice:
    """One 2D slice of a raster, as (rows, columns[, channels]), at several resolutions.

    With three axes it is one volume, of which `render` reads only what its target needs.
    """

    def __init__(self, plane: LayerGeometry, position: Floats) -> None:
        """`position` is the viewer's point, in the layer's units, on its axes."""
        self.plane, self.grid = plane, plane.grid
        self.index = slice_index(plane, position)
        self.rgb = bool(getattr(plane.layer, "rgb", False))
        self.levels = [
            (self.grid.of_level(k, plane.axes), self._cut(k)) for k in plane.image.levels
        ]

    def at_least(self, spacing: float) -> tuple[Grid, AnyArray]:
        """Return the coarsest copy whose pixels are about this fine, reducing if need be."""
        sharp = [level for level in self.levels if level[0].spacing.min() <= 1.5 * spacing]
        grid, image = max(sharp or self.levels[:1], key=lambda level: level[0].spacing.min())
        halvings = math.floor(math.log2(max(1.5 * spacing / grid.spacing.min(), 1)))
        shape = scaled_shape(grid.shape, (0.5**halvings,) * 2)
        if shape == grid.shape or math.prod(shape) > _LARGEST_COPY:
            return grid, image
        method = "nearest" if isinstance(self.plane.layer, Labels) else "area"
        settings = resolve(image.shape, image.dtype, {"method": method, "axes": (0, 1)}, "edge")
        self.levels.append(
            (grid.resized(shape), run(resize_plan(settings, shape, "center"), image))
        )
        return self.levels[-1]

    def render(self, recipe: Recipe, target: Grid, options: Options) -> Array:
        """Return the recipe's result on `target`, from a copy of matching resolution."""
        recipe = self.own_recipe(recipe)
        quick: Options = {**options, "antialias": False, "axes": tuple(range(target.ndim))}
        if target.ndim == 3:  # a reduced copy would cost a read of the whole volume
            grids = [grid for grid, _ in self.levels]
            grid, image = self.levels[coarsest_for(recipe.transform, grids, target, 1.5)]
            quick["method"] = _UNAVERAGED.get(options.get("method"), options.get("method"))
        else:
            spans = shrinks(recipe.transform, self.grid, target)
            grid, image = self.at_least(spans.min() * self.grid.spacing.min())
        if recipe.operation.changes_values:
            return self._adjusted(recipe, image, grid, target)
        if not (options.get("alpha") and image.shape[-1] == 3):
            return run(plan_for(recipe, image, grid, target, quick), image)
        # Adding opacity to the source would copy all of it, for every frame.
        colours = run(plan_for(recipe, image, grid, target, quick | {"alpha": False}), image)
        opacity = cover(recipe, grid, target) * opaque(image.dtype)
        return np.concatenate([colours, opacity[..., None].astype(image.dtype)], axis=-1)

    def own_recipe(self, recipe: Recipe) -> Recipe:
        """Return a stack's recipe for the frame that this slice is in, or any other as it is."""
        if not recipe.frames:
            return recipe
        moving = [axis % self.plane.layer.ndim for axis in recipe.axes]
        return recipe.for_frame(self.index[recipe.frames.axis_in(self.plane.image, moving)])

    def on_grid(self, target: Grid) -> Array:
        """Return the slice where it lies, as floats on another grid, with NaN around it."""
        still = Warp().recipe_for(target, Transform.translation())
        grid, image = self.at_least(target.spacing.min() / 1.5)
        dtype = np.result_type(image.dtype, np.float32)
        options: Options = {"edge": "edge", "axes": (0, 1), "dtype": dtype}
        result = run(plan_for(still, image, grid, target, options), image)
        result[~cover(still, grid, target)] = np.nan
        return result

    @cached_property
    def _default_range(self) -> Range | None:
        return default_range(self.plane)

    def _adjusted(self, recipe: Recipe, image: AnyArray, grid: Grid, target: Grid) -> Array:
        shrinking = plan_for(recipe, image, grid, target, {"method": "nearest", "axes": (0, 1)})
        small, opacity = run(shrinking, image), self.plane.image.metadata.has_opacity
        size = target.extent / recipe.source.extent
        result: Array = recipe.operation.adjust(small, size, (0, 1), opacity, self._default_range)
        return result

    def _cut(self, array: AnyArray) -> AnyArray:
        top = self.plane.levels[0].shape
        key: list[Any] = [i * n // m for i, n, m in zip(self.index, array.shape, top, strict=False)]
        for axis in self.plane.axes:
            key[axis] = slice(None)
        # Indexing zarr would read the whole slice, where dask only notes it.
        cut = (as_dask(array) if is_lazy(array) else array)[tuple(key)]
        order = np.argsort(np.argsort(self.plane.axes)).tolist()
        return cut.transpose([*order, *range(len(order), cut.ndim)])


def cover(recipe: Recipe, grid: Grid, target: Grid) -> Array:
    """Return which pixels of `target` the image reaches."""
    if recipe.transform.as_matrix():  # a deformation is followed only to a part of a pixel
        grid = grid.resized((1,) * grid.ndim)
    whole = np.broadcast_to(True, grid.shape)
    options: Options = {"edge": "constant", "axes": tuple(range(grid.ndim))}
    return run(plan_for(recipe, whole, grid, target, options), whole)


def slice_index(plane: LayerGeometry, position: Floats) -> tuple[int, ...]:
    """Return the data index nearest to a world position, with 0 on the plane's own axes."""
    data = np.linalg.solve(plane.matrix, [*position, 1])[:-1]
    data[list(plane.axes)] = 0
    last = np.array(plane.levels[0].shape[: len(data)]) - 1
    return tuple(np.clip(np.rint(data), 0, last).astype(int).tolist())


def at_most(grid: Grid, side: int) -> Grid:
    """Return a grid over the same area with no more than `side` pixels a side."""
    factor = min(side / max(grid.shape), 1)
    return grid.resized(scaled_shape(grid.shape, (factor,) * grid.ndim))
