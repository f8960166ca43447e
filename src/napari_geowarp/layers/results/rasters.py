"""Resample the pixels of Image and Labels layers, pyramids included."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from napari.layers import Labels

from ...arrays.execution import execute, stays_lazy
from ...arrays.inputs import Image, as_dask, is_lazy
from ...core import checks
from ...core.errors import GeowarpError
from ...core.interpolation.dtypes import opaque
from ...core.interpolation.kernels import KERNELS
from ...core.interpolation.options import Options
from ...core.tiling.plan import Plan
from ...core.type_aliases import Shape
from ...recipes.canvases import coarsest_for
from ...recipes.grid import Grid
from ...recipes.recipe import Recipe
from ...recipes.replaying import for_labels, plan_for
from ..layer_data import lazily
from ..layer_geometry import LayerGeometry

# For planes, and for volumes.
_COARSEST_SIDE = {2: 512, 3: 256}
# napari computes all of a single-scale plane to show it, so a lazy result that has
# grown past this many pixels becomes a pyramid.
_LARGEST_FLAT_PLANE = 2**26


@dataclass
class Resampling:
    """A recipe made ready for one raster layer, with nothing computed yet."""

    recipe: Recipe
    plane: LayerGeometry

    def __post_init__(self) -> None:
        self.target = self.recipe.result_grid(self.plane.grid)
        self.options = options_for(self.recipe, self.plane)
        self._source = self._level(0)
        self.plan = self._plan(self._source, self.target, self.options)
        self.lazy = self.plane.layer.multiscale or stays_lazy(self.plan, self._source)

    @property
    def method(self) -> str:
        default = "nearest" if self._source.dtype == bool else "bilinear"
        return self.options.get("method") or default

    @property
    def shape(self) -> tuple[int, ...]:
        return self.plan.settings.output_shape(self.target.shape)

    def compute(self) -> Image | list[Image]:
        """Return the new data: an array, or a list of lazy levels."""
        top = execute(self.plan, self._source, lazily=self.lazy)
        size, before = math.prod(self.target.shape[-2:]), math.prod(self.plane.grid.shape[-2:])
        has_grown = self.lazy and size > max(_LARGEST_FLAT_PLANE, 4 * before)
        if not (self.plane.layer.multiscale or has_grown) or max(self.target.shape) == 1:
            return top
        levels, grid = [top], self.target
        sources = list(map(self.plane.grid_of, self.plane.levels))
        while len(levels) == 1 or max(grid.shape) > _COARSEST_SIDE[grid.ndim]:
            grid = self.target.resized(_halved(grid))
            source = self._level(coarsest_for(self.recipe.transform, sources, grid, 1.2))
            plan = self._plan(source, grid, self.options | {"antialias": True})
            levels.append(execute(plan, source, lazily=True))
        return levels

    def _level(self, index: int) -> Image:
        image = self.plane.images[index]
        if not _adds_opacity(self.recipe, self.plane):
            return image
        return with_opacity(lazily(image) if self.plane.layer.multiscale else image)

    def _plan(self, image: Image, target: Grid, options: Options) -> Plan:
        return plan_for(self.recipe, image, self.plane.grid_of(image), target, options)


def _halved(grid: Grid) -> Shape:
    """Return the shape of a pyramid's next level. Thick planes stay until the rest catch up."""
    halves = tuple(-(-size // 2) for size in grid.shape)
    is_thick = grid.ndim == 3 and grid.spacing[0] > 1.2 * grid.spacing[1:].max()
    return (grid.shape[0], *halves[1:]) if is_thick and grid.shape[0] < max(grid.shape) else halves


def options_for(recipe: Recipe, plane: LayerGeometry, *, transparent: bool = False) -> Options:
    """Return the recipe's options as they apply to this kind of layer."""
    options: Options = {**recipe.options, "axes": plane.axes}
    layer = plane.layer
    if isinstance(layer, Labels):
        return for_labels(options)
    if plane.has_opacity:
        options.setdefault("alpha", True)
    elif not layer.rgb:
        options.pop("alpha", None)
    if not (transparent or recipe.operation.is_transparent):
        return options
    options["edge"] = "constant" if transparent else options.get("edge")
    if layer.rgb:
        options.update({"alpha": True, "fill": 0})
    else:  # napari draws NaN as transparent
        options.update({"dtype": np.result_type(layer.dtype, np.float32), "fill": np.nan})
    return options


def check_label_options(plane: LayerGeometry, options: Options) -> None:
    """Refuse what was asked for a Labels layer itself, if it would change its IDs."""
    method = options.get("method")
    if not isinstance(plane.layer, Labels):
        return
    if method is not None and KERNELS[checks.choice(method, "method", KERNELS)].blends:
        raise GeowarpError(
            f"{plane.layer.name!r} is a Labels layer, and {method} would invent IDs between "
            "the real ones. Use nearest or majority."
        )
    if np.any(options.get("fill", 0)) or options.get("dtype") is not None:
        raise GeowarpError(
            f"{plane.layer.name!r} is a Labels layer, which keeps its dtype and is filled with "
            "its background, 0. Leave out fill and dtype."
        )


def with_opacity(image: Image) -> Image:
    """Return an RGB image with a fourth, opaque channel."""
    image = as_dask(image) if is_lazy(image) else image
    return np.concatenate([image, np.full_like(image[..., :1], opaque(image.dtype))], axis=-1)


def _adds_opacity(recipe: Recipe, plane: LayerGeometry) -> bool:
    is_rgb = getattr(plane.layer, "rgb", False) and plane.levels[0].shape[-1] == 3
    return bool(is_rgb and recipe.operation.is_transparent)
