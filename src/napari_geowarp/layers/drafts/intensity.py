"""Turn the arguments of the intensity verbs into recipes."""

from __future__ import annotations

from collections.abc import Sequence

from napari.layers import Layer

from ...core.intensity.pointwise import Range
from ...core.type_aliases import Shape
from ...recipes.operations import (
    Adjustment,
    Pixelate,
    Quantize,
    Tone,
)
from ...recipes.recipe import Recipe
from ..results.intensities import require_image
from .completing import completed, flat_plane_for


def pixelate(layer: Layer, shape: Shape, *, axes: Sequence[int] | None = None) -> Recipe:
    """Show an Image layer as the means of (rows, columns) blocks.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.pixelate(Image(np.eye(8), name="cells"), (2, 2)).name
    'cells pixelated to 2×2'
    """
    return _draft(Pixelate(shape), layer, axes)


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
    return _draft(Quantize(levels, value_range), layer, axes)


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
    return _draft(Tone(curve, constants, value_range), layer, axes)


def _draft(operation: Adjustment, layer: Layer, axes: Sequence[int] | None) -> Recipe:
    plane = flat_plane_for(layer, {"axes": axes})
    require_image(plane)
    return completed(operation.draft(plane.grid), plane, {})
