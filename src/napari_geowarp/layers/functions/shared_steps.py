"""What every layer function does first and last: check its options, and apply its recipe."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ...core import checks
from ...core.errors import GeowarpError
from ...core.interpolation.kernels import KERNELS
from ...core.interpolation.options import Options
from ...recipes.recipe import Recipe
from ..io.source_file import unapplied_orientation
from ..layer_geometry import LayerGeometry, usual_volume
from ..results.new_layers import apply_to_layer


class _DryRun:
    """Given in place of a layer, it makes a function return its recipe and compute nothing."""

    def __init__(self, layer: Layer) -> None:
        self.__wrapped__ = layer  # `unwrapped` sees through it, as through napari's proxy


def recipe_of(function: Callable[..., Layer], layer: Layer, *args: Any, **keywords: Any) -> Recipe:
    """Return the recipe that a call would apply. The widgets ask after every edit."""
    recipe: Recipe = function(_DryRun(layer), *args, **keywords)
    return recipe


def geometry_for(layer: Layer, options: Options, ndim: int = 2) -> LayerGeometry:
    """Return the axes that the options name, or else the usual ones. Take `axes` out of them."""
    axes = options.pop("axes", None)
    geometry = LayerGeometry(layer, usual_volume(layer) if axes is None and ndim == 3 else axes)
    if isinstance(geometry.layer, Labels):
        _require_ids_kept(geometry.layer.name, options)
    return geometry


def plane_for(layer: Layer, options: Options) -> LayerGeometry:
    geometry = geometry_for(layer, options)
    if geometry.ndim == 3:
        raise GeowarpError(
            "This works plane by plane, so it takes two axes. "
            "For 3D there are resize, rescale, warp, align and regrid."
        )
    return geometry


def applied(
    recipe: Recipe,
    layer: Layer,
    here: LayerGeometry,
    options: Options,
    there: LayerGeometry | None = None,
) -> Layer:
    """Return the result of a recipe that takes a layer from `here` to the world of `there`."""
    recipe = with_geometry(recipe, here, options, there)
    return recipe if isinstance(layer, _DryRun) else apply_to_layer(recipe, layer)


def with_geometry(
    recipe: Recipe, here: LayerGeometry, options: Options, there: LayerGeometry | None = None
) -> Recipe:
    """Return a recipe with its options, and with the axes and the units of its layers."""
    return dataclasses.replace(
        recipe,
        options=options,
        axes=here.axes_from_end,
        units=(here.unit, (there or here).unit),
        orientation=unapplied_orientation(here.layer),
    )


def _require_ids_kept(name: str, options: Options) -> None:
    method = options.get("method")
    if method is not None and KERNELS[checks.choice(method, "method", KERNELS)].blends:
        raise GeowarpError(
            f"{name!r} is a Labels layer, and {method} would invent IDs between "
            "the real ones. Use nearest or majority."
        )
    if np.any(options.get("fill", 0)) or options.get("dtype") is not None:
        raise GeowarpError(
            f"{name!r} is a Labels layer, which keeps its dtype and is filled with "
            "its background, 0. Leave out fill and dtype."
        )
