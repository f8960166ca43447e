"""Resample the pixels of Image and Labels layers, pyramids included."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Labels

from ..arrays import Image, as_image, execute, is_lazy, stays_lazy
from ..core import checks
from ..core.errors import GeowarpError
from ..core.kernels import KERNELS
from ..core.options import Options
from ..core.plan import Plan
from ..recipes.geometry import least_shrink
from ..recipes.grid import Grid
from ..recipes.recipe import Recipe
from ..recipes.replaying import plans_for, result_grid
from .plane import Plane

_COARSEST_SIDE = 512
# napari computes all of a single-scale plane to show it, so a lazy result that has
# grown past this many pixels becomes a pyramid.
_LARGEST_FLAT_PLANE = 2**26


@dataclass
class Resampling:
    """A recipe made ready for one raster layer, with nothing computed yet."""

    recipe: Recipe
    plane: Plane

    def __post_init__(self) -> None:
        self.target = result_grid(self.recipe, self.plane.grid)
        self.options = options_for(self.recipe, self.plane)
        self._source = self._level(0)
        self.plans = self._plans(self._source, self.target)
        self.lazy = self.plane.layer.multiscale or stays_lazy(self.plans[-1], self._source)

    @property
    def method(self) -> str:
        default = "nearest" if self._source.dtype == bool else "bilinear"
        return self.options.get("method") or default

    @property
    def shape(self) -> tuple[int, ...]:
        return self.plans[-1].settings.output_shape(self.target.shape)

    def compute(self) -> Image | list[Image]:
        """Return the new data: an array, or a list of lazy levels."""
        top = self._run(self.plans, self._source)
        size, before = math.prod(self.target.shape), math.prod(self.plane.grid.shape)
        has_grown = self.lazy and size > max(_LARGEST_FLAT_PLANE, 4 * before)
        if not (self.plane.layer.multiscale or has_grown) or max(self.target.shape) == 1:
            return top
        levels, grid = [top], self.target
        while len(levels) == 1 or max(grid.shape) > _COARSEST_SIDE:
            grid = self.target.resized((-(-grid.shape[0] // 2), -(-grid.shape[1] // 2)))
            source = self._level(self._coarsest_level_for(grid))
            levels.append(self._run(self._plans(source, grid), source))
        return levels

    def _run(self, plans: list[Plan], image: Image) -> Image:
        for plan in plans:
            image = execute(plan, image, lazily=self.lazy)
        return image

    def _level(self, index: int) -> Image:
        image = as_image(self.plane.levels[index])
        return with_opacity(image) if _adds_opacity(self.recipe, self.plane) else image

    def _plans(self, image: Image, target: Grid) -> list[Plan]:
        grid = level_grid(self.plane, image)
        return plans_for(self.recipe, image, grid, target, self.options)

    def _coarsest_level_for(self, target: Grid) -> int:
        """Return the smallest source level that is still as sharp as `target`."""
        grid = self.plane.grid
        shrink = least_shrink(self.recipe.transform, grid, target)
        return max(
            index
            for index, level in enumerate(self.plane.levels)
            if index == 0
            or (level_grid(self.plane, level).spacing / grid.spacing).max() <= 1.2 * shrink
        )


def level_grid(plane: Plane, level: Image) -> Grid:
    """Return the grid of one pyramid level. napari stretches each over the first."""
    rows, columns = (int(level.shape[axis]) for axis in plane.axes)
    return plane.grid.resized((rows, columns))


def options_for(recipe: Recipe, plane: Plane) -> Options:
    """Return the recipe's options as they apply to this kind of layer."""
    options: Options = {**recipe.options, "axes": plane.axes}
    layer = plane.layer
    if isinstance(layer, Labels):
        votes = options.get("method") in ("majority", "area")
        method = "majority" if votes else "nearest"
        return {"method": method, "edge": options.get("edge"), "axes": plane.axes}
    if layer.rgb and plane.levels[0].shape[-1] == 4:
        options.setdefault("alpha", True)
    elif not layer.rgb:
        options.pop("alpha", None)
    if _adds_opacity(recipe, plane):
        options.update({"alpha": True, "fill": 0})
    elif recipe.arguments.get("transparent") and not layer.rgb:
        # napari draws NaN as transparent.
        options.update({"dtype": np.result_type(layer.dtype, np.float32), "fill": np.nan})
    elif recipe.arguments.get("transparent"):
        options["fill"] = 0
    return options


def check_label_options(plane: Plane, options: Options) -> None:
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
    opaque: Any = np.iinfo(image.dtype).max if image.dtype.kind in "iu" else 1
    if is_lazy(image):
        image = da.asarray(image)
    return np.concatenate([image, np.full_like(image[..., :1], opaque)], axis=-1)


def _adds_opacity(recipe: Recipe, plane: Plane) -> bool:
    is_rgb = getattr(plane.layer, "rgb", False) and plane.levels[0].shape[-1] == 3
    return bool(is_rgb and recipe.arguments.get("transparent"))
