"""Compute a recipe's result, in the way that the meaning of an image's numbers asks for."""

from __future__ import annotations

import math

import numpy as np

from ...arrays.execution import execute, stays_lazy
from ...arrays.inputs import Image, as_dask, is_lazy
from ...arrays.intensity import own_range
from ...core.errors import GeowarpError
from ...core.intensity.pointwise import known_range
from ...core.interpolation.dtypes import opaque
from ...core.interpolation.options import Options
from ...recipes.operations import Adjustment, ValueAdjustment
from ...recipes.recipe import Recipe
from ...recipes.replaying import adjusted, for_labels, note_folds, note_if_empty, plan_for
from ..images.image import ImageData
from ..images.metadata import Meaning
from ..images.no_data import around_gaps, with_gaps
from .adapting import axes_for
from .placing import described_after

# A larger result is left to its writer, which computes it a piece at a time.
_LARGEST_AT_ONCE = 2**28


def processed(image: ImageData, recipe: Recipe) -> ImageData:
    """Return the result of a recipe whose source is this image."""
    axes = axes_for(image, recipe)
    if isinstance(recipe.operation, Adjustment):
        return ImageData(_adjusted(image, recipe, axes), image.description)
    options = _options(image, recipe, axes)
    note_if_empty(recipe)
    note_folds(recipe)

    def resample(pixels: Image) -> Image:
        plan = plan_for(recipe, pixels, recipe.source, recipe.target, options)
        size = math.prod(plan.settings.output_shape(plan.shape)) * pixels.dtype.itemsize
        return execute(plan, pixels, lazily=stays_lazy(plan, pixels) or size > _LARGEST_AT_ONCE)

    no_data = image.description.no_data
    copies = options.get("method") in ("nearest", "majority") or image.data.dtype.kind == "b"
    if no_data is not None and "fill" not in options:
        options["fill"] = no_data if copies else math.nan
    data = around_gaps(image.data, None if copies else no_data, resample)
    return ImageData(data, described_after(image, recipe, axes))


def _options(image: ImageData, recipe: Recipe, axes: tuple[int, ...]) -> Options:
    description = image.description
    options: Options = {**recipe.options, "axes": axes}
    if description.meaning == Meaning.IDS:
        return for_labels(options)
    options["alpha"] = description.has_opacity and options.get("alpha", True)
    fill = np.ravel(options.get("fill", 0)).tolist()
    if description.opacity and len(fill) == 3 == image.size("S") - 1:
        options["fill"] = [*fill, opaque(image.data.dtype)]
    if image.data.dtype.kind == "b" and set(fill) == {255}:  # a scan's white
        options["fill"] = int(not description.inverted)
    if description.no_data is not None and fill == [description.no_data]:
        options.pop("fill", None)
    return options


def _adjusted(image: ImageData, recipe: Recipe, axes: tuple[int, ...]) -> Image:
    description, data, no_data = image.description, image.data, image.description.no_data
    maps_values = isinstance(recipe.operation, ValueAdjustment)
    if description.meaning == Meaning.IDS or (maps_values and description.meaning == Meaning.LAB):
        raise GeowarpError(f"Its values are {description.meaning}, and not intensities.")

    def adjust(pixels: Image, ends: tuple[float, float] | None = None) -> Image:
        return adjusted(recipe, pixels, recipe.source, axes, description.has_opacity, ends)

    if no_data is None or math.isnan(no_data) or not maps_values:
        return around_gaps(data, no_data, adjust)
    low, high = known_range(None, data.dtype) or map(
        float, own_range(with_gaps(data, no_data), False)
    )
    data = as_dask(data) if is_lazy(data) else data
    result = adjust(data, (low, high) if low < high else None)
    return around_gaps(
        data, no_data, lambda gaps: np.where(np.isnan(gaps), np.nan, result.astype(gaps.dtype))
    )
