"""Turn the arguments of the intensity verbs into recipes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from napari.layers import Layer

from ...core.checks import Shape
from ...core.pointwise import Range
from ...recipes.recipe import Recipe
from ..intensities import require_image
from ..plane import Plane


def pixelate(layer: Layer, shape: Shape, *, axes: Sequence[int] | None = None) -> Recipe:
    """Show an Image layer as the means of (rows, columns) blocks.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.pixelate(Image(np.eye(8), name="cells"), (2, 2)).name
    'cells pixelated to 2×2'
    """
    return _draft("pixelate", layer, axes, shape=shape)


def quantize(
    layer: Layer,
    levels: int,
    *,
    value_range: Range | None = None,
    axes: Sequence[int] | None = None,
) -> Recipe:
    """Reduce an Image layer to a few levels, as `napari_geowarp.quantize` does.

    For a lazy layer that is not of unsigned integers, the default `value_range` is
    the range of its contrast slider.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.quantize(Image(np.eye(8), name="cells"), 4).name
    'cells quantized to 4 levels'
    """
    return _draft("quantize", layer, axes, levels=levels, value_range=value_range)


def tone(
    layer: Layer,
    curve: str,
    *,
    value_range: Range | None = None,
    axes: Sequence[int] | None = None,
    **constants: float,
) -> Recipe:
    """Pass an Image layer through a curve, as `napari_geowarp.tone` does.

    `value_range` is as in `quantize`.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.tone(Image(np.eye(8), name="cells"), "stretch", a=50).name
    'cells toned (stretch)'
    """
    return _draft("tone", layer, axes, curve=curve, constants=constants, value_range=value_range)


def _draft(operation: str, layer: Layer, axes: Sequence[int] | None, **arguments: Any) -> Recipe:
    plane = Plane(layer, axes)
    require_image(plane)
    recipe = Recipe.in_place(operation, arguments, plane.grid)
    return dataclasses.replace(recipe, axes=plane.axes_from_end, units=(plane.unit, plane.unit))
