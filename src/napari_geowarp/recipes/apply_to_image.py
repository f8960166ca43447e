"""Apply a recipe to an image. Layers and files both come through here."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays.dask_wrapping import lazily
from ..arrays.execution import execute, stays_lazy
from ..arrays.frame_plans import FramePlans
from ..arrays.inputs import AnyArray, as_dask, as_image, is_lazy
from ..arrays.intensity import own_range
from ..core import progress
from ..core.checks import join_words, show_point
from ..core.errors import GeowarpError
from ..core.geometry.horizon import borders, clip_polygon, mapped_outline, outline
from ..core.intensity.pointwise import Range, known_range
from ..core.interpolation.dtypes import opaque
from ..core.interpolation.options import Options, resolve
from ..core.tiling.plan import Plan
from ..core.type_aliases import Shape
from ..data.grid import Grid, in_pixels
from ..data.image import ImageData
from ..data.image_metadata import Meaning
from ..data.no_data import around_gaps, with_gaps
from .canvases import coarsest_for, homography_of
from .recipe import Recipe

# A larger result for a file is left to its writer, which computes it a piece at a time.
_LARGEST_AT_ONCE = 2**28
# napari computes all of a single-scale plane to show it, so a lazy result that has
# grown past this many pixels becomes a pyramid.
_LARGEST_FLAT_PLANE = 2**26
# For planes, and for volumes.
_COARSEST_SIDE = {2: 512, 3: 256}


def apply_to_image(
    recipe: Recipe, image: ImageData, axes: tuple[int, ...], grid: Grid, *, for_viewer: bool = False
) -> tuple[ImageData, Grid]:
    """Return the new pixels, with the image's own metadata, and the grid that they lie on.

    The image's `axes` lie on `grid` in the recipe's world. `for_viewer` is as in `Resampling`.
    """
    image = image if for_viewer else image.full_resolution
    passes = recipe.passes(grid)
    if image.metadata.meaning == Meaning.IDS and not recipe.operation.changes_values:
        passes = [step for step in passes if not step.operation.changes_values]  # IDs only move
    for index, step in enumerate(passes):
        with progress.step(index, len(passes)):
            if not step.operation.changes_values:
                resampling = Resampling(
                    step, image, axes, grid if step is recipe else step.source, for_viewer
                )
                note_if_empty(step)
                _note_folds(step)
                image, grid = resampling.compute(), resampling.target
            elif step.axes == recipe.axes:
                image = adjusted(step, image, axes, grid)
            else:  # it goes plane by plane, between steps in 3D
                own = dict(zip(recipe.axes, axes, strict=True))
                plane = (
                    tuple(own[k] for k in step.axes) if own.keys() >= {*step.axes} else axes[-2:]
                )
                image = adjusted(step, image, plane, step.source)
    return image, grid


@dataclass
class Resampling:
    """A geometric recipe made ready for one image, with nothing computed yet."""

    recipe: Recipe
    image: ImageData
    axes: tuple[int, ...]
    grid: Grid
    for_viewer: bool
    """If True, a pyramid gives a pyramid. If False, its writer makes the coarser levels."""

    def __post_init__(self) -> None:
        self.target = self.recipe.result_grid(self.grid)
        self.options = options_for(self.recipe, self.image, self.axes)
        if self.recipe.frames:  # it refuses an image without those frames
            self.recipe.frames.axis_in(self.image, self.axes)
        self._is_pyramid = bool(self.image.coarser)
        self._no_data = self.image.metadata.no_data
        copies = (
            method_for(self.recipe, self.image) in ("nearest", "majority")
            or self.image.data.dtype.kind == "b"
        )
        if self._no_data is not None:
            self.options.setdefault("fill", self._no_data if copies else math.nan)
        self._no_data = None if copies else self._no_data

    def outlook(self) -> tuple[Shape, int, bool]:
        """Return the result's shape, its bytes, and whether it is lazy; or raise why it fails."""
        pixels = self._level(0)
        plan = self._plan(pixels, self.target, self.options)
        shape = plan.settings.output_shape(self.target.shape)
        return shape, math.prod(shape) * plan.settings.dtype.itemsize, self._is_lazy(plan, pixels)

    def compute(self) -> ImageData:
        levels, grid = [self._resampled(0, self.target, self.options)], self.target
        size, before = math.prod(grid.shape[-2:]), math.prod(self.grid.shape[-2:])
        has_grown = is_lazy(levels[0]) and size > max(_LARGEST_FLAT_PLANE, 4 * before)
        if self.for_viewer and (self._is_pyramid or has_grown) and max(grid.shape) > 1:
            sources = [self.grid.of_level(level, self.axes) for level in self.image.levels]
            while len(levels) == 1 or max(grid.shape) > _COARSEST_SIDE[grid.ndim]:
                grid = self.target.resized(_halved(grid))
                index = coarsest_for(self.recipe.transform, sources, grid, 1.2)
                levels.append(self._resampled(index, grid, self.options | {"antialias": True}))
        return ImageData(levels[0], self.image.metadata, levels[1:])

    def _resampled(self, index: int, target: Grid, options: Options) -> AnyArray:
        def resample(pixels: AnyArray) -> AnyArray:
            plan = self._plan(pixels, target, options)
            is_lazy = target is not self.target or self._is_lazy(plan, pixels)
            if not (frames := self.recipe.frames):
                return execute(plan, pixels, lazily=is_lazy)
            recipe, grid = self.recipe, self.grid.of_level(pixels, self.axes)
            # Only the form of the pixels, so that a lazy result's plans hold none of them.
            blank = np.broadcast_to(np.zeros((), pixels.dtype), pixels.shape)
            plans = FramePlans(
                frames.axis_in(ImageData(blank, self.image.metadata), self.axes),
                lambda frame: plan_for(recipe.for_frame(frame), blank, grid, target, options),
            )
            return execute(plan, pixels, lazily=is_lazy, by_frame=plans)

        return around_gaps(self._level(index), self._no_data, resample)

    def _is_lazy(self, plan: Plan, pixels: AnyArray) -> bool:
        size = math.prod(plan.settings.output_shape(plan.shape)) * pixels.dtype.itemsize
        is_for_writer = not self.for_viewer and size > _LARGEST_AT_ONCE
        return self._is_pyramid or stays_lazy(plan, pixels) or is_for_writer

    def _level(self, index: int) -> AnyArray:
        pixels = self.image.levels[index]
        if not (self.recipe.operation.is_transparent and self.image.size("S") == 3):
            return pixels
        return with_opacity(lazily(pixels) if self._is_pyramid else pixels)

    def _plan(self, pixels: AnyArray, target: Grid, options: Options) -> Plan:
        return plan_for(self.recipe, pixels, self.grid.of_level(pixels, self.axes), target, options)


def _halved(grid: Grid) -> Shape:
    """Return the shape of a pyramid's next level. Thick planes stay until the rest catch up."""
    halves = tuple(-(-size // 2) for size in grid.shape)
    is_thick = grid.ndim == 3 and grid.spacing[0] > 1.2 * grid.spacing[1:].max()
    return (grid.shape[0], *halves[1:]) if is_thick and grid.shape[0] < max(grid.shape) else halves


def plan_for(recipe: Recipe, pixels: AnyArray, grid: Grid, target: Grid, options: Options) -> Plan:
    """Return the plan that takes an array on `grid` to `target`."""
    pixels, operation = as_image(pixels), recipe.operation
    edge = operation.default_edge(recipe.transform, grid, target)
    settings = resolve(tuple(pixels.shape), pixels.dtype, options, edge)
    return operation.plan(settings, recipe.transform, grid, target)


def method_for(recipe: Recipe, image: ImageData) -> str:
    method = recipe.options.get("method")
    if image.metadata.meaning == Meaning.IDS:  # the nearest thing to it that invents no ID
        return "majority" if method in ("majority", "area") else "nearest"
    return method or ("nearest" if image.data.dtype == bool else "bilinear")


def options_for(
    recipe: Recipe, image: ImageData, axes: tuple[int, ...], *, transparent: bool = False
) -> Options:
    """Return the recipe's options as they apply to what this image's numbers mean."""
    metadata, dtype = image.metadata, image.data.dtype
    options: Options = {**recipe.options, "axes": axes}
    if metadata.meaning == Meaning.IDS:
        return {"method": method_for(recipe, image), "edge": options.get("edge"), "axes": axes}
    options["alpha"] = metadata.has_opacity and options.get("alpha", True)
    fill = np.array(options.get("fill", 0), object).ravel().tolist()
    if metadata.opacity and len(fill) == 3 == image.size("S") - 1:
        options["fill"] = [*fill, opaque(dtype)]
    if dtype.kind == "b" and fill and all(value == 255 for value in fill):  # a scan's white
        options["fill"] = int(not metadata.inverted)
    if metadata.no_data is not None and fill == [metadata.no_data]:
        options.pop("fill", None)
    if transparent:
        options["edge"] = "constant"
    if transparent or recipe.operation.is_transparent:
        if "S" in image.letters:
            options.update({"alpha": True, "fill": 0})
        else:  # napari draws NaN as transparent
            options.update({"dtype": np.result_type(dtype, np.float32), "fill": np.nan})
    return options


def with_opacity(pixels: AnyArray) -> AnyArray:
    """Return an RGB image with a fourth, opaque channel."""
    pixels = as_dask(pixels) if is_lazy(pixels) else pixels
    return np.concatenate([pixels, np.full_like(pixels[..., :1], opaque(pixels.dtype))], axis=-1)


def adjusted(recipe: Recipe, image: ImageData, axes: tuple[int, ...], grid: Grid) -> ImageData:
    """Return an image with the intensities that the recipe gives it, on every level."""
    operation, metadata, no_data = recipe.operation, image.metadata, image.metadata.no_data
    is_pointwise = operation.maps_each_value
    if metadata.meaning == Meaning.IDS or (is_pointwise and metadata.meaning == Meaning.LAB):
        raise GeowarpError(f"Its values are {metadata.meaning}, and not intensities.")
    size = grid.extent / recipe.source.extent

    def adjust(pixels: AnyArray, ends: Range | None = metadata.value_range) -> AnyArray:
        return operation.adjust(pixels, size, axes, metadata.has_opacity, ends)

    def with_no_data(pixels: AnyArray) -> AnyArray:
        if no_data is None or math.isnan(no_data) or not is_pointwise:
            return around_gaps(pixels, no_data, adjust)
        known = known_range(None, pixels.dtype)
        low, high = known or map(float, own_range(with_gaps(pixels, no_data), False))
        result = adjust(
            as_dask(pixels) if is_lazy(pixels) else pixels, (low, high) if low < high else None
        )
        return around_gaps(
            pixels,
            no_data,
            lambda gaps: np.where(np.isnan(gaps), np.nan, result.astype(gaps.dtype)),
        )

    data, *coarser = map(with_no_data, map(lazily, image.levels) if image.coarser else image.levels)
    return ImageData(data, metadata, coarser)


def note_if_empty(recipe: Recipe) -> None:
    """Say so if no part of the image lands on the result's canvas."""
    transform = in_pixels(recipe.transform, recipe.source, recipe.target)
    shape, target = recipe.source.shape, recipe.target.shape
    if matrix := homography_of(transform):
        lines = borders(matrix.inverse.matrix * matrix.side, shape, 0)
        is_empty = len(clip_polygon(outline(target), lines)) < 3
    else:
        read = mapped_outline(transform.inverse, target) + 0.5
        is_empty = bool(((read <= 0).all(axis=0) | (read >= shape).all(axis=0)).any())
    if is_empty:
        progress.notify("No part of the image lands in the result. Check the coordinates.")


def _note_folds(recipe: Recipe) -> None:
    """Say where a deformation shows a part of the image more than once."""
    back = recipe.transform.inverse
    shown = [
        place for place in back.folds(recipe.target.corners) if recipe.source.holds(back(place))
    ]
    if shown:
        near = join_words(show_point(place.round(1)) for place in shown[:3])
        progress.notify(
            f"The thin-plate spline folds the image over itself near {near}. "
            "Check the pairs there, or smooth it more."
        )
